"""A plan as SQL text that runs with no Python."""

from collections.abc import Sequence

from sqlglot import exp

from atrisk.compiler.plan import PREFIX, Plan, Step, located, parse_step, prefixed

# Casting text to a number is the one way to raise an error that all engines share.
_GUARD = """
WITH faults AS (
    SELECT source, cause FROM row_problems
    UNION ALL
    SELECT source, cause FROM link_problems WHERE is_error
)
SELECT count(*) + coalesce(
    CAST(min('atrisk: ' || cause || ' in ' || source || '; atrisk run says more') AS INTEGER), 0
) AS faults
FROM faults
"""


def to_sql(query: exp.Expr, dialect: str, pretty: bool = False) -> str:
    """The query's text. Writing it may alter the tree, so pass one that is not used again."""
    return query.sql(
        dialect, copy=False, pretty=pretty, normalize_functions="lower", max_text_width=92
    )


def commented(text: str) -> str:
    return "".join(f"-- {line}\n" for line in text.splitlines())


def guarded(plan: Plan) -> Plan:
    """The plan with a step `guard`, which fails on any fault that would stop a run."""
    comment = "One row, or an error that names a fault in the data which would stop a run."
    return plan.with_steps(Step("guard", parse_step(_GUARD), comment))


def script(plan: Plan, keys: Sequence[str], dialect: str) -> str:
    """One statement, with a CTE per step, that yields the sorted cells or fails on bad data."""
    final = parse_step("SELECT cells.* FROM cells CROSS JOIN guard WHERE guard.faults = 0")
    final = final.order_by(*(exp.column(key, "cells", quoted=True) for key in keys))
    steps = guarded(plan).needed_for(["cells", "guard"])
    header = commented("The cells of one study, written by atrisk. It changes nothing.")
    return f"{header}{statement(steps, final, dialect)};\n"


def statement(steps: Sequence[Step], final: exp.Query, dialect: str) -> str:
    """WITH each of the steps, then `final`, which has no CTE of its own."""
    parts = []
    for step in steps:
        body = to_sql(located(step.query, prefixed), dialect, pretty=True)
        keeping = "MATERIALIZED" if step.is_stored else "NOT MATERIALIZED"
        parts.append(f"{commented(step.comment)}{PREFIX}{step.name} AS {keeping} (\n{body}\n)")
    last = to_sql(located(final, prefixed), dialect, pretty=True)
    return "WITH\n\n" + ",\n\n".join(parts) + "\n\n" + last
