"""The rules for translating logic and comparisons, and `RULES`, which gathers all modules'
rules."""

from sqlglot import exp

from atrisk.dialects import aggregates, casts, dates, numbers, strings
from atrisk.dialects.writer import Rule, Rules, Writer
from atrisk.expressions.syntax import name_of_call
from atrisk.expressions.typed_sql import family_at, is_typed, type_at

_COMPARISONS: dict[type[exp.Expr], str] = {
    exp.EQ: "=",
    exp.NEQ: "<>",
    exp.NullSafeEQ: "IS NOT DISTINCT FROM",
    exp.NullSafeNEQ: "IS DISTINCT FROM",
    exp.LT: "<",
    exp.LTE: "<=",
    exp.GT: ">",
    exp.GTE: ">=",
}


def _comparison(to: Writer, node: exp.Expr) -> str | None:
    if isinstance(node, exp.EQ) and isinstance(node.expression, exp.Any):
        among = node.expression.this
        if isinstance(among, exp.Query):
            return _in_query(to, node.this, among)
        among = among.unnest()
        return _in_list(to, node.this, among.expressions) if isinstance(among, exp.Array) else None
    if not is_typed(node.this) or not is_typed(node.expression):
        return None
    is_ordered = isinstance(node, exp.LT | exp.LTE | exp.GT | exp.GTE)
    return f" {_COMPARISONS[type(node)]} ".join(to.alike([node.this, node.expression], is_ordered))


def _between(to: Writer, node: exp.Expr) -> str | None:
    value, low, high = to.alike([node.this, node.args["low"], node.args["high"]], is_ordered=True)
    return None if node.args.get("symmetric") else f"{value} BETWEEN {low} AND {high}"


def _in(to: Writer, node: exp.Expr) -> str | None:
    if query := node.args.get("query"):
        return _in_query(to, node.this, query)
    return _in_list(to, node.this, node.expressions)


def _in_list(to: Writer, value: exp.Expr, among: list[exp.Expr]) -> str | None:
    if not among or not all(map(is_typed, [value, *among])):
        return None
    first, *rest = to.alike([value, *among])
    return f"{first} IN ({', '.join(rest)})"


def _in_query(to: Writer, value: exp.Expr, query: exp.Expr) -> str | None:
    if isinstance(value, exp.Tuple):
        sql = f"({', '.join(map(to.sql, value.expressions))}) IN {to.sql(query)}"
        return sql if to.dialect == "postgres" or _is_filter(value.parent) else None
    first, rows = to.alike([value, query])
    # Give up if the subquery's values would need a cast: CAST((SELECT ...)) expects a single row.
    is_widened = {family_at(value), family_at(query)} <= {"integer", "decimal", "double"}
    if not is_widened and rows != to.sql(query):
        return None
    rows = to.sql(query)
    if to.dialect == "postgres" or _is_filter(value.parent):
        return f"{first} IN {rows}"
    # Anywhere but in a filter, Spark gives FALSE where the answer is NULL.
    has_null = f"EXISTS (SELECT 1 FROM {rows} AS atrisk_among (v) WHERE atrisk_among.v IS NULL)"
    return (
        f"CASE WHEN {first} IN {rows} THEN TRUE "
        f"WHEN {has_null} OR ({first} IS NULL AND EXISTS {rows}) THEN NULL ELSE FALSE END"
    )


def _is_filter(test: exp.Expr | None) -> bool:
    """Whether a test is a condition of WHERE or HAVING, where NULL acts as FALSE."""
    while test and isinstance(test.parent, exp.And | exp.Or | exp.Paren):
        test = test.parent
    return bool(test and isinstance(test.parent, exp.Where | exp.Having))


def _list_contains(to: Writer, node: exp.Expr) -> str | None:
    among, value = node.expressions
    if not isinstance(among, exp.Array) or not among.meta_get("is_constant"):
        return None
    return _in_list(to, value, [item for item in among.expressions if family_at(item) != "null"])


def _is(to: Writer, node: exp.Expr) -> str | None:
    verb = "IS NOT" if node.args.get("negate") else "IS"
    if isinstance(node.expression, exp.Null):
        return f"{to.sql(node.this)} {verb} NULL"
    if isinstance(node.expression, exp.Boolean):
        return f"{to.as_type(node.this, 'BOOLEAN')} {verb} {node.expression.sql()}"
    return None


def _connector(to: Writer, node: exp.Expr) -> str:
    sides = (to.as_type(side, "BOOLEAN") for side in (node.this, node.expression))
    return f" {node.key.upper()} ".join(sides)


def _case(to: Writer, node: exp.Expr) -> str:
    parts = []
    for branch in node.args["ifs"]:
        if node.this:
            test = " = ".join(to.alike([node.this, branch.this]))
        else:
            test = to.as_type(branch.this, "BOOLEAN")
        parts.append(f"WHEN {test} THEN {to.as_type(branch.args['true'], type_at(node))}")
    if default := node.args.get("default"):
        parts.append(f"ELSE {to.as_type(default, type_at(node))}")
    return f"CASE {' '.join(parts)} END"


def _coalesce(to: Writer, node: exp.Expr) -> str:
    values = (to.as_type(value, type_at(node)) for value in (node.this, *node.expressions))
    return f"coalesce({', '.join(values)})"


def _extreme(to: Writer, node: exp.Expr) -> str:
    values = to.alike(node.expressions, is_ordered=True)
    return f"{name_of_call(node)}({', '.join(values)})" if values[1:] else values[0]


def _nullif(to: Writer, node: exp.Expr) -> str:
    (first, second), value = to.alike(node.expressions), to.sql(node.expressions[0])
    if first == value and family_at(node) != "decimal":
        return f"nullif({first}, {second})"
    return f"CASE WHEN {first} = {second} THEN NULL ELSE {value} END"


def _contains(to: Writer, node: exp.Expr) -> str | None:
    return _list_contains(to, node) if isinstance(node.expressions[0], exp.Array) else None


_LOGIC: dict[type[exp.Expr] | str, Rule] = {
    **dict.fromkeys(_COMPARISONS, _comparison),
    **dict.fromkeys(["list_contains", "list_has", "array_contains", "array_has"], _list_contains),
    **dict.fromkeys(["greatest", "least"], _extreme),
    **dict.fromkeys([exp.And, exp.Or], _connector),
    exp.Not: lambda to, node: f"NOT {to.as_type(node.this, 'BOOLEAN')}",
    exp.Exists: lambda to, node: f"EXISTS {to.sql(node.this)}",
    exp.Between: _between,
    exp.In: _in,
    exp.Is: _is,
    exp.Case: _case,
    exp.Coalesce: _coalesce,
    "nullif": _nullif,
    "contains": _contains,
}
RULES = Rules(
    {
        **_LOGIC,
        **casts.RULES,
        **numbers.RULES,
        **strings.RULES,
        **dates.RULES,
        **aggregates.RULES,
    },
    [*numbers.FORMS, *strings.FORMS, *dates.FORMS, *aggregates.FORMS],
    casts.converted,
)
