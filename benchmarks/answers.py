"""The time and memory in which `atrisk query` saves a large answer."""

import sys
from pathlib import Path

from measure import HERE, Register, agreement, atrisk, measure, prepare, verdict

_ROWS = 40_000_000
_TOTALS = """
import duckdb, sys
duckdb.execute("SET enable_progress_bar = FALSE")
sql = "SELECT count(*), sum(person_id) FROM query_table(?)"
print(*duckdb.execute(sql, sys.argv[1:]).fetchall()[0])
"""
_PERSONS = """
SELECT
    n AS person_id,
    CASE n % 2 WHEN 0 THEN 'male' ELSE 'female' END AS sex,
    DATE '1920-01-01' + CAST(n % 29000 AS INTEGER) AS birth_date,
    CASE n % 9 WHEN 0 THEN DATE '2000-01-01' + CAST(n % 4000 AS INTEGER) END AS death_date,
    CAST(n % 1000 AS FLOAT8) / 8 AS income
FROM generate_series(1, {rows}) AS t (n)
"""
_STUDY = """
[register]
{database}
persons = "{source}"
[follow_up]
start = 2000-01-01
end = 2010-12-31
[cells]
sites = ["death"]
"""


def _saved(engine: str, work: Path, database: str, source: str, rows: int) -> list[bool]:
    study = work / "study.toml"
    study.write_text(_STUDY.format(database=database, source=source))
    checks = []
    for out in (work / "answer.parquet", work / "answer.csv"):
        done = atrisk("query", study, "SELECT * FROM source_persons", "--out", out)
        print(f"  {engine} to {out.suffix}: {done}", flush=True)
        totals = list(map(float, measure(sys.executable, "-c", _TOTALS, out).stdout.split()))
        checks += [
            verdict("GB", done.gigabytes, 2),
            agreement("rows and ids", totals, [rows, rows * (rows + 1) / 2]),
        ]
        out.unlink()
    return checks


def answers(register: Register, work: Path) -> list[bool]:
    """40 million rows from each engine. A server's own memory is no part of the measure."""
    sys.path.append(str(HERE.parent / "tests"))
    from support.engines import postgres_server

    rows = register.scaled(_ROWS)
    persons = _PERSONS.format(rows=rows)
    prepare(f"COPY ({persons}) TO 'persons.parquet'", work)
    checks = _saved("DuckDB", work, "", "persons.parquet", rows)
    with postgres_server() as server:
        server.owner.execute(f"CREATE UNLOGGED TABLE many AS {persons}; ANALYZE many")
        checks += _saved("PostgreSQL", work, f'database = "{server.url}"', "many", rows)
    return checks + _saved("Spark", work, 'database = "local[2]"', "persons.parquet", rows)
