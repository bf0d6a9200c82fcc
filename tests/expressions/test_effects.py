"""Nothing in a study file writes to a file or a database, and what it reads is named."""

import hashlib
import json
import secrets
from datetime import date

import duckdb
import pytest

import atrisk
from support.small import register, study

TABLES = register("1,female,1940-05-10,,,\n2,male,1950-12-31,,,", "1,2000-06-01,C189")
PROFILING = "enable_profiling(format = 'json', save_location = 'keep.json')"


def with_persons(**keys):
    return study(TABLES | {"persons": {"source": TABLES["persons"], **keys}}, end="2000-12-31")


@pytest.mark.parametrize(
    "where",
    [
        f"(SELECT count(*) FROM {PROFILING}) >= 0",
        f"EXISTS (FROM system.main.{PROFILING.upper()})",
        f"EXISTS (FROM range(1), LATERAL {PROFILING})",
        f"EXISTS (FROM (range(1) AS r CROSS JOIN {PROFILING}))",
        "EXISTS (FROM \"enable_logging\"(storage = 'file', storage_path = 'keep.json'))",
        f"EXISTS (FROM query($$FROM {PROFILING}$$))",
        "EXISTS (FROM checkpoint())",
        "EXISTS (FROM read_csv('keep.json', store_rejects = true))",
        "EXISTS (WITH gone AS (DELETE FROM t RETURNING 1) FROM gone)",
        "nextval('counter') > 0",
        "('counter').nextval() > 0",
        "\"nextval\"('counter') > 0",
        "hidden()",
        "lo_export(1, 'keep.json') = 1",
        "reflect('java.lang.Math', 'abs', 1) = '1'",
    ],
)
def test_what_could_write_is_refused(tmp_path, monkeypatch, where):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "keep.json").write_text("precious")
    connection = duckdb.connect()
    connection.execute(
        "CREATE SEQUENCE counter; CREATE MACRO counted() AS nextval('counter');"
        "CREATE MACRO hidden() AS counted() > 0"
    )
    with pytest.raises(atrisk.StudyError, match=r"where: .* could write to a file or a database"):
        atrisk.Study(with_persons(where=where), connection=connection).check()
    assert connection.sql("SELECT nextval('counter')").fetchall() == [(1,)]
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("keep.json", "precious")
    ]


@pytest.mark.parametrize(
    "where",
    ['CAST(1 AS "a) + (0") > 0', 'extract("day FROM today()) + extract(day" FROM today()) > 0'],
)
def test_the_name_of_a_type_or_a_unit_cannot_carry_sql(where):
    with pytest.raises(atrisk.StudyError, match=r"where: .* is no name of a unit"):
        atrisk.Study(with_persons(where=where)).check()


@pytest.mark.parametrize(
    "rows", ["read_csv('ids.csv')", "'ids.csv'", "ids.csv", "read_csv(['i*.csv'])"]
)
@pytest.mark.slow
def test_a_file_that_is_read_is_in_a_warning_and_the_manifest(tmp_path, monkeypatch, rows):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "ids.csv"
    file.write_bytes(b"id\n2\n")
    settings = with_persons(where=f"person_id IN (SELECT CAST(id AS VARCHAR) FROM {rows})")
    results = atrisk.Study(settings).run("out", report=False)
    assert set(results.cells["sex"]) == {"male"}
    assert any(f"where reads the file {file}" in warning for warning in results.warnings)
    inputs = json.loads((tmp_path / "out/manifest.json").read_text())["inputs"]
    assert {"path": str(file), "sha256": hashlib.sha256(b"id\n2\n").hexdigest()} in inputs[-1][
        "files"
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("read_csv('i' || 'ds.csv')", "as quoted text"), ("'file:///ids.csv'", "not a URL")],
)
def test_a_file_that_cannot_be_named_is_refused(rows, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(with_persons(where=f"EXISTS (FROM {rows})")).check()


def test_no_run_script_or_view_lets_a_function_write_on_postgres(postgres, tmp_path):
    import psycopg

    name, owner = f"note_{secrets.token_hex(3)}", postgres.owner
    owner.execute(
        f"CREATE TABLE {name} (x int); CREATE FUNCTION {name}() RETURNS bool LANGUAGE sql "
        f"AS 'INSERT INTO {name} VALUES (1) RETURNING true'"
    )
    # With typed dates, nothing reads the rows before the script or view does.
    persons = TABLES["persons"][["person_id", "sex"]].assign(birth_date=date(1950, 1, 1))
    settings = with_persons(source=persons, where=f"{name}()")
    found = atrisk.Study(postgres.loaded(settings), connection=owner)
    with pytest.raises(atrisk.StudyError, match="refused to write"):
        found.cells()
    found.install(name)
    for sql in (found.sql(), f"SELECT * FROM {name}.persons"):
        with pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
            owner.execute(f"SET LOCAL jit = off; {sql}".encode())
    with pytest.raises(atrisk.StudyError, match="declare it STABLE"):
        found.dbt(tmp_path)
    assert owner.execute(f"SELECT count(*) FROM {name}").fetchone() == (0,)


def test_a_harmless_function_of_the_database_runs(postgres):
    name = f"is_two_{secrets.token_hex(3)}"
    postgres.owner.execute(
        f"CREATE FUNCTION {name}(id text) RETURNS bool LANGUAGE sql AS $$SELECT id = '2'$$"
    )
    assert set(postgres.run(with_persons(where=f"{name}(person_id)")).cells["sex"]) == {"male"}


def test_postgres_own_functions_with_effects_are_refused(postgres):
    with pytest.raises(atrisk.StudyError, match=r"pg_stat_reset\(\) could write"):
        postgres.study(with_persons(where="pg_stat_reset() IS NULL")).sql()


def test_an_address_cannot_make_libpq_write_a_file():
    from atrisk.engines.address import postgres_url

    with pytest.raises(atrisk.StudyError, match="sslkeylogfile writes a file"):
        postgres_url("postgresql://localhost/db?ssl%6beylogfile=keep.json")
