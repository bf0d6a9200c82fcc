"""The time and memory in which `atrisk query` saves a large answer."""

import sys
from pathlib import Path

from measure import HERE, agreement, atrisk, measure, prepare, verdict

_ROWS = 40_000_000
_TOTALS = """
import duckdb, sys
print(*duckdb.execute("SELECT count(*), sum(events) FROM query_table(?)", sys.argv[1:]).fetchone())
"""
_CELLS = f"""
SELECT n AS id, n % 90 AS age, n % 2 AS events, CAST(n % 1000 / 8.0 AS FLOAT8) AS person_years,
    'C' || n % 99 AS code, DATE '2000-01-01' + CAST(n % 4000 AS INTEGER) AS day
FROM generate_series(1, {_ROWS}) AS t (n)
"""


def _saved(engine: str, work: Path, register: str, source: str) -> list[bool]:
    study = work / "study.toml"
    study.write_text(f'[register]\n{register}\n[cells]\nsource = "{source}"\nby = []')
    checks = []
    for out in (work / "answer.parquet", work / "answer.csv"):
        done = atrisk("query", study, "SELECT * FROM source_cells", "--out", out)
        print(f"  {engine} to {out.suffix}: {done}", flush=True)
        totals = list(map(float, measure(sys.executable, "-c", _TOTALS, out).stdout.split()))
        checks += [
            verdict("GB", done.gigabytes, 2),
            agreement("rows and events", totals, [_ROWS, _ROWS / 2]),
        ]
        out.unlink()
    return checks


def answers(register: Path, work: Path) -> list[bool]:
    """40 million rows from each engine. A server's own memory is no part of the measure."""
    sys.path.append(str(HERE.parent / "tests"))
    from engines import postgres_server

    prepare(f"COPY ({_CELLS}) TO 'cells.parquet'", work)
    checks = _saved("DuckDB", work, "", "cells.parquet")
    with postgres_server() as server:
        server.owner.execute(f"CREATE UNLOGGED TABLE many AS {_CELLS}; ANALYZE many")
        checks += _saved("PostgreSQL", work, f'database = "{server.url}"', "many")
    return checks + _saved("Spark", work, 'database = "local[2]"', "cells.parquet")
