"""Grants across a reinstall, and the functions for a user's own tables."""

import random
import secrets
from collections import Counter
from datetime import date

import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from support.day_by_day import DAY, age_on, band, days
from support.engines import PASSWORD
from support.small import command, table


def installer(postgres, *by):
    cells = table("age,events,person_years,region,town\n0,1,10,north,a")
    settings = postgres.loaded({"cells": {"source": cells, "by": list(by)}})
    return atrisk.Study(settings | {"register": {"database": postgres.owner_url}})


@pytest.mark.parametrize("later", [["region"], ["town"]], ids=["same columns", "other columns"])
def test_access_is_the_same_after_a_reinstall(postgres, later):
    schema, run = f"s{secrets.token_hex(4)}", postgres.owner.execute
    roles = [f"{schema}_{role}" for role in ("analyst", "guest", "barred", "keeper")]
    analyst, guest, barred, keeper = roles
    for role in roles:
        run(f"CREATE ROLE {role}")
    installer(postgres, "region").install(schema)
    run(f"""
        ALTER VIEW {schema}.cells OWNER TO {keeper};
        ALTER VIEW {schema}.cells SET (security_barrier = true);
        GRANT SELECT ON {schema}.cells TO {analyst} WITH GRANT OPTION;
        GRANT SELECT (age, region) ON {schema}.cells TO {guest};
        ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT SELECT ON TABLES TO {barred};
        REVOKE ALL ON FUNCTION {schema}.age_on FROM public""")
    installer(postgres, *later).install(schema)
    expected = {
        f"has_table_privilege('{analyst}', oid, 'SELECT WITH GRANT OPTION')": True,
        f"has_column_privilege('{guest}', oid, 'age', 'SELECT')": True,
        f"has_column_privilege('{guest}', oid, 'events', 'SELECT')": False,
        f"has_table_privilege('{barred}', oid, 'SELECT')": False,
        f"has_function_privilege('{guest}', '{schema}.age_on(date, date)', 'EXECUTE')": False,
        "pg_get_userbyid(relowner)": keeper,
        "reloptions": ["security_barrier=true"],
    }
    found = run(
        f"SELECT {', '.join(expected)} FROM pg_class WHERE oid = '{schema}.cells'::regclass"
    )
    assert dict(zip(expected, found.fetchone(), strict=True)) == expected
    assert later[0] in [column.name for column in run(f"TABLE {schema}.source_cells").description]
    run(f"ALTER VIEW {schema}.cells OWNER TO owner")
    assert run(f"SELECT {later[0]}, events FROM {schema}.cells").fetchone()[1] == 1


def test_users_view_outlasts_a_change_of_collation_but_bars_a_change_of_columns(postgres):
    run = postgres.owner.execute
    installer(postgres, "region").install("earlier")
    # As the first release made it, with the database's collation.
    run("""
        DROP VIEW earlier.cells;
        CREATE VIEW earlier.cells AS SELECT
            ''::text AS site, ''::text AS definition, ''::text AS region, 0 AS age,
            0 AS period, 0::bigint AS events, 0::bigint AS person_days, 0::float8 AS person_years;
        CREATE VIEW on_earlier AS SELECT region, events FROM earlier.cells""")
    installer(postgres, "region").install("earlier")
    for by in (["town"], ["region", "town"]):
        with pytest.raises(StudyError, match=r"columns of .*cells would change.*on_earlier"):
            installer(postgres, *by).install("earlier")
    assert run("TABLE on_earlier").fetchall() == [("north", 1)]


