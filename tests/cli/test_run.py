"""`atrisk run` and `atrisk sql`: files, exit status, and what a failure leaves behind."""

import json
import os
import shutil
import signal
from functools import partial
from hashlib import sha256

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk.study.attrition import reconciled
from support.small import ROOT, command, process, rows

RATES = '\n[[analysis]]\nname = "{}"\nkind = "rates"\n'


@pytest.fixture
def study(tmp_path):
    path = shutil.copytree(ROOT / "tests/cases/edges", tmp_path / "edges") / "study.toml"
    path.write_text(path.read_text() + RATES.format("crude"))
    return path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_run_writes_its_files_and_the_sql_gives_the_cells(study, tmp_path):
    out = tmp_path / "new" / "out"
    done = process("run", study, "--out", out, "--threads", 1, "--memory-limit", "500MB")
    assert done.returncode == 0, done.stderr
    assert "crude" in done.stdout
    assert "warning: residence.csv" in done.stderr
    written = json.loads((out / "manifest.json").read_text())["outputs"]
    assert {"cells.csv", "crude.csv", "flow.csv", "study.sql"} <= set(written)
    assert set(contents(out)) == {*written, "manifest.json"}
    expected = pd.read_csv(study.parent / "expected_cells.csv")
    assert rows(pd.read_csv(out / "cells.csv"), *expected) == rows(expected, *expected)

    sql = command("sql", study).stdout
    assert sql == (out / "study.sql").read_text()
    assert rows(duckdb.connect().sql(sql).df(), *expected) == rows(expected, *expected)
    edit(study.parent / "persons.csv", "B,female", "A,female")
    with pytest.raises(duckdb.Error, match="duplicate_person in persons"):
        duckdb.connect().sql(sql).df()


@pytest.mark.slow
def test_written_cells_open_again_unchanged(study, tmp_path):
    atrisk.Study(study).run(tmp_path / "first", report=False)
    again = atrisk.Study({"cells": {"source": tmp_path / "first/cells.csv"}}).cells()
    pd.testing.assert_frame_equal(
        again, pd.read_csv(tmp_path / "first/cells.csv"), check_dtype=False
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("persons.csv", "birth_date", "born", "persons.csv: no column 'birth_date'"),
        ("persons.csv", "B,female", "A,female", "duplicate person 'A'"),
        ("diagnoses.csv", "2002-06-01", "2002-06-31", "'2002-06-31' is not a real date"),
        ("study.toml", "sites", "sitse", "Did you mean 'sites'"),
        ("study.toml", "2010-12-31", "1999-12-31", "is before start"),
        ("study.toml", "persons.csv", "people.csv", "people.csv: no such file"),
        ("study.toml", 'kind = "rates"', 'kind = "rates"\nbye = 1', "Did you mean 'by'"),
    ],
)
@pytest.mark.slow
def test_bad_input_exits_with_2_and_leaves_earlier_results(
    study, tmp_path, file, old, new, message
):
    atrisk.Study(study).run(tmp_path / "out", report=False)
    before = contents(tmp_path / "out")
    edit(study.parent / file, old, new)
    done = command("run", study, "--out", tmp_path / "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
def test_rerun_removes_its_own_stale_files_only(study, tmp_path):
    out = tmp_path / "out"
    atrisk.Study(study).run(out)
    (out / "notes.csv").write_text("mine")
    assert {"report.html", "tables.xlsx", "crude.svg", "crude.png"} <= set(contents(out))
    edit(study, '"crude"', '"renamed"')
    atrisk.Study(study).run(out, report=False)
    own = {"cells.csv", "flow.csv", "study.sql", "manifest.json"}
    assert set(contents(out)) == {*own, "notes.csv", "renamed.csv"}


@pytest.mark.slow
def test_no_report_imports_no_library_of_the_report(study, tmp_path):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = process("run", study, "--out", tmp_path / "out", "--no-report", env=environment)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, done.stdout) == (0, "")
    assert "duckdb" in imported
    assert not imported & {"matplotlib", "jinja2", "atrisk.report"}


