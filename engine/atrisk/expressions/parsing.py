"""Parses a study's SQL expression, and tells from context if a column is used as text or a date."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Self

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.expressions.duck_types import Untranslatable
from atrisk.expressions.syntax import name_of_call, statements

_TEXT_OPERATIONS = (
    *(exp.Like, exp.ILike, exp.RegexpLike, exp.RegexpILike, exp.RegexpFullMatch, exp.SimilarTo),
    *(exp.Left, exp.Right, exp.Substring, exp.StartsWith, exp.Trim, exp.DPipe, exp.Replace),
    *(exp.Glob, exp.StrPosition, exp.Cast, exp.Is),
)
_TEXT_FUNCTIONS = re.compile(
    r"regexp_\w+|(char(acter)?_)?len(gth)?|substr|(starts|ends)_with|[lr](trim|pad|case)|ucase"
    r"|upper|lower|concat(_ws)?|split_part|string_split|(try_)?strptime|contains|strpos|instr"
)


@dataclass(frozen=True)
class Portable:
    """What is needed to write an expression for another engine. It is kept in the node's `meta`."""

    label: str
    typed: exp.Expr | Untranslatable
    may_write: bool
    """Whether it calls a function that PostgreSQL marks as volatile, and that so might write."""

    def __deepcopy__(self, _: object) -> Self:
        return self


def parsed(where: str, text: str, engine: str = "duckdb") -> exp.Expr:
    found = statements(text, f"{where} is not SQL", engine)
    if len(found) != 1 or not isinstance(
        found[0], exp.Condition | exp.AtTimeZone | exp.Escape | exp.Subquery
    ):
        raise StudyError(f"{where} must be one SQL expression, not {text!r}")
    return found[0]


def is_used_as_text(column: exp.Column) -> bool:
    """Whether the column is used as text, as in `left(code, 1)` or `region = '01'`."""
    parent = column.parent
    if isinstance(parent, _TEXT_OPERATIONS) or (
        isinstance(parent, exp.Bracket) and column.arg_key == "this"
    ):
        return True
    if _TEXT_FUNCTIONS.fullmatch(name_of_call(parent)):
        return column.index == 0 or name_of_call(parent).startswith("concat")
    if isinstance(parent, exp.Case) and parent.this is column:
        return any(branch.this.is_string for branch in parent.args["ifs"])
    if not isinstance(parent, exp.EQ | exp.NEQ | exp.In | exp.Between | exp.Coalesce):
        return False
    return any(other.is_string and not _is_date(other) for other in parent.iter_expressions())


def is_used_as_date(column: exp.Column) -> bool:
    """Whether the column is compared with a date, as in `born < '1950-01-01'`."""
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
