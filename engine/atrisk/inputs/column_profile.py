"""Profiles a column: counts how many values fit each pattern, over all rows and never a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sqlglot import exp

from atrisk.plan.values import fill, string

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ColumnProfile:
    """How many of a column's rows, and of its distinct values, fit each pattern.

    `any` counts all that are not missing, and `padded` those with spaces around them.
    """

    rows: Mapping[str, int]
    values: Mapping[str, int]


def profile_query(rows: exp.Select, cleaned: exp.Expr, patterns: Mapping[str, str]) -> exp.Query:
    """A query that profiles all the text columns of `rows` in one pass.

    It groups by each column's values first, so a pattern is tested once per distinct value.
    `cleaned` is the SQL that trims such a value, named `raw`, and makes it NULL if it is missing.
    """
    names = rows.named_selects
    which = " ".join(f"WHEN {name} IS NOT NULL THEN {n}" for n, name in enumerate(names))
    tests = [f"regexp_matches(v, {string(p).sql('duckdb')})" for p in patterns.values()]
    tests += ["TRUE", "v <> raw"]
    fits = ", ".join(f"CASE WHEN {test} THEN 1 ELSE 0 END AS f{n}" for n, test in enumerate(tests))
    sums = ", ".join(f"sum(f{n} * n) AS r{n}, sum(f{n}) AS v{n}" for n in range(len(tests)))
    query = fill(
        f"""SELECT c, {sums} FROM (SELECT c, n, {fits} FROM (
            SELECT c, raw, :x AS v, n FROM (
                SELECT
                    CASE {which} END AS c, coalesce({", ".join(names)}, NULL) AS raw, count(*) AS n
                FROM (SELECT 1) AS t GROUP BY GROUPING SETS (({"), (".join(names)}))
            ) AS u
        ) AS w WHERE v IS NOT NULL) AS m GROUP BY c""",
        cleaned,
    )
    assert isinstance(query, exp.Query)
    next(s for s in query.find_all(exp.Subquery) if s.alias == "t").set("this", rows)
    return query


def profiles_from(
    found: "pd.DataFrame", keys: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, ColumnProfile]:
    """The answer to `profile_query`, as a profile per column. `keys` names the columns."""
    counts = found.set_index("c").reindex(range(len(keys)), fill_value=0).to_numpy("int64")
    names = [*patterns, "any", "padded"]
    # The answer's columns alternate: a pattern's count of rows, then its count of values.
    return {
        key: ColumnProfile(
            rows=dict(zip(names, row[0::2].tolist(), strict=True)),
            values=dict(zip(names, row[1::2].tolist(), strict=True)),
        )
        for key, row in zip(keys, counts, strict=True)
    }
