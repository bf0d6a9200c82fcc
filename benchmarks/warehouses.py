"""The Swedish study on PostgreSQL and Spark: its time by step, and the rows that leave them."""

import logging
import sys
import time
import tomllib
from itertools import pairwise
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from unittest.mock import patch

from measure import HERE, Register, agreement, prepare, swedish_study, verdict

_COLUMNS = {
    "persons": "person_id text, sex text, birth_date date, death_date date, region int",
    "residence": "person_id text, start_date date, end_date date",
    "diagnoses": "person_id text, diagnosis_date date, code text",
}


def _timed(name: str, study: dict[str, Any], backend: type, method: str) -> Any:
    """The cells. `method` is the one through which every row of a back end comes."""
    import atrisk

    real, counts = getattr(backend, method), []

    def counting(*arguments: Any) -> Any:
        found = real(*arguments)
        counts.append(len(found[1] if isinstance(found, tuple) else found))
        return found

    log, said = logging.getLogger("atrisk"), BufferingHandler(sys.maxsize)
    log.setLevel(logging.DEBUG)
    with patch.object(backend, method, counting), patch.object(log, "handlers", [said]):
        log.info("Starting")
        cells = atrisk.Study(study).run().cells
        log.info("Done")
    seconds = said.buffer[-1].created - said.buffer[0].created
    print(f"  {name}: {seconds:.1f} s; {sum(counts):,} rows left it, {len(cells):,} of them cells")
    for record, following in pairwise(said.buffer):
        if (took := following.created - record.created) > seconds / 30:
            print(f"    {took:.1f} s: {record.getMessage()}", flush=True)
    return cells


def _agrees_with_duckdb(register: Register, found: Any) -> bool:
    from atrisk.engines.duckdb.backend import DuckDB

    expected = _timed("DuckDB", tomllib.loads(swedish_study(register.text)), DuckDB, "_coded_frame")
    ours, theirs = (cells.drop(columns="person_years").to_numpy() for cells in (found, expected))
    return agreement("the cells are DuckDB's", [ours.tolist() == theirs.tolist()], [True])


def postgres(register: Register, work: Path) -> list[bool]:
    """The Swedish study on a new, untuned PostgreSQL server on loopback."""
    sys.path.append(str(HERE.parent / "tests"))
    from atrisk.engines.postgres.backend import Postgres
    from support.engines import postgres_server

    with postgres_server() as server:
        for role, columns in _COLUMNS.items():
            prepare(f"COPY (FROM '{role}.parquet') TO '{work / role}.csv'", register.text)
            server.owner.execute(f"CREATE TABLE {role} ({columns})")
            with (
                server.owner.cursor().copy(f"COPY {role} FROM STDIN CSV HEADER") as copy,
                (work / f"{role}.csv").open("rb") as stream,
            ):
                while block := stream.read(1 << 20):
                    copy.write(block)
        server.owner.execute("VACUUM ANALYZE")
        study = tomllib.loads(swedish_study(register.text))
        study["register"] = {role: role for role in _COLUMNS} | {"database": server.url}
        found = _timed("PostgreSQL", study, Postgres, "_rows")
    return [_agrees_with_duckdb(register, found)]


def spark(register: Register, _: Path) -> list[bool]:
    """The Swedish study on a cold local Spark."""
    from atrisk.engines.spark.backend import Spark

    study = tomllib.loads(swedish_study(register.text))
    study["register"]["database"] = "local[2]"
    return [_agrees_with_duckdb(register, _timed("Spark", study, Spark, "fetch"))]


def spark_script(register: Register, work: Path) -> list[bool]:
    """The exported script of the Swedish study on 20,000 persons, in an untuned local Spark."""
    import pandas as pd
    from pyspark.sql import SparkSession

    import atrisk

    small = register.first(20_000, work)
    script = atrisk.Study(tomllib.loads(swedish_study(small.text))).sql("spark")
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.warehouse.dir": str(work / "warehouse"),
    }
    with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
        started = time.perf_counter()
        for statement in script.removesuffix(";\n").split(";\n"):
            last = session.sql(statement)
        found = pd.DataFrame(last.collect(), columns=last.columns)
        seconds = time.perf_counter() - started
    return [_agrees_with_duckdb(small, found), verdict("seconds for the script", seconds, 60)]
