"""Disclosure control, audited from the files by one who knows which tumours each count holds."""

import json
import logging
import re

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest

import atrisk
from atrisk.analyses.summary import scale
from atrisk.disclosure.ledger import Ledger
from atrisk.disclosure.messages import without_counts, without_ids
from atrisk.disclosure.rounding import coarse_flow
from atrisk.study.problems import _CAUSES, _NOUNS
from support.small import register, rows, study, table

AGES = [0, 50, 60, 70, 80]
SITES = {"colon": ["C18"], "lung": ["C34"], "digestive": ["C18", "C16"]}
COUNTS = ["events", "observed", "cases", "controls", "removed", "remaining", "events_left_out"]


def rates(name, by, **more):
    return {"name": name, "kind": "rates", "by": by, **more}


def ready(text, *analyses, **output):
    cells = table(text)
    by = [
        name
        for name in cells
        if name not in ("site", "definition", "age", "events", "person_years")
    ]
    settings = {"cells": {"source": cells, "by": by}, "analysis": list(analyses)}
    return atrisk.Study(settings | {"output": output or {"threshold": 5}}).run()


def shown(frame, key, column="events"):
    return {k: None if pd.isna(v) else v for k, v in rows(frame, key, column)}


def simulated(seed, size=400):
    """A register, and its tumours in the window with all that decides where they count."""
    rng = np.random.default_rng(seed)
    persons = pd.DataFrame(
        {
            "person_id": [f"ID-{n}-X" for n in range(size)],
            "sex": rng.choice(["male", "female"], size),
            "region": rng.choice(["north", "south", "isle"], size, p=[0.5, 0.47, 0.03]),
            "born": rng.integers(1925, 1965, size),
        }
    )
    tumours = persons[rng.random(size) < 0.7]
    tumours = tumours.assign(
        year=rng.integers(2000, 2010, len(tumours)),
        code=rng.choice(["C18", "C34", "C16"], len(tumours), p=[0.6, 0.38, 0.02]),
        is_first=rng.random(len(tumours)) > 0.05,
    )
    tumours = tumours.assign(years=tumours["year"] - tumours["born"])
    both = pd.concat([tumours, tumours[~tumours["is_first"]].assign(year=1990, code="C43")])
    tables = {
        "persons": persons.assign(birth_date=persons["born"].astype(str) + "-01-01", death_date=""),
        "diagnoses": both[["person_id", "code"]].assign(
            diagnosis_date=both["year"].astype(str) + "-06-01"
        ),
    }
    settings = study(
        tables,
        end="2009-12-31",
        sites=list(SITES),
        definitions=["site_specific", "first_ever"],
        by=["sex", "region"],
        age=AGES,
        period=5,
    )
    return settings | {"sites": {"digestive": {"codes": SITES["digestive"]}}}, tumours


def members(tumours, row, cuts=AGES):
    """Which tumours a printed row counts."""
    own = tumours["code"].isin(SITES[row["site"]])
    own &= tumours["is_first"] | (row["definition"] == "site_specific")
    for key in row.keys() & {"sex", "region"}:
        own &= tumours[key] == row[key]
    if "period" in row:
        own &= tumours["year"].between(row["period"], row["period"] + 4)
    if "age" in row:
        end = min([cut for cut in cuts if cut > row["age"]], default=200)
        own &= tumours["years"].between(row["age"], end - 1)
    return own.to_numpy(float)


def most_exposed(tumours, folder):
    """The greatest leverage of a tumour among the printed counts and crude rates.

    If sums and differences of them isolate a group of n tumours, its members have at least 1/n.
    """
    printed = []
    for name in ("cells", "all", "by_sex", "by_region", "by_age", "by_period"):
        cuts = [0, 60, 80] if name == "by_age" else AGES
        for row in pd.read_csv(folder / f"{name}.csv").to_dict("records"):
            if pd.notna(row["events"]) or pd.notna(row.get("estimate")):
                printed.append(members(tumours, row, cuts))
                assert printed[-1].sum() == row["events"]
    for row in pd.read_csv(folder / "compared.csv").dropna(subset="estimate").to_dict("records"):
        printed += [
            members(tumours, row | {"definition": d}) for d in ("site_specific", "first_ever")
        ]
    assert sum(own.any() for own in printed) >= 10
    return np.diag(np.linalg.pinv(printed, 1e-9) @ printed).max()


ANALYSES = [
    rates("all", []),
    rates("by_sex", ["sex"]),
    rates("by_age", ["age"], age=[0, 60, 80]),
    rates("by_region", ["region"]),
    rates("by_period", ["period"]),
    {"name": "compared", "kind": "compare_definitions", "by": ["sex"]},
]


