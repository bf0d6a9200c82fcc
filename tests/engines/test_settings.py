"""No result depends on a session's or a database's collation, ordering or encoding."""

import csv
import io
import os
import secrets
import subprocess

import duckdb
import pytest

import atrisk
from atrisk.compiler.export.script import guarded, statement
from atrisk.plan import Plan, Step, parse_step
from support.small import EDGES, assert_edges, loaded, rows, study

TABLES = """
CREATE TABLE persons (person_id TEXT {0}, sex TEXT, birth_date DATE, region TEXT {0});
CREATE TABLE diagnoses (person_id TEXT {0}, diagnosis_date DATE, code TEXT {0});
INSERT INTO persons VALUES
    ('a', 'FEMALE', '1940-05-10', 'north'), ('A', 'FEMALE', '1941-12-31', 'North');
INSERT INTO diagnoses VALUES ('a', '2000-06-01', 'C189'), ('A', '2000-07-01', 'c18.0')
"""
# Both are at risk for all of the leap year 2000, and each has one tumour.
BY_REGION = {"North": (1, 366), "north": (1, 366)}


def in_2000(**tables):
    tables = {"persons": "persons", "diagnoses": "diagnoses"} | tables
    return study(tables, end="2000-12-31", by=["region"], definitions=["all_tumours"])


def by_region(cells):
    sums = cells.groupby("region")[["events", "person_days"]].sum()
    return dict(zip(sums.index, rows(sums, "events", "person_days"), strict=True))


def database(postgres, options="", **connecting):
    import psycopg

    name = f"d{secrets.token_hex(4)}"
    postgres.owner.execute(f"CREATE DATABASE {name} TEMPLATE template0 {options}")
    return psycopg.connect(postgres.owner_url, dbname=name, autocommit=True, **connecting)


def printed_by_psql(postgres, connection, script, **variables):
    url = postgres.owner_url.removesuffix("postgres") + connection.info.dbname
    line = [postgres.programs / "psql", "-X", "--csv", "-v", "ON_ERROR_STOP=1", url]
    env = os.environ | {"PGOPTIONS": "-c jit=off"} | variables
    done = subprocess.run(line, input=script.encode(), env=env, capture_output=True, check=True)
    return list(csv.DictReader(io.StringIO(done.stdout.decode("latin1"))))


@pytest.mark.parametrize(("column", "default"), [("COLLATE NOCASE", ""), ("", "nocase")])
@pytest.mark.slow
def test_duckdb_tells_cases_apart_under_any_collation(column, default):
    connection = duckdb.connect()
    connection.execute(f"SET default_collation = '{default}'; {TABLES.format(column)}")
    found = atrisk.Study(in_2000(), connection=connection)
    assert by_region(found.cells()) == BY_REGION
    assert by_region(connection.sql(found.sql()).df()) == BY_REGION


def test_postgres_tells_cases_apart_under_any_collation(postgres):
    with database(postgres) as connection:
        connection.execute(
            "CREATE COLLATION ci (provider = icu, locale = 'und-u-ks-level2', deterministic = off);"
            + TABLES.format("COLLATE ci")
        )
        assert by_region(atrisk.Study(in_2000(), connection=connection).cells()) == BY_REGION


def test_spark_tells_cases_apart_under_any_collation(spark):
    persons = spark.connection.sql(
        "SELECT id AS person_id, 'f' AS sex, DATE '1940-05-10' AS birth_date, "
        "region COLLATE UTF8_LCASE AS region FROM VALUES (1, 'north'), (2, 'North') v(id, region)"
    )
    diagnoses = spark.connection.sql(
        "SELECT 1 AS person_id, DATE '2000-06-01' AS diagnosis_date, 'C189' AS code"
    )
    found = atrisk.Study(in_2000(persons=persons, diagnoses=diagnoses), connection=spark.connection)
    levels = found.query("SELECT DISTINCT by_region FROM persons")
    assert sorted(levels["by_region"]) == ["North", "north"]


def test_a_turkish_database_reads_the_letter_i_as_others_do(postgres):
    with database(postgres, "LOCALE_PROVIDER icu ICU_LOCALE 'tr'") as connection:
        connection.execute(TABLES.format("") + "; UPDATE persons SET sex = 'KVINNA'")
        connection.execute("UPDATE persons SET region = 'okänd i' WHERE person_id = 'a'")
        persons = {"source": "persons", "missing": ["Okänd i"]}
        found = atrisk.Study(in_2000(persons=persons), connection=connection)
        read = found.query("SELECT sex, by_region IS NULL AS lacks FROM persons ORDER BY person_id")
        assert rows(read, "sex", "lacks") == [("female", False), ("female", True)]


