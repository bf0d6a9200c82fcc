"""The dbt models, built and tested by dbt itself."""

import json
import os
import shutil
import subprocess

import duckdb
import pandas as pd
import pytest

from support.engines import PASSWORD, absent
from support.registers import ODD_VALUE, odd_study
from support.small import EDGES, ROOT, assert_edges, command, table
from support.stable_steps import STEPS


def dbt(project, target, *arguments):
    program = shutil.which("dbt", path=ROOT / ".venv-dbt/bin") or absent("dbt")
    profile = {"atrisk": {"target": "test", "outputs": {"test": target}}}
    (project / "profiles.yml").write_text(json.dumps(profile))
    quiet = os.environ | {"DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "DO_NOT_TRACK": "1"}
    line = [program, *arguments]
    return subprocess.run(line, cwd=project, env=quiet, capture_output=True, text=True, check=False)


def test_two_studies_in_one_project_on_postgres(postgres, tmp_path):
    postgres.owner.execute('CREATE SCHEMA "Case {{ control"')
    subjects = postgres.load('Sub"jects', table("cases\n1\n0\n0"), "Case {{ control")
    postgres.study(odd_study()).dbt(tmp_path)
    postgres.study({"subjects": {"source": subjects}}).dbt(tmp_path, name="oral")
    for model in tmp_path.rglob("*.sql"):
        assert not any(schema in model.read_text() for schema in ('"public".', 'control".'))
    target = {"type": "postgres", "host": "127.0.0.1", "port": postgres.port, "schema": "dbt"}
    target |= {"user": "owner", "password": PASSWORD, "dbname": "postgres"}
    done = dbt(tmp_path, target, "build")
    assert done.returncode == 0, done.stdout
    run = postgres.owner.execute
    assert [row[:-1] for row in run("TABLE dbt.atrisk_cells")] == [
        (ODD_VALUE, "site_specific", ODD_VALUE, "x", 0, 2000, 1, 31)
    ]
    assert run("SELECT cases, controls FROM dbt.oral_cells").fetchall() == [(1, 2)]
    for step in STEPS:
        run(f"TABLE dbt.atrisk_{step}")
    followed = "SELECT count(*) FROM dbt.atrisk_follow_up JOIN dbt.atrisk_tumours USING (person_id)"
    assert run(followed).fetchall() == [(1,)]

    run("UPDATE dbt.atrisk_cells SET person_days = person_days + 1")
    assert dbt(tmp_path, target, "test").returncode == 1
    results = json.loads((tmp_path / "target/run_results.json").read_text())["results"]
    failed = [each["unique_id"].split(".")[2] for each in results if each["status"] != "pass"]
    assert failed == ["atrisk_flow_reconciles"]


def test_project_over_files_can_be_moved_with_them(tmp_path):
    first = tmp_path / "first"
    shutil.copytree(EDGES, first / "100% {{ data")
    done = command("sql", first / "100% {{ data/study.toml", "--dbt", first / "project")
    assert done.returncode == 0, done.stderr
    project = first.rename(tmp_path / "second") / "project"
    for file in filter(lambda path: path.is_file(), project.rglob("*")):
        assert str(tmp_path) not in file.read_text()
    models = json.loads((project / "models/atrisk/atrisk.yml").read_text())["models"]
    assert all(model["description"] for model in models)
    done = dbt(project, {"type": "duckdb", "path": "built.duckdb"}, "build")
    assert done.returncode == 0, done.stdout
    with duckdb.connect(project / "built.duckdb", read_only=True) as connection:
        found = connection.sql("FROM atrisk_cells")
        assert_edges(pd.DataFrame(found.fetchall(), columns=found.columns))


@pytest.fixture
def ready(tmp_path):
    (tmp_path / "c.csv").write_text("age,events,person_years\n0,1,10")
    for name in ("a", "b"):
        (tmp_path / f"{name}.toml").write_text('[cells]\nsource = "c.csv"')
    return lambda study, *more: command("sql", study, "--dbt", "project", *more, cwd=tmp_path)


def test_study_that_replaces_another_says_so(ready):
    assert "warning" not in ready("a.toml").stderr + ready("a.toml").stderr
    assert "a.toml. To keep two studies" in ready("b.toml").stderr


@pytest.mark.parametrize(
    ("name", "message"), [("../up", "cannot name"), ("a_source", "already has the model")]
)
def test_unusable_name(ready, name, message):
    ready("a.toml", "--name", "a")
    done = ready("b.toml", "--name", name)
    assert done.returncode == 2
    assert message in done.stderr
