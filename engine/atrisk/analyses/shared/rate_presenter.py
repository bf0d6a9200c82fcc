"""How the report words a rate, for every kind that reports one."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from atrisk.analyses.shared.rate import Rate
from atrisk.labels.metadata import Metadata
from atrisk.presentation import wording
from atrisk.presentation.phrases import Row
from atrisk.presentation.presenter import BasePresenter
from atrisk.presentation.wording import heading
from atrisk.stats.estimates import Analysed

_STANDARDS = {
    "world_segi_1966": "the World standard population (Segi 1966)",
    "europe_1976": "the European standard population of 1976",
    "europe_2013": "the European standard population of 2013",
    "nordic_2000": "the Nordic standard population of 2000",
    "us_2000": "the US standard population of 2000",
    "who_2000_2025": "the WHO world standard population of 2000-2025",
}


class RatePresenter(BasePresenter):
    def __init__(self, analysis: Analysed, metadata: Metadata) -> None:
        super().__init__(analysis, metadata)
        self.rate = rate = Rate.of(self.options)
        self.multiplier, per = 1, f"per {rate.multiplier:,.10g}"
        if not rate.is_cumulative:
            what = "Rate" if rate.standard is None else "Standardised rate"
            self.quantity = f"{what} {per} person-years"
        elif rate.per:
            self.quantity = f"{heading(rate.measure)} {per}"
        else:
            self.quantity, self.multiplier = f"{heading(rate.measure)}, %", 100
        self.unit = "%" if self.multiplier == 100 else self.quantity[self.quantity.index(" per") :]
        self.name = self.quantity.removesuffix(self.unit).removesuffix(", ").lower()
        """The quantity as it stands in a sentence, such as "standardised rate"."""
        self.last_age = rate.age_range[1] if rate.age_range and len(rate.age_range) > 1 else None

    def methods(self) -> Iterator[str]:
        rate = self.rate
        if rate.standard is not None:
            cited = f" [@{rate.standard}]" if str(rate.standard) in _STANDARDS else ""
            yield f"Rates{self.by} were directly standardised to {self._standard()}{cited}."
        else:
            what = heading(rate.measure) if rate.is_cumulative else "Unstandardised rate"
            yield f"{what}s were computed{self.by}."
        if rate.age_range:
            yield f"They cover ages {wording.band(rate.age_range[0], [], self.last_age)}."

    def rate_of(self, row: Row, is_first: bool = True) -> str:
        return self.stated(row, self.multiplier, self.unit, is_first)

    def coverage(self) -> str:
        """The ages and the standard of the rate, as a clause that follows its name."""
        ages = ""
        if self.rate.age_range:
            ages = f", ages {wording.band(self.rate.age_range[0], [], self.last_age)}"
        elif noted := re.search(r"\bages \d[\d+-]*", " ".join(self.parts[""]["note"].unique())):
            ages = f", {noted[0]}"
        return ages if self.rate.standard is None else f"{ages}, weighted to {self._standard()}"

    def label(self, part: str, key: str, value: Any) -> str:
        if key != "age" or pd.isna(value):
            return super().label(part, key, value)
        ends = [end for end in (self.metadata.max_age, self.last_age) if end is not None]
        return wording.band(
            value, self.rate.age or self.metadata.age_bands, min(ends, default=None)
        )

    def _standard(self) -> str:
        given = self.rate.standard
        if isinstance(given, int):
            return f"the study's own population in {given}"
        if isinstance(given, str):
            return _STANDARDS.get(given, f"the standard {given}")
        return "the study's own standard"
