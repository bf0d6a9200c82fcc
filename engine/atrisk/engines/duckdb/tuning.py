"""Rewrites that make DuckDB quicker and change no result. Their gains are on 10 million persons."""

from collections.abc import Iterator

from sqlglot import exp

from atrisk.engines.duckdb.ids import Answer, never_resident, repeated_ids
from atrisk.plan import Plan, Step, labelled, parse_step

# In these the planner misjudges which side of a join is the smaller, and hashes the larger.
JOINED_AS_WRITTEN = ("placed_tumours", "stopped_time", "risk_sets")
# Where a CASE has no NULL branch, DuckDB knows its range, and groups by it in half the time.
# An empty sex has stopped the run before any step that reads this.
_WITH_KNOWN_SEX = """
SELECT * REPLACE (
    CASE sex WHEN 'male' THEN 'male' WHEN 'female' THEN 'female' ELSE 'unknown' END AS sex
) FROM persons
"""


def tuned(plan: Plan, step: Step, answer: Answer) -> exp.Query:
    """The step's query, rewritten. `answer` runs a query over the steps that it reads."""
    if step.name == "never_resident" and (by_bits := never_resident(answer)):
        return by_bits
    query: exp.Query = step.query.transform(
        lambda node: shortcut.copy() if (shortcut := node.meta_get("shortcut")) else node
    )
    if step.name == "pools":
        known = parse_step(_WITH_KNOWN_SEX)
        labelled(next(known.find_all(exp.Case)), "sex")
        next(t for t in query.find_all(exp.Table) if t.name == "persons").replace(known.subquery())
    for select in list(query.find_all(exp.Select)):
        if by_sorting := repeated_ids(select):
            query = by_sorting if select is query else query
            select.replace(by_sorting)
    for node in list(query.walk()):
        if labels := plan.labels.get(node.meta_get("labels")):
            # Keys of one byte, in place of text, halve the memory and the time of grouping.
            names = [exp.Literal.string(label) for label in sorted(labels)]
            enum = exp.DataType(this=exp.DType.ENUM, expressions=names)
            for result in list(_results(node)):
                result.replace(exp.Cast(this=result.copy(), to=enum.copy()))
    for test in list(query.find_all(exp.In)):
        if test.args.get("query") and isinstance(test.parent, exp.Where):
            # As a plain filter this becomes a join, which may hash the population and not the few.
            test.replace(exp.Coalesce(this=test.copy(), expressions=[exp.false()]))
    return query


def _results(value: exp.Expr) -> Iterator[exp.Expr]:
    """What a value can come to. Casting a CASE's constants is free; casting each row is not."""
    if not isinstance(value, exp.Case):
        yield value
        return
    for branch in (*(case.args["true"] for case in value.args["ifs"]), value.args.get("default")):
        if branch:
            yield from _results(branch)
