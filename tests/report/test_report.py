"""The report, its figures and the workbook."""

import html
import io
import os
import re
import warnings
from unittest.mock import Mock
from xml.etree import ElementTree

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest

import atrisk
from atrisk.presentation.wording import band, p_value, with_limits
from atrisk.report import rendering
from atrisk.report.figures import pictures
from atrisk.report.workbook import workbook
from support.small import register, study, table

HOSTILE = ["<script>alert(1)</script>", "=1+1", r"$\frac{$ & $5", "_hidden", "نام"]


def ready(cells, *analyses, **output):
    return atrisk.Study({"cells": {"source": cells}, "analysis": list(analyses), "output": output})


def text_of(page):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())


def points(axes):
    """Each drawn series' x and y, less the rules."""
    return [line.get_xydata() for line in axes.lines if line.get_marker() not in ("None", None)]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((1.1372, 1.0111, 1.2951), "1.14 (1.01-1.30)"),
        ((201.62, 195.9, 207.46), "201.6 (195.9-207.5)"),
        ((-0.54, -1.224, -0.001), "\u22120.54 (\u22121.22 to 0.00)"),
        ((0.00412, 0.00341, 0.00502), "0.0041 (0.0034-0.0050)"),
        ((0, 0, 0.0526), "0.000 (0.000-0.053)"),
        ((2, 0.5, np.inf), "2.00 (0.50-\u221e)"),
        ((2, np.nan, np.nan), "2.00"),
        ((np.nan, np.nan, np.nan), "\u2013"),
    ],
)
def test_estimates_are_set_as_in_a_journal(values, text):
    assert with_limits(dict(zip(("estimate", "lower", "upper"), values, strict=True))) == text


def test_bands_and_p_values():
    assert [band(n, [0, 1, 25], None) for n in (0, 1, 25)] == ["0", "1-24", "25+"]
    assert band(25, [0, 25], 74) == "25-74"
    assert [p_value(p) for p in (0.0004, 0.0496, 0.46)] == ["<0.001", "0.050", "0.46"]


def test_report_states_the_study_s_own_numbers_and_settings(tmp_path):
    people = register(
        """SECRET-1,male,1950-01-01,,,
        SECRET-2,male,1950-01-01,,,
        SECRET-3,male,1950-01-01,1940-01-01,,""",
        "SECRET-1,2004-12-31,C18\nSECRET-2,1990-01-01,C34",
    )
    settings = study(people | {"exclude_impossible": True}, follow_up={"max_age": 59}, age=[0, 55])
    settings["analysis"] = [
        {"name": "r", "kind": "rates", "by": ["age"], "per": 1000, "confidence": 0.9}
    ]
    atrisk.Study(settings).run(tmp_path)
    page = (tmp_path / "report.html").read_text()
    text = text_of(page)
    # One event in ten years; the exact limits of a count of 1 are 0.0513 and 4.744.
    assert "Age Events Person-years Rate (90% CI) 0-54 1 10 100.0 (5.1-474.2) 55-59 0 5" in text
    assert "3 persons in the input 1 excluded Impossible record 1 2 persons followed" in text
    for words in ("31 December 2010", "the last day at age 59", "90% CI is by the exact Poisson"):
        assert words in text
    assert "emigration" not in text.partition("The SQL that")[0]
    headings = re.findall("<h2[^>]*>(.*?)</h2>", page)
    assert headings == [
        *("Findings", "Study population", "Rates by age", "Data warnings", "Methods"),
        *("References", "SQL"),
    ]
    assert "exact Poisson method [1]." in text
    assert "References Garwood F. Fiducial limits" in text
    assert (tmp_path / "study.sql").read_text() in html.unescape(page)
    assert not [path for path in tmp_path.iterdir() if b"SECRET" in path.read_bytes()]


