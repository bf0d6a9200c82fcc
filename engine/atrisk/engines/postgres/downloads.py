"""PostgreSQL, with answers that arrive by COPY."""

import glob
from pathlib import Path

import psycopg
from sqlglot import exp

from atrisk.compiler.export.script import statement
from atrisk.dialects.text import literal
from atrisk.engines.downloads import Column, Download, Server, text_columns
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.engines.postgres.backend import Postgres
from atrisk.plan import Plan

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
_FORMS = "SET LOCAL intervalstyle = postgres; SET LOCAL bytea_output = hex"
_MOST_DIGITS = 38
# A quotient comes with more decimals than this, unless it is very large.
_MOST_DECIMALS = 10


class DownloadingPostgres(Postgres, Server):
    def download(self, plan: Plan, query: exp.Query, file: Path, local: DuckDB) -> Download:
        sql = statement(plan, query, self.dialect, pretty=False)
        with self._executed(_FORMS) as cursor, file.open("wb") as stream:
            cursor.execute(f"SELECT * FROM ({sql}) AS q LIMIT 0".encode())
            # The names are decoded when they are asked for, by the encoding of that moment.
            described = [(column.name, column) for column in cursor.description or ()]
            if any(self._is_array(column) for _, column in described):
                names = [f"c{n}" for n in range(len(described))]
                values = [
                    f"to_json({name})" if self._is_array(column) else name
                    for name, (_, column) in zip(names, described, strict=True)
                ]
                sql = f"SELECT {', '.join(values)} FROM ({sql}) AS q ({', '.join(names)})"
            with cursor.copy(f"COPY ({sql}) TO STDOUT (FORMAT csv, NULL 'NULL')".encode()) as rows:
                stream.writelines(rows)
        reader = (
            f"read_csv({literal(glob.escape(str(file)), 'duckdb')}, auto_detect = FALSE, "
            f"columns = {text_columns(len(described))}, header = FALSE, delim = ',', "
            "quote = '\"', escape = '\"', new_line = '\\n', nullstr = 'NULL', "
            "allow_quoted_nulls = FALSE, hive_partitioning = FALSE)"
        )
        columns = [
            Column(name, self._typed(column, local, f"SELECT c{n} AS text FROM {reader}"))
            for n, (name, column) in enumerate(described)
        ]
        return Download(reader, columns)

    def _is_array(self, column: psycopg.Column) -> bool:
        known = self.connection.adapters.types.get(column.type_code)
        return known is not None and known.array_oid == column.type_code

    def _typed(self, column: psycopg.Column, local: DuckDB, values: str) -> str:
        known = self.connection.adapters.types.get(column.type_code)
        name = known.name if known else "text"
        if self._is_array(column):
            return f"CAST(CAST({{}} AS JSON) AS {_TYPES.get(name, 'VARCHAR')}[])"
        if name == "bytea":
            return "unhex(substr({}, 3))"
        if name != "numeric":
            return f"CAST({{}} AS {_TYPES.get(name, 'VARCHAR')})"
        if column.precision and 0 <= (column.scale or 0) <= column.precision <= _MOST_DIGITS:
            return f"CAST({{}} AS DECIMAL({column.precision}, {column.scale or 0}))"
        return f"CAST({{}} AS {_fitting_type(local, values)})"


def _fitting_type(local: DuckDB, values: str) -> str:
    """PostgreSQL has one type for sums of integers, sums of decimals and quotients."""
    [(is_finite, whole, decimals)] = local.execute(f"""
        SELECT
            bool_and(regexp_full_match(text, '[-0-9.]+')),
            max(length(split_part(ltrim(text, '-'), '.', 1))),
            max(length(split_part(text, '.', 2)))
        FROM ({values})""")
    if not is_finite or decimals > _MOST_DECIMALS or whole + decimals > _MOST_DIGITS:
        return "DOUBLE"
    return "BIGINT" if decimals == 0 and whole <= 18 else f"DECIMAL({_MOST_DIGITS}, {decimals})"
