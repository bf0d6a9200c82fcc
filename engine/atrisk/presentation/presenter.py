"""What the report asks of each kind of analysis."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from atrisk.labels.metadata import Metadata
from atrisk.presentation import wording
from atrisk.presentation.wording import keys_of, named, varying
from atrisk.stats.estimates import Analysed

if TYPE_CHECKING:
    from atrisk.presentation.sketches import Sketch

_ENOUGH_EVENTS = 20


@dataclass(frozen=True)
class Table:
    """How to print one part. A further part is left out if it has no rows or no estimate."""

    part: str
    title: str
    estimate: str = ""
    """The heading of the column of estimates; by default, the presenter's `quantity`."""
    multiplier: float = 1
    """100 for percentages."""
    rows: pd.DataFrame | None = None
    """By default, all of the part's."""
    across: str | None = None
    """A key whose levels stand side by side, if they are few."""
    has_shared_counts: bool = False
    """The counts are the same at each of those levels, and are printed once."""
    is_always_shown: bool = False
    """It is worth printing for its counts, even with no estimate."""


class BasePresenter(ABC):
    """Each kind's module `present` has a subclass, named `Presenter`."""

    quantity = "Estimate"
    """What the main table's estimates are, with their unit."""
    counts: ClassVar[Collection[str]] = ()
    """The kind's own columns of whole numbers."""
    percentages: ClassVar[Collection[str]] = ()
    """Its columns of proportions, which are printed as percentages."""
    words: ClassVar[Mapping[str, str]] = {}
    """The printed names of its columns, measures, methods and tests, where they are not plain."""

    def __init__(self, analysis: Analysed, metadata: Metadata) -> None:
        self.analysis, self.metadata, self.is_rounded = analysis, metadata, analysis.is_rounded
        self.options, self.parts = analysis.options, analysis.parts
        self.confidence = f"{100 * self.options.get('confidence', 0.95):g}% CI"
        by = self.options.get("by")
        self.by = f" by {wording.factors(by)}" if by else ""

    @abstractmethod
    def methods(self) -> Iterable[str]:
        """The sentences of its paragraph in the methods section."""

    @abstractmethod
    def finding(self) -> str:
        """One or two sentences that say only what its tables hold."""

    @abstractmethod
    def tables(self) -> Iterable[Table]:
        """The tables to print, the main one first."""

    @abstractmethod
    def figures(self) -> Iterable["Sketch"]:
        """It is not called if the main table is empty."""

    def label(self, part: str, key: str, value: Any) -> str:
        """One level of a key, as a table prints it."""
        known = self.metadata
        if key == "age" and known.age_bands and pd.notna(value):
            return wording.band(value, known.age_bands, known.max_age)
        if key == "period" and known.last_year:
            return wording.band(value, known.periods, known.last_year)
        if key in ("measure", "method", "test") and value in self.words:
            return self.words[value]
        return wording.level(key, value)

    def decimals(self, row: Mapping[str, Any]) -> int | None:
        """Those of a row's estimate in a table. With None, they depend on its size."""
        return None

    def extremes(self, table: pd.DataFrame, what: str, multiplier: float = 1) -> str:
        """A finding that gives the table's highest and lowest estimate."""
        keys = varying(table, keys_of(table, self.counts))
        known = table[table["estimate"].notna()]
        if known.empty:
            return "No estimate can be shown; the table's notes say why."
        if "events" in known and 1 < (known["events"] >= _ENOUGH_EVENTS).sum() < len(known):
            known = known[known["events"] >= _ENOUGH_EVENTS]
            what += f", in groups with at least {_ENOUGH_EVENTS} events"
        if self.is_rounded and len(known) < len(table):
            what += ", of those not withheld"
        if known["lower"].notna().any():
            what += f" ({self.confidence})"
        lowest, highest = (
            self._worded(known.loc[n], keys, multiplier)
            for n in (known["estimate"].idxmin(), known["estimate"].idxmax())
        )
        if len(known) == 1:
            return f"{what}: {lowest}."
        return f"{what}. Highest of {len(known):,}: {highest}. Lowest: {lowest}."

    def _worded(self, row: Mapping[str, Any], keys: Sequence[str], multiplier: float) -> str:
        words = [
            f"{key} from {row[key]}" if key in ("age", "period") else named({key: row[key]})
            for key in keys
            if key not in ("term", "level")
        ]
        if "term" in row and "level" in row:
            words.append(named({row["term"]: row["level"]}))
        value = wording.with_limits(row, multiplier, None, self.is_rounded)
        return f"{value} for {'; '.join(words)}" if words else value
