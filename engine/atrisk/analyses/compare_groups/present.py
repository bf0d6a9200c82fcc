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
        return f"{self.name.capitalize()}s compared between levels of {factor}"

    def finding(self) -> str:
        table = self.rows("ratio")
        known, caveat = self.quotable(table)
        if known.empty:
            return NO_ESTIMATE
        lead = f"Against {self.against}, "
        keys = [key for key in varying(known, keys_of(table)) if key != "site"]
        keys = list(dict.fromkeys([*keys, self.options["factor"]]))
        clauses = [
            f"the {self.name}{phrases.of_outcome(row)} was "
            f"{'higher' if row['estimate'] > 1 else 'lower'}{self.whom(row, keys)}, "
            f"with a ratio of {self.stated(row)}"
            for row in phrases.clearest(known, 1)
        ]
        if not clauses:
            reason = f"every {self.confidence} includes 1"
            return f"{lead}no {self.name} differed clearly: {reason}.{caveat}"
        clear = int(phrases.excludes(known, 1).sum())
        count = f" Of {len(known):,} ratios, {clear:,} have a {self.confidence} that leaves out 1."
        return f"{lead}{'; '.join(clauses)}.{count if len(known) > 1 else ''}{caveat}"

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
