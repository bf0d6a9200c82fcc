"""How a delivered value becomes a date, a sex, a code or a number, as SQL for any engine.

A value that cannot be read becomes NULL and is reported as the row's fault. Patterns decide what
is readable, because engines differ in what their casts let through, and not all have TRY_CAST.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import get_args

import sqlglot
from sqlglot import exp

from atrisk.studyfile.section import MAX_AGE
from atrisk.studyfile.sites import Coding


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


@cache
def _template(text: str) -> exp.Expr:
    return sqlglot.parse_one(text, read="duckdb")


def fill(template: str, x: exp.Expr) -> exp.Expr:
    """The SQL of a template, with a copy of `x` wherever `:x` stands."""
    return _template(template).transform(
        lambda node: x.copy() if isinstance(node, exp.Placeholder) else node
    )


def typed(value: exp.Expr, sql_type: str) -> exp.Expr:
    return fill(f"CAST(:x AS {sql_type})", value)


def as_text(value: Value) -> exp.Expr:
    """Trimmed text, or NULL if empty. Whole numbers are written without a decimal point."""
    if value.kind is Kind.NUMBER:
        return fill(
            "CASE WHEN :x = floor(:x) AND abs(:x) < 1e18 THEN CAST(CAST(:x AS BIGINT) AS VARCHAR) "
            "ELSE CAST(:x AS VARCHAR) END",
            value.sql,
        )
    if value.kind in (Kind.TEXT, Kind.UNTYPED):
        return fill("nullif(trim(CAST(:x AS VARCHAR)), '')", value.sql)
    return fill("CAST(:x AS VARCHAR)", value.sql)


@dataclass(frozen=True)
class Reader:
    sql_type: str
    expects: str
    """Completes the sentence `'x' is not ...`."""
    from_text: str
    """A template over the value as trimmed text, which is NULL if that cannot be read."""
    native: Callable[[Value], exp.Expr | None] = lambda value: None
    """Reads a column whose type leaves nothing to check."""
    usual: Mapping[str, str] = field(default_factory=dict)
    """The commonest values and what they mean, tried first to spare the work on text."""


_MONTH_DAY = (
    "((0[1-9]|1[0-2])-?(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-?(29|30)|(0[13578]|1[02])-?31)"
)
_LEAP_YEAR = "([1-9][0-9](0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00)"
DATE_PATTERN = (
    f"^([1-9][0-9]{{3}}-?{_MONTH_DAY}|{_LEAP_YEAR}-?02-?29)"
    "([ T][0-2][0-9]:[0-5][0-9](:[0-5][0-9]([.][0-9]+)?)?)?$"
)
NUMBER_PATTERN = "([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,2})?"


def _native_date(value: Value) -> exp.Expr | None:
    if value.kind is Kind.TIMESTAMP:
        return fill("CAST(:x AS DATE)", value.sql)
    return value.sql if value.kind is Kind.DATE else None


DATE = Reader(
    "DATE",
    "a real date written as 2002-03-15 or 20020315",
    f"""CASE WHEN regexp_matches(:x, '{DATE_PATTERN}') THEN make_date(
        CAST(substring(:x, 1, 4) AS INTEGER),
        CAST(substring(replace(:x, '-', ''), 5, 2) AS INTEGER),
        CAST(substring(replace(:x, '-', ''), 7, 2) AS INTEGER)
    ) END""",
    _native_date,
)

_KNOWN_SEX = """WHEN regexp_matches(lower(:x), '^(males?|m|1|man|men)$') THEN 'male'
    WHEN regexp_matches(lower(:x), '^(females?|f|2|woman|women)$') THEN 'female'"""
SEX = Reader(
    "VARCHAR",
    "male, female or unknown (or 1, 2, 9; M, F, U). Recode other values with `derive`",
    f"""CASE {_KNOWN_SEX}
    WHEN :x IS NULL OR regexp_matches(lower(:x), '^(unknown|u|other|3|9)$') THEN 'unknown' END""",
    usual={"male": "male", "female": "female", "1": "male", "2": "female"},
)
# In a table of counts, any third value may be a total of the other two, which would count twice.
TABULATED_SEX = Reader(
    "VARCHAR",
    "male, female or unknown (or 1, 2; M, F). Leave out rows of totals with `where`",
    f"CASE {_KNOWN_SEX} WHEN lower(:x) = 'unknown' THEN 'unknown' END",
)

TEXT = Reader("VARCHAR", "text", ":x")
CODE = Reader("VARCHAR", "a code", "upper(replace(replace(:x, '.', ''), ' ', ''))")
_CODING = "lower(replace(:x, '-', ''))"
CODING = Reader(
    "VARCHAR",
    f"one of {', '.join(get_args(Coding))}",
    f"CASE WHEN {_CODING} IN {get_args(Coding)} THEN {_CODING} END",
)
MORPHOLOGY = Reader(
    "INTEGER",
    "an ICD-O morphology such as 8140, 81403 or 8140/3",
    """CASE WHEN regexp_matches(:x, '^[89][0-9]{3}(/?[0-9]{1,2})?$')
    THEN CAST(substring(:x, 1, 4) AS INTEGER) END""",
)
BEHAVIOUR = Reader(
    "INTEGER",
    "an ICD-O behaviour from 0 to 9",
    "CASE WHEN regexp_matches(:x, '^[0-9]$') THEN CAST(:x AS INTEGER) END",
)
BEHAVIOUR_IN_MORPHOLOGY = """CASE WHEN regexp_matches(:x, '^[89][0-9]{3}/?[0-9]{1,2}$')
    THEN CAST(substring(replace(:x, '/', ''), 5, 1) AS INTEGER) END"""


def _whole(expects: str, low: int, high: int) -> Reader:
    number = "CAST(CAST(:x AS DOUBLE) AS BIGINT)"
    return Reader(
        "INTEGER",
        expects,
        f"""CASE WHEN regexp_matches(:x, '^[0-9]{{1,10}}([.]0*)?$|^[1-9]e[+]0[0-9]$') THEN
        CASE WHEN {number} BETWEEN {low} AND {high} THEN CAST({number} AS INTEGER) END END""",
    )


AGE = _whole(f"an age in whole years from 0 to {MAX_AGE}", 0, MAX_AGE)
YEAR = _whole("a calendar year", 1600, 2999)
COUNT = _whole("a whole number of 0 or more", 0, 2**31 - 1)
AMOUNT = Reader(
    "DECIMAL(28, 12)",
    "a number of 0 or more",
    f"""CASE WHEN regexp_matches(:x, '^{NUMBER_PATTERN}$') THEN
    CASE WHEN CAST(:x AS DOUBLE) < 1e12 THEN CAST(:x AS DECIMAL(28, 12)) END END""",
)
