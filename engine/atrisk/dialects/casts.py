"""DuckDB's casts on PostgreSQL and Spark.

Text is matched against patterns first, since each engine's cast takes other spellings. A rare
spelling that only DuckDB could judge is an error at run time, even within TRY_CAST.
"""

import re

from sqlglot import exp

from atrisk.dialects import dates
from atrisk.dialects.regexes import matches
from atrisk.dialects.writer import Rule, Writer
from atrisk.expressions.duck_types import Untranslatable, family
from atrisk.expressions.typed_sql import described, family_at, type_at

_BITS = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32}
_DIGITS = "[0-9]+(_[0-9]+)*"
_NUMBER = rf"^\s*[+-]?({_DIGITS}(\.({_DIGITS})?)?|\.{_DIGITS})([eE][+-]?[0-9]{{1,2}})?\s*$"
_RARE_NUMBER = r"^\s*[+-]?(0[xX][0-9a-fA-F_]+|0[bB][01_]+|[0-9._]+[eE][+-]?[0-9_.]+)\s*$"
_WORDS = {"NaN": "[+-]?nan", "Infinity": "[+]?inf(inity)?", "-Infinity": "-inf(inity)?"}
_NATIVE = {
    *((source, "double") for source in ("integer", "decimal", "float")),
    *((source, "float") for source in ("integer", "decimal", "double")),
    *((source, "text") for source in ("integer", "boolean")),
    ("date", "timestamp"),
    ("timestamp", "date"),
}


def converted(to: Writer, value: exp.Expr, sql_type: str, is_try: bool = False) -> str:
    """The SQL for CAST, or TRY_CAST, of a value to a type."""
    source, target, sql = family_at(value), family(sql_type), to.sql(value)
    label = f"{described(value)} as {sql_type}"
    if source in ("unknown", "null"):
        if is_try and to.dialect == "postgres":
            raise Untranslatable(f"TRY_CAST of {described(value)}, whose type is not known")
        return f"{'TRY_' if is_try else ''}{to.cast(sql, sql_type)}"
    otherwise = "NULL" if is_try else to.failure(f"cannot read {label}", sql, sql_type)
    if target in ("integer", "decimal") and source in ("integer", "decimal", "float", "double"):
        return _narrowed(to, sql, source, sql_type, otherwise)
    if source == target:
        return sql
    if (source, target) in _NATIVE:
        return to.cast(to.cast(sql, "BIGINT") if source == "integer" else sql, sql_type)
    if source == "boolean" and target in ("integer", "decimal", "float", "double"):
        return to.cast(f"CAST({sql} AS INTEGER)", sql_type)
    if target == "boolean" and source in ("integer", "decimal", "float", "double"):
        return f"({sql} <> 0)"
    found = None
    if target == "text":
        found = _as_text(to, value)
    elif source == "text":
        undecided = to.failure(f"only DuckDB can read {label}", sql, sql_type)
        if branches := _from_text(to, sql, sql_type, otherwise, undecided):
            found = f"CASE {branches} WHEN {sql} IS NOT NULL THEN {otherwise} END"
    if found is None:
        raise Untranslatable(label)
    return f"({found})"


def _narrowed(to: Writer, sql: str, source: str, sql_type: str, otherwise: str) -> str:
    """Cast a number to an integer or a decimal, or give `otherwise` if it is out of range.

    As in DuckDB, a double that is cast to an integer rounds half to even. All other casts round
    half away from zero.
    """
    if family(sql_type) == "decimal":
        precision, scale = map(int, re.findall(r"\d+", sql_type))
        if source in ("float", "double"):
            scaled = f"({to.cast(sql, 'DOUBLE')} * {10**scale})"
            half_up = to.pick(
                f"trunc({scaled}) + trunc(2 * ({scaled} - trunc({scaled})))", f"round({scaled})"
            )
            sql = f"({to.cast(half_up, 'BIGINT')} * {10**-scale:.{scale}f})"
        rounded = f"round({to.pick(f'CAST({sql} AS NUMERIC)', sql)}, {scale})"
        fits = f"abs({rounded}) < {10 ** (precision - scale)}"
    else:
        rounded = sql
        if source != "integer":
            rounded = f"{'round' if source == 'decimal' else to.pick('round', 'rint')}({sql})"
        bits = _BITS.get(sql_type.removeprefix("U"), 64)
        low, high = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
        if sql_type.startswith("U"):
            low, high = 0, min(2**bits, 2**63) - 1
        fits = f"{rounded} BETWEEN {low} AND {high}"
    if "random()" in sql and otherwise != "NULL":
        return to.cast(rounded, sql_type)
    narrowed = to.cast(rounded, sql_type)
    return f"(CASE WHEN {fits} THEN {narrowed} WHEN NOT ({fits}) THEN {otherwise} END)"