@pytest.mark.parametrize("seed", range(2))
def test_no_sum_or_difference_of_what_is_printed_isolates_few_tumours(seed, tmp_path):
    settings, tumours = simulated(seed)
    settings |= {"analysis": ANALYSES, "output": {"threshold": 5}}
    atrisk.Study(settings).run(tmp_path, report=False)
    assert most_exposed(tumours, tmp_path) < 1 / 5 + 1e-6


def test_the_audit_sees_through_hiding_the_small_counts_alone(tmp_path):
    settings, tumours = simulated(0)
    atrisk.Study(settings | {"analysis": ANALYSES}).run(tmp_path, report=False)
    for path in tmp_path.glob("*.csv"):
        if "events" in (found := pd.read_csv(path)):
            found[~found["events"].between(1, 4)].to_csv(path, index=False)
    assert most_exposed(tumours, tmp_path) >= 1 / 4


@pytest.mark.slow
def test_every_output_of_every_kind_is_free_of_small_counts_and_ids(tmp_path, caplog):
    settings, _ = simulated(1)
    persons = settings["register"]["persons"]
    persons.loc[[3, 4], "death_date"] = "1900-01-01"
    persons.loc[5:7, "region"] = None
    settings["register"]["exclude_impossible"] = True
    settings["analysis"] = [
        rates("by_sex", ["sex"]),
        rates("asr", ["sex"], standard="europe_1976"),
        {"name": "sir", "kind": "sir", "by": ["region"], "reference": "site_specific"},
        {"name": "model", "kind": "poisson", "factors": ["sex"]},
        {"name": "fine", "kind": "poisson", "factors": ["age", "region"]},
        {"name": "hazards", "kind": "cox", "factors": ["sex"]},
        {"name": "life", "kind": "life_table", "causes": ["colon", "lung"]},
        {"name": "who", "kind": "describe_cases", "by": ["region"]},
        {"name": "joint", "kind": "interaction", "exposures": ["sex", "region"]},
    ]
    settings["cells"] |= {"sites": ["colon", "lung"], "definitions": ["site_specific"]}
    compared = [a for a in settings["analysis"] if a["name"] in ("by_sex", "model", "hazards")]
    plain = atrisk.Study(settings | {"analysis": compared}).run()
    assert plain.tables["hazards_curves"]["events"].between(1, 4).any()
    assert any("2 persons" in text for text in plain.warnings)
    caplog.clear()
    settings["output"] = {"threshold": 5, "parquet": True}
    with caplog.at_level(logging.WARNING, "atrisk"):
        results = atrisk.Study(settings).run(tmp_path)

    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, engine="openpyxl")
    tables = {path.name: pd.read_csv(path) for path in tmp_path.glob("*.csv")} | sheets
    with duckdb.connect() as engine:
        tables |= {p.name: engine.read_parquet(str(p)).df() for p in tmp_path.glob("*.parquet")}
    assert len(tables) == 3 * (len(results.tables) + 2) + 1
    for name, found in tables.items():
        for column in found.columns.intersection(COUNTS):
            assert not found[column].between(1, 4).any(), (name, column)
        # A model's ratio is audited as a whole, and may be shown without its level's events.
        if {"estimate", "events"} <= set(found) and "term" not in found:
            assert (
                found.loc[found["events"].isna(), ["estimate", "lower", "upper"]]
                .isna()
                .all(axis=None)
            )
    assert tables["hazards_curves.csv"].empty
    assert tables["cells.csv"]["person_days"].isna().all()
    for name in ("model", "hazards", "by_sex"):
        ours, exact = results.tables[name]["estimate"], plain.tables[name]["estimate"]
        assert ours.notna().sum() >= 2
        assert ours.dropna().tolist() == pytest.approx(exact[ours.notna()].tolist(), rel=0.05)
    assert results.tables["fine"]["estimate"].isna().all()

    warnings = json.loads((tmp_path / "manifest.json").read_text())["warnings"]
    assert warnings == results.warnings == caplog.messages
    assert any("# persons" in text for text in warnings)
    assert not re.search(r"\d", " ".join(warnings))
    page = (tmp_path / "report.html").read_text()
    assert "Counts under 5 are withheld" in page
    assert not re.search(r'<span class="n">[1-4]<', page)
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    texts = [str(list(sheet.values)).encode() for sheet in book]
    assert not any(
        re.search(rb"ID-\d+-X", text)
        for text in texts + [p.read_bytes() for p in tmp_path.iterdir()]
    )


REGIONS = "region,age,events,person_years\na,0,100,10000\nb,0,20,10000\nc,0,3,10000"


def test_the_smallest_other_count_covers_a_small_one():
    results = ready(REGIONS, rates("total", []), rates("parts", ["region"]))
    assert results.tables["total"]["events"].tolist() == [123]
    parts = results.tables["parts"]
    assert (
        shown(parts, "region") == shown(results.cells, "region") == {"a": 100, "b": None, "c": None}
    )
    assert shown(parts, "region", "estimate") == {"a": 1000, "b": None, "c": None}
    assert parts["note"].tolist() == ["", "withheld", "withheld"]
    assert rows(results.flow.query("unit == 'tumours'"), "reason", "remaining")[-1] == (
        "in_cells",
        120,
    )


