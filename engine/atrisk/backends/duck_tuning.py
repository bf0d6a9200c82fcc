"""Rewrites that make DuckDB quicker and change no result. Their gains are on 10 million persons."""

from collections.abc import Iterator

from sqlglot import exp

from atrisk.compiler.plan import Plan, Step
from atrisk.reading.values import fill

# Here the planner takes the population for the smaller side of a join, and hashes it for each site.
JOINED_AS_WRITTEN = ("risk_sets",)
# Ids that come in order, as most do, need no sorting: each is compared with the one before.
_REPEATED_IDS = """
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


def tuned(plan: Plan, step: Step) -> exp.Query:
    query: exp.Query = step.query.transform(
        lambda node: shortcut.copy() if (shortcut := node.meta_get("shortcut")) else node
    )
    for select in list(query.find_all(exp.Select)):
        if by_sorting := _repeated_ids(select):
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


def _repeated_ids(select: exp.Select) -> exp.Select | None:
    """Sorting finds the few repeated ids in a quarter of the time that hashing all of them does."""
    group, having, ids = (
        select.args.get("group"),
        select.args.get("having"),
        [exp.column("person_id")],
    )
    if not (group and having and select.expressions == group.expressions == ids):
        return None
    if having.this != fill("count(*) > 1"):
        return None
    rows = select.copy()
    rows.set("group", None)
    rows.set("having", None)
    found = fill(_REPEATED_IDS)
    assert isinstance(found, exp.Select)
    found.ctes[0].this.from_(rows.subquery(), copy=False)
    return found
