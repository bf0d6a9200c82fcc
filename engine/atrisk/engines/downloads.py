"""Downloads the answer to a query from a server to a local DuckDB, through a private file."""

import tempfile
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlglot import exp

from atrisk.engines.base import Backend
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.plan import Plan


@dataclass(frozen=True)
class Column:
    name: str
    cast: str
    """DuckDB's SQL for the typed value, with `{}` for the text that the server sent."""


@dataclass(frozen=True)
class Download:
    reader: str
    """DuckDB's table function over the file. It yields text in the columns c0, c1 and so on."""
    columns: Sequence[Column]


class Server(Backend):
    """An engine in another process, whose answers must be downloaded."""

    @abstractmethod
    def download(self, plan: Plan, query: exp.Query, file: Path, local: DuckDB) -> Download:
        """Write the rows of a query to a file, in its own order, holding few at a time."""


def text_columns(count: int) -> str:
    """The `columns` argument of DuckDB's reader."""
    return "{" + ", ".join(f"c{n}: 'VARCHAR'" for n in range(count)) + "}"


@contextmanager
def receiver() -> Iterator[DuckDB]:
    """A local DuckDB for downloads. With one thread it keeps a file's order, in little memory."""
    with DuckDB.open(None, Path.cwd(), threads=1) as local:
        local.execute("SET preserve_insertion_order = TRUE")
        yield local


def downloaded(server: Server, plan: Plan, query: exp.Query, local: DuckDB) -> str:
    """Download a query's rows, and return a SELECT that reads them, typed, on `local`.

    The file is deleted when `local` closes.
    """
    folder = local.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="atrisk-"))
    found = server.download(plan, query, Path(folder, "rows"), local)
    columns = [
        f"{column.cast.replace('{}', f'c{n}')} AS {exp.to_identifier(column.name, True)}"
        for n, column in enumerate(found.columns)
    ]
    return f"SELECT {', '.join(columns)} FROM {found.reader}"