def test_figures_and_summaries_hold_only_what_is_shown():
    results = ready(REGIONS, rates("total", []), rates("parts", ["region"]))
    [line] = results.figures()["parts"].axes[0].lines
    np.testing.assert_array_equal(line.get_xdata(), [1000, np.nan, np.nan])
    assert results._repr_html_().count('<td class="n">*</td>') == 6
    assert scale(results) == "3 cells from about 120 tumours"


def test_no_zero_poses_as_a_digit_that_was_rounded_away():
    results = ready("age,events,person_years\n0,19,200000", rates("r", []))
    assert rows(results.tables["r"], "estimate", "lower", "upper") == [(9.5, 5.7, 15)]
    assert "9.5 (5.7-15)" in results._repr_html_()
    assert "9.5 per 100,000 person-years (95% CI 5.7-15)" in results._repr_html_()


def test_earlier_analyses_come_first():
    results = ready(REGIONS, rates("parts", ["region"]), rates("total", []))
    assert shown(results.tables["parts"], "region") == {"a": 100, "b": 20, "c": None}
    assert results.tables["total"][["events", "estimate"]].isna().all(axis=None)


def test_a_standardised_rate_is_withheld_if_it_could_be_solved_for_its_bands():
    weights = {"age": [0, 50], "weight": [3, 1]}
    text = "region,age,events,person_years\na,0,2,900\na,50,30,700\nb,0,12,900\nb,50,30,700"
    found = ready(text, rates("asr", ["region"], standard=weights)).tables["asr"]
    assert shown(found, "region") == {"a": 32, "b": 42}
    assert shown(found, "region", "estimate") == {"a": None, "b": 2100}


def test_cells_are_withheld_beside_an_estimate_that_blends_them():
    text = "age,events,person_years\n" + "\n".join(f"{a},{a // 10},1000" for a in range(0, 90, 10))
    weights = {"age": list(range(0, 90, 10)), "weight": list(range(1, 10))}
    assert ready(text).cells["events"].notna().sum() == 4
    results = ready(text, rates("asr", [], standard=weights))
    assert results.tables["asr"]["estimate"].notna().all()
    assert results.cells["events"].isna().all()


def test_rounding_shows_every_count_but_no_rate_that_undoes_it():
    parts = ready(REGIONS.replace("20", "22"), rates("parts", ["region"]), round_to=5).tables[
        "parts"
    ]
    assert shown(parts, "region") == {"a": 100, "b": 20, "c": 5}
    assert shown(parts, "region", "estimate") == {"a": 1000, "b": 220, "c": None}


@pytest.mark.slow
def test_expected_cases_do_not_give_away_another_definition_s_count():
    persons = "\n".join(f"{n},male,1950-01-01,,," for n in range(30))
    diagnoses = "\n".join(f"{n},2005-01-01,C18" for n in range(12)) + "\n0,1990-01-01,C34"
    settings = study(register(persons, diagnoses), definitions=["site_specific", "first_ever"])
    settings["analysis"] = [{"name": "sir", "kind": "sir", "reference": "first_ever"}]
    found = atrisk.Study(settings | {"output": {"threshold": 5}}).run().tables["sir"]
    assert found["expected"].isna().all()


def test_controls_are_protected_as_cases_are():
    subjects = table("a,b,cases,controls\n0,0,20,50\n0,1,20,30\n1,0,20,30\n1,1,40,2")
    settings = {
        "subjects": {"source": subjects, "controls": "controls"},
        "analysis": [{"name": "joint", "kind": "interaction", "exposures": ["a", "b"]}],
        "output": {"threshold": 5},
    }
    results = atrisk.Study(settings).run()
    risks = results.tables["joint_risks"].query("method == 'crude'")
    assert risks["controls"].tolist() == [50, 30, 30, pd.NA]
    assert risks["estimate"].notna().tolist() == [True, True, True, False]
    for name in ("joint", "joint_excess", "joint_effects", "joint_attributable"):
        assert results.tables[name]["estimate"].isna().all()


def test_a_site_that_straddles_two_others_is_never_released():
    cells = pd.DataFrame({"site": ["ab", "bc", "cd"], "events": [40, 20, 30]})
    cells.attrs["overlaps"] = [("ab", "bc"), ("bc", "cd")]
    ledger = Ledger(cells, [], "events", 5)
    assert [ledger.release(np.array([n])) for n in range(3)] == [True, False, True]


