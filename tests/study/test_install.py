"""Views and macros in a database."""

import math
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from scipy.stats import gamma

import atrisk
from atrisk import StudyError
from support.day_by_day import DAY, age_on, band, days
from support.engines import absent
from support.generated import random_register, random_study
from support.small import EDGES, ROOT, assert_edges, command, loaded, register, rows, study, table


@pytest.fixture(scope="module")
def macros(tmp_path_factory):
    path = tmp_path_factory.mktemp("macros") / "tools.duckdb"
    assert command("install", "--database", path).returncode == 0
    with duckdb.connect(path, read_only=True) as connection:
        yield connection


@pytest.mark.slow
def test_views_in_a_database_file_beside_the_users_tables(tmp_path):
    path, settings = tmp_path / "register.duckdb", loaded(EDGES)
    with duckdb.connect(path) as connection:
        for role, frame in settings["register"].items():
            connection.from_df(frame).create(role)
    settings["register"] = {role: role for role in settings["register"]} | {"database": path}
    installer = atrisk.Study(settings)
    with pytest.raises(StudyError, match="which atrisk did not install"):
        installer.install("main")
    assert installer.install() == installer.install()
    with duckdb.connect(path) as connection:
        assert_edges(connection.sql("FROM atrisk.cells").df())
        views = "SELECT view_name, comment FROM duckdb_views() WHERE schema_name = 'atrisk'"
        for name, comment in connection.sql(views).fetchall():
            assert comment.startswith(("One row", "Two rows")), name
            connection.sql(f"FROM atrisk.{name}").fetchall()
        connection.execute("CREATE TABLE atrisk.mine AS SELECT 1; INSERT INTO persons FROM persons")
        with pytest.raises(duckdb.Error, match="duplicate_person"):
            connection.sql("FROM atrisk.cells").fetchall()
    installer.uninstall()
    with duckdb.connect(path) as connection:
        left = connection.sql("SELECT table_name FROM information_schema.tables").fetchall()
        assert sorted(left) == [("diagnoses",), ("mine",), ("persons",), ("residence",)]
        assert not connection.sql("FROM duckdb_functions() WHERE schema_name = 'atrisk'").fetchall()


def test_views_on_postgres_are_replaced_under_a_users_own_view(postgres):
    settings = postgres.loaded(loaded(EDGES))
    settings["register"]["database"] = postgres.owner_url
    schema = 'My "views"; å'
    atrisk.Study(settings).install(schema)
    found = postgres.owner.execute('SELECT * FROM "My ""views""; å".cells')
    assert_edges(pd.DataFrame(found.fetchall(), columns=[c.name for c in found.description]))
    postgres.owner.execute('CREATE VIEW mine AS SELECT max(period) FROM "My ""views""; å".cells')
    settings["follow_up"]["end"] = "2005-12-31"
    # Another release's working steps have other columns.
    working = '"My ""views""; å".eligibility'
    postgres.owner.execute(f"DROP VIEW {working}; CREATE VIEW {working} AS SELECT 1 AS other")
    atrisk.Study(settings).install(schema)
    with pytest.raises(StudyError, match="view mine depends"):
        atrisk.Study(settings).uninstall(schema)
    assert postgres.owner.execute("SELECT * FROM mine").fetchall() == [(2005,)]
    postgres.owner.execute("DROP VIEW mine")
    atrisk.Study(settings).uninstall(schema)
    assert not postgres.owner.execute("SELECT FROM pg_namespace WHERE nspname ~ 'My'").fetchall()


def test_views_on_spark(spark):
    spark.load("ready", table("age,events,person_years\n0,1,10\n0,2,20"))
    spark.connection.sql("CREATE TABLE stored USING parquet AS SELECT * FROM ready")
    installer = atrisk.Study({"cells": {"source": "stored"}}, connection=spark.connection)
    installer.install()
    # A catalog keeps grants, like properties, only with a view that is altered in place.
    spark.connection.sql("ALTER VIEW atrisk.cells SET TBLPROPERTIES ('mine' = 'kept')")
    changed = {"cells": {"source": "stored", "where": "events = '2'"}}
    atrisk.Study(changed, connection=spark.connection).install()
    assert spark.connection.sql("SELECT events FROM atrisk.cells").collect() == [(2,)]
    assert ("mine", "kept") in spark.connection.sql("SHOW TBLPROPERTIES atrisk.cells").collect()
    installer.uninstall()
    assert not spark.connection.catalog.databaseExists("atrisk")


def test_dataframes_cannot_be_installed(tmp_path):
    with pytest.raises(StudyError, match="lasts only for a run"):
        atrisk.Study(study(register("1,male,1950-01-01"))).install(database=tmp_path / "a.duckdb")


