"""The same register from files, a database, DataFrames or a connection gives the same cells."""

import shutil
import tomllib

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from support.small import EDGES, assert_edges, register, rows, study

ROLES = ("persons", "residence", "diagnoses")
PERSONS = "person_id,sex,birth_date,death_date"


def edges(**tables):
    return tomllib.loads((EDGES / "study.toml").read_text()) | {"register": tables}


def loaded(connection, schema="main"):
    for role in ROLES:
        connection.execute(f"CREATE TABLE {schema}.{role} AS FROM read_csv('{EDGES / role}.csv')")
    return connection


def from_text(folder, persons, diagnoses="person_id,diagnosis_date,code\n", cells=None, **source):
    (folder / "p.csv").write_text(persons, encoding="utf-8")
    (folder / "d.csv").write_text(diagnoses, encoding="utf-8")
    tables = {"persons": {"source": folder / "p.csv", **source}, "diagnoses": folder / "d.csv"}
    return atrisk.Study(study(tables, age=[0], period=20, **(cells or {}))).run()


def test_csv_in_a_folder_with_an_awkward_name(tmp_path):
    folder = shutil.copytree(EDGES, tmp_path / "o'brien [2] å; *")
    assert_edges(atrisk.Study(folder / "study.toml").cells())


def test_parquet_glob(tmp_path):
    connection = loaded(duckdb.connect())
    for role in ROLES:
        for half, test in enumerate(("<", ">=")):
            part = connection.sql(f"FROM {role} WHERE person_id {test} 'c'")
            part.to_parquet(str(tmp_path / f"{role}_{half}.parquet"))
    assert_edges(atrisk.Study(edges(**{r: f"{tmp_path}/{r}_*.parquet" for r in ROLES})).cells())


def test_files_of_a_glob_may_order_their_columns_but_not_lack_one(tmp_path):
    (tmp_path / "a.csv").write_text(f"{PERSONS}\n1,male,1950-01-01,2000-01-10\n")
    (tmp_path / "b.csv").write_text(
        "death_date,birth_date,sex,person_id\n2000-01-05,1950-01-01,m,2\n"
    )
    settings = study(register("1,male,1950-01-01") | {"persons": f"{tmp_path}/*.csv"})
    assert atrisk.Study(settings).cells()["person_days"].sum() == 15
    (tmp_path / "c.csv").write_text("person_id,sex,birth_date\n3,male,1950-01-01\n")
    with pytest.raises(StudyError, match="'death_date' is in only one of"):
        atrisk.Study(settings).cells()


def test_database_file_is_left_as_it_was(tmp_path):
    path = tmp_path / "register.duckdb"
    with duckdb.connect(path) as connection:
        loaded(connection.execute('CREATE SCHEMA "My data"'), '"My data"')
    before = path.read_bytes()
    assert_edges(atrisk.Study(edges(database=path, **{r: f'"My data".{r}' for r in ROLES})).cells())
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_open_connection_is_left_as_it_was():
    connection = loaded(duckdb.connect())
    objects = "SELECT table_name FROM information_schema.tables ORDER BY 1"
    before = connection.sql(objects).fetchall()
    settings = edges(**{role: role for role in ROLES})
    assert_edges(atrisk.Study(settings, connection=connection).cells())
    assert_edges(connection.sql(atrisk.Study(settings, connection=connection).sql()).df())
    assert connection.sql(objects).fetchall() == before


def test_dataframes_with_timestamps_and_categories():
    frames = {role: loaded(duckdb.connect()).table(role).df() for role in ROLES}
    frames["persons"]["sex"] = frames["persons"]["sex"].astype("category")
    assert_edges(atrisk.Study(edges(**frames)).cells())


def test_time_zone_is_not_guessed():
    tables = register("1,male,1950-01-01")
    born = pd.to_datetime(["2010-12-31"]).tz_localize("Europe/Stockholm")
    tables["persons"]["birth_date"] = born
    with pytest.raises(StudyError, match="has a time zone"):
        atrisk.Study(study(tables)).cells()
    derive = {"birth_date": "CAST(birth_date AT TIME ZONE 'Europe/Stockholm' AS DATE)"}
    tables["persons"] = {"source": tables["persons"], "derive": derive}
    assert list(atrisk.Study(study(tables)).cells()["person_days"]) == [1]


