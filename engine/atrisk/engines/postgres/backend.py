"""PostgreSQL. Results come from single SELECTs, so an account that can only read is enough."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import pandas as pd
import psycopg
from psycopg.rows import tuple_row
from sqlglot import exp

from atrisk.compiler.export.script import statement
from atrisk.dialects.text import to_sql
from atrisk.engines.address import postgres_url
from atrisk.engines.base import frame, qualified, table_name
from atrisk.engines.downloads import Download, Server
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.engines.files.formats import format_of
from atrisk.engines.postgres import downloads
from atrisk.errors import EngineError, StudyError, counted, log, suggestion
from atrisk.expressions.engine_types import BY_KIND
from atrisk.plan import Plan, parse_step
from atrisk.plan.relations import Relation
from atrisk.plan.values import Kind
from atrisk.spec.sources import Source

_KINDS = {
    **dict.fromkeys(["int2", "int4", "int8"], Kind.INTEGER),
    **dict.fromkeys(["numeric", "float4", "float8"], Kind.NUMBER),
    "bool": Kind.BOOLEAN,
    "date": Kind.DATE,
    "timestamp": Kind.TIMESTAMP,
    "timestamptz": Kind.INSTANT,
}
_TEXT_TYPES = ("text", "varchar", "bpchar", "name", "uuid")
_PART = "atrisk_part"
# Each setting lasts for one transaction. JIT is off because compiling our long statements takes
# longer than running them. The others fix how text, numbers and dates are read and written.
_SETTINGS = (
    "SET LOCAL jit = off; SET LOCAL standard_conforming_strings = on; SET LOCAL datestyle = ISO; "
    "SET LOCAL client_encoding = 'UTF8'; SET LOCAL extra_float_digits = 1; "
    "SET LOCAL timezone = 'UTC'; SET LOCAL transform_null_equals = off"
)
_TABLES = """
SELECT n.nspname, c.relname, pg_table_is_visible(c.oid)
FROM pg_class AS c JOIN pg_namespace AS n ON c.relnamespace = n.oid
WHERE c.relkind IN ('r', 'v', 'm', 'f', 'p')
AND n.nspname NOT IN ('pg_catalog', 'information_schema')
"""


class Postgres(Server):
    dialect = "postgres"

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        super().__init__()
        self.connection = connection

    @classmethod
    def open(cls, database: str) -> Self:
        """What the URL leaves out comes from the PG* variables and ~/.pgpass."""
        try:
            connection = psycopg.connect(
                postgres_url(database),
                autocommit=True,
                fallback_application_name="atrisk",
                client_encoding="utf8",
            )
        except psycopg.ProgrammingError:
            # Its message would quote the URL.
            raise StudyError("register.database is not a valid postgresql:// URL") from None
        except psycopg.Error as error:
            raise EngineError(f"cannot connect to PostgreSQL: {error}".strip()) from None
        backend = cls(connection)
        backend.cleanup.callback(connection.close)
        return backend

    def relation(self, role: str, given: Source) -> Relation:
        source = given.source
        if not isinstance(source, str) or "://" in source:
            raise StudyError(f"{role}: on PostgreSQL, a source must be the name of a table")
        _, known = self._rows(_TABLES)
        wanted = [part.name for part in table_name(source).parts][-2:]
        paths = [(s, n) for s, n, is_visible in known if is_visible or len(wanted) > 1]
        # Try the name as written, and then in any case.
        for fold in (str, str.lower):
            found = [
                p for p in paths if list(map(fold, p[-len(wanted) :])) == list(map(fold, wanted))
            ]
            if len(found) == 1:
                table = qualified(*found[0])
                columns = self.describe(exp.select("*").from_(table.copy()))
                return Relation(f"table {source}", table, columns)
        names = [name if is_visible else f"{schema}.{name}" for schema, name, is_visible in known]
        hint = "PostgreSQL reads no files." if format_of(source) else suggestion(source, names)
        raise StudyError(f"no table {source!r} in the database. {hint}")

    def describe(self, query: exp.Query) -> dict[str, Kind]:
        return dict(self._rows(f"SELECT * FROM ({to_sql(query, self.dialect)}) AS q LIMIT 0")[0])

    def column_types(self, query: exp.Query) -> dict[str, str]:
        """The DuckDB type that would hold each column of a query that reads no step."""
        with self._executed(f"SELECT * FROM ({to_sql(query, self.dialect)}) AS q LIMIT 0") as found:
            return {column.name: self._type_of(column) for column in found.description or ()}

    def _type_of(self, column: psycopg.Column) -> str:
        known = self.connection.adapters.types.get(column.type_code)
        if known is None:
            return "VARCHAR"  # The database's own types, such as enums, are read as text.
        if known.oid != column.type_code:
            return "BLOB"  # An array.
        if known.name == "numeric":
            return f"DECIMAL(38, {min(10 if column.scale is None else max(column.scale, 0), 18)})"
        if known.name == "float4":
            return "FLOAT"
        return (
            "VARCHAR" if known.name in _TEXT_TYPES else BY_KIND[_KINDS.get(known.name, Kind.OTHER)]
        )

    def fetch(self, query: exp.Query) -> pd.DataFrame:
        return frame(*self._rows(to_sql(query, self.dialect)))

    def answer(self, plan: Plan, query: exp.Query) -> pd.DataFrame:
        return frame(*self._rows(statement(plan, query, self.dialect, pretty=False)))

    def evaluate(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The steps side by side in one statement, so that they share their work and snapshot."""
        parts = [f"(SELECT 1 AS {_PART}, * FROM {name}) AS {name}" for name in names]
        joined = parts[0] + "".join(f" FULL JOIN {part} ON FALSE" for part in parts[1:])
        final = parse_step(f"SELECT * FROM {joined}")
        # The server interleaves the steps, and says nothing of them until the statement ends.
        log.debug("%s in one statement", counted(len(self._work(plan, names)), "step"))
        kinds, rows = self._rows(statement(plan, final, self.dialect, pretty=False))
        starts = [position for position, (name, _) in enumerate(kinds) if name == _PART]
        return {
            name: frame(kinds[start + 1 : end], (r[start + 1 : end] for r in rows if r[start]))
            for name, start, end in zip(names, starts, [*starts[1:], len(kinds)], strict=True)
        }

    def download(self, plan: Plan, query: exp.Query, file: Path, local: DuckDB) -> Download:
        sql = statement(plan, query, self.dialect, pretty=False)
        with self._executed(downloads.SETTINGS) as cursor:
            return downloads.download(cursor, sql, file, local)

    def objects_in(self, schema: str) -> set[str] | None:
        _, rows = self._rows(
            "SELECT c.relname FROM pg_namespace AS n LEFT JOIN pg_class AS c "
            "ON c.relnamespace = n.oid WHERE n.nspname = %s",
            [schema],
        )
        return {name for (name,) in rows if name} if rows else None

    def change(self, statements: Sequence[str]) -> None:
        with self._reporting(), self.connection.transaction():
            encoding = self.connection.info.parameter_status("client_encoding")
            self.connection.execute("SET LOCAL client_encoding = 'UTF8'")
            for text in statements:
                self.connection.execute(text.encode())
            # Restore the encoding: within a caller's transaction, SET LOCAL lasts until its end.
            self.connection.execute("SELECT set_config('client_encoding', %s, TRUE)", [encoding])

    def _rows(
        self, sql: str, values: Sequence[str] | None = None
    ) -> tuple[list[tuple[str, Kind]], list[tuple[Any, ...]]]:
        with self._executed(sql, values) as cursor:
            types = self.connection.adapters.types
            named = [(c.name, types.get(c.type_code)) for c in cursor.description or ()]
            kinds = [(name, _KINDS.get(t.name if t else "", Kind.TEXT)) for name, t in named]
            return kinds, cursor.fetchall()

    @contextmanager
    def _executed(
        self, sql: str, values: Sequence[str] | None = None
    ) -> Iterator[psycopg.Cursor[tuple[Any, ...]]]:
        """Run a query in a read-only transaction, which is then rolled back.

        The rollback undoes our settings, and leaves any transaction of the caller's as it was.
        """
        with (
            self._reporting(),
            self.connection.transaction(force_rollback=True),
            self.connection.cursor(row_factory=tuple_row) as cursor,
        ):
            cursor.execute(f"SET TRANSACTION READ ONLY; {_SETTINGS}".encode())
            with suppress(psycopg.Error), self.connection.transaction():
                # Where the platform allows, the server stops when this process is killed.
                cursor.execute("SET LOCAL client_connection_check_interval = '5s'")
            # psycopg cancels the query on the server if Ctrl-C comes while it waits.
            cursor.execute(sql.encode(), values)
            yield cursor

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            cause = " ".join(filter(None, [error.diag.message_primary, error.diag.message_detail]))
            cause = cause or " ".join(str(error).split())
            if self.connection.closed:
                raise EngineError(f"the connection to PostgreSQL was lost: {cause}") from None
            if isinstance(error, psycopg.errors.UntranslatableCharacter):
                raise StudyError(_foreign_character(cause)) from None
            if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
                raise StudyError(f"PostgreSQL refused to write: {cause}") from None
            # Our SQL raises an error of its own by casting the message to an integer.
            if refusal := re.search(r'integer: "atrisk: (.*)"', cause, re.DOTALL):
                raise StudyError(refusal[1]) from None
            # Classes of SQLSTATE: bad data; dependent objects; bad names, syntax or privileges.
            is_users = (error.sqlstate or "").startswith(("22", "2B", "42"))
            raise (StudyError if is_users else EngineError)(f"PostgreSQL: {cause}") from None


def _foreign_character(cause: str) -> str:
    found = bytes.fromhex("".join(re.findall(r"0x([0-9a-f]{2})", cause))).decode(errors="ignore")
    if not found:
        return f"PostgreSQL: {cause}"
    return (
        f"the encoding of this PostgreSQL database has no {found!r}. "
        "Leave that character out of the study's labels and expressions, and out of a query"
    )
