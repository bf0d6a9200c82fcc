"""Each file of sql/ runs in DuckDB as it stands."""

import duckdb
import pytest
from sqlglot import exp

import atrisk
from atrisk.dialects.text import to_sql
from atrisk.plan import located
from support.small import ROOT, register, study, table

POPULATION = "period,sex,age,population\n2000,male,0,100"
OTHER_TABLES = {
    "deaths": "person_id,death_date",
    "migrations": "person_id,date,direction",
    "exposures": "person_id,start_date,end_date,dose",
}
# These only supply the inputs that the base files can read.
OTHERS = [
    study(register("1,male,1950-01-01", **OTHER_TABLES), by=["dose"]),
    {"subjects": {"source": table("cases\n1")}},
]
STUDIES = {
    "": study(register("1,male,1950-01-01", "1,2000-01-31,C18"), end="2000-12-31"),
    "population_table": study(
        register("1,male,1950-01-01", population=POPULATION),
        end="2000-12-31",
        definitions="aggregate",
    ),
    "tumour_rows": study(
        {
            "diagnoses": table("diagnosis_date,sex,age,code\n2000-01-31,male,5,C18"),
            "population": table(POPULATION),
        },
        end="2000-12-31",
    ),
    "ready_cells": {"cells": {"source": table("age,period,events,person_years\n0,2000,1,100")}},
}


@pytest.mark.parametrize("folder", STUDIES)
def test_files_can_be_pasted(folder):
    """With the relations that it reads as tables, each file gives its step's columns."""
    connection = duckdb.connect()
    others = [STUDIES[name] for name in STUDIES if name != folder]
    for settings in (*OTHERS, *others, STUDIES[folder]):
        with atrisk.Study(settings, connection=connection)._session() as session:
            compiled = session.compiled
            for step in compiled.plan.needed_for(compiled.plan.steps):
                sql = to_sql(located(step.query, exp.table_), "duckdb")
                connection.execute(f"CREATE OR REPLACE TABLE {step.name} AS {sql}")
    for (name,) in connection.sql("SHOW TABLES").fetchall():
        for column in ("stratum", "fixed", "varying"):
            connection.execute(f"ALTER TABLE {name} ADD COLUMN {column} VARCHAR")
    for file in (ROOT / "sql" / folder).glob("*.sql"):
        pasted = {*connection.sql(file.read_text()).df(), "stratum", "fixed", "varying", "sex"}
        assert pasted == {*connection.table(file.stem).columns, "sex"}, file.name


def test_every_file_says_what_a_row_is_and_is_one_duckdb_statement():
    for file in (ROOT / "sql").rglob("*.sql"):
        text = file.read_text()
        assert file.parent.name == "macros" or text.startswith(("-- One row", "-- Two rows")), file
        assert len(duckdb.extract_statements(text)) == 1, file
