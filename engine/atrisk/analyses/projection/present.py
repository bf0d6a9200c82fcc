"""Projections in the report."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from atrisk.analyses.projection.grid import WIDTH
from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import Table
from atrisk.presentation.sketches import Sketch

_SLOPES = {
    "chosen": "that of the last ten years if the trend bent, and else the average",
    "recent": "that of the last ten years",
    "average": "the average over those periods",
}


class Presenter(RatePresenter):
    def methods(self) -> Iterator[str]:
        yield from super().methods()
        options = self.options
        if options["model"] == "constant":
            yield "The last five years' rates by age were applied to the future population."
            return
        link = "fifth root" if options["link"] == "power5" else "logarithm"
        base = options["base_periods"] or "4 to 6"
        cuts = wording.series(f"{cut:.0%}" for cut in options["cuts"])
        yield (
            f"They were projected by Nordpred [@nordpred]: an age-period-cohort model of their "
            f"{link}, fitted to at most the last {base} periods of five years. The slope was "
            f"{_SLOPES[options['slope']]}, and was cut by {cuts} in the periods that followed. "
            "Ages below the model's kept the mean of their last two rates. The method gives no "
            "intervals."
        )

    def title(self) -> str:
        return f"Projected {self.name}s{self.by}{self.coverage()}"

    def finding(self) -> str:
        table = self.parts[""]
        last = table[table["period"] == table["period"].max()]
        when = f" in {self.label('', 'period', last['period'].iloc[0])}" if len(last) else ""
        return self.extremes(last, f"Projected {self.quantity.lower()}{when}")

    def tables(self) -> Iterator[Table]:
        yield Table("", f"Projected {self.quantity.lower()}{self.coverage()}", "Rate")

    def label(self, part: str, key: str, value: Any) -> str:
        if key == "age":
            return wording.band(value, list(self.parts[""]["age"]), self.metadata.max_age)
        if key == "period":
            return wording.band(value, [], value + WIDTH - 1)
        return super().label(part, key, value)

    def figures(self) -> Iterator[Sketch]:
        observed, future = self.parts["observed"], self.parts[""]
        keys = wording.keys_of(observed)
        # The projected line starts from the last observed point.
        last = observed[observed["period"] == observed["period"].max()]
        pieces = [observed.assign(measure="observed")]
        pieces += [own.assign(measure="projected") for own in (last, future)]
        table = pd.concat([piece[[*keys, "measure", "estimate", "note"]] for piece in pieces])
        table = table.assign(period=table["period"] + WIDTH / 2, lower=None, upper=None)
        caption = f"{self.quantity}{self.coverage()}: observed and projected, in five-year periods."
        axis, scale = ("period", "Year (the middle of each period)"), Scale(self.quantity)
        table = table.reset_index(drop=True)
        yield sketches.lines(
            "", caption, table, ["measure", *keys], axis, scale, ["sex", "definition"]
        )
