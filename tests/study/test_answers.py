"""The answer to a query keeps its types and its order, in each format and from each engine."""

import json
from datetime import date, datetime
from decimal import Decimal

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from support.small import EDGES, command, rows, table

CELLS = "age,events,person_years,region\n0,1,100,a\n0,2,200,b\n50,0,300,a"
TYPED = """SELECT
    CAST(NULL AS DATE) AS no_date, DATE '9999-12-31' AS far, CAST(1.1 AS DECIMAL(5, 2)) AS d,
    CAST(9007199254740993 AS BIGINT) AS id, CAST(0.1 AS DOUBLE) + CAST(0.2 AS DOUBLE) AS f,
    '' AS empty, CAST(NULL AS VARCHAR) AS no_text, 'NULL' AS word, '007' AS code,
    'å, "b"' || chr(10) || 'c' AS text, 1 < 2 AS yes, TIMESTAMP '2000-10-08 00:30:00' AS moment,
    sum(events) AS events
FROM cells"""


@pytest.fixture
def ready(engine):
    return engine.study({"cells": {"source": table(CELLS)}})


@pytest.fixture
def file(tmp_path):
    (tmp_path / "c.csv").write_text(CELLS)
    (tmp_path / "s.toml").write_text('[cells]\nsource = "c.csv"')
    return tmp_path / "s.toml"


def test_parquet_keeps_the_types(ready, tmp_path):
    ready._deliver(TYPED, "parquet", tmp_path / "a.parquet")
    saved = duckdb.read_parquet(str(tmp_path / "a.parquet"))
    assert " ".join(map(str, saved.types)) == (
        "DATE DATE DECIMAL(5,2) BIGINT DOUBLE VARCHAR VARCHAR VARCHAR VARCHAR VARCHAR BOOLEAN "
        "TIMESTAMP BIGINT"
    )
    numbers = (Decimal("1.10"), 2**53 + 1, 0.1 + 0.2)
    texts = ("", None, "NULL", "007", 'å, "b"\nc')
    assert saved.fetchall() == [
        (None, date(9999, 12, 31), *numbers, *texts, True, datetime(2000, 10, 8, 0, 30), 3)
    ]


def test_many_rows_keep_their_order(engine, tmp_path, capsys):
    count = 300_000
    numbers = engine.load("numbers", pd.DataFrame({"n": [n * 7 % count for n in range(count)]}))
    ready = engine.study({"cells": {"source": table(CELLS)}})
    sql = f"SELECT n FROM {numbers} ORDER BY n DESC"
    for form, read in (
        ("csv", pd.read_csv),
        ("parquet", lambda p: duckdb.read_parquet(str(p)).df()),
    ):
        ready._deliver(sql, form, tmp_path / "answer")
        assert list(read(tmp_path / "answer")["n"]) == list(reversed(range(count)))
    ready._deliver(sql, "table", None)
    shown = capsys.readouterr()
    assert shown.out.split()[2:] == [str(count - n) for n in range(1, 101)]
    assert "First 100 of 300,000 rows" in shown.err


@pytest.mark.parametrize("is_local", [True, False], ids=["written in parts", "as from a cluster"])
def test_spark_answer_of_many_parts_keeps_its_order(spark, tmp_path, monkeypatch, is_local):
    monkeypatch.setattr("atrisk.engines.spark.downloads._is_local", lambda session: is_local)
    monkeypatch.setattr("atrisk.engines.spark.downloads._BLOCKS_IN_PART", 2)
    (tmp_path / "a b%20 [c]").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "a b%20 [c]"))
    session, count = spark.connection.newSession(), 30_000
    session.conf.set("spark.sql.shuffle.partitions", 12)
    session.conf.set("spark.sql.files.maxRecordsPerFile", 1000)
    session.range(count).selectExpr(f"id * 7 % {count} AS n").createTempView("numbers")
    ready = atrisk.Study({"cells": {"source": table(CELLS)}}, connection=session)
    ready._deliver("SELECT n FROM numbers ORDER BY n DESC", "csv", tmp_path / "answer")
    assert list(pd.read_csv(tmp_path / "answer")["n"]) == list(reversed(range(count)))


