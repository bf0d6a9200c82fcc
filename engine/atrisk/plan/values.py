"""The few building blocks from which the SQL that reads a value is made."""

from dataclasses import dataclass
from enum import Enum
from functools import cache

from sqlglot import exp

from atrisk.plan import parsed


class Kind(Enum):
    """What a column holds, as far as reading it is concerned."""

    TEXT = "text"
    UNTYPED = "text from a file"
    INTEGER = "whole numbers"
    NUMBER = "numbers"
    BOOLEAN = "true or false"
    DATE = "dates"
    TIMESTAMP = "timestamps"
    INSTANT = "timestamps with a time zone"
    OTHER = "values of another type"


@dataclass(frozen=True)
class Value:
    sql: exp.Expr
    kind: Kind

    @property
    def is_text(self) -> bool:
        return self.kind in (Kind.TEXT, Kind.UNTYPED)


_template = cache(parsed)


def fill(template: str, x: exp.Expr | None = None, **more: exp.Expr) -> exp.Expr:
    """The SQL of a template, with a copy of `x` wherever `:x` stands, and so for other names."""
    given = more | ({} if x is None else {"x": x})
    return _template(template).transform(
        lambda node: given[node.name].copy() if isinstance(node, exp.Placeholder) else node
    )


def typed(value: exp.Expr, sql_type: str) -> exp.Expr:
    cast = fill(f"CAST(:x AS {sql_type})", value)
    is_delivered_text = sql_type == "VARCHAR" and value.find(exp.Column)
    return by_characters(cast) if is_delivered_text else cast


def by_characters(text: exp.Expr) -> exp.Expr:
    """Mark text to be compared by its characters, whatever its column's or session's collation."""
    text.meta["by_characters"] = True
    return text


def string(text: object) -> exp.Literal:
    return exp.Literal.string(text)


def as_text(value: Value) -> exp.Expr:
    """Trimmed text, or NULL if empty. Whole numbers are written without a decimal point."""
    if value.kind is Kind.NUMBER:
        return fill(
            "CASE WHEN :x = floor(:x) AND abs(:x) < 1e18 THEN CAST(CAST(:x AS BIGINT) AS VARCHAR) "
            "ELSE CAST(:x AS VARCHAR) END",
            value.sql,
        )
    if value.is_text:
        return fill("nullif(trim(:x), '')", typed(value.sql, "VARCHAR"))
    text = typed(value.sql, "VARCHAR")
    text.meta["is_time_as_text"] = value.kind in (Kind.DATE, Kind.TIMESTAMP)
    return text


def without_tabs(text: exp.Expr) -> exp.Expr:
    """Slower than `as_text`, so kept for ids and factors, where a stray tab would go unnoticed."""
    return fill("nullif(trim(:x, :blanks), '')", text, blanks=string(" \t"))


def with_shortcut(general: exp.Expr, quick: exp.Expr) -> exp.Expr:
    """Note a cheaper form that gives the same values on the rows that were just surveyed.

    A run may use it. Exported SQL and views never do, since their data may change.
    """
    general.meta["shortcut"] = quick
    return general
