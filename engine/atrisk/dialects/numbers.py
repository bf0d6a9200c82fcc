"""DuckDB's arithmetic on PostgreSQL and Spark."""

from sqlglot import exp

from atrisk.dialects import dates
from atrisk.dialects.writer import Form, Rule, Writer, whole_constant
from atrisk.expressions import duck_types
from atrisk.expressions.typed_sql import family_at, type_at

_SIGNS: dict[type[exp.Expr], str] = {exp.Add: "+", exp.Sub: "-", exp.Mul: "*"}
_INFINITY = "CAST('Infinity' AS {double})"
_NAN = "CAST('NaN' AS {double})"


def _whole_part(function: str) -> str:
    """Apply a rounding function only to doubles below 5e15.

    Larger ones have no fraction, and could overflow the BIGINT that Spark's floor and ceil give.
    """
    return f"CASE WHEN abs({{0}}) < 5e15 THEN sign({{0}}) * abs({function}) ELSE {{0}} END"


def _logarithm(function: str) -> str:
    return (
        f"CASE WHEN {{0}} > 0 THEN {function}({{0}}) WHEN {{0}} = 0 THEN -{_INFINITY} "
        f"WHEN {{0}} < 0 THEN {_NAN} END"
    )


# PostgreSQL rounds a double half to even, and DuckDB half away from zero.
_ROUND = _whole_part("trunc({0}) + trunc(2 * ({0} - trunc({0})))"), _whole_part("round({0})")
FORMS = [
    Form("//(whole, whole)", "{0} / {1}", "{0} div {1}"),
    Form("//(number, number)", "{0} / {1}"),
    Form("% mod(whole, whole)", "{0} % {1}"),
    Form("% mod(exact, exact)", "{0} % {1}"),
    Form(
        "% mod(number, whole)",
        "CAST(trunc({0}) AS BIGINT) % {1} + ({0} - trunc({0}))",
        "{0} % {1}",
    ),
    Form("% mod(number, number)", "", "{0} % {1}"),
    Form("&(whole, whole)", "{0} & {1}"),
    Form("|(whole, whole)", "{0} | {1}"),
    Form("abs(plain)", "abs({0})"),
    Form("sign(real)", "sign({0})"),
    Form("round trunc(whole)", "{0}"),
    Form("round(decimal)", "round({0})"),
    Form("round(number)", *_ROUND),
    Form("floor(decimal)", "floor({0})"),
    Form("floor(real)", "floor({0})", _whole_part("floor({0})")),
    Form("ceil ceiling(decimal)", "ceil({0})"),
    Form("ceil ceiling(real)", "ceil({0})", _whole_part("ceil({0})")),
    Form("trunc(decimal)", "trunc({0})", "CASE WHEN {0} < 0 THEN ceil({0}) ELSE floor({0}) END"),
    Form("trunc(real)", "trunc({0})", _whole_part("CAST({0} AS BIGINT)")),
    Form("pow power(real, real)", "power({0}, {1})"),
    Form("sqrt(real)", f"CASE WHEN {{0}} < 0 THEN {_NAN} ELSE sqrt({{0}}) END"),
    Form("ln(real)", _logarithm("ln")),
    Form("log log10(real)", _logarithm("log10")),
    Form("log2(real)", "", _logarithm("log2")),
    Form("log(real, real)", "log10({1}) / log10({0})", "log10({1}) / log10({0})"),
    *(Form(f"{name}(real)", name + "({0})") for name in ("exp", "cbrt", "sin", "cos", "atan")),
    Form("isnan(real)", f"{{0}} = {_NAN}"),
    Form("isinf(real)", f"abs({{0}}) = {_INFINITY}"),
    Form("isfinite(real)", f"abs({{0}}) < {_INFINITY}"),
    Form("random()", "random()"),
]