def test_no_rows_still_have_columns(ready, tmp_path):
    ready._deliver("SELECT age, region FROM source_cells WHERE 1 > 2", "csv", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "age,region\n"


def test_macros_need_no_install(ready, caplog):
    ages = ready.query("""SELECT
        age_on(DATE '2000-02-29', DATE '2001-02-28'),
        atrisk.age_on('2000-02-29', '2001-03-01') AS b""")
    assert rows(ages, "age_on", "b") == [(0, 1)]
    assert not caplog.text
    time = ready.query("""
        WITH Cells AS (SELECT DATE '1950-06-15' AS b, events FROM cells WHERE region = 'b')
        SELECT p.age, p.events, person_days
        FROM atrisk.person_time(cells, b, '2000-01-01', '2000-12-31', event := events) AS p
        ORDER BY 1""")
    assert rows(time, *time) == [(45, 0, 166), (50, 2, 200)]
    # Segi's world has 80 in 100 below the age of 50.
    rate = ready.query("SELECT estimate FROM standardised_rate(cells, per := 1000)")
    assert list(rate["estimate"]) == pytest.approx([0.8 * 3 / 300 * 1000])


def test_steps_are_listed_and_described(ready):
    listed = ready.query("SHOW TABLES").set_index("name")
    assert listed.loc["cells", "is_stable"]
    assert not listed.loc["attrition", "is_stable"]
    assert listed.loc["flow", "description"].startswith("One row per site")
    described = dict(rows(ready.query("DESCRIBE cells"), "column_name", "column_type"))
    assert [described[c] for c in ("site", "age", "events")] == ["VARCHAR", "INTEGER", "BIGINT"]
    with pytest.raises(StudyError, match="Did you mean 'cells'"):
        ready.query("DESCRIBE cels")


def test_macros_leave_nothing_in_a_callers_connection(duck):
    duck.study({"cells": {"source": table(CELLS)}}).query("FROM standardised_rate(cells)")
    assert not duck.connection.sql("FROM duckdb_functions() WHERE NOT internal").fetchall()


def test_command_lists_the_steps_by_default():
    assert "time_at_risk" in command("query", EDGES / "study.toml").stdout


@pytest.mark.parametrize(
    ("sql", "text"),
    [
        ("SELECT 1 AS a, 1 < 2 AS a, 'infinity'::DATE AS b", "a,a,b\n1,True,infinity\n"),
        ("SELECT unnest([1, NULL]) AS a", 'a\n1\n""\n'),
        ("SELECT TIMESTAMPTZ '2000-01-01 01:00+02' AS t", "t\n1999-12-31 23:00:00+00:00\n"),
    ],
)
def test_csv(file, sql, text):
    assert command("query", file, sql, "--format", "csv").stdout == text


def test_json_has_no_nan(file):
    done = command("query", file, "SELECT 'nan'::DOUBLE AS a, 1.5 AS b", "--format", "json")
    assert json.loads(done.stdout) == [{"a": None, "b": 1.5}]


def test_failure_midway_leaves_the_earlier_file(file):
    out = file.with_name("a.csv")
    out.write_text("earlier")
    sql = "SELECT CASE WHEN range < 300000 THEN 1 ELSE error('late') END FROM range(400000)"
    assert command("query", file, sql, "--out", out).returncode == 2
    assert out.read_text() == "earlier"
    assert not list(file.parent.glob(".atrisk*"))


def test_stata(file):
    out = file.with_name("a.dta")
    sql = """FROM (VALUES
        (198001011234, DATE '1900-03-01', TIMESTAMP '1959-12-31 23:59:59', 'Åsa', TRUE, 1.25, NULL),
        (NULL, NULL, NULL, NULL, NULL, NULL, NULL::VARCHAR)
    ) AS t (id, born, moment, kön, "in", "2 b", nothing)"""
    done = command("query", file, sql, "--out", out)
    assert "'2 b' is named v_2_b" in done.stderr
    saved = pd.read_stata(out)
    assert saved.iloc[0].to_dict() == {
        "id": 198001011234,
        "born": datetime(1900, 3, 1),
        "moment": datetime(1959, 12, 31, 23, 59, 59),
        "kön": "Åsa",
        "v_in": 1,
        "v_2_b": 1.25,
        "nothing": "",
    }
    assert list(saved.iloc[1].dropna()) == ["", ""]
    assert command("query", file, "FROM cells WHERE FALSE", "--out", out).returncode == 0
    assert pd.read_stata(out).empty


@pytest.mark.parametrize("value", ["9007199254740993", "'infinity'::DATE"])
def test_stata_refuses_what_it_would_alter(file, value):
    done = command("query", file, f"SELECT {value} AS id", "--out", file.with_name("a.dta"))
    assert done.returncode == 2
    assert "column id" in done.stderr


def test_macro_is_told_its_table():
    with pytest.raises(StudyError, match="takes the name of a step"):
        atrisk.Study(EDGES / "study.toml").query("FROM person_time()")
