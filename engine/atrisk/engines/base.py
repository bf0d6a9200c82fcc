"""What every back end offers."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from typing import Any, ClassVar, Self

import pandas as pd
import sqlglot
from sqlglot import exp

from atrisk.errors import log
from atrisk.plan import PREFIX, Plan
from atrisk.plan.relations import Relation
from atrisk.plan.values import Kind
from atrisk.spec.sources import Source

OWN_NAME = re.compile(PREFIX + "[0-9a-f]{8}_")
"""Matches the start of the name of any run's temporary objects."""


class Backend(ABC):
    """One session with an engine. On exit it removes whatever temporary objects it made there."""

    dialect: ClassVar[str]

    def __init__(self) -> None:
        self.cleanup = ExitStack()
        self._begin()

    def _begin(self) -> None:
        # The session may be the caller's, so a random prefix keeps our objects apart from theirs.
        self._prefix = f"{PREFIX}{secrets.token_hex(4)}_"
        self._made: set[str] = set()

    @contextmanager
    def scope(self) -> Iterator[None]:
        """A block for running another plan. Its steps get new names, and are dropped at the end."""
        outer = (self.cleanup, self._prefix, self._made)
        self._begin()
        try:
            with ExitStack() as self.cleanup:
                yield
        finally:
            self.cleanup, self._prefix, self._made = outer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup.close()

    @abstractmethod
    def relation(self, role: str, given: Source) -> Relation:
        """Find one of the study's sources."""

    @abstractmethod
    def describe(self, query: exp.Query) -> dict[str, Kind]:
        """The columns of a query that reads no step, without running it."""

    @abstractmethod
    def fetch(self, query: exp.Query) -> pd.DataFrame:
        """The rows of a query that reads no step."""

    @abstractmethod
    def evaluate(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The rows of the named steps, in no order."""

    def coded(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The same, but text may come as categoricals, which are small and quick to sort.

        They sort as their text does. `as_text` turns them into it.
        """
        return self.evaluate(plan, names)

    @abstractmethod
    def answer(self, plan: Plan, query: exp.Query) -> pd.DataFrame:
        """The rows of a query over the steps, in its own order."""

    @abstractmethod
    def objects_in(self, schema: str) -> set[str] | None:
        """The names of a schema's tables, views and macros; None if there is no such schema."""

    @abstractmethod
    def change(self, statements: Sequence[str]) -> None:
        """Run statements that define objects: all or none, where the engine has transactions."""

    def progress(self, step: str, work: Sequence[str]) -> None:
        """Log that a step begins, with its place in the work and a way to ask how far it is."""
        place = work.index(step) + 1
        log.debug("%s, step %d of %d", step, place, len(work), extra={"share": self.share_done})

    def share_done(self) -> float | None:
        """How much of the running statement is done, from 0 to 1, if the engine can tell.

        It is called from another thread, and at any time.
        """
        return None

    def _work(self, plan: Plan, names: Sequence[str]) -> list[str]:
        """The steps that take time, in turn: those yet to be stored, then the other named ones."""
        stored = [step.name for step in plan.needed_for(names) if step.is_stored]
        return [n for n in stored if n not in self._made] + [n for n in names if n not in stored]


def table_name(text: str) -> exp.Table:
    """Parse `table` or `schema.table`, with SQL's double quotes.

    Text that is not a valid name in SQL is split at its dots and quoted, so it never runs as SQL.
    """
    try:
        table = exp.to_table(text, dialect="duckdb")
    except (sqlglot.errors.SqlglotError, ValueError):
        table = None
    names = text.split(".", 2)
    if table and all(isinstance(part, exp.Identifier) for part in table.parts):
        written = ".".join(part.sql("duckdb", comments=False) for part in table.parts)
        names = [part.name for part in table.parts] if written == text else names
    return qualified(*names)


def qualified(*names: str) -> exp.Table:
    parts = (exp.to_identifier(name, quoted=True) for name in reversed(names))
    return exp.Table(**dict(zip(("this", "db", "catalog"), parts, strict=False)))


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with text in the place of categoricals."""
    rows = rows.copy(deep=False)
    for position, dtype in enumerate(rows.dtypes):
        if isinstance(dtype, pd.CategoricalDtype):
            # Unlike `astype`, this makes no Python string for each row.
            codes = rows.iloc[:, position].array.codes
            rows.isetitem(position, dtype.categories.array.take(codes, allow_fill=True))
    return rows


def frame(kinds: Sequence[tuple[str, Kind]], rows: Iterable[Sequence[Any]]) -> pd.DataFrame:
    """Rows from a server, in the types that DuckDB would give them."""
    columns: list[Sequence[Any]] = list(zip(*rows, strict=True)) or [() for _ in kinds]
    series = [_series(values, kind) for values, (_, kind) in zip(columns, kinds, strict=True)]
    return pd.concat(series, axis=1).set_axis([name for name, _ in kinds], axis=1)


_DTYPES = {Kind.INTEGER: "int64", Kind.BOOLEAN: "bool", Kind.NUMBER: "float64"}
_NULLABLE_DTYPES = {Kind.INTEGER: "Int64", Kind.BOOLEAN: "boolean", Kind.NUMBER: "float64"}


def _series(values: Sequence[Any], kind: Kind) -> pd.Series:
    given = [value for value in values if value is not None]
    # A server gives a sum of integers as a decimal with no fraction.
    if given and all(isinstance(v, Decimal) and v.as_tuple().exponent == 0 for v in given):
        kind, values = Kind.INTEGER, [None if value is None else int(value) for value in values]
    dtypes = _NULLABLE_DTYPES if len(given) < len(values) else _DTYPES
    if kind in dtypes:
        return pd.Series(values, dtype=dtypes[kind])
    return pd.Series(values, dtype=None if given else object)