def test_small_steps_leave_the_flow_table():
    flow = table(
        """site,definition,unit,step,reason,removed,remaining
        a,b,persons,1,input,0,57
        a,b,persons,2,impossible,2,55
        a,b,persons,3,other_sex,52,3
        a,b,persons,4,in_cells,0,3"""
    ).astype(dict.fromkeys(["step", "removed", "remaining"], int))
    assert rows(coarse_flow(flow, 5), "step", "reason", "removed", "remaining") == [
        (1, "input", 0, 60),
        (2, "other_sex", 50, pd.NA),
        (3, "in_cells", 0, pd.NA),
    ]


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        (
            "p2010.csv: death is before birth in 1 row, such as person 'A7'.",
            "p2010.csv: death is before birth in # rows.",
        ),
        (
            "d.csv: '1931-02-30' is not a real date (2 rows).",
            "d.csv: a value is not a real date (# rows).",
        ),
        (
            "n.csv: has no row for tumours, such as 2001, female, age 35 (1 stratum). They",
            "n.csv: has no row for tumours (# strata). They",
        ),
        ("Excluded as impossible: 1,204 persons.", "Excluded as impossible: # persons."),
    ],
)
def test_warnings_lose_their_counts_and_examples(text, masked):
    assert without_counts(text) == masked


@pytest.mark.parametrize(
    "example", ["such as person 'A7'", 'such as of person "O\'A7"', "such as 'A7'"]
)
def test_warnings_in_files_lose_person_ids(example):
    assert without_ids(f"wrong in 2 rows, {example}.") == "wrong in 2 rows."


@pytest.mark.parametrize(
    ("output", "by", "message"),
    [
        ({"threshold": 5}, ["person_id"], "cannot protect"),
        ({"threshold": 5, "round_to": 5}, [], "not both"),
        ({"threshold": 1}, [], "output.threshold"),
        ({"treshold": 5}, [], "Did you mean 'threshold'"),
    ],
)
def test_what_cannot_be_protected_is_refused(output, by, message):
    settings = study(register("A,male,1950-01-01,,,"), by=by) | {"output": output}
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(settings).run()


@pytest.mark.parametrize("cause", _CAUSES)
def test_no_wording_of_a_problem_tells_one_from_many(cause):
    def worded(nouns):
        return _CAUSES[cause].format(example="ID-7", expects="a date", **nouns)

    one = worded({many: f"1 {single}" for many, single in _NOUNS.items()})
    assert without_counts(one) == without_counts(worded({many: f"3 {many}" for many in _NOUNS}))
    if "person" in _CAUSES[cause]:
        assert "ID-7" not in without_ids(one)


@pytest.mark.parametrize(
    ("keys", "events"),
    [
        ({"measure": "cumulative_rate"}, [30]),
        ({"age_range": [70]}, [22]),
        ({"age": [70, 75]}, [20, None]),
        ({"age_range": [75]}, [None]),
    ],
)
def test_a_rate_is_audited_on_the_ages_that_it_covers(keys, events):
    cells = pd.DataFrame({"age": [65, 70, 75], "events": [10, 20, 2], "person_years": 1000})
    analysis = {"name": "r", "kind": "rates", **keys}
    settings = {"cells": {"source": cells}, "analysis": [analysis], "output": {"threshold": 5}}
    found = atrisk.Study(settings).run().tables["r"]
    assert [None if pd.isna(count) else count for count in found["events"]] == events


@pytest.mark.parametrize("protect", ["across_tables", "within_tables"])
@pytest.mark.slow
def test_comparisons_and_descriptions_hide_a_small_group(protect):
    regions = ["a"] * 300 + ["b"] * 204 + ["c"] * 100 + ["d"] * 4
    persons = pd.DataFrame({"person_id": range(608), "region": regions, "sex": "male"})
    cases = [*range(60), *range(300, 340), *range(504, 514), 604, 605]
    diagnoses = pd.DataFrame({"person_id": cases, "diagnosis_date": "2005-01-01", "code": "C18"})
    tables = {"persons": persons.assign(birth_date="1950-01-01"), "diagnoses": diagnoses}
    analyses = [
        {"name": "cohort", "kind": "describe_cohort"},
        {"name": "groups", "kind": "compare_groups", "factor": "region"},
    ]
    settings = study(tables, by=["region"], age=[0], period=11)
    output = {"threshold": 5, "protect": protect}
    found = atrisk.Study(settings | {"analysis": analyses, "output": output}).run().tables
    cohort = found["cohort"].set_index("level")
    assert list(cohort["events"].fillna(-1)) == [112, 60, 40, -1, -1]
    assert list(cohort["persons"].fillna(-1)) == [610, 300, 200, 100, -1]
    assert cohort[["share", "time_share"]].isna().all(axis=None)
    if protect == "across_tables":
        assert set(found["groups"].dropna(subset="estimate")["level"]) == {"b"}
    assert found["groups"].query("level == 'd'")["estimate"].isna().all()
