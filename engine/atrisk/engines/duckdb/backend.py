"""DuckDB: files, DataFrames, a database file opened read-only, or the caller's connection."""

import logging
import os
import re
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import duckdb
import pandas as pd
from duckdb.sqltypes import DuckDBPyType
from sqlglot import exp

from atrisk.dialects.text import literal, quoted, to_sql
from atrisk.engines.base import OWN_NAME, Backend, as_text, qualified, table_name
from atrisk.engines.duckdb.file_sources import file_relation
from atrisk.engines.duckdb.tuning import tuned
from atrisk.engines.files import formats, streams
from atrisk.errors import EngineError, StudyError, counted, log, suggestion
from atrisk.plan import Plan, located, step_tables
from atrisk.plan.relations import Relation
from atrisk.plan.values import Kind
from atrisk.spec.sources import Source

_RAGGED_ROW = re.compile(r"Error on Line: (\d+).*Number of Columns: (\d+) Found: (\d+)", re.DOTALL)
_KINDS = {
    Kind.TEXT: ("varchar", "enum", "uuid"),
    Kind.INTEGER: tuple(
        sign + size
        for sign in ("", "u")
        for size in ("tinyint", "smallint", "integer", "bigint", "hugeint")
    ),
    Kind.NUMBER: ("float", "double", "decimal"),
    Kind.BOOLEAN: ("boolean",),
    Kind.DATE: ("date",),
    Kind.TIMESTAMP: ("timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns"),
    Kind.INSTANT: ("timestamp with time zone",),
}
_DATA_ERRORS = (
    duckdb.BinderException,
    duckdb.CatalogException,
    duckdb.ConversionException,
    duckdb.InvalidInputException,
    duckdb.ParserException,
)
# New database files use the storage format of the oldest DuckDB that atrisk supports, since the
# clients for R and Java lag behind Python's.
_OLDEST_STORAGE = "v1.5.0"
_RESERVED = ("", "main", "memory", "system", "temp")
_TABLES = """
SELECT
    table_catalog, table_schema, table_name, table_catalog = current_database(),
    table_catalog = 'temp'
    OR (table_catalog = current_database() AND table_schema = current_schema())
FROM information_schema.tables
ORDER BY table_catalog <> 'temp'
"""
_OBJECTS = """
SELECT name FROM (
    SELECT database_name, schema_name, NULL AS name FROM duckdb_schemas()
    UNION ALL SELECT table_catalog, table_schema, table_name FROM information_schema.tables
    UNION ALL SELECT database_name, schema_name, function_name FROM duckdb_functions()
)
WHERE database_name = current_database() AND lower(schema_name) = lower($schema)
"""