def test_mapping_filter_and_derived_factor(tmp_path):
    results = from_text(
        tmp_path,
        "LopNr;KON;born;dead;ml;lan\n1;1;19500101;;9;01\n2;2;19500101;NA;10.5;01\n3;2;19500101;;30;12\n",
        columns={"person_id": "lopnr", "sex": "KON", "birth_date": "born", "death_date": "dead"},
        derive={"dose": "CASE WHEN ml > 10 THEN 'high' ELSE 'low' END"},
        where="lan = '01' AND sex IN (1, 2)",
        cells={"by": ["dose", "sex", "lan"]},
    )
    assert rows(results.cells, "dose", "sex", "lan") == [
        ("high", "female", "01"),
        ("low", "male", "01"),
    ]


def test_ids_keep_their_zeros_and_join_across_types(tmp_path):
    tumour = "person_id,diagnosis_date,code\n007,2000-01-01,C18\n"
    both = f"{PERSONS}\n007,male,1950-01-01,\n7,male,1950-01-01,\n"
    cells = from_text(tmp_path, both, tumour, cells={"by": ["person_id"]}).cells
    assert rows(cells, "person_id", "events") == [("007", 1), ("7", 0)]
    tables = register("7,male,1950-01-01", tumour)
    tables["persons"]["person_id"] = [7.0]
    assert atrisk.Study(study(tables)).cells()["events"].sum() == 1


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ("0,male,1950-13-01,", r"p\.csv: column 'birth_date': '1950-13-01' is not"),
        ("0,male,1950-01-01,,extra", r"p\.csv"),
        ("0,male", r"p\.csv"),
    ],
)
def test_bad_last_row_of_a_long_file_is_reported(tmp_path, last_row, message):
    lines = [PERSONS, *(f"{n},male,1950-01-01," for n in range(1, 60_000)), last_row, ""]
    with pytest.raises(StudyError, match=message):
        from_text(tmp_path, "\n".join(lines))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"where": "sexx = 'male'"}, "where: no column 'sexx'. Did you mean 'sex'"),
        ({"where": "TRUE; DROP TABLE persons"}, "must be one SQL expression"),
        ({"where": "sex = 'male"}, "where is not SQL"),
        ({"where": "sex"}, "must be true or false"),
        ({"columns": {"exit_date": "left"}}, "no column 'left'"),
        (
            {"columns": {"exitdate": "death_date"}},
            "unknown key 'exitdate'. Did you mean 'exit_date'",
        ),
    ],
)
def test_bad_expression_or_mapping(tmp_path, source, message):
    with pytest.raises(StudyError, match=message):
        from_text(tmp_path, f"{PERSONS}\n1,male,1950-01-01,\n", **source)


def test_optional_column_under_a_near_name_is_pointed_out(tmp_path):
    results = from_text(tmp_path, "person_id,sex,birth_date,deathdate\n1,m,1950-01-01,2001-01-01\n")
    assert "nobody dies" in results.warnings[0]
    assert 'columns = { death_date = "deathdate" }' in results.warnings[1]


def test_a_random_factor_is_drawn_once_for_each_person():
    """Everyone is at risk for one day, and has a tumour on it."""
    rows = "SELECT range AS person_id, 'male' AS sex, DATE '1950-01-01' AS birth_date, "
    rows += "DATE '2000-01-01' AS diagnosis_date, 'C18' AS code FROM range(500)"
    connection = duckdb.connect().execute(f"CREATE TABLE t AS {rows}")
    persons = {"source": "t", "derive": {"arm": "CAST(random() * 20 AS INTEGER)"}}
    settings = study({"persons": persons, "diagnoses": "t"}, end="2000-01-01", by=["arm"])
    results = atrisk.Study(settings, connection=connection).run()
    assert len(results.cells) > 10
    assert list(results.cells["events"]) == list(results.cells["person_days"])
    assert any("derive.arm is random" in warning for warning in results.warnings)
