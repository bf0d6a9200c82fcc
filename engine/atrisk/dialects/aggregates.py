"""DuckDB's aggregates and window functions on PostgreSQL and Spark."""

from sqlglot import exp

from atrisk.dialects.writer import Form, Rule, Writer
from atrisk.expressions.syntax import name_of_call
from atrisk.expressions.typed_sql import WRAPPERS, family_at, is_typed, type_at

_RANKS = ("row_number", "rank", "dense_rank", "percent_rank", "cume_dist")
_SPREADS = ("stddev_samp", "stddev_pop", "var_samp", "var_pop")
_TRUE = "CASE WHEN {0} THEN 1 WHEN NOT {0} THEN 0 END"


def _arg_extreme(direction: str, function: str) -> tuple[str, str]:
    """`arg_min` or `arg_max` on PostgreSQL and on Spark. Like DuckDB, they skip rows with a
    NULL."""
    key = "CASE WHEN {0} IS NOT NULL THEN {1} END"
    value = "CASE WHEN {1} IS NOT NULL THEN {0} END"
    ranked = f"(array_agg({value} ORDER BY {key} {direction} NULLS LAST){{over}})[1]"
    return ranked, f"{function}({{0}}, {key}){{over}}"


def _quantile(share: str) -> tuple[str, str]:
    ordered = f"percentile_cont({share}) WITHIN GROUP (ORDER BY {{0}}){{over}}"
    return ordered, f"percentile({{0}}, {share}){{over}}"


FORMS = [
    Form("count count_star()", "count(*){over}"),
    Form("count(any)", "count({distinct}{0}){over}"),
    Form("count_if countif(boolean)", f"sum({_TRUE}){{over}}"),
    Form("sum(exact)", "sum({distinct}{0}){over}"),
    Form("sum fsum(real)", "sum({distinct}{0}){over}"),
    Form("sum(boolean)", f"sum({{distinct}}{_TRUE}){{over}}"),
    Form(
        "avg mean(exact)",
        "CAST(sum({distinct}{0}){over} AS {double}) / nullif(count({distinct}{0}){over}, 0)",
    ),
    Form("avg mean(real)", "avg({distinct}{0}){over}"),
    Form("bool_and(boolean)", "bool_and({0}){over}"),
    Form("bool_or(boolean)", "bool_or({0}){over}"),
    Form("min any_value(plain)", "min({0}){over}"),
    Form("max(plain)", "max({0}){over}"),
    Form("arg_min argmin min_by(plain, plain)", *_arg_extreme("ASC", "min_by")),
    Form("arg_max argmax max_by(plain, plain)", *_arg_extreme("DESC", "max_by")),
    *(Form(f"{name}(real)", name + "({distinct}{0}){over}") for name in _SPREADS),
    Form("stddev(real)", "stddev_samp({distinct}{0}){over}"),
    Form("variance(real)", "var_samp({distinct}{0}){over}"),
    # DuckDB cuts a quantile of decimals to their scale.
    Form("median(decimal)", ""),
    Form("quantile_cont(decimal, number)", ""),
    Form("median(number)", *_quantile("0.5")),
    Form("quantile_cont(number, number)", *_quantile("{1}")),
    *(Form(f"{name}()", name + "(){over}") for name in _RANKS),
    Form("ntile(int)", "ntile({0}){over}"),
    *(Form(f"{name}(any)", name + "({0}){over}") for name in ("first_value", "last_value")),
    Form("nth_value(any, int)", "nth_value({0}, {1}){over}"),
]


def _aggregate(to: Writer, node: exp.Expr) -> str | None:
    call, over = node, ""
    while isinstance(call, WRAPPERS):
        if isinstance(call, exp.IgnoreNulls):
            if to.dialect == "postgres":
                return None
            over = " IGNORE NULLS" + over
        elif isinstance(call, exp.Filter):
            over = f" FILTER (WHERE {to.as_type(call.expression.this, 'BOOLEAN')}){over}"
        elif isinstance(call, exp.Window):
            over = _window(to, call)
        call = call.this
    name, values = name_of_call(call), [v for v in call.expressions if not isinstance(v, exp.Star)]
    order = values[-1] if values and isinstance(values[-1], exp.Order) else None
    values = [*values[:-1], order.this] if order else values
    distinct = "DISTINCT " if values and isinstance(values[0], exp.Distinct) else ""
    values = [*values[0].expressions, *values[1:]] if distinct else values
    if not all(map(is_typed, values)):
        return None
    if name in ("string_agg", "listagg", "group_concat"):
        return _string_agg(to, values, order, distinct, over)
    if order or (distinct and name in ("median", "quantile_cont", "count_if", "countif")):
        return None
    if name in ("lag", "lead"):
        given = [to.sql(values[0]), *(to.argument(value, "int") for value in values[1:2])]
        given += [to.as_type(value, type_at(node)) for value in values[2:]]
        if values[2:]:
            given[0], given[2] = (to.cast(given[n], type_at(node)) for n in (0, 2))
        return f"{name}({', '.join(given)}){over}"
    if name in ("min", "max", "any_value") and family_at(node) == "boolean":
        name = "bool_or" if name == "max" else "bool_and"
    return to.by_form(name, values, over=over, distinct=distinct)


def _keys(to: Writer, order: exp.Expr) -> str:
    keys = [
        f"{to.argument(key.this, 'plain')} {'DESC' if key.args.get('desc') else 'ASC'} "
        f"NULLS {'FIRST' if key.args.get('nulls_first') else 'LAST'}"
        for key in order.expressions
    ]
    return f"ORDER BY {', '.join(keys)}"


def _window(to: Writer, window: exp.Expr) -> str:
    parts = []
    if partition := window.args.get("partition_by"):
        parts.append(f"PARTITION BY {', '.join(map(to.sql, partition))}")
    if order := window.args.get("order"):
        parts.append(_keys(to, order))
    elif name_of_call(window.this) in _RANKS:
        # Spark requires an ORDER BY for a rank. A constant leaves the order open.
        parts.append("ORDER BY 1 + 0")
    if frame := window.args.get("spec"):
        parts.append(to.as_written(frame))
    return f" OVER ({' '.join(parts)})"


def _string_agg(
    to: Writer, values: list[exp.Expr], order: exp.Expr | None, distinct: str, over: str
) -> str:
    # With DISTINCT, the value must have exactly the same SQL as its ORDER BY key.
    is_text = family_at(values[0]) == "text"
    text = to.argument(values[0], "plain") if is_text else to.as_type(values[0], "VARCHAR")
    given = f"{distinct}{text}, {to.sql(values[1]) if values[1:] else to.text(',')}"
    if order is None:
        return f"string_agg({given}){over}"
    keys = _keys(to, order)
    return (
        to.pick(f"string_agg({given} {keys})", f"string_agg({given}) WITHIN GROUP ({keys})") + over
    )


RULES: dict[type[exp.Expr] | str, Rule] = {
    **dict.fromkeys(WRAPPERS, _aggregate),
    **dict.fromkeys([name for form in FORMS for name in form.names], _aggregate),
    **dict.fromkeys(["string_agg", "listagg", "group_concat"], _aggregate),
    exp.Grouping: lambda to, node: to.as_written(node),
}
