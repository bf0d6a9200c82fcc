"""Rates in the report."""

from collections.abc import Iterator

from atrisk.analyses.rates.finding import finding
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
        if self.rate.is_weighted:
            yield f"The {self.confidence} is by the gamma method [@fay_feuer]."
        else:
            yield f"The {self.confidence} is by the exact Poisson method [@garwood]."

    def title(self) -> str:
        return f"{self.name.capitalize()}s{self.by}{self.coverage()}"

    def finding(self) -> str:
        return finding(self)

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
