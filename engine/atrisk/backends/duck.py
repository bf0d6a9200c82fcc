"""DuckDB: files, DataFrames, a database file opened read-only, or the caller's connection."""

import os
import secrets
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import duckdb
import pandas as pd
from sqlglot import exp

from atrisk.backends import files
from atrisk.backends.base import Backend, table_name
from atrisk.backends.duck_tuning import tuned
from atrisk.compiler.plan import Plan, located
from atrisk.compiler.script import to_sql
from atrisk.compiler.table import Relation
from atrisk.compiler.values import Kind
from atrisk.errors import EngineError, StudyError, suggestion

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


class DuckDB(Backend):
    dialect = "duckdb"

    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: Path) -> None:
        super().__init__()
        self.connection = connection
        self.folder = folder
        # Temporary tables share the caller's connection, so their names must be ours alone.
        self._prefix = f"atrisk_{secrets.token_hex(4)}_"
        self._made: set[str] = set()

    @classmethod
    def open(
        cls, database: Path | None, folder: Path, memory_limit: str | None, threads: int | None
    ) -> Self:
        if database and not database.is_file():
            raise StudyError(f"register.database: no such file: {database}")
        with ExitStack() as cleanup:
            # Spilled rows are personal data: they go to a private folder that is then removed.
            spill = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="atrisk-"))
            connection = cleanup.enter_context(duckdb.connect())
            backend = cls(connection, folder)
            settings = {
                "autoinstall_known_extensions": False,
                "enable_progress_bar": False,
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
                backend._attach(database)
            backend.cleanup.enter_context(cleanup.pop_all())
        return backend

    def _attach(self, database: Path) -> None:
        path = exp.Literal.string(str(database)).sql("duckdb")
        name = exp.to_identifier(database.stem, quoted=True).sql("duckdb")
        if database.stem.lower() in ("main", "memory", "system", "temp"):
            name = "register"
        try:
            self.connection.execute(f"ATTACH {path} AS {name} (TYPE duckdb, READ_ONLY); USE {name}")
        except duckdb.Error as error:
            raise StudyError(f"{database}: cannot be opened: {_cause(error)}") from None

    def relation(self, role: str, source: object) -> Relation:
        if isinstance(source, os.PathLike):
            return self._files(os.fspath(source))
        if not isinstance(source, str):
            return self._frame(role, source)
        if files.is_file(source) or any(mark in source for mark in ("/", "\\", "*")):
            return self._table(source, must_exist=False) or self._files(source)
        found = self._table(source, must_exist=True)
        assert found
        return found

    def _table(self, source: str, must_exist: bool) -> Relation | None:
        known = self.connection.execute(
            "SELECT table_catalog, table_schema, table_name FROM information_schema.tables"
        ).fetchall()
        table = table_name(source)
        wanted = [part.name.lower() for part in table.parts]
        for catalog, schema, name in known:
            paths = ([name], [schema, name], [catalog, name], [catalog, schema, name])
            if wanted in [[part.lower() for part in path] for path in paths]:
                return self._described(f"table {source}", table)
        if not must_exist:
            return None
        if not known:
            return self._files(source)
        names = [name if schema == "main" else f"{schema}.{name}" for _, schema, name in known]
        raise StudyError(f"no table {source!r}. {suggestion(source, names)}")

    def _files(self, source: str) -> Relation:
        if "://" in source:
            raise StudyError("a source must be a local file or a table; atrisk downloads nothing")
        pattern = files.pattern(self.folder, source)
        with self._reporting(source):
            rows = self.connection.execute("SELECT file FROM glob(?) ORDER BY 1", [pattern])
            paths = tuple(path for (path,) in rows.fetchall())
        if not paths:
            raise StudyError(f"{source}: no such file in {self.folder}")
        columns: dict[str, set[str]] = {}
        for path in paths:
            if not files.is_file(path) or files.is_text(path) != files.is_text(paths[0]):
                raise StudyError(f"{path}: a source's files must all be .csv, or all .parquet")
            alone = files.reader(files.pattern(self.folder, path), path)
            columns[path] = {name.lower() for name in self._described(path, alone).columns}
            if differing := columns[path] ^ columns[paths[0]]:
                raise StudyError(
                    f"{source}: column {min(differing)!r} is in only one of {paths[0]} and {path}"
                )
        found = self._described(source, files.reader(pattern, paths[0]))
        kinds = dict.fromkeys(found.columns, Kind.UNTYPED) if files.is_text(paths[0]) else None
        return Relation(source, found.sql, kinds or found.columns, paths)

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
        table = exp.table_(name)
        table.meta["shown_as"] = role
        return self._described(f"the {role} DataFrame", table)

    def _described(self, label: str, table: exp.Table) -> Relation:
        try:
            return Relation(label, table, self.describe(exp.select("*").from_(table.copy())))
        except (StudyError, EngineError) as error:
            raise StudyError(f"{label}: {error}") from None

    def describe(self, query: exp.Query) -> dict[str, Kind]:
        with self._reporting():
            found = self.connection.sql(to_sql(query, self.dialect))
        return {
            name: next((kind for kind, ids in _KINDS.items() if type_.id in ids), Kind.OTHER)
            for name, type_ in zip(found.columns, found.types, strict=True)
        }

    def fetch(self, query: exp.Query) -> pd.DataFrame:
        with self._reporting():
            frame = self.connection.execute(to_sql(query, self.dialect)).df()
        enums = frame.select_dtypes("category")
        return frame.astype({name: enums[name].cat.categories.dtype for name in enums})

    def evaluate(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        for step in plan.needed_for(names):
            if step.name in self._made:
                continue
            kind, name = "TABLE" if step.is_stored else "VIEW", self._prefix + step.name
            if step.is_stored:
                self.progress(step.name)
            with self._reporting():
                body = to_sql(located(tuned(plan, step), self._place, copy=False), self.dialect)
                self.connection.execute(f"CREATE TEMP {kind} {name} AS {body}")
            self._made.add(step.name)
            self.cleanup.callback(self._drop, kind, name)
        return {name: self.fetch(exp.select("*").from_(self._place(name))) for name in names}

    def _place(self, step: str) -> exp.Table:
        return exp.table_(self._prefix + step)

    def _drop(self, kind: str, name: str) -> None:
        # In a caller's failed transaction nothing can be dropped; its rollback does that.
        with suppress(duckdb.TransactionException, duckdb.InvalidInputException):
            self.connection.execute(f"DROP {kind} IF EXISTS temp.{name}")

    @contextmanager
    def _reporting(self, subject: str = "") -> Iterator[None]:
        lead = f"{subject}: " if subject else ""
        try:
            yield
        except _DATA_ERRORS as error:
            raise StudyError(lead + _cause(error)) from None
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except duckdb.OutOfMemoryException as error:
            raise EngineError(
                f"{_cause(error)}\nRaise --memory-limit, or lower --threads."
            ) from None
        except duckdb.Error as error:
            raise EngineError(lead + _cause(error)) from None
        except RuntimeError as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


def _cause(error: duckdb.Error) -> str:
    """DuckDB's message without its echo of our SQL and its advice on options that we set."""
    text = str(error)
    file = next((line.strip() for line in text.splitlines() if line.startswith("  file = ")), "")
    for mark in ("\nLINE ", "\nPossible", "\nThe search space", "\n\n"):
        text = text.split(mark)[0]
    return f"{text.strip()} ({file})" if file else text.strip()
