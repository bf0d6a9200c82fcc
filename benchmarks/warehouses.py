"""The Swedish study on 1,000,000 persons on each engine, and the rows that leave the engine."""

import sys
import time
import tomllib
from pathlib import Path
from typing import Any
from unittest.mock import patch

from measure import HERE, agreement, prepare, swedish_study
from peers import subset

_COLUMNS = {
    "persons": "person_id bigint, sex text, birth_date date, death_date date, region int",
    "residence": "person_id bigint, start_date date, end_date date",
    "diagnoses": "person_id bigint, diagnosis_date date, code text",
}


def _timed(name: str, study: dict[str, Any], backend: type, method: str) -> Any:
    """The cells. `method` is the one through which every row of a back end comes."""
    import atrisk

    real, counts = getattr(backend, method), []

    def counting(*arguments: Any) -> Any:
        found = real(*arguments)
        counts.append(len(found[1] if isinstance(found, tuple) else found))
        return found

    started = time.perf_counter()
    with patch.object(backend, method, counting):
        cells = atrisk.Study(study).run().cells
    seconds = time.perf_counter() - started
    print(f"  {name}: {seconds:.1f} s; {sum(counts):,} rows left it, {len(cells):,} of them cells")
    return cells.drop(columns="person_years")


def engines(register: Path, work: Path) -> list[bool]:
    """PostgreSQL is a new, untuned server on loopback. Spark is local and cold."""
    sys.path.append(str(HERE.parent / "tests"))
    from atrisk.engines.duckdb.backend import DuckDB
    from atrisk.engines.postgres.backend import Postgres
    from atrisk.engines.spark.backend import Spark
    from support.engines import postgres_server

    small = subset(register, work, 1_000_000)
    study = tomllib.loads(swedish_study(small))
    expected, found = _timed("DuckDB", study, DuckDB, "fetch"), {}
    with postgres_server() as server:
        for role, columns in _COLUMNS.items():
            prepare(f"COPY (FROM '{role}.parquet') TO '{role}.csv'", small)
            server.owner.execute(f"CREATE TABLE {role} ({columns})")
            with server.owner.cursor().copy(f"COPY {role} FROM STDIN CSV HEADER") as copy:
                copy.write((small / f"{role}.csv").read_bytes())
        server.owner.execute("ANALYZE")
        tables = {role: role for role in _COLUMNS} | {"database": server.url}
        found["PostgreSQL"] = _timed("PostgreSQL", study | {"register": tables}, Postgres, "_rows")
    study["register"]["database"] = "local[2]"
    found["Spark"] = _timed("Spark", study, Spark, "fetch")
    same = {name: (cells.to_numpy() == expected.to_numpy()).all() for name, cells in found.items()}
    return [
        agreement(f"{name}'s cells are DuckDB's", [bool(v)], [True]) for name, v in same.items()
    ]
