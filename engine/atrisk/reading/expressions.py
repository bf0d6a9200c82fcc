"""A study's own SQL expressions: parsing one, and what it takes each of its columns for."""

import re
from datetime import date

import sqlglot
from sqlglot import exp

from atrisk.errors import StudyError

_TEXT_OPERATIONS = (
    *(exp.Like, exp.ILike, exp.RegexpLike, exp.RegexpFullMatch, exp.RegexpExtract, exp.Length),
    *(exp.Left, exp.Right, exp.Substring, exp.StartsWith, exp.Trim, exp.Upper, exp.Lower),
    *(exp.DPipe, exp.Concat, exp.Replace, exp.RegexpReplace, exp.SplitPart, exp.StrToTime),
    *(exp.Cast, exp.Is),
)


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
