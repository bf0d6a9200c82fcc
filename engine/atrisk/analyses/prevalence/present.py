"""Prevalence in the report."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.labels.metadata import Metadata
from atrisk.presentation import sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import Table
from atrisk.presentation.sketches import Sketch
from atrisk.stats.estimates import Analysed

_MOST_SITES_BY_WINDOW = 10
_COUNTED = {
    "persons": "Each person counted once for a site, timed from their first tumour of it.",
    "latest_tumour": "Each person counted once for a site, timed from their latest tumour of it.",
    "first_cancer": "Each person counted only under their first cancer.",
    "tumours": "Every tumour counted.",
}


class Presenter(RatePresenter):
    counts = ("cases", "population")

    def __init__(self, analysis: Analysed, metadata: Metadata) -> None:
        super().__init__(analysis, metadata)
        what = "Prevalence" if self.rate.standard is None else "Standardised prevalence"
        self.quantity = f"{what} per {self.rate.multiplier:,.10g} persons"

    def methods(self) -> Iterator[str]:
        yield (
            f"Prevalence{self.by} was counted among those alive and resident at the end of the "
            "day, by their age then, with no estimate for those lost to follow-up."
        )
        yield _COUNTED[self.options["count"]]
        if self.rate.standard is not None:
            yield f"Proportions were directly standardised to {self._standard()}."
        exact = "exact Poisson" if self.options["count"] == "tumours" else "exact binomial"
        method = "gamma" if self.rate.is_weighted else exact
        yield f"The {self.confidence} is by the {method} method."

    def title(self) -> str:
        return f"{self.quantity.partition(' per ')[0]}{self.by}{self.coverage()}"

    def finding(self) -> str:
        latest = self._latest()
        totals = latest[latest["within"].isna()].drop(columns="within")
        day = f" on {wording.day(pd.Timestamp(totals['date'].iloc[0]))}" if len(totals) else ""
        return self.extremes(totals, f"Total {self.quantity.lower()}{day}")

    def tables(self) -> Iterator[Table]:
        table, title = self.parts[""], self.quantity + self.coverage()
        if table["date"].nunique() > 1:
            title += f", on the last of {table['date'].nunique()} dates"
        yield Table("", title, "Proportion", rows=self._latest())

    def label(self, part: str, key: str, value: Any) -> str:
        if key != "within":
            return super().label(part, key, value)
        return "total" if pd.isna(value) else f"{value:g} year{'' if value == 1 else 's'}"

    def figures(self) -> Iterator[Sketch]:
        table, scale = self.parts[""], Scale(self.quantity)
        windows = [self.label("", "within", years) for years in table["within"]]
        table = table.assign(within=[w if w == "total" else f"within {w}" for w in windows])
        table, title = table.rename(columns={"within": "measure"}), self.quantity + self.coverage()
        if table["date"].nunique() == 1:
            title += f", on {table['date'].iloc[0]}"
            if table["site"].nunique() > _MOST_SITES_BY_WINDOW:
                table, title = table[table["measure"] == "total"], f"{title}, in total"
            yield sketches.over_time("", title, table, scale, ["measure"], self.confidence)
            return
        keys, days = wording.keys_of(table), [pd.Period(day, "D") for day in table["date"]]
        if len({(day.month, day.day) for day in days}) == 1:
            years = [float(day.year) for day in days]
            axis = f"Year (on {days[0].day} {days[0].strftime('%B')})"
        else:
            years = [day.year + day.day_of_year / (365 + day.is_leap_year) for day in days]
            axis = "Date, in years"
        caption = f"{title}, by date and time since diagnosis."
        yield sketches.lines(
            "", caption, table.assign(date=years), keys, ("date", axis), scale, ["measure"]
        )

    def _latest(self) -> pd.DataFrame:
        table = self.parts[""]
        return table[table["date"] == max(table["date"], default="")]