class DuckDB(Backend):
    dialect = "duckdb"

    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: Path) -> None:
        super().__init__()
        self.connection = connection
        self.folder = folder
        self._is_open, self._closing = True, threading.Lock()

    @classmethod
    def open(
        cls,
        database: Path | None,
        folder: Path,
        memory_limit: str | None = None,
        threads: int | None = None,
        is_writing: bool = False,
    ) -> Self:
        if database and not database.is_file() and not is_writing:
            raise StudyError(f"register.database: no such file: {database}")
        with ExitStack() as cleanup:
            # Spilled rows are personal data: they go to a private folder that is then removed.
            spill = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="atrisk-"))
            connection = cleanup.enter_context(duckdb.connect())
            backend = cls(connection, folder)
            # A pool of freed blocks saves about 8% of the time, but can hold more than a memory
            # limit.
            has_pool = sys.platform == "linux" and memory_limit is None
            settings = {
                "autoinstall_known_extensions": False,
                "block_allocator_memory": "25%" if has_pool else None,
                "enable_external_file_cache": False,
                # DuckDB tracks a statement's progress only for its bar, which we never print.
                "enable_progress_bar": log.isEnabledFor(logging.DEBUG),
                "enable_progress_bar_print": False,
                "perfect_ht_threshold": 20,
                "preserve_insertion_order": False,
                "temp_directory": spill,
                "memory_limit": memory_limit,
                "threads": threads,
            }
            for name, value in settings.items():
                if value is not None:
                    with backend._reporting(f"{name} = {value!r}"):
                        connection.execute(f"SET {name} = {exp.convert(value).sql('duckdb')}")
            if database:
                backend._attach(database, is_writing)
            backend.cleanup.enter_context(cleanup.pop_all())
        return backend

    def __exit__(self, *failure: object) -> None:
        """After Ctrl-C, first stop DuckDB's threads, which may still be running a query."""
        with self._closing:
            self._is_open = False
        if is_interrupted := _is_interruption(failure[1]):
            self.connection.interrupt()
        super().__exit__(*failure)
        if is_interrupted:
            raise KeyboardInterrupt from None

    def share_done(self) -> float | None:
        with self._closing:
            percent = self.connection.query_progress() if self._is_open else -1
        return percent / 100 if percent > 0 else None

    def _attach(self, database: Path, is_writing: bool) -> None:
        # Attach it under its file's name, as DuckDB would, since views in it may use that name.
        name = database.name.split(".")[0]
        name = quoted(f"{name}_db" if name.lower() in _RESERVED else name, dialect=self.dialect)
        options = "TYPE duckdb" if is_writing else "TYPE duckdb, READ_ONLY"
        if not database.exists():
            options += f", STORAGE_VERSION '{_OLDEST_STORAGE}'"
        try:
            path = literal(str(database), self.dialect)
            self.connection.execute(f"ATTACH {path} AS {name} ({options}); USE {name}")
        except duckdb.Error as error:
            raise StudyError(f"{database}: cannot be opened: {_cause(error)}") from None

    def relation(self, role: str, given: Source) -> Relation:
        source = given.source
        if isinstance(source, os.PathLike):
            with self._reporting():
                return file_relation(self, role, os.fspath(source), given)
        if not isinstance(source, str):
            return self._frame(role, source)
        listed = self.connection.execute(_TABLES).fetchall()
        known = [row for row in listed if not OWN_NAME.match(row[2])]
        wanted = [part.name.lower() for part in table_name(source).parts]
        for catalog, schema, name, is_current, is_visible in known:
            paths = [[catalog, name], [catalog, schema, name]]
            if is_current:
                paths.append([schema, name])
            if is_visible:
                paths.append([name])
            if wanted in [[part.lower() for part in path] for path in paths]:
                # Name the schema too, or an installed view of the same name could hide the table.
                table = qualified(schema, name) if is_current else qualified(catalog, schema, name)
                return self.described(f"table {source}", table)
        if not known or formats.is_path(source) or (self.folder / source).is_dir():
            with self._reporting():
                return file_relation(self, role, source, given)
        names = [
            name if is_visible else f"{schema}.{name}" for _, schema, name, _, is_visible in known
        ]
        raise StudyError(f"no table {source!r}. {suggestion(source, names)}")

    def _frame(self, role: str, frame: object) -> Relation:
        name = f"{self._prefix}frame_{role}"
        try:
            self.connection.register(name, frame)
        except duckdb.Error:
            raise StudyError(
                f"{role}: a source is a file, a table's name or a DataFrame, "
                f"not {type(frame).__name__}"
            ) from None
        self.cleanup.callback(self.connection.unregister, name)
        return replace(self.described(f"the {role} DataFrame", exp.table_(name)), is_temporary=True)

    def described(self, label: str, table: exp.Table) -> Relation:
        try:
            return Relation(label, table, self.describe(exp.select("*").from_(table.copy())))
        except (StudyError, EngineError) as error:
            raise StudyError(f"{label}: {error}") from None

    def describe(self, query: exp.Query) -> dict[str, Kind]:
        return {name: kind_of(type_) for name, type_ in self.columns(to_sql(query, self.dialect))}

    def fetch(self, query: exp.Query) -> pd.DataFrame:
        return self.frame(to_sql(query, self.dialect))

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        with self._reporting():
            return self.connection.execute(sql).fetchall()

    def columns(self, sql: str) -> list[tuple[str, DuckDBPyType]]:
        """The names and types of a SELECT, without running it."""
        with self._reporting():
            rows = self.connection.sql(sql)
            return list(zip(rows.columns, rows.types, strict=True))

    def frame(self, sql: str) -> pd.DataFrame:
        return as_text(self._coded_frame(sql))

    def _coded_frame(self, sql: str) -> pd.DataFrame:
        with self._reporting():
            rows = self.connection.sql(sql)
            # A sum of integers would reach pandas as a float.
            columns = [
                f"CAST(#{n} AS BIGINT)" if kind.id == "hugeint" else f"#{n}"
                for n, kind in enumerate(rows.types, 1)
            ]
            named = ", ".join(f"{column} AS c{n}" for n, column in enumerate(columns))
            frame = rows.select(named).df(date_as_object=True)
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.reorder_categories(
                frame[name].cat.categories.sort_values()
            )
        return frame.set_axis(rows.columns, axis=1)

    def evaluate(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        return {name: as_text(rows) for name, rows in self.coded(plan, names).items()}

    def coded(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        work, found = self._work(plan, names), {}
        self._make(plan, names)
        for name in names:
            if not plan.steps[name].is_stored:
                self.progress(name, work)
            found[name] = self._coded_frame(f"SELECT * FROM {self._prefix}{name}")
        return found

    def answer(self, plan: Plan, query: exp.Query) -> pd.DataFrame:
        return self.frame(self.statement(plan, query))

    def statement(self, plan: Plan, query: exp.Query) -> str:
        """The text of a query over the steps, which are made ready for it."""
        self._make(plan, [table.name for table in step_tables(query)])
        return to_sql(located(query, self._place), self.dialect)

    def objects_in(self, schema: str) -> set[str] | None:
        rows = self.connection.execute(_OBJECTS, {"schema": schema}).fetchall()
        return {name for (name,) in rows if name} if rows else None

    def change(self, statements: Sequence[str]) -> None:
        with self._reporting():
            self.connection.begin()
            try:
                for text in statements:
                    self.connection.execute(text)
            except BaseException:
                self.connection.rollback()
                raise
            self.connection.commit()

    def _make(self, plan: Plan, names: Sequence[str]) -> None:
        work = self._work(plan, names)
        for step in plan.needed_for(names):
            if step.name in self._made:
                continue
            kind = "TABLE" if step.is_stored else "VIEW"
            name = self.temporary(step.name, kind)
            if step.is_stored:
                self.progress(step.name, work)
            query = tuned(plan, step)
            with self._reporting():
                body = to_sql(located(query, self._place, copy=False), self.dialect)
                self.connection.execute(f"CREATE TEMP {kind} {name} AS {body}")
            self._made.add(step.name)

    def temporary(self, name: str, kind: str) -> str:
        """The name for a temporary table, view or macro, which is dropped when its scope ends."""
        self.cleanup.callback(self._drop, kind, self._prefix + name)
        return self._prefix + name

    def _place(self, step: str) -> exp.Table:
        return exp.table_(self._prefix + step)

    def _drop(self, kind: str, name: str) -> None:
        # Nothing can be dropped within a caller's failed transaction, but its rollback will.
        with suppress(duckdb.TransactionException, duckdb.InvalidInputException):
            self.connection.execute(f"DROP {kind} IF EXISTS temp.{name}")

    @contextmanager
    def _reporting(self, subject: str = "") -> Iterator[None]:
        """Turn DuckDB's errors into a StudyError if the user's input is at fault, or an
        EngineError."""
        lead = f"{subject}: " if subject else ""
        try:
            with _stopped_by_signals(self.connection):
                yield
        except _DATA_ERRORS as error:
            raise StudyError(lead + _cause(error)) from None
        except (duckdb.InterruptException, RuntimeError) as error:
            if not _is_interruption(error):
                raise
            self.connection.interrupt()
            raise KeyboardInterrupt from None
        except duckdb.OutOfMemoryException as error:
            raise EngineError(
                f"{_cause(error)}\nRaise --memory-limit, or lower --threads."
            ) from None
        except duckdb.Error as error:
            message = lead + _cause(error)
            if "duckdb_temp" in str(error):
                message += (
                    "\nThe folder for spilled rows is full. "
                    "Free it, or point TMPDIR at another disk."
                )
            raise EngineError(message) from None


def kind_of(type_: DuckDBPyType) -> Kind:
    return next((kind for kind, ids in _KINDS.items() if type_.id in ids), Kind.OTHER)


@contextmanager
def _stopped_by_signals(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Make Ctrl-C and SIGTERM interrupt the running query.

    Otherwise, when a signal's handler raises, DuckDB waits for its threads to finish their work.
    """

    def stopping(handler: Callable[..., object], *arguments: object) -> None:
        try:
            handler(*arguments)
        except BaseException:
            connection.interrupt()
            raise

    with ExitStack() as undo:
        for number in (signal.SIGINT, signal.SIGTERM):
            handler = signal.getsignal(number)
            if callable(handler) and threading.current_thread() is threading.main_thread():
                undo.callback(signal.signal, number, handler)
                signal.signal(number, partial(stopping, handler))
        yield


def _is_interruption(error: object) -> bool:
    if isinstance(error, RuntimeError):
        return str(error) == "Query interrupted" or isinstance(error.__cause__, KeyboardInterrupt)
    return isinstance(error, duckdb.InterruptException)


def _cause(error: duckdb.Error) -> str:
    """DuckDB's message, without its quotation of our SQL or its advice on options that we set."""
    text = str(error)
    file = next((line.strip() for line in text.splitlines() if line.startswith("  file = ")), "")
    if file and (ragged := _RAGGED_ROW.search(text)):
        row, width, found = map(int, ragged.groups())
        # DuckDB stops counting at the first field too many.
        fields = counted(found, "field") if found < width else "more fields"
        return streams.ragged_row(file.removeprefix("file = "), row, fields, width)
    for mark in ("\nLINE ", "\nPossible", "\nThe search space", "\n\tCandidate f", "\n\n"):
        text = text.split(mark)[0]
    return f"{text.strip()} ({file})" if file else text.strip()
