"""What every back end offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from typing import ClassVar, Self

import pandas as pd
import sqlglot
from sqlglot import exp

from atrisk.compiler.plan import Plan
from atrisk.compiler.table import Relation
from atrisk.compiler.values import Kind
from atrisk.errors import log


class Backend(ABC):
    """One session with an engine. On exit it removes whatever it made there."""

    dialect: ClassVar[str]

    def __init__(self) -> None:
        self.cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup.close()

    @abstractmethod
    def relation(self, role: str, source: object) -> Relation:
        """Find one of the study's sources."""

    @abstractmethod
    def describe(self, query: exp.Query) -> dict[str, Kind]:
        """The columns of a query over sources, without running it."""

    @abstractmethod
    def fetch(self, query: exp.Query) -> pd.DataFrame:
        """The rows of a query over sources."""

    @abstractmethod
    def evaluate(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The rows of the named steps."""

    def progress(self, step: str) -> None:
        log.debug("Computing %s", step.replace("_", " "))


def table_name(text: str) -> exp.Table:
    """`table` or `schema.table`, with SQL's double quotes. Anything else is one plain name."""
    try:
        table = exp.to_table(text, dialect="duckdb")
    except (sqlglot.errors.SqlglotError, ValueError):
        table = None
    parts = table.parts if table else []
    if table and all(isinstance(part, exp.Identifier) for part in parts):
        written = ".".join(part.sql("duckdb", comments=False) for part in parts)
        if written == text:
            return table
    return exp.table_(text, quoted=True)
