"""A user's expression or query gives DuckDB's value on every engine, or is refused by name.

What is expected is what a plain DuckDB connection gives for the text as the user wrote it. Each
engine has a session as unlike that one as we can make it.
"""

import secrets
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk.engines.connect import Access
from atrisk.inputs.table import Table
from atrisk.spec.sources import Source
from atrisk.study.query import select
from support.small import ROOT, register, rows, study

CASES = ROOT / "tests/cases/expressions"
ROWS = (CASES / "rows.sql").read_text(encoding="utf-8")
READY = "SELECT 0 AS age, 1 AS events, 2 AS person_years"
TWO = register(
    "1,female,1940-05-10,,,\n2,male,1950-12-31,,,", "1,2000-06-01,C189\n2,2000-07-01,C180"
)


def lines(name):
    return (CASES / name).read_text(encoding="utf-8").splitlines()


def plain_duckdb():
    connection = duckdb.connect()
    connection.execute(f"SET TimeZone = 'UTC'; CREATE TABLE tried AS {ROWS}")
    return connection


@contextmanager
def on_duckdb(_):
    with plain_duckdb() as connection:
        connection.execute(f"CREATE VIEW ready AS {READY}; SET TimeZone = 'Asia/Tokyo'")
        connection.execute("SET default_order = 'desc'; SET default_null_order = 'nulls_first'")
        yield connection


@contextmanager
def on_postgres(server):
    import psycopg

    name, oracle = f"d{secrets.token_hex(4)}", plain_duckdb()
    server.owner.execute(
        f"CREATE DATABASE {name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'tr'"
    )
    with psycopg.connect(server.owner_url, dbname=name, autocommit=True) as connection:
        table = oracle.table("tried")
        columns = ", ".join(f"{c} {t}" for c, t in zip(table.columns, table.types, strict=True))
        connection.execute(f"CREATE TABLE tried ({columns.replace('DOUBLE', 'FLOAT8')})")
        with connection.cursor().copy("COPY tried FROM STDIN") as copy:
            for row in oracle.sql("SELECT CAST(COLUMNS(*) AS VARCHAR) FROM tried").fetchall():
                copy.write_row(row)
        connection.execute(f"CREATE VIEW ready AS {READY}; SET timezone = 'Asia/Tokyo'")
        yield connection


@contextmanager
def on_spark(engine):
    session, path = engine.connection, str(engine.folder / f"{secrets.token_hex(4)}.parquet")
    plain_duckdb().table("tried").to_parquet(path)
    session.read.parquet(path).createTempView("tried")
    session.sql(READY).createTempView("ready")
    session.conf.set("spark.sql.ansi.enabled", "false")
    try:
        yield session
    finally:
        session.conf.unset("spark.sql.ansi.enabled")
        session.catalog.dropTempView("tried")
        session.catalog.dropTempView("ready")


@pytest.fixture
def connection(engine):
    """It has the table `tried`, and a ready table of one cell."""
    opened = {"duckdb": on_duckdb, "postgres": on_postgres, "spark": on_spark}[engine.name]
    with opened(engine) as found:
        yield found


@pytest.fixture
def table(connection):
    with Access(None, Path.cwd(), connection).open() as backend:
        yield Table("persons", Source(source="tried"), backend)


def comparable(value):
    """Engines hand over the same value in different classes. pandas makes NaN of NULL."""
    if isinstance(value, date) and not pd.isna(value):
        return pd.Timestamp(value).isoformat()
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return None
    return float(f"{float(value):.13g}")


def differences(table, texts):
    """The refusals, and the values that are not DuckDB's, from one SELECT."""
    values, refused, wrong = {}, {}, {}
    for text in texts:
        try:
            values[text] = table.expression("derive.g", text).sql
        except atrisk.StudyError as error:
            refused[text] = str(error)
    columns = [sql.as_(f"c{n}") for n, sql in enumerate(values.values())]
    found = table.catalog.fetch(table.select(["id", *columns])).sort_values("id")
    oracle = plain_duckdb()
    for n, text in enumerate(values):
        right = oracle.sql(f"SELECT {text} FROM tried ORDER BY id").fetchall()
        expected, given = [comparable(v) for (v,) in right], list(map(comparable, found[f"c{n}"]))
        if given != expected:
            wrong[text] = (given, expected)
    return refused, wrong


def test_the_probes(engine, table):
    refused, wrong = differences(table, lines("probes.txt"))
    assert wrong == {}
    assert list(refused) == ([] if engine.name == "duckdb" else ["hash(n) % 2"])


