"""`atrisk query` and `atrisk explain`."""

import json
import re
import shutil
from datetime import date

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from atrisk.demo.folder import write_demo
from support.small import EDGES, ROOT, command, loaded, register, rows, study, table


def test_intervals_at_risk_add_up_to_the_expected_cells(engine):
    found = engine.study(loaded(EDGES)).query(
        """WITH cells AS (FROM Time_At_Risk)
        SELECT site, definition, person_id, sum(days) AS days FROM cells
        GROUP BY site, definition, person_id"""
    )
    expected = (
        pd.read_csv(EDGES / "expected_cells.csv")
        .groupby(["site", "definition", "person_id"])["person_days"]
        .sum()
    )
    assert {row[:3]: row[3] for row in rows(found, *found)} == expected.to_dict()


def test_explain(engine):
    text = engine.study(loaded(EDGES)).explain("case_while_abroad")
    assert "2004-04-04  C189 (icd10) at age 53, outside follow-up: not resident" in text
    assert (
        "site_specific: colon, colon_rectum_anus\n"
        "  at risk 2000-01-01 (study start) to 2002-12-31 (end of residence): 1,096 days\n"
        "  not at risk, not resident: 1,096 days\n"
        "  not at risk, previous diagnosis: 1,826 days\n"
        "  tumour on 2004-04-04 is no event: not resident\n"
        "  tumour on 2008-08-08 is no event: previous diagnosis\n"
    ) in text


def test_explain_of_nobody():
    done = command("explain", EDGES / "study.toml", "' OR TRUE --")
    assert done.returncode == 2
    assert "no person has the id" in done.stderr


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("DROP TABLE persons", "one SELECT"),
        ("SELECT 1; SELECT 2", "one SELECT"),
        ("SELECT * FROM cels", "Did you mean 'cells'"),
        ("SELECT (", "not valid SQL"),
    ],
)
def test_bad_query(sql, message):
    with pytest.raises(StudyError, match=message):
        atrisk.Study(EDGES / "study.toml").query(sql)


def test_faulty_rows_can_be_found_but_give_no_person_time():
    faulty = atrisk.Study(study(register("1,male,1950-01-01\n1,male,1960-01-01")))
    assert list(faulty.query("FROM impossible_rows")["person_id"]) == ["1"]
    with pytest.raises(StudyError, match="duplicate person"):
        faulty.query("FROM follow_up")


def test_faulty_tumour_rows_give_no_outcomes():
    tables = {
        "diagnoses": table("diagnosis_date,sex,age,code\n2000-02-30,male,5,C18"),
        "population": table("period,sex,age,population\n2000,male,0,100"),
    }
    with pytest.raises(StudyError, match="2000-02-30"):
        atrisk.Study(study(tables, end="2000-12-31")).query("FROM outcomes")


def test_formats(tmp_path):
    path = shutil.copytree(EDGES, tmp_path / "edges") / "study.toml"
    sql = "SELECT person_id, birth_date, death_date, '[b]å' AS t FROM persons WHERE person_id = 'A'"
    assert command("query", path, sql, "--format", "csv").stdout.endswith("A,1940-05-10,,[b]å\n")
    assert json.loads(command("query", path, sql, "--format", "json").stdout) == [
        {"person_id": "A", "birth_date": "1940-05-10", "death_date": None, "t": "[b]å"}
    ]
    assert "[b]å" in command("query", path, sql).stdout
    command("query", path, sql, "--out", tmp_path / "a.parquet")
    saved = duckdb.read_parquet(str(tmp_path / "a.parquet")).fetchall()
    assert saved == [("A", date(1940, 5, 10), None, "[b]å")]
    assert command("query", path, sql, "--out", path.parent / "persons.csv").returncode == 2


COOKBOOK = re.findall(
    r"^## (.+?)\n.*?```sql\n(.*?)```\s*```text\n(.*?)```",
    (ROOT / "docs/cookbook.md").read_text(encoding="utf-8"),
    re.DOTALL | re.MULTILINE,
)


def connected(study, folder):
    atrisk.Study(study).install(database=folder / "study.duckdb")
    with duckdb.connect(folder / "study.duckdb", read_only=True) as connection:
        yield connection.execute("SET search_path = 'atrisk'")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    yield from connected(EDGES / "study.toml", tmp_path_factory.mktemp("cookbook"))


@pytest.fixture(scope="module")
def installed_registry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registry")
    yield from connected(write_demo("registry", folder, 200_000, 1), folder)


@pytest.mark.parametrize(("title", "sql", "answer"), COOKBOOK, ids=[entry[0] for entry in COOKBOOK])
def test_cookbook(request, title, sql, answer):
    assert len(COOKBOOK) >= 10
    fixture = "installed_registry" if "'incidence'" in sql else "installed"
    found = request.getfixturevalue(fixture).execute(sql)
    lines = [[column[0] for column in found.description], *found.fetchall()]
    assert [" ".join(map(str, line)) for line in lines] == [
        " ".join(line.split()) for line in answer.splitlines()
    ]


@pytest.mark.parametrize(
    "sql",
    [
        "WITH persons AS (FROM persons) SELECT count(*) FROM persons",
        "SELECT count(*) FROM persons, (WITH persons AS (SELECT 1) FROM persons)",
        "WITH a AS (FROM persons), persons AS (SELECT 1) SELECT count(*) FROM a, persons",
    ],
)
def test_a_cte_hides_a_step_only_where_it_is_visible(sql):
    tables = register("1,male,1950-01-01\n2,male,1950-01-01")
    assert atrisk.Study(study(tables)).query(sql).iloc[0, 0] == 2
