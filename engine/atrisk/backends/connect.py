"""Chooses the back end for a study's `database`, or for the caller's connection."""

from pathlib import Path

import duckdb

from atrisk.backends.base import Backend
from atrisk.backends.duck import DuckDB
from atrisk.errors import StudyError


def connect(
    database: str | None,
    folder: Path,
    connection: object,
    memory_limit: str | None,
    threads: int | None,
) -> Backend:
    if connection is None:
        if database and "://" in database:
            raise StudyError("register.database must be the path of a DuckDB file")
        path = folder / Path(database).expanduser() if database else None
        return DuckDB.open(path, folder, memory_limit, threads)
    if memory_limit or threads:
        raise StudyError("an open connection keeps its own memory limit and threads")
    if isinstance(connection, duckdb.DuckDBPyConnection):
        return DuckDB(connection, folder)
    raise StudyError(f"connection must be DuckDB's, not {type(connection).__name__}")