def _arithmetic(to: Writer, node: exp.Expr) -> str | None:
    sides, sign = [node.this, node.expression], _SIGNS[type(node)]
    families = set(map(family_at, sides))
    if families & {"date", "timestamp", "interval"}:
        return dates.arithmetic(to, node, sign)
    if family_at(node) == "integer":
        # Unless spark.sql.ansi.enabled is set, 32 bits would overflow silently.
        left, right = (to.argument(side, "whole") for side in sides)
        return f"{left} {sign} {right}"
    if family_at(node) not in ("decimal", "float", "double", "unknown"):
        return None
    return f" {sign} ".join(to.as_type(side, type_at(node)) for side in sides)


def _quotient(to: Writer, node: exp.Expr) -> str | None:
    if family_at(node) not in ("float", "double", "unknown"):
        return None
    sql_type = type_at(node) or "DOUBLE"
    top, bottom = (to.as_type(side, sql_type) for side in (node.this, node.expression))
    if family_at(node) == "unknown":
        top = to.cast(top, "DOUBLE")
    sql = f"{top} / {bottom}"
    divisor = node.expression
    is_known = divisor.meta_get("is_constant")
    if not is_known or duck_types.value_of(f"({divisor.sql('duckdb')}) <> 0") != "true":
        infinity = to.cast("'Infinity'", "DOUBLE")
        sql = f"CASE WHEN {bottom} = 0 THEN {top} * {infinity} ELSE {top} / nullif({bottom}, 0) END"
    return to.cast(sql, sql_type) if family_at(node) == "float" else sql


def _round(to: Writer, node: exp.Expr) -> str | None:
    value, *rest = node.expressions
    digits = whole_constant(rest[0]) if rest else None
    if digits is None or abs(digits) > 11:
        return None
    if family_at(value) in ("integer", "decimal"):
        return f"round({to.pick(f'CAST({to.sql(value)} AS NUMERIC)', to.sql(value))}, {digits})"
    if family_at(value) == "float":
        return None
    return _rounded(to, to.argument(value, "number"), digits)


def _rounded(to: Writer, double: str, digits: int) -> str:
    size, scale = f"abs({double})", to.cast(str(10 ** abs(digits)), "DOUBLE")
    before, after = ("/", "*") if digits < 0 else ("*", "/")
    scaled = f"({size} {before} {scale})"
    below = to.cast(f"floor({scaled})", "DOUBLE")
    half = to.cast("0.5", "DOUBLE")
    is_up = f"{scaled} - {below} >= {half}"
    # The double nearest to 2.675 is slightly below it, but 100 times that double is exactly 267.5.
    # So some releases of DuckDB round it to 2.67, and others to 2.68. Follow the installed one.
    if duck_types.value_of("round(CAST('2.675' AS DOUBLE), 2)") == "2.67":
        # Split in two halves, a double can be multiplied with no error (Dekker's product).
        spread = f"({size} * 134217729)"
        high = f"({spread} - ({spread} - {size}))"
        is_up = f"({high} * {scale} - ({below} + {half})) + ({size} - {high}) * {scale} >= 0"
        if digits < 0:
            is_up = f"{size} >= ({below} + {half}) * {scale}"
    nearest = f"({below} + CASE WHEN {is_up} THEN 1 ELSE 0 END) {after} {scale}"
    return f"CASE WHEN {scaled} < 4e15 THEN sign({double}) * {nearest} ELSE {double} END"


def _operator(sign: str) -> Rule:
    return lambda to, node: to.by_form(sign, [node.this, node.expression])


RULES: dict[type[exp.Expr] | str, Rule] = {
    **dict.fromkeys(_SIGNS, _arithmetic),
    exp.Div: _quotient,
    exp.IntDiv: _operator("//"),
    exp.Mod: _operator("%"),
    exp.BitwiseAnd: _operator("&"),
    exp.BitwiseOr: _operator("|"),
    exp.Neg: lambda to, node: None if family_at(node) == "interval" else f"-{to.sql(node.this)}",
    "round": _round,
}