def test_installation_of_format_1_gains_the_functions(postgres):
    run = postgres.owner.execute
    run("""
        CREATE SCHEMA first;
        CREATE VIEW first.cells AS SELECT 0 AS events;
        CREATE VIEW first.atrisk_catalog AS SELECT
            'cells'::text AS name, 'view'::text AS kind, true AS is_stable,
            ''::text AS description, 1 AS format""")
    installer(postgres).install("first")
    assert run("SELECT events FROM first.cells").fetchall() == [(1,)]
    assert run("SELECT first.age_on('1950-06-01', '2000-05-31')").fetchall() == [(49,)]
    formats = run("SELECT DISTINCT kind, format FROM first.atrisk_catalog ORDER BY 1").fetchall()
    assert formats == [("function", 2), ("view", 1)]


def test_users_own_functions_are_left_alone(postgres):
    run = postgres.owner.execute
    run("CREATE SCHEMA theirs; CREATE FUNCTION theirs.age_on(date, date) RETURNS int RETURN 7")
    with pytest.raises(StudyError, match="'age_on', which atrisk did not install"):
        installer(postgres).install("theirs")
    run("DROP FUNCTION theirs.age_on; CREATE FUNCTION theirs.age_on(int) RETURNS int RETURN 7")
    assert {"age_on", "person_time"} <= set(installer(postgres).install("theirs"))
    installer(postgres).uninstall("theirs")
    left = run(
        "SELECT oid::regprocedure::text FROM pg_proc WHERE pronamespace = 'theirs'::regnamespace"
    )
    assert left.fetchall() == [("theirs.age_on(integer)",)]


@pytest.fixture(scope="module")
def tools(postgres):
    done = command("install", "--database", postgres.owner_url, "--schema", "tools")
    assert done.returncode == 0, done.stderr
    assert PASSWORD not in done.stderr
    return postgres.owner.execute


def test_person_time_equals_the_day_by_day_count(postgres, tools):
    rng = random.Random(14)
    births = [date(1896, 2, 29), date(1999, 1, 1), date(1999, 12, 31), date(2000, 2, 29)]
    births += [date(1999, 3, 1), date(2059, 2, 28), date(1958, 7, 4)]
    intervals, time, events = [], Counter(), Counter()
    for number in range(140):
        birth = births[number % len(births)]
        first = birth + rng.choice([0, 364, 365, 366, 1460, 1461, rng.randrange(15000)]) * DAY
        last, died = first + rng.choice([0, 1, 365, rng.randrange(2000)]) * DAY, number % 3 > 0
        intervals.append((number, birth, first, last, died))
        for day in days(first, last):
            cell = (number, band(age_on(birth, day), [0, 1, 4, 41]), day.year)
            time[cell] += 1
        events[cell] += died
    mine = postgres.load("intervals", pd.DataFrame(intervals, columns=["n", "b", "f", "l", "died"]))
    found = tools(f"""
        SELECT n, age, period, events, person_days
        FROM {mine}, tools.person_time(b, f, l, event => died, ages => '{{41,0,1,4}}')""")
    assert sorted(found) == sorted((*cell, events[cell], time[cell]) for cell in time)
    ages = tools(f"SELECT tools.age_on(b, l) FROM {mine} ORDER BY n")
    assert [age for (age,) in ages] == [age_on(birth, last) for _, birth, _, last, _ in intervals]


def test_time_outside_the_bands_is_shown(tools):
    found = tools("""SELECT * FROM tools.person_time(
        '1950-06-15', '1999-12-31', '2001-12-31', 2, ages => '{50}', periods => '{2000}')""")
    assert found.fetchall() == [
        (None, None, 0, 1, 1 / 365.25),
        (None, 2000, 0, 166, 166 / 365.25),
        (50, 2000, 2, 565, 565 / 365.25),
    ]


@pytest.mark.parametrize(
    "rest", ["NULL", "'1999-01-01'", "'9999-12-31'", "'infinity'", "'2001-01-01', 0.5"]
)
def test_person_time_refuses_an_unusable_interval(tools, rest):
    import psycopg

    with pytest.raises(psycopg.DataError, match="person_time: "):
        tools(f"SELECT * FROM tools.person_time('1950-01-01', '2000-01-01', {rest})")
