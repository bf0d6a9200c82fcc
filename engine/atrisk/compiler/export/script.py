"""A plan as SQL text that runs with no Python."""

from collections import Counter
from collections.abc import Sequence

from sqlglot import exp

from atrisk.compiler.rewrites import without
from atrisk.dialects.text import in_ascii, to_sql
from atrisk.plan import PREFIX, Plan, Step, located, parse_step, prefixed, step_tables
from atrisk.plan.values import typed

# Casting text to a number is the one way to raise an error that all engines share.
_GUARD = """
WITH found AS (
    SELECT source, cause FROM row_problems
    UNION ALL
    SELECT source, cause FROM link_errors
)
SELECT count(*) + coalesce(
    CAST(min('atrisk: ' || cause || ' in ' || source || '; atrisk run says more') AS INTEGER), 0
) AS faults
FROM found
"""


def commented(text: str) -> str:
    """As SQL comments, with no semicolon for a client to take as the end of a statement."""
    return "".join(f"-- {line}\n" for line in text.replace(";", ",").splitlines())


def guarded(plan: Plan) -> Plan:
    """The plan with a step `guard`, which fails on any fault that would stop a run."""
    comment = "One row, or an error that names a fault in the data which would stop a run."
    query = without(parse_step(_GUARD), {"link_errors"} - plan.steps.keys())
    assert query
    next(query.find_all(exp.Cast)).meta["is_raising"] = True
    return plan.with_steps(Step("guard", query, comment))


def behind_guard(name: str) -> exp.Query:
    """All of a step, unless the data have a fault."""
    return parse_step(f"SELECT {name}.* FROM {name} CROSS JOIN guard WHERE guard.faults = 0")


def script(
    plan: Plan, keys: Sequence[str], dialect: str, preamble: str = "", step: str = "cells"
) -> str:
    """SQL that prints a step's sorted rows and nothing else, or fails on bad data."""
    columns = [exp.column(key, step, quoted=True) for key in keys]
    # Text from the study's tables already has its collation.
    order = [typed(c, "VARCHAR") if c.name in ("site", "definition") else c for c in columns]
    final = behind_guard(step).order_by(*order)
    header = (
        commented(f"The {step.replace('_', ' ')} of one study, written by atrisk for {dialect}.")
        + preamble
    )
    text = f"{header}{statement(guarded(plan), final, dialect)};\n"
    return in_ascii(text) if dialect == "postgres" else text


def statement(plan: Plan, final: exp.Query, dialect: str, pretty: bool = True) -> str:
    """One statement: a CTE for each step that `final` needs, then `final` itself."""
    steps = plan.needed_for(table.name for table in step_tables(final))
    uses = Counter(table.name for table in step_tables(final))
    parts = []
    for step in reversed(steps):
        is_kept = step.is_stored and uses[step.name] > 1
        for table in step_tables(step.query):
            uses[table.name] += 1 if is_kept else uses[step.name]
        keeping = "" if dialect == "spark" else "MATERIALIZED " if is_kept else "NOT MATERIALIZED "
        body = to_sql(located(step.query, prefixed), dialect, pretty)
        parts.append(f"{commented(step.comment)}{PREFIX}{step.name} AS {keeping}(\n{body}\n)")
    last = located(final, prefixed)
    own = last.args.get("with_")
    recursive = " RECURSIVE" if own and own.recursive else ""
    parts = [*reversed(parts), *(to_sql(cte, dialect, pretty) for cte in last.ctes)]
    last.set("with_", None)
    opening = f"WITH{recursive}\n\n" + ",\n\n".join(parts) + "\n\n" if parts else ""
    return opening + to_sql(last, dialect, pretty)
