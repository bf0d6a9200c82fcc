"""Each file of sql/ runs in DuckDB as it stands."""

import duckdb
import pytest
from sqlglot import exp

import atrisk
from atrisk.compiler.dialects import to_sql
from atrisk.compiler.plan import located
from small import ROOT, register, study, table

POPULATION = "period,sex,age,population\n2000,male,0,100"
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
    for name in (*(name for name in STUDIES if name != folder), folder):
        with atrisk.Study(STUDIES[name], connection=connection)._session() as session:
            compiled = session.compiled
            for step in compiled.plan.needed_for(compiled.plan.steps):
                sql = to_sql(located(step.query, exp.table_), "duckdb")
                connection.execute(f"CREATE OR REPLACE TABLE {step.name} AS {sql}")
    for (name,) in connection.sql("SHOW TABLES").fetchall():
        connection.execute(f"ALTER TABLE {name} ADD COLUMN stratum VARCHAR DEFAULT 'all'")
    for file in (ROOT / "sql" / folder).glob("*.sql"):
        text = file.read_text()
        assert text.startswith(("-- One row", "-- Two rows")), file.name
        pasted = set(connection.sql(text).df()) | {"stratum", "sex"}
        assert pasted == {*connection.table(file.stem).columns, "sex"}, file.name