@pytest.mark.parametrize("seed", range(3))
def test_person_time_macro_equals_the_day_by_day_count(macros, seed):
    rng = random.Random(seed)
    people = [p for p in random_register(rng, random_study(rng), 80) if p.death]
    intervals = [
        (p.region or "-", p.birth, max(p.birth, p.death - rng.randrange(1500) * DAY), p.death)
        for p in people
    ]
    time, events = Counter(), Counter()
    for region, birth, first, last in intervals:
        for day in days(first, last):
            cell = (region, band(age_on(birth, day), [0, 1, 4, 41]), day.year)
            time[cell] += 1
        events[cell] += 1
    macros.register("mine", pd.DataFrame(intervals, columns=["Kön län", "birth_date", "a", "b"]))
    found = macros.sql(
        """SELECT * EXCLUDE (person_years) FROM atrisk.person_time(
            mine, birth_date, a, b, event := TRUE, factors := ['Kön län'], ages := [0, 1, 4, 41])"""
    )
    assert found.fetchall() == sorted((*cell, events[cell], time[cell]) for cell in time)


@pytest.mark.parametrize("last", ["NULL", "'1999-01-01'", "'9999-12-31'"])
def test_person_time_macro_refuses_an_unusable_interval(macros, last):
    with pytest.raises(duckdb.Error, match="person_time: "):
        macros.sql(
            f"""WITH t AS (SELECT '1950-01-01' AS b, '2000-01-01' AS f, {last} AS l)
            FROM atrisk.person_time(t, b, f, l)"""
        ).fetchall()


USE_ATTACHED = """
import sys, duckdb
connection = duckdb.connect()
connection.execute(f"ATTACH '{sys.argv[1]}' AS tools (READ_ONLY)")
views = "SELECT name FROM tools.atrisk.atrisk_catalog WHERE kind = 'view'"
for (view,) in connection.sql(views).fetchall():
    connection.sql(f"FROM tools.atrisk.{view}").fetchall()
connection.execute("CREATE TABLE mine (b, f, l) AS SELECT '1950-01-01', '2000-01-01', '2000-12-31'")
connection.execute("CREATE TABLE time AS FROM tools.atrisk.person_time(mine, b, f, l, ages := [0])")
print(connection.sql('''SELECT
    (SELECT person_days FROM time),
    (SELECT round(upper) FROM tools.atrisk.standardised_rate(time, per := 1000)),
    (SELECT sum(person_days) FROM tools.atrisk.cells)''').fetchall()[0])
"""


@pytest.mark.slow
@pytest.mark.parametrize("client", ["installed", "oldest"])
def test_views_and_macros_work_through_attach(tmp_path, client):
    python = sys.executable if client == "installed" else ROOT / ".venv-oldest/bin/python"
    if not Path(python).exists():
        absent("the oldest DuckDB (make .venv-oldest)")
    atrisk.Study(EDGES / "study.toml").install(database=tmp_path / "edges.duckdb")
    line = [python, "-c", USE_ATTACHED, tmp_path / "edges.duckdb"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    # With no event, the upper limit is -ln(0.025) events in 366 days.
    upper = round(-1000 * math.log(0.025) / (366 / 365.25), 0)
    all_days = int(pd.read_csv(EDGES / "expected_cells.csv")["person_days"].sum())
    assert done.stdout.strip() == str((366, upper, all_days)), done.stderr


def test_age_macro(macros):
    sql = "SELECT atrisk.age_on('2000-02-29', d) FROM unnest(['2001-02-28', '2001-03-01']) AS t (d)"
    assert macros.sql(sql).fetchall() == [(0,), (1,)]


@pytest.mark.parametrize("shape", [1, 1.3, 2, 17.5, 4000, 2e6])
@pytest.mark.parametrize("probability", [0.0005, 0.025, 0.5, 0.975, 0.9995])
def test_gamma_quantile(macros, shape, probability):
    [(found,)] = macros.sql(f"SELECT atrisk.gamma_quantile({probability}, {shape})").fetchall()
    assert found == pytest.approx(gamma.ppf(probability, shape), rel=1e-7)


def test_standardised_rate_macro_agrees_with_rates(macros):
    rng = random.Random(5)
    cells = pd.DataFrame(
        [
            (site, sex, age, rng.randrange(4) * (site == "a"), rng.uniform(100, 900))
            for site in "ab"
            for sex in "fmu"
            for age in [0, 1, 5, 15, 45, 75]
            if (sex, age) != ("u", 45)
        ],
        columns=["site", "sex", "age", "events", "person_years"],
    )
    macros.register("mine", cells)
    found = macros.sql("FROM atrisk.standardised_rate(mine, 'europe_2013', ['sex'])").df()
    expected = atrisk.rates(cells, "sex", "europe_2013")
    assert rows(found, "site", "sex") == rows(expected, "site", "sex")
    for column in ("estimate", "lower", "upper"):
        assert list(found[column]) == pytest.approx(list(expected[column]), nan_ok=True)
    for arguments in ("'europe'", "factors := ['sexx']"):
        with pytest.raises(duckdb.Error, match=r"no such standard|sexx"):
            macros.sql(f"FROM atrisk.standardised_rate(mine, {arguments})").fetchall()
