"""Quicker ways for DuckDB to find the few ids that are repeated or missing among millions."""

from collections.abc import Callable

import pandas as pd
from sqlglot import exp

from atrisk.plan import parse_step
from atrisk.plan.values import fill

Answer = Callable[[exp.Query], pd.DataFrame]

# Ids that come in order, as most do, need no sorting: each is compared with the one before.
_REPEATED = """
WITH ids AS NOT MATERIALIZED (SELECT person_id FROM given WHERE person_id IS NOT NULL),
irregular AS MATERIALIZED (
    SELECT person_id, lag(person_id) OVER () AS previous FROM ids QUALIFY person_id <= previous
)
SELECT DISTINCT person_id FROM (
    SELECT person_id FROM irregular WHERE person_id = previous
    UNION ALL
    SELECT person_id FROM ids WHERE EXISTS (SELECT 1 FROM irregular WHERE person_id < previous)
    QUALIFY person_id = lag(person_id) OVER (ORDER BY person_id)
)
"""
# Each block of 64 serial numbers is one word, with a bit for each that a table has.
_BLOCKS = """
SELECT
    person_id >> 6 AS block,
    bit_or(CAST(1 AS UBIGINT) << CAST(person_id & 63 AS UBIGINT)) AS bits
FROM {} WHERE person_id IS NOT NULL GROUP BY block
"""
_MISSING = f"""
WITH gaps AS MATERIALIZED (
    SELECT p.block, p.bits & ~coalesce(r.bits, 0) AS missing
    FROM ({_BLOCKS.format("persons")}) AS p
    LEFT JOIN ({_BLOCKS.format("residence")}) AS r ON p.block = r.block
    WHERE missing <> 0
)
SELECT block * 64 + bit AS person_id
FROM gaps CROSS JOIN range(64) AS b (bit)
WHERE (missing >> CAST(bit AS UBIGINT)) & 1 = 1
"""
_KIND = "SELECT typeof(person_id) AS kind FROM {} WHERE person_id IS NOT NULL LIMIT 1"
_EXTENT = "SELECT min(person_id) AS least, max(person_id) AS most, count(*) AS ids FROM {}"
_DISTINCT = "SELECT bit_count(bitstring_agg(person_id, {}, {})) AS ids FROM residence"
_WIDEST_SPACING = 16
_MOST_BITS = 10**9  # The limit of `bitstring_agg`.


def repeated_ids(select: exp.Select) -> exp.Select | None:
    """Sorting finds the few repeated ids in a quarter of the time that hashing all of them does."""
    group, having = select.args.get("group"), select.args.get("having")
    if not (group and having):
        return None
    is_of_ids = select.expressions == group.expressions == [exp.column("person_id")]
    if not is_of_ids or having.this != fill("count(*) > 1"):
        return None
    rows = select.copy()
    rows.set("group", None)
    rows.set("having", None)
    found = fill(_REPEATED)
    assert isinstance(found, exp.Select)
    found.ctes[0].this.from_(rows.subquery(), copy=False)
    return found


def never_resident(answer: Answer) -> exp.Query | None:
    """Where ids are serial numbers, comparing bits takes a third of the time of a join."""
    spells = _serial_numbers(answer, "residence")
    persons = spells and _serial_numbers(answer, "persons")
    if not spells or not persons:
        return None
    (ids, rows), (wanted, _) = spells, persons
    if wanted[0] in ids and wanted[-1] in ids and len(ids) <= min(rows, _MOST_BITS):
        found = answer(parse_step(_DISTINCT.format(ids[0], ids[-1])))
        if found["ids"].iloc[0] == len(ids):
            return parse_step("SELECT person_id FROM persons WHERE FALSE")
    return parse_step(_MISSING)


def _serial_numbers(answer: Answer, step: str) -> tuple[range, int] | None:
    """The range of a step's ids and its number of rows, if the ids are integers that lie close."""
    if not answer(parse_step(_KIND.format(step)))["kind"].isin(["INTEGER", "BIGINT"]).any():
        return None
    least, most, rows = map(int, answer(parse_step(_EXTENT.format(step))).iloc[0])
    return (range(least, most + 1), rows) if most - least < _WIDEST_SPACING * rows else None
