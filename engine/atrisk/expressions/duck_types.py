"""Asks DuckDB for the type or value of a piece of SQL, in an empty database with no file access."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import duckdb

from atrisk.errors import StudyError

UNKNOWN = ""
"""The type of a value that DuckDB cannot type, such as a call of another engine's function."""
_FAMILIES = {
    **dict.fromkeys(["TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT"], "integer"),
    **dict.fromkeys(["UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT", "UHUGEINT"], "integer"),
    **{name: name.lower() for name in ("DECIMAL", "DOUBLE", "FLOAT", "BOOLEAN", "DATE", "NULL")},
    **{name: name.lower() for name in ("TIMESTAMP", "INTERVAL")},
    "VARCHAR": "text",
    "TIMESTAMP WITH TIME ZONE": "instant",
    UNKNOWN: "unknown",
}
_FUNCTIONS = """
SELECT
    lower(function_name), bool_or(function_type = 'aggregate'),
    coalesce(bool_or(stability = 'CONSISTENT' AND function_type = 'scalar'), FALSE),
    coalesce(bool_and(stability = 'VOLATILE'), FALSE)
FROM duckdb_functions() WHERE function_type <> 'pragma' GROUP BY ALL
"""
_WINDOWS = (
    *("row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile", "lag", "lead"),
    *("first_value", "last_value", "nth_value"),
)


class Untranslatable(StudyError):
    """SQL that may be valid, but that we cannot translate so that it gives DuckDB's value."""


@dataclass(frozen=True)
class Function:
    takes_many_rows: bool
    is_pure: bool
    """Whether its value depends only on its arguments."""
    is_volatile: bool
    """Whether it gives another value at each call, or has side effects."""


def family(sql_type: str) -> str:
    """A type's family, such as `integer`. The types in one differ only in their range or scale."""
    return _FAMILIES.get(sql_type.split("(")[0], "other")


@cache
def _database() -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
    database.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_external_access = false")
    return database


@contextmanager
def scratch() -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to the empty database. Its temporary tables are dropped when it closes."""
    try:
        with _database().cursor() as connection:
            yield connection
    except duckdb.Error as error:
        cause = str(error).splitlines()[0].split(". You might")[0]
        raise Untranslatable(f"what DuckDB itself refuses ({cause})") from None


@cache
def functions() -> Mapping[str, Function]:
    """DuckDB's own functions, by name."""
    with scratch() as connection:
        found = {name: Function(*rest) for name, *rest in connection.sql(_FUNCTIONS).fetchall()}
    return found | dict.fromkeys(_WINDOWS, Function(True, False, False))


def type_of(sql: str, columns: Mapping[str, str]) -> str:
    """The type of an expression over columns of the given types."""
    row = ", ".join(f"CAST(NULL AS {kind}) AS {name}" for name, kind in columns.items())
    with scratch() as connection:
        return str(connection.sql(f"SELECT {sql} FROM (SELECT {row or 1})").types[0]).strip('"')


def value_of(sql: str) -> str | None:
    """The value of a constant expression, as text."""
    with scratch() as connection:
        found: str | None = connection.sql(f"SELECT CAST(({sql}) AS VARCHAR)").fetchall()[0][0]
    return found


def as_read(sql: str) -> str:
    """An expression as DuckDB writes it back, which is also its name in an answer."""
    try:
        return duckdb.SQLExpression(sql).get_name()
    except duckdb.Error:
        return sql
