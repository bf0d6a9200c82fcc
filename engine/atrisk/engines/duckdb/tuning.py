"""Rewrites that make DuckDB quicker and change no result."""

from collections.abc import Iterator

from sqlglot import exp

from atrisk.plan import Plan, Step
from atrisk.plan.values import fill

_TRIMMED = "nullif(trim(:x), '')"
# `trim` takes four times as long as reading an id does, and hardly any value needs it.
_TRIMMED_IF_NEEDED = f"""CASE
    WHEN :x >= '!' AND :x NOT LIKE '% ' AND strlen(:x) = length(:x) THEN :x ELSE {_TRIMMED}
END"""


def tuned(plan: Plan, step: Step) -> exp.Query:
    """The step's query, with cheaper readings of text and with its labels as ENUMs."""
    query: exp.Query = step.query.transform(
        lambda node: shortcut.copy() if (shortcut := node.meta_get("shortcut")) else node
    )
    for test in list(query.find_all(exp.Nullif)):
        cast = test.find(exp.Cast)
        is_of_column = cast and cast.is_type("text") and isinstance(cast.this, exp.Column)
        if is_of_column and test == fill(_TRIMMED, cast):
            test.replace(fill(_TRIMMED_IF_NEEDED, cast))
    for node in list(query.walk()):
        if labels := plan.labels.get(node.meta_get("labels")):
            # Keys of one byte, in place of text, halve the memory and the time of grouping.
            names = [exp.Literal.string(label) for label in sorted(labels)]
            enum = exp.DataType(this=exp.DType.ENUM, expressions=names)
            for result in list(_results(node)):
                result.replace(exp.Cast(this=result.copy(), to=enum.copy()))
    return query


def _results(value: exp.Expr) -> Iterator[exp.Expr]:
    """What a value can come to. Casting a CASE's constants is free; casting each row is not."""
    if not isinstance(value, exp.Case):
        yield value
        return
    for branch in (*(case.args["true"] for case in value.args["ifs"]), value.args.get("default")):
        if branch:
            yield from _results(branch)
