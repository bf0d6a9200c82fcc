"""Chooses the back end for a study's `database`, or for the caller's connection."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from atrisk.engines.address import engine_of
from atrisk.engines.base import Backend
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.errors import EngineError, StudyError


@dataclass(frozen=True)
class Access:
    """How to reach a study's tables."""

    database: str | None
    folder: Path
    connection: Any = None
    memory_limit: str | None = None
    threads: int | None = None

    @property
    def file(self) -> Path | None:
        """The DuckDB file that holds the tables, if one does."""
        if self.connection is None and self.database and engine_of(self.database) == "duckdb":
            return self.folder / Path(self.database).expanduser()
        return None

    def open(self, is_writing: bool = False) -> Backend:
        if self.connection is not None:
            return self._borrowed()
        engine = engine_of(self.database)
        if engine == "duckdb" or not self.database:
            return DuckDB.open(self.file, self.folder, self.memory_limit, self.threads, is_writing)
        is_local = self.database.startswith("local")
        if self.threads or (self.memory_limit and not is_local):
            raise StudyError(f"{engine} has its own settings for threads and memory")
        with _extra(engine):
            if engine == "postgres":
                from atrisk.engines.postgres.backend import Postgres

                return Postgres.open(self.database)
            from atrisk.engines.spark.backend import Spark

            return Spark.open(self.database, self.folder, self.memory_limit)

    def open_for_install(self, schema: str, must_exist: bool = False) -> Backend:
        """The one place where atrisk opens a database to write to it."""
        if self.file and self.file.name.split(".")[0].lower() == schema.lower():
            raise StudyError(
                f"DuckDB cannot tell the schema {schema!r} from the database {self.file.name}. "
                "Rename the file, or choose another --schema"
            )
        if self.file and must_exist and not self.file.is_file():
            raise StudyError(f"no such file: {self.file}")
        return self.open(is_writing=True)

    def _borrowed(self) -> Backend:
        """A back end over the caller's open connection."""
        if self.memory_limit or self.threads:
            raise StudyError("an open connection keeps its own memory limit and threads")
        if isinstance(self.connection, duckdb.DuckDBPyConnection):
            return DuckDB(self.connection, self.folder)
        # Classes are compared by name, since psycopg and pyspark may not be installed.
        classes = {(c.__module__.split(".")[0], c.__name__) for c in type(self.connection).__mro__}
        if ("psycopg", "Connection") in classes:
            from atrisk.engines.postgres.backend import Postgres

            return Postgres(self.connection)
        if ("pyspark", "SparkSession") in classes:
            from atrisk.engines.spark.backend import Spark

            return Spark(self.connection, self.folder)
        raise StudyError(
            "connection must be a DuckDB connection, a psycopg (version 3) connection "
            f"or a SparkSession, not {type(self.connection).__name__}"
        )


@contextmanager
def _extra(name: str) -> Iterator[None]:
    """Turn a missing optional package into advice on which extra to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise EngineError(
            f"this study needs {error.name}. In atrisk's folder, run: pip install '.[{name}]'"
        ) from None
