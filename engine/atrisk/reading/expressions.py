"""A study's own SQL expressions: parsing one, and what it takes each of its columns for."""

import re
from datetime import date
from typing import TYPE_CHECKING

import sqlglot
from sqlglot import exp

from atrisk.errors import StudyError, log
from atrisk.reading.values import Kind, Value

if TYPE_CHECKING:
    from atrisk.reading.table import Table

_TEXT_OPERATIONS = (
    *(exp.Like, exp.ILike, exp.RegexpLike, exp.RegexpFullMatch, exp.RegexpExtract, exp.Length),
    *(exp.Left, exp.Right, exp.Substring, exp.StartsWith, exp.Trim, exp.Upper, exp.Lower),
    *(exp.DPipe, exp.Concat, exp.Replace, exp.RegexpReplace, exp.SplitPart, exp.StrToTime),
    *(exp.Cast, exp.Is),
)


def bound(table: "Table", key: str, text: str) -> Value:
    """One of the study's SQL expressions, checked against the table."""
    found = parsed(f"{table.label}: {key}", text)
    if isinstance(found, exp.Column):
        # Another name for a column: it is read as the column itself would be.
        return table.named(key, found)
    if found.find(exp.Rand, exp.Randn, exp.Uuid):
        table.is_random = True
        log.warning(
            "%s: %s is random, so no run can be repeated, and views and scripts may give "
            "totals that disagree. For a sample, use the id, as in person_id %% 10 = 0.",
            *(table.label, key),
        )
    sql = exp.paren(found)
    for node in list(sql.walk()):
        node.comments = None
        if isinstance(node, exp.Column) and not node.find_ancestor(exp.Select):
            node.replace(_operand(table, key, node))
    try:
        kinds = table.catalog.describe(table.select([sql.as_("value")]))
    except StudyError as error:
        raise StudyError(f"{table.label}: {key}: {error}") from None
    return Value(sql, kinds["value"])


def _operand(table: "Table", key: str, column: exp.Column) -> exp.Expr:
    value = table.named(key, column)
    is_written = value.is_text or value.kind in (Kind.INTEGER, Kind.NUMBER)
    if is_written and is_used_as_date(column):
        return table.as_date(column.name, value)
    if value.kind is not Kind.UNTYPED:
        return value.sql.copy()
    if is_used_as_text(column):
        return table.text(value)
    return table.typed_column(value).sql.copy()


def parsed(where: str, text: str) -> exp.Expr:
    try:
        found = sqlglot.parse(text, read="duckdb")
    except sqlglot.errors.SqlglotError as error:
        cause = getattr(error, "errors", [{"description": "a quote is not closed"}])[0]
        raise StudyError(f"{where} is not SQL: {cause['description']}") from None
    if len(found) != 1 or not isinstance(found[0], exp.Condition):
        raise StudyError(f"{where} must be one SQL expression, not {text!r}")
    return found[0]


def is_used_as_text(column: exp.Column) -> bool:
    """As in `left(code, 1)` or `region = '01'`."""
    parent = column.parent
    if isinstance(parent, _TEXT_OPERATIONS):
        return True
    if isinstance(parent, exp.Case) and parent.this is column:
        return any(branch.this.is_string for branch in parent.args["ifs"])
    if not isinstance(parent, exp.EQ | exp.NEQ | exp.In | exp.Between | exp.Coalesce):
        return False
    return any(other.is_string and not _is_date(other) for other in parent.iter_expressions())


def is_used_as_date(column: exp.Column) -> bool:
    """As in `born < '1950-01-01'`, where comparing text would give another answer."""
    parent = column.parent
    is_ordered = isinstance(parent, exp.LT | exp.LTE | exp.GT | exp.GTE | exp.Between)
    return bool(parent and is_ordered and any(map(_is_date, parent.iter_expressions())))


def _is_date(value: exp.Expr) -> bool:
    if isinstance(value, exp.Cast):
        return value.is_type("date")
    if not (value.is_string and re.fullmatch(r"\d{4}-\d\d-\d\d", value.name)):
        return False
    try:
        date.fromisoformat(value.name)
    except ValueError:
        return False
    return True
