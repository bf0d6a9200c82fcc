"""Comparisons between groups in the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import NO_ESTIMATE, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, varying
from atrisk.stats.grouping import NEVER_SUMMED


class Presenter(RatePresenter):
    @property
    def against(self) -> str:
        factor, levels = self.options["factor"], self.parts[""]["against"]
        if levels.empty:
            return "the baseline"
        return f"{wording.noun(factor)} \u201c{self.level_of(factor, levels.iloc[0])}\u201d"

    def rows(self, measure: str) -> pd.DataFrame:
        table = self.parts[""].rename(columns={"level": self.options["factor"]})
        return table[table["measure"] == measure].drop(columns=["measure", "against"])

    def methods(self) -> Iterator[str]:
        yield from super().methods()
        method = "exact intervals" if self.rate.standard is None else "F intervals [@tiwari]"
        yield (
            f"The levels of {wording.factors([self.options['factor']])} were compared by rate "
            f"ratios, with {method}, and by rate differences, with MOVER intervals [@zou]."
        )

    def title(self) -> str:
        factor = wording.noun(self.options["factor"])
        return f"{self.name.capitalize()}s compared by {factor}"

    def finding(self) -> str:
        table = self.rows("ratio")
        known, caveat = self.quotable(table)
        if known.empty:
            return NO_ESTIMATE
        factor = self.options["factor"]
        keys = [key for key in varying(table, keys_of(table)) if key not in (*NEVER_SUMMED, factor)]
        against = {factor: self.parts[""]["against"].iloc[0]}
        than = phrases.group(against, [factor], self.level_of)
        quoted = phrases.clearest(known, 1) or known.head(int(len(known) == 1)).to_dict("records")
        sentences = [
            f"The {self.name}{phrases.of_outcome(row)}{self.whom(row, keys)} was "
            f"{phrases.direction(row, 1)}{phrases.group(row, [factor], self.level_of)} "
            f"than{than}: the rate ratio was {self.stated(row)}."
            for row in quoted
        ]
        if len(known) > 1:
            clear = int(phrases.excludes(known, 1).sum())
            sentences.append(
                f"The {self.confidence} leaves out 1 for {clear or 'none'} of the "
                f"{len(known):,} ratios."
            )
        return " ".join(sentences) + caveat

    def tables(self) -> Iterator[Table]:
        against = f"against {self.against}{self.coverage()}"
        yield Table("", f"Rate ratios {against}", "Rate ratio", rows=self.rows("ratio"))
        what = f"Difference in {self.quantity.lower()}"
        yield Table("", f"Rate differences {against}", what, rows=self.rows("difference"))
        yield Table("rates", self.quantity + self.coverage())

    def decimals(self, row: Mapping[str, Any]) -> int | None:
        return None if "events" in row else 2

    def figures(self) -> Iterator[Sketch]:
        what = f"Rate ratio against {self.against}{self.coverage()}"
        scale, first = Scale("Rate ratio", is_log=True, null=1), [self.options["factor"]]
        yield sketches.over_time("", what, self.rows("ratio"), scale, first, self.confidence)
