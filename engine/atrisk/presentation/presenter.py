"""What the report asks of each kind of analysis."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from atrisk.labels.metadata import Metadata
from atrisk.presentation import phrases, vocabulary, wording
from atrisk.presentation.phrases import Row
from atrisk.presentation.wording import keys_of, varying
from atrisk.spec.sites import bundled_sites, overlapping
from atrisk.stats.estimates import Analysed
from atrisk.stats.levels import label

if TYPE_CHECKING:
    from atrisk.presentation.sketches import Sketch

NO_ESTIMATE = "No estimate can be shown; the table's notes say why."
_ENOUGH_EVENTS = 20
# A quantity's name and its unit: "Risk, %", "Mean age, years" or "Rate per 1,000 person-years".
_WITH_UNIT = re.compile(r"(.*?)(?:, (%|years)|( per [\d,.]+(?: person-years| persons)?))(.*)")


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
        """The sentences of its paragraph in the methods section.

        `[@key]` in one cites that row of reference/bibliography.csv.
        """

    @abstractmethod
    def finding(self) -> str:
        """A few sentences that answer the analysis's question from its tables.

        They claim no cause, and no difference that the intervals do not bear out.
        """

    @abstractmethod
    def tables(self) -> Iterable[Table]:
        """The tables to print, the main one first."""

    @abstractmethod
    def figures(self) -> Iterable["Sketch"]:
        """It is not called if the main table is empty."""

    def findings(self) -> str:
        """The finding; or one for diagnoses and one for deaths, if the study counts both."""
        deaths, main = vocabulary.current().death_definitions, self.parts[""]
        if "definition" not in main or main["definition"].isin(deaths).nunique() < 2:
            return self.finding()
        texts = []
        for is_death in (False, True):
            own = copy(self)
            own.parts = {
                part: t[t["definition"].isin(deaths) == is_death] if "definition" in t else t
                for part, t in self.parts.items()
            }
            texts.append(own.finding())
        return " ".join(dict.fromkeys(texts))

    def title(self) -> str:
        """Its heading, where the study gives it none."""
        name = _name_and_unit(next(iter(self.tables())).title)[0]
        return name if self.by in name else name + self.by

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

    def factor_of(self, row: Row) -> str:
        """The factor that a row's `level` belongs to, if it has one."""
        name = row.get("term", row.get("factor"))
        return name if isinstance(name, str) else ""

    def level_of(self, term: str, value: Any) -> str:
        """A level in a table that has a row for each factor, or product of factors, and level."""
        names, values = term.split(":"), label(value).split(":")
        if pd.isna(value) or len(names) != len(values):
            return wording.level(term, value)
        known = self.metadata
        starts = {"age": known.age_bands, "period": known.periods}
        return " \N{MULTIPLICATION SIGN} ".join(
            BasePresenter.label(self, "", name, int(text))
            if text in map(str, starts.get(name, ()))
            else wording.level(name, text)
            for name, text in zip(names, values, strict=True)
        )

    def decimals(self, row: Mapping[str, Any]) -> int | None:
        """Those of a row's estimate in a table. With None, they depend on its size."""
        return None

    def stated(self, row: Row, multiplier: float = 1, unit: str = "", is_first: bool = True) -> str:
        """An estimate in a sentence. The first names its interval: 1.14 (95% CI 1.01-1.30)."""
        interval = f"{self.confidence} " if is_first else ""
        unit = unit if is_first or unit == "%" else ""
        return wording.with_limits(row, multiplier, None, self.is_rounded, unit, interval)

    def whom(self, row: Row, keys: Sequence[str]) -> str:
        """A row's levels in a sentence, with a leading space: " for lung cancer in men"."""
        if "level" in keys and (term := self.factor_of(row)):
            rest = [key for key in keys if key not in ("term", "factor", "level")]
            name = wording.factors(term.split(":"))
            own = f"{name} \u201c{self.level_of(term, row['level'])}\u201d"
            return f" for {own}{self.whom(row, rest)}"
        return phrases.group(row, keys, partial(self.label, ""))

    def overlap(self, one: Row, other: Row) -> bool:
        """Whether two rows' sites can share a tumour."""
        sites, pairs = [one["site"], other["site"]], self.metadata.overlaps
        pairs = overlapping(bundled_sites(), sites) if pairs is None else pairs
        return set(sites) in map(set, pairs)

    def quotable(self, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
        """The rows that a finding may quote, and a sentence on those that it passes over.

        They have an estimate, are under one definition, and rest on enough events if any do.
        """
        known, limits = table[table["estimate"].notna()], []
        if self.is_rounded and len(known) < len(table):
            limits.append("leaves out what is withheld")
        if "definition" in known and known["definition"].nunique() > 1:
            names = list(known["definition"].unique())
            chosen = "site_specific" if "site_specific" in names else names[0]
            known = known[known["definition"] == chosen]
            limits.insert(0, f"is under {phrases.definition(chosen)}")
        if "events" in known and 1 < (known["events"] >= _ENOUGH_EVENTS).sum() < len(known):
            known = known[known["events"] >= _ENOUGH_EVENTS]
            limits.append(f"leaves out groups with fewer than {_ENOUGH_EVENTS} events")
        return known, f" This {wording.series(limits)}." if limits else ""

    def extremes(self, table: pd.DataFrame, what: str, multiplier: float = 1) -> str:
        """A finding for any table: its one estimate, its two, or their range.

        `what` names the quantity as a heading would, with any unit: "Five-year survival, %".
        """
        known, caveat = self.quotable(table)
        if known.empty:
            return NO_ESTIMATE
        name, unit = _name_and_unit(what)
        everywhere = keys_of(table, self.counts)
        keys = varying(known, everywhere)
        # What the quoted rows share must be said too, if other rows of the table differ in it.
        shared = [
            key
            for key in everywhere
            if key not in (*keys, "definition") and (key == "site" or varying(table, [key]))
        ]
        ordered = known.sort_values("estimate", kind="stable")
        low, high = ordered.iloc[[0, -1]].to_dict("records")
        subject = f"The {wording.in_sentence(name)}{self.whom(low, shared)}"
        first = self.stated(low, multiplier, unit) + self.whom(low, keys)
        second = self.stated(high, multiplier, unit, is_first=False) + self.whom(high, keys)
        if len(known) == 1:
            return f"{subject} was {first}.{caveat}"
        text = f"was {first} and" if len(known) == 2 else f"ranged from {first} to"
        is_unclear = pd.notna([low["upper"], high["lower"]]).all() and not phrases.are_apart(
            low, high
        )
        overlap = "; these intervals overlap" if is_unclear else ""
        return f"{subject} {text} {second}{overlap}.{caveat}"


def _name_and_unit(quantity: str) -> tuple[str, str]:
    """The unit is as it follows a number: "%", " years" or " per 1,000 person-years"."""
    if not (found := _WITH_UNIT.fullmatch(quantity)):
        return quantity, ""
    name, simple, per, rest = found.groups()
    return name + rest, per or (simple if simple == "%" else f" {simple}")