@pytest.mark.slow
def test_default_ordering_changes_no_run_script_or_view(duck):
    found = duck.study(loaded(EDGES))
    script = found.sql()
    usual = duck.connection.sql(script).fetchall()
    found.install()
    duck.connection.execute("SET default_order = 'desc'; SET default_null_order = 'nulls_first'")
    assert_edges(found.cells())
    assert_edges(duck.connection.sql("FROM atrisk.cells").df())
    assert duck.connection.sql(script).fetchall() == usual
    ordered = found.query(
        "SELECT coalesce(n, 0) AS m FROM (VALUES (2), (NULL), (1)) v(n) ORDER BY n"
    )
    assert list(ordered["m"]) == [1, 2, 0]


@pytest.mark.parametrize(
    ("stored", "client"), [("LATIN1", "UTF8"), ("LATIN1", "LATIN1"), ("UTF8", "LATIN1")]
)
def test_any_encoding_of_database_and_client(postgres, stored, client):
    options = f"ENCODING '{stored}' LOCALE 'C'"
    with database(postgres, options, client_encoding=client) as connection:
        connection.execute(TABLES.format(""))
        connection.execute("""ALTER TABLE persons ADD "län" TEXT DEFAULT 'Skåne\\n'""")
        persons = {"source": "persons", "where": "län = 'Skåne\\n'"}
        found = atrisk.Study(in_2000(persons=persons), connection=connection)
        assert by_region(found.cells()) == BY_REGION
        settings = "-c jit=off -c standard_conforming_strings=off -c datestyle=German"
        printed = printed_by_psql(
            postgres, connection, found.sql(), PGCLIENTENCODING=client, PGOPTIONS=settings
        )
        assert sum(int(row["person_days"]) for row in printed) == 732
        assert connection.info.parameter_status("client_encoding") == client


def test_a_character_that_the_database_lacks_is_named(postgres):
    with database(postgres, "ENCODING 'LATIN1' LOCALE 'C'") as connection:
        connection.execute(TABLES.format(""))
        settings = in_2000(persons={"source": "persons", "where": "region <> 'Łódź'"})
        with pytest.raises(atrisk.StudyError, match="database has no 'Ł'"):
            atrisk.Study(settings, connection=connection).cells()


def test_a_script_takes_a_date_for_missing_in_any_date_style(postgres):
    with database(postgres) as connection:
        connection.execute(TABLES.format(""))
        connection.execute("ALTER TABLE persons ADD death_date DATE DEFAULT '2000-08-01'")
        settings = in_2000(persons={"source": "persons", "missing": ["2000-08-01"]})
        script = atrisk.Study(settings, connection=connection).sql()
        printed = printed_by_psql(
            postgres, connection, script, PGOPTIONS="-c jit=off -c datestyle=German"
        )
        assert sum(int(row["person_days"]) for row in printed) == 732


def test_a_subquery_tells_cases_apart_too():
    connection = duckdb.connect()
    connection.execute(TABLES.format("COLLATE NOCASE"))
    chosen = "SELECT region FROM persons WHERE person_id = 'a' GROUP BY region"
    settings = in_2000(persons={"source": "persons", "where": f"region IN ({chosen})"})
    assert by_region(atrisk.Study(settings, connection=connection).cells()) == {"north": (1, 366)}


def test_a_scripts_guard_fails_on_spark_without_ansi_mode(spark):
    faults = "SELECT 'persons' AS source, 'duplicate' AS cause, TRUE AS is_error"
    steps = [Step(name, parse_step(faults)) for name in ("row_problems", "link_problems")]
    sql = statement(guarded(Plan().with_steps(*steps)), parse_step("FROM guard"), "spark")
    spark.connection.conf.set("spark.sql.ansi.enabled", "false")
    try:
        with pytest.raises(Exception, match="atrisk: duplicate in persons"):
            spark.connection.sql(sql).collect()
    finally:
        spark.connection.conf.unset("spark.sql.ansi.enabled")


@pytest.mark.slow
def test_default_ordering_changes_no_macro(duck):
    duck.study(loaded(EDGES)).install()
    duck.connection.execute(
        "CREATE TABLE counts AS SELECT range AS age, range AS events, 1000 AS person_years "
        "FROM range(0, 90, 10)"
    )
    usual = duck.connection.sql("FROM atrisk.standardised_rate(counts)").df()
    duck.connection.execute("SET default_order = 'desc'; SET default_null_order = 'nulls_first'")
    found = duck.connection.sql("FROM atrisk.standardised_rate(counts)").df()
    assert found["estimate"][0] == pytest.approx(usual["estimate"][0])
    assert found["note"][0] == usual["note"][0]


def test_recoded_levels_stay_apart_under_a_default_collation():
    connection = duckdb.connect()
    connection.execute(f"SET default_collation = 'nocase'; {TABLES.format('')}")
    recode = {"region": {"levels": {"north": "north", "North": "North"}}}
    settings = in_2000(persons={"source": "persons", "recode": recode})
    assert by_region(atrisk.Study(settings, connection=connection).cells()) == BY_REGION