def test_more_expressions_of_the_same_kinds(engine, table):
    if engine.name == "duckdb":
        table.catalog.connection.execute("SET default_collation = nocase")
    texts = [
        text for text in lines("translated.txt") if engine.name != "duckdb" or "SELECT" not in text
    ]
    assert differences(table, texts) == ({}, {})


def test_division_keeps_its_fraction_whatever_the_session_says():
    with on_duckdb(None) as connection, Access(None, Path.cwd(), connection).open() as backend:
        connection.execute("SET integer_division = true")
        table = Table("persons", Source(source="tried"), backend)
        assert differences(table, ["n / 2", "(d - b) / 365"]) == ({}, {})


def test_queries(connection):
    found = atrisk.Study({"cells": {"source": "ready"}}, connection=connection)
    with found._session() as session:
        answers = {text: select.answer(session, text) for text in lines("queries.txt")}
    for text, answer in answers.items():
        expected = plain_duckdb().sql(text)
        given = [list(map(comparable, row)) for row in answer.itertuples(index=False)]
        assert given == [list(map(comparable, row)) for row in expected.fetchall()], text
        assert list(answer.columns) == expected.columns


@pytest.mark.parametrize("dialect", ["postgres", "spark"])
@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("hash(code) % 2 = 0", "hash"),
        ("code COLLATE NOCASE = 'c189'", "COLLATE"),
        ("regexp_matches(code, '\\pL')", "the pattern"),
        ("regexp_matches('C18', code)", "pattern is not quoted text"),
        ("regexp_replace(code, 'x*', '-', 'g') = ''", "regexp_replace"),
        ("age(CAST(diagnosis_date AS DATE)) > INTERVAL 1 YEAR", "comparison with age"),
        ("len(list_filter([1], lambda v: v > 0)) = 1", "v > 0"),
        ("TRY_CAST(random() * 2 AS INTEGER) = 1", "random"),
        ("strftime(CAST(diagnosis_date AS DATE), '%U') = '01'", "strftime"),
    ],
)
@pytest.mark.slow
def test_an_export_refuses_by_name_what_runs_on_duckdb(tmp_path, dialect, text, named):
    found = atrisk.Study(study(TWO | {"diagnoses": {"source": TWO["diagnoses"], "where": text}}))
    with pytest.raises(atrisk.StudyError, match=f"where: atrisk cannot give .* for .*{named}"):
        found.sql(dialect)


def test_a_pattern_whose_match_postgres_would_lengthen_is_refused():
    derive = {"g": "regexp_extract(code, 'C|C1')"}
    diagnoses = {"source": TWO["diagnoses"], "derive": derive, "where": "g = 'C'"}
    found = atrisk.Study(study(TWO | {"diagnoses": diagnoses}))
    assert "regexp_extract" in found.sql("spark")
    with pytest.raises(atrisk.StudyError, match=r"derive\.g: .* match in more than one way"):
        found.sql("postgres")


@pytest.mark.parametrize(
    "text",
    ["CAST(ts AS DATE)", "year(ts)", "ts < '2002-06-01'", "ts > d", "CAST(d AS TIMESTAMPTZ)"],
)
def test_what_would_follow_the_time_zone_is_refused(table, text):
    with pytest.raises(atrisk.StudyError, match="would depend on the session's time zone"):
        table.expression("derive.g", text)


def test_so_is_such_a_query(connection):
    found = atrisk.Study({"cells": {"source": "ready"}}, connection=connection)
    with pytest.raises(atrisk.StudyError, match="would depend on the session's time zone"):
        found.query("SELECT CAST(ts AS DATE) FROM tried")


@pytest.mark.parametrize(
    "text",
    [
        "CAST(s AS INTEGER)",
        "CAST(u AS DATE)",
        "make_date(2001, 2, 21 + id)",
        "CAST(CAST(dt AS VARCHAR) AS TIMESTAMPTZ) AT TIME ZONE 'UTC'",
    ],
)
def test_a_value_that_cannot_be_read_is_an_error_and_not_null(table, text):
    value = table.expression("derive.g", text).sql
    with pytest.raises((atrisk.StudyError, atrisk.EngineError)):
        table.catalog.fetch(table.select([value]))


def test_an_engines_own_function_passes_with_a_warning(engine, connection, table, caplog):
    if engine.name == "duckdb":
        connection.execute("CREATE MACRO btrim(s, letters) AS trim(s, letters)")
    value = table.expression("derive.g", "length(btrim(s, 'ac')) / 2").sql
    assert table.catalog.fetch(table.select([value]).where("id = 1")).iloc[0, 0] == 0.5
    assert "derive.g calls btrim(), which atrisk does not know" in caplog.text
    found = atrisk.Study({"cells": {"source": "ready"}}, connection=connection)
    assert found.query("SELECT btrim(s, 'ac') FROM tried WHERE id = 1").iloc[0, 0] == "b"
    assert ("The query calls btrim()" in caplog.text) == (engine.name != "duckdb")