def test_users_text_stays_text(tmp_path):
    cells = pd.DataFrame({"group": HOSTILE, "age": 0, "events": 10, "person_years": 1000})
    analysis = {"name": "r", "kind": "rates", "by": ["group"]}
    results = ready(cells, analysis, title=HOSTILE[0], parquet=True).run(tmp_path)
    for page in ((tmp_path / "report.html").read_text(), results._repr_html_()):
        assert "<script>alert" not in page
        assert all(name in text_of(page) for name in HOSTILE)
    drawn = " ".join(ElementTree.parse(tmp_path / "r.svg").getroot().itertext())
    assert all(name in drawn for name in HOSTILE)
    sheet = openpyxl.load_workbook(tmp_path / "tables.xlsx")["r"]
    assert {(cell.value, cell.data_type) for cell in sheet["C"][1:]} == {(n, "s") for n in HOSTILE}
    expected = pd.DataFrame(results.tables["r"]).drop(columns="note")
    for found in (
        duckdb.read_parquet(str(tmp_path / "r.parquet")).df(),
        *(pd.read_excel(tmp_path / "tables.xlsx", "r", engine=e) for e in ("openpyxl", "calamine")),
    ):
        pd.testing.assert_frame_equal(found.drop(columns="note"), expected, check_dtype=False)


def test_workbook_keeps_what_excel_would_change(tmp_path):
    odd = pd.DataFrame({"id": [10**17 + 1, 7], "x": [np.inf, np.nan], "code": ["007", "<r>&</r>"]})
    wide = pd.DataFrame([range(30)], columns=[f"c{n}" for n in range(30)])
    tables = {"a" * 40: odd, "A" * 41: wide, "contents": odd.head(0)}
    (tmp_path / "b.xlsx").write_bytes(workbook(tables, ""))
    book = openpyxl.load_workbook(tmp_path / "b.xlsx")
    assert book.sheetnames == ["contents", "a" * 31, "A" * 29 + "~2", "contents~2"]
    assert list(book.worksheets[1].values)[1:] == [
        ("100000000000000001", "inf", "007"),
        (7, None, "<r>&</r>"),
    ]
    assert book.worksheets[2]["AD2"].value == 29


def test_workbook_stores_any_text_as_text():
    texts = [
        "=1+1",
        "{=1+1}",
        "https://example.org",
        "1e3",
        " a ",
        "_x0041_",
        "a\x01",
        "b" * 40_000,
    ]
    content = workbook({"t": pd.DataFrame({"=A1": [*texts, ""]})}, "")
    sheet = openpyxl.load_workbook(io.BytesIO(content))["t"]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}
    assert (sheet.freeze_panes, sheet["A1"].font.bold) == ("A2", True)
    assert int(sheet.column_dimensions["A"].width) == 40
    found = pd.read_excel(io.BytesIO(content), "t", engine="calamine", dtype=str)
    assert list(found["=A1"]) == [*texts[:-2], "a\ufffd", "b" * 32_767]


def test_workbook_lists_tables_too_long_for_a_sheet_and_has_no_date_of_writing():
    long, cells = pd.DataFrame({"n": np.zeros(2**20)}), pd.DataFrame(np.zeros((62_501, 8)))
    book = openpyxl.load_workbook(io.BytesIO(workbook({"cells": cells, "long": long}, "A note.")))
    assert book.sheetnames == ["contents"]
    assert list(book["contents"].values)[1:] == [
        ("too many rows for a sheet", "long.csv", 2**20),
        ("too many rows for a sheet", "cells.csv", 62_501),
        ("A note.", None, None),
    ]
    assert book.properties.created.year == book.properties.modified.year == 2000


def test_figures_draw_the_tables_numbers():
    cells = table(
        """sex,age,period,events,person_years
        male,0,2000,10,1000
        male,50,2000,40,1000
        male,0,2005,20,1000
        male,50,2005,80,1000
        female,0,2000,0,1000
        female,50,2000,30,1000"""
    )
    reference = {"age": [0, 50], "rate": [1000, 2000]}
    figures = (
        ready(
            cells,
            {"name": "ages", "kind": "rates", "by": ["sex", "age"], "per": 1000},
            {"name": "trend", "kind": "rates", "by": ["period"], "per": 1000},
            {"name": "sir", "kind": "sir", "by": ["sex"], "reference": reference},
            {"name": "model", "kind": "poisson", "factors": ["sex"], "baseline": {"sex": "female"}},
        )
        .run()
        .figures()
    )
    [ages], [trend], [sir], [model] = (figures[n].axes for n in ("ages", "trend", "sir", "model"))
    assert (ages.get_yscale(), trend.get_yscale(), sir.get_xscale()) == ("log", "linear", "log")
    np.testing.assert_allclose(points(ages), [[[0, np.nan], [50, 30]], [[0, 15], [50, 60]]])
    assert [text.get_text() for text in figures["ages"].legends[0].texts] == ["Female", "Male"]
    np.testing.assert_allclose(points(trend), [[[2000, 20], [2005, 50]]])
    np.testing.assert_allclose(points(sir), [[[1, 0], [2.5, 1]]])
    assert [label.get_text() for label in sir.get_yticklabels()] == ["Female", "Male"]
    assert [text.get_text() for text in model.texts] == ["reference", "2.50 (1.69-3.70)"]