def test_manifest_has_the_resolved_study_and_what_was_read_and_written(study, tmp_path):
    results = atrisk.Study(study).run(tmp_path / "out", report=False)
    files = contents(tmp_path / "out")
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["versions"]["duckdb"] == duckdb.__version__
    assert manifest["study"]["register"]["coding"] == "icd10"
    assert manifest["study"]["definitions"]["first_ever"]["stop_at_site"] is True
    assert manifest["study"]["cells"]["age"] == results.cells.attrs["age_bands"]
    inputs = {entry["table"]: entry for entry in manifest["inputs"]}
    for role in ("persons", "diagnoses", "residence"):
        path = study.parent / f"{role}.csv"
        assert inputs[role]["rows"] == len(pd.read_csv(path))
        assert inputs[role]["files"] == [
            {"path": str(path), "sha256": sha256(path.read_bytes()).hexdigest()}
        ]
    assert [file["path"] for file in inputs[None]["files"]] == [str(study)]
    assert manifest["sha256"] == {name: sha256(data).hexdigest() for name, data in files.items()}
    assert manifest["rows"]["cells"] == len(results.cells)


def test_every_file_is_the_same_whatever_the_threads(tmp_path):
    # Several row groups of fractions, which threads would sum in another order.
    duckdb.sql(
        "SELECT n % 3 AS region, n % 7 * 10 AS age, n % 2 AS events, "
        "sqrt(n + 1) / 7 AS person_years FROM range(50000) AS t (n)"
    ).to_parquet(str(tmp_path / "table.parquet"), row_group_size=4096)
    settings = {
        "cells": {"source": tmp_path / "table.parquet"},
        "analysis": [{"name": "by_age", "kind": "rates", "by": ["region", "age"]}],
        "output": {"parquet": True},
    }
    for threads in (1, 4):
        atrisk.Study(settings, threads=threads).run(tmp_path / str(threads))
    assert len(contents(tmp_path / "1")) == 12
    assert contents(tmp_path / "1") == contents(tmp_path / "4")


def test_output_never_replaces_an_input(study):
    edit(study, '"crude"', '"persons"')
    before = contents(study.parent)
    with pytest.raises(atrisk.StudyError, match="is an input of the study"):
        atrisk.Study(study).run(study.parent)
    assert contents(study.parent) == before


@pytest.mark.parametrize(("call", "turn"), [("fsync", 2), ("replace", 1), ("replace", 8)])
@pytest.mark.slow
def test_failure_while_writing_leaves_earlier_results(study, tmp_path, monkeypatch, call, turn):
    atrisk.Study(study).run(tmp_path / "out", report=False)
    before = contents(tmp_path / "out")
    edit(study, "2010-12-31", "2005-12-31")
    real, calls = getattr(os, call), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == turn:
            raise OSError("No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, call, failing)
    with pytest.raises(OSError, match="No space"):
        atrisk.Study(study).run(tmp_path / "out", report=False)
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
def test_ctrl_c_during_the_swap_waits_until_the_results_are_whole(
    study, tmp_path, monkeypatch, request
):
    atrisk.Study(study).run(tmp_path / "out", report=False)
    edit(study, "2010-12-31", "2005-12-31")
    atrisk.Study(study).run(tmp_path / "whole", report=False)
    # A background job starts with Ctrl-C ignored.
    request.addfinalizer(partial(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT)))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    real = os.replace
    monkeypatch.setattr(os, "replace", lambda *a: (signal.raise_signal(signal.SIGINT), real(*a)))
    with pytest.raises(KeyboardInterrupt):
        atrisk.Study(study).run(tmp_path / "out", report=False)
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


@pytest.mark.parametrize("column", ["events", "person_days"])
@pytest.mark.slow
def test_cells_that_miss_the_flow_table_by_one_are_refused(study, column):
    results = atrisk.Study(study).run()
    results.cells.loc[0, column] += 1
    with pytest.raises(atrisk.EngineError, match="do not reconcile"):
        reconciled(results.flow, results.cells)
