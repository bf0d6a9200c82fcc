"""The answer to a query on PostgreSQL as a local CSV file, written by COPY."""

import glob
from pathlib import Path
from typing import Any

import psycopg

from atrisk.dialects.text import literal
from atrisk.engines.downloads import Column, Download, text_columns
from atrisk.engines.duckdb.backend import DuckDB

_TYPES = {
    "bool": "BOOLEAN",
    "int2": "SMALLINT",
    "int4": "INTEGER",
    "int8": "BIGINT",
    "float4": "FLOAT",
    "float8": "DOUBLE",
    "numeric": "DOUBLE",
    **{name: name.upper() for name in ("date", "time", "timestamp", "timestamptz", "interval")},
    "uuid": "UUID",
}
SETTINGS = "SET LOCAL intervalstyle = postgres; SET LOCAL bytea_output = hex"
_MOST_DIGITS = 38
# A NUMERIC with more decimals than this is taken for a quotient, and becomes a DOUBLE.
_MOST_DECIMALS = 10


def download(cursor: psycopg.Cursor[Any], sql: str, file: Path, local: DuckDB) -> Download:
    cursor.execute(f"SELECT * FROM ({sql}) AS q LIMIT 0".encode())
    columns = cursor.description or []
    # psycopg decodes a name when it is asked for, so ask while our client_encoding holds.
    names = [column.name for column in columns]
    types = [_type_of(column, cursor) for column in columns]
    if any(is_array for _, is_array in types):
        values = [
            f"to_json(c{n})" if is_array else f"c{n}" for n, (_, is_array) in enumerate(types)
        ]
        numbered = ", ".join(f"c{n}" for n in range(len(columns)))
        sql = f"SELECT {', '.join(values)} FROM ({sql}) AS q ({numbered})"
    copy = f"COPY ({sql}) TO STDOUT (FORMAT csv, NULL 'NULL')"
    with file.open("wb") as stream, cursor.copy(copy.encode()) as rows:
        stream.writelines(rows)
    reader = (
        f"read_csv({literal(glob.escape(str(file)), 'duckdb')}, auto_detect = FALSE, "
        f"columns = {text_columns(len(columns))}, header = FALSE, delim = ',', "
        "quote = '\"', escape = '\"', new_line = '\\n', nullstr = 'NULL', "
        "allow_quoted_nulls = FALSE, hive_partitioning = FALSE)"
    )
    found = []
    for n, (type_name, is_array) in enumerate(types):
        if is_array:
            cast = f"CAST(CAST({{}} AS JSON) AS {_TYPES.get(type_name, 'VARCHAR')}[])"
        elif type_name == "bytea":
            cast = "unhex(substr({}, 3))"
        elif type_name == "numeric":
            texts = f"SELECT c{n} AS text FROM {reader}"
            cast = f"CAST({{}} AS {_numeric_type(columns[n], local, texts)})"
        else:
            cast = f"CAST({{}} AS {_TYPES.get(type_name, 'VARCHAR')})"
        found.append(Column(names[n], cast))
    return Download(reader, found)


def _type_of(column: psycopg.Column, cursor: psycopg.Cursor[Any]) -> tuple[str, bool]:
    """The name of a column's type, and whether the column is an array of that type."""
    known = cursor.adapters.types.get(column.type_code)
    return (known.name, known.array_oid == column.type_code) if known else ("text", False)


def _numeric_type(column: psycopg.Column, local: DuckDB, values: str) -> str:
    """DuckDB's type for a NUMERIC column. With no declared precision, the values decide.

    PostgreSQL gives that one type to sums of integers, sums of decimals and quotients.
    """
    if column.precision and 0 <= (column.scale or 0) <= column.precision <= _MOST_DIGITS:
        return f"DECIMAL({column.precision}, {column.scale or 0})"
    [(is_finite, whole, decimals)] = local.execute(f"""
        SELECT
            bool_and(regexp_full_match(text, '[-0-9.]+')),
            max(length(split_part(ltrim(text, '-'), '.', 1))),
            max(length(split_part(text, '.', 2)))
        FROM ({values})""")
    if not is_finite or decimals > _MOST_DECIMALS or whole + decimals > _MOST_DIGITS:
        return "DOUBLE"
    return "BIGINT" if decimals == 0 and whole <= 18 else f"DECIMAL({_MOST_DIGITS}, {decimals})"