def test_survival_curves_are_in_years_and_start_whole():
    people = register(
        "\n".join(f"{n},{sex},1950-01-01,,," for n, sex in enumerate(["male", "female"] * 2)),
        "0,2001-12-31,C18\n1,2003-12-31,C18",
    )
    analysis = {"name": "c", "kind": "cox", "factors": ["sex"]}
    figures = atrisk.Study(study(people) | {"analysis": [analysis]}).run().figures()
    for name, start in (("c_survival", 100), ("c_cumulative_incidence", 0)):
        found = [line.get_xydata() for line in figures[name].axes[0].lines]
        np.testing.assert_allclose(found, [[[0, start], [4, 50]], [[0, start], [2, 50]]], atol=0.01)


def test_cox_names_its_curves_and_its_joint_tests_in_words(tmp_path):
    sexes = ["male", "female"] * 4
    people = register(
        "\n".join(f"{n},{sex},1950-01-01,,," for n, sex in enumerate(sexes)),
        "0,2001-06-30,C18\n1,2002-06-30,C18\n2,2003-06-30,C18",
    )
    analysis = {"name": "c", "kind": "cox", "factors": ["sex"], "times": [5]}
    atrisk.Study(study(people) | {"analysis": [analysis]}).run(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert re.search(r"was 25\.0% \(95% CI \S+\) in women and 50\.0% \(\S+\) in men", page)
    assert "All terms" in page


def test_joint_exposure_is_drawn_against_the_sum_of_its_parts():
    subjects = table("a,b,cases,controls\n0,0,10,10\n0,1,20,10\n1,0,30,10\n1,1,90,10")
    settings = {
        "subjects": {"source": subjects, "controls": "controls"},
        "analysis": [{"name": "j", "kind": "interaction", "exposures": ["a", "b"]}],
    }
    exposed = atrisk.Study(settings).run().figures()["j"].axes[1]
    np.testing.assert_allclose([bar.get_height() for bar in exposed.patches], [3, 9, np.nan, 4])


@pytest.mark.parametrize("output", [{}, {"threshold": 5}])
@pytest.mark.parametrize("birth", ["1950-01-01", "2020-01-01"])
@pytest.mark.slow
def test_a_study_with_no_events_or_nobody_still_gets_its_report(birth, output, tmp_path):
    kinds = {
        "rates": {},
        "describe_cases": {},
        "describe_cohort": {},
        "poisson": {"factors": "sex"},
        "cox": {"factors": "sex"},
    }
    analyses = [{"name": kind, "kind": kind, **more} for kind, more in kinds.items()]
    settings = study(register(f"A,male,{birth},,,"), age=[0])
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        atrisk.Study(settings | {"analysis": analyses, "output": output}).run(tmp_path)
    assert "No estimate can be shown" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("can_start", [True, False])
@pytest.mark.slow
def test_a_second_process_draws_the_same_figures(monkeypatch, can_start):
    cells = pd.DataFrame({"age": [0, 50], "events": [3, 9], "person_years": 1000.0})
    analyses = [{"name": f"r{n}", "kind": "rates", "by": ["age"], "per": 10**n} for n in range(4)]
    planned = pictures(ready(cells, *analyses).run())
    alone, here = rendering._here(planned), Mock(wraps=rendering._here)
    monkeypatch.setattr(rendering, "_here", here)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    if not can_start:
        monkeypatch.setenv("MPLBACKEND", "no such backend")
    with rendering.rendering(planned) as finish:
        assert list(finish().items()) == list(alone.items())
    assert sum(len(call.args[0]) for call in here.call_args_list) == (3 if can_start else 4)
