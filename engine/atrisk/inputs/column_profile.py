"""How a column is written: counts of what fits each pattern, over all rows and never a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sqlglot import exp

from atrisk.plan.values import fill, string

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Survey:
    """How many of a column's rows, and of its distinct values, fit each pattern.

    `any` counts all that are not missing, and `padded` those with spaces around them.
    """

    rows: Mapping[str, int]
    values: Mapping[str, int]


def survey_query(rows: exp.Select, cleaned: exp.Expr, patterns: Mapping[str, str]) -> exp.Query:
    """One pass over the text columns of `rows`. `cleaned` tidies a distinct value, named `raw`."""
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


def surveys_from(
    found: "pd.DataFrame", keys: Sequence[str], patterns: Mapping[str, str]
) -> dict[str, Survey]:
    """The answer to `survey_query`, by a key for each of its columns."""
    counts = found.set_index("c").reindex(range(len(keys)), fill_value=0).to_numpy("int64")
    names = [*patterns, "any", "padded"]
    return {
        key: Survey(*(dict(zip(names, row[n::2].tolist(), strict=True)) for n in (0, 1)))
        for key, row in zip(keys, counts, strict=True)
    }
