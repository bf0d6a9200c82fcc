"""A run writes the SQL behind each analysis that counts anything besides the study's cells."""

import json

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk.analyses import cox
from atrisk.analyses.kind import Kind, Request
from atrisk.study.session import Session
from support.kinds import REGISTER, SUBJECTS, example


def run_script(path, settings):
    with duckdb.connect() as engine:
        tables = settings.get("register") or {"subjects": settings["subjects"]["source"]}
        for role, table in tables.items():
            engine.register(role, table)
        return engine.sql(path.read_text()).df()


@pytest.mark.parametrize(
    ("kinds", "files"),
    [
        (
            ["rates", "poisson", "sir", "life_table", "cox", "describe_cases"],
            "rates.standard_population sir.reference sir.cells life_table.cells cox.risk_sets "
            "describe_cases.case_sums",
        ),
        (["interaction", "linear_model"], "linear_model.cross_products"),
    ],
    ids=["register", "subjects"],
)
@pytest.mark.slow
def test_each_script_gives_the_counts_that_the_analysis_used(kinds, files, tmp_path, monkeypatch):
    used, count = [], Session.count

    def spy(session, request):
        rows, counted_in = count(session, request)
        if not session.is_rehearsal and (request.step != "cells" or request.spec):
            used.append(rows.copy())
        return rows, counted_in

    monkeypatch.setattr(Session, "count", spy)
    atrisk.Study(settings := example(*kinds)).run(tmp_path, report=False)
    names = [f"{name}.sql" for name in files.split()]
    listed = json.loads((tmp_path / "manifest.json").read_text())["sha256"]
    assert {name for name in listed if name.endswith(".sql")} == {"study.sql", *names}
    for name, rows in zip(names, used, strict=True):
        assert len(rows)
        found = run_script(tmp_path / name, settings)
        pd.testing.assert_frame_equal(found, rows, check_dtype=False, check_categorical=False)


def test_a_script_never_replaces_an_input_and_goes_when_it_is_stale(tmp_path):
    SUBJECTS["subjects"]["source"].to_csv(tmp_path / "subjects.csv", index=False)
    path = tmp_path / "m.cross_products.sql"
    subjects = '[subjects]\nsource = "subjects.csv"\ncases = "is_case"\n'
    text = f'{subjects}[[analysis]]\nname = "m"\nkind = "linear_model"\n'
    path.write_text(text := text + 'exposures = ["drinks", "smokes"]\n')
    with pytest.raises(atrisk.StudyError, match=r"cross_products\.sql is an input of the study"):
        atrisk.Study(path).run(tmp_path, report=False)
    assert path.read_text() == text

    atrisk.Study(path).run(tmp_path / "out", report=False)
    assert (tmp_path / "out" / path.name).exists()
    path.write_text(subjects)
    atrisk.Study(path).run(tmp_path / "out", report=False)
    assert [file.name for file in (tmp_path / "out").glob("*.sql")] == ["study.sql"]


@pytest.mark.slow
def test_a_request_hands_sql_a_lookup_table(tmp_path, monkeypatch):
    def counts(study, options):
        scales = pd.DataFrame({"time_scale": ["age"]})
        rows = study.count(Request("risk_sets", lookups={"time_scales": scales}))
        return rows, {"time_scale": "age"}

    expected = example("cox")
    expected["analysis"][0]["time_scale"] = "age"
    expected = atrisk.Study(expected).run().tables["cox"]
    monkeypatch.setattr(cox, "KIND", Kind("cox", counts))
    found = atrisk.Study(example("cox")).run(tmp_path, report=False).tables["cox"]
    pd.testing.assert_frame_equal(found, expected)
    assert set(run_script(tmp_path / "cox.risk_sets.sql", REGISTER)["time_scale"]) == {"age"}
