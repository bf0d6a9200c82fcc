"""Rates in the report."""

from collections.abc import Iterator

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import sketches
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, varying
from atrisk.stats.estimates import LIMITS


class Presenter(RatePresenter):
    def methods(self) -> Iterator[str]:
        yield from super().methods()
        if self.options["unknown_age"] == "redistribute":
            yield "Cases of unknown age were shared out in proportion to those of known age."
        method = "gamma" if self.rate.is_weighted else "exact Poisson"
        yield f"The {self.confidence} is by the {method} method."

    def finding(self) -> str:
        return self.extremes(self.parts[""], self.quantity + self.coverage(), self.multiplier)

    def tables(self) -> Iterator[Table]:
        estimate = self.quantity if self.rate.is_cumulative else "Rate"
        title = self.quantity + self.coverage()
        yield Table("", title, estimate, self.multiplier, across="definition")

    def figures(self) -> Iterator[Sketch]:
        table = self.parts[""]
        table = table.assign(**{name: table[name] * self.multiplier for name in LIMITS})
        keys, positive = varying(table, keys_of(table)), table["estimate"][table["estimate"] > 0]
        is_log = len(positive) > 0 and (
            bool({"age", "age_at_entry"} & set(keys))
            or (not sketches.TIMES.keys() & keys and positive.max() > 30 * positive.min())
        )
        title, scale = self.quantity + self.coverage(), Scale(self.quantity, is_log)
        yield sketches.over_time("", title, table, scale, ["sex"], self.confidence)