def _as_text(to: Writer, value: exp.Expr) -> str | None:
    sql, source = to.sql(value), family_at(value)
    if source == "decimal":
        is_column = value.unnest().meta_get("column") or value.meta_get("column")
        return to.cast(sql if is_column else to.cast(sql, type_at(value)), "VARCHAR")
    if source in ("date", "timestamp"):
        # JSON has the ISO form, whatever DateStyle is.
        iso = f"""translate(CAST(to_json({sql}) AS TEXT), 'T"', ' ')"""
        return to.pick(iso, to.cast(sql, "VARCHAR"))
    if source != "double":
        return None
    # Outside this range, the engine and DuckDB differ on exponents.
    plain = to.pick(f"abs({sql}) < 1e15", f"abs({sql}) >= 1e-3 AND abs({sql}) < 1e7")
    failure = to.failure(f"only DuckDB can write {described(value)} as text", sql, "VARCHAR")
    return (
        f"CASE WHEN {sql} = 0 AND {to.cast(sql, 'VARCHAR')} LIKE '-%' THEN '-0.0' "
        f"WHEN abs({sql}) < 1e16 AND {sql} = floor({sql}) "
        f"THEN {to.cast(to.cast(sql, 'BIGINT'), 'VARCHAR')} || '.0' "
        f"WHEN {plain} THEN {to.cast(sql, 'VARCHAR')} WHEN {sql} IS NOT NULL THEN {failure} END"
    )


def _from_text(to: Writer, sql: str, sql_type: str, otherwise: str, undecided: str) -> str | None:
    """The WHEN branches that cast text. `undecided` is the SQL for text only DuckDB can judge."""
    target = family(sql_type)
    if target in ("date", "timestamp", "instant"):
        return dates.from_text(to, sql, target, otherwise, undecided)
    if target == "boolean":
        yes, no = (matches(to, sql, f"(?i)^({p})$") for p in ("t|true|y|yes|1", "f|false|n|no|0"))
        return f"WHEN {yes} THEN TRUE WHEN {no} THEN FALSE"
    digits = f"translate({sql}, {to.text('_' + chr(9) + chr(10) + chr(13) + ' ')}, '')"
    if target in ("double", "float"):
        number = to.cast(digits, sql_type)
        words = [
            f"WHEN {matches(to, sql, rf'(?i)^ *{pattern} *$')} THEN {to.cast(repr(word), sql_type)}"
            for word, pattern in _WORDS.items()
        ]
    elif target in ("integer", "decimal"):
        # On Spark, what is too large for this decimal becomes the largest that it holds.
        exact = to.pick(
            f"CAST({digits} AS NUMERIC)",
            f"coalesce(TRY_CAST({digits} AS DECIMAL(38, 18)), {'9' * 20})",
        )
        number, words = _narrowed(to, exact, "decimal", sql_type, otherwise), []
    else:
        return None
    return " ".join(
        [
            f"WHEN {matches(to, sql, _NUMBER)} THEN {number}",
            *words,
            f"WHEN {matches(to, sql, _RARE_NUMBER)} THEN {undecided}",
        ]
    )


def _cast(to: Writer, node: exp.Expr) -> str:
    return converted(to, node.this, type_at(node), isinstance(node, exp.TryCast))


RULES: dict[type[exp.Expr] | str, Rule] = {exp.Cast: _cast, exp.TryCast: _cast}