def test_a_study_its_script_and_its_views_on_postgres(postgres):
    settings = study(
        {
            "persons": {
                "source": TWO["persons"],
                "derive": {"g": "date_diff('year', CAST(birth_date AS DATE), DATE '2000-01-01')"},
            },
            "diagnoses": {"source": TWO["diagnoses"], "where": "code SIMILAR TO 'C18.*'"},
        },
        end="2000-12-31",
        follow_up={"eligible": "substring(sex, -4) = 'male'"},
        by=["g"],
    )
    found = atrisk.Study(postgres.loaded(settings), connection=postgres.owner)
    expected, sums = [(50, 1), (60, 1)], "SELECT g, sum(events) AS n FROM {} GROUP BY g ORDER BY g"
    assert rows(found.query(sums.format("cells")), "g", "n") == expected
    script = found.sql().rstrip().rstrip(";")
    schema = f"s{secrets.token_hex(4)}"
    found.install(schema)
    with postgres.owner.transaction():
        postgres.owner.execute("SET LOCAL jit = off")
        for cells in (f"({script}) AS script", f"{schema}.cells"):
            assert postgres.owner.execute(sums.format(cells).encode()).fetchall() == expected


def test_queries_over_steps_on_postgres(postgres):
    found = postgres.study(study(TWO, end="2000-12-31", by=["sex"], definitions=["all_tumours"]))
    sums = "SELECT sex, sum(person_days) // 100 AS n, max(events) / 2 AS m FROM cells GROUP BY ALL"
    assert sorted(rows(found.query(sums), "sex", "n", "m")) == [
        ("female", 3, 0.5),
        ("male", 3, 0.5),
    ]
    assert "sex" not in found.query("SELECT * EXCLUDE (sex) FROM persons")
    with pytest.raises(atrisk.StudyError, match=r"the query: .* on PostgreSQL for PIVOT"):
        found.query("FROM persons PIVOT (count(*) FOR sex IN ('male'))")
    with pytest.raises(atrisk.StudyError, match="without more parentheses"):
        found.query("SELECT age || events & 1 FROM cells")


def test_duckdb_keeps_what_only_it_has(duck):
    duck.connection.execute(f"CREATE TABLE tried AS {ROWS}; CREATE VIEW ready AS {READY}")
    filled = "SELECT last_value(n IGNORE NULLS) OVER (ORDER BY id) AS n FROM tried QUALIFY id = 3"
    found = atrisk.Study({"cells": {"source": "ready"}}, connection=duck.connection)
    assert list(found.query(filled)["n"]) == [7]
    texts = ["{'a': n}.a", "[n, id][id]", "list_sum(list_transform([1, 2], lambda v: v + n))"]
    with Access(None, Path.cwd(), duck.connection).open() as backend:
        assert differences(Table("persons", Source(source="tried"), backend), texts) == ({}, {})


def test_ages_and_rounding_on_many_rows(engine):
    """Each pair of days near the ends of months, and doubles that lie next to a half."""
    pairs = duckdb.sql(
        """WITH days AS (
            SELECT CAST(range AS DATE) AS day
            FROM range(DATE '1999-12-27', DATE '2001-04-03', INTERVAL 1 DAY)
            WHERE day(range) NOT BETWEEN 2 AND 27 AND month(range) <= 4
        )
        SELECT row_number() OVER (ORDER BY a.day, b.day) AS id, a.day AS b, b.day AS d,
            CAST((id * 5 - 3000) / 1000 AS DOUBLE) AS x
        FROM days AS a, days AS b"""
    )
    texts = ["date_sub('month', b, d)", "date_sub('year', b, d)", "month(age(d, b))"]
    texts += ["year(age(d, b))", "round(x, 2)", "round(x, 1)", "CAST(x AS DECIMAL(6, 2))"]
    frame = pairs.df(date_as_object=True)
    with Access(None, Path.cwd(), engine.connection).open() as backend:
        table = Table(
            "persons", Source(source=engine.load(f"t{secrets.token_hex(4)}", frame)), backend
        )
        values = [table.expression("derive.g", text).sql for text in texts]
        found = backend.fetch(table.select(["id", *values]).order_by("id"))
    expected = pairs.order("id").select(", ".join(["id", *texts])).df()
    assert len(found) == 30 * 30
    assert (found.to_numpy(float) == expected.to_numpy(float)).all()
