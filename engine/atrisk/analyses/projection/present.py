"""Projections in the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from atrisk.analyses.projection.grid import WIDTH
from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import NO_ESTIMATE, Table
from atrisk.presentation.sketches import Sketch
from atrisk.stats.grouping import NEVER_SUMMED

_MOST_QUOTED = 2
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
        """From the last observed period to the last projected, where most cases are expected."""
        table, observed = self.parts[""], self.parts["observed"]
        known, caveat = self.quotable(table[table["period"] == table["period"].max()])
        if known.empty:
            return NO_ESTIMATE
        keys = [key for key in wording.keys_of(observed) if key != "period"]
        named = [key for key in wording.varying(table, keys) if key not in NEVER_SUMMED]
        latest = observed[observed["period"] == observed["period"].max()].to_dict("records")
        texts = []
        for row in known.nlargest(_MOST_QUOTED, "cases").to_dict("records"):
            text = f"The {self.name}{phrases.of_outcome(row)}{self.whom(row, named)} is projected "
            text += f"to be {self.rate_of(row)}{self.whom(row, ['period'])}"
            for past in latest:
                if all(past[key] == row[key] for key in keys) and pd.notna(past["estimate"]):
                    rate = self.rate_of(past | {"lower": np.nan, "upper": np.nan}, is_first=False)
                    text += f", against {rate}{self.whom(past, ['period'])}"
            texts.append(f"{text}.")
        return " ".join(texts) + caveat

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
