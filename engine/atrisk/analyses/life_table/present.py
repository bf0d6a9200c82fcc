"""Life tables in the report."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import heading, keys_of
from atrisk.stats.estimates import LIMITS


class Presenter(BasePresenter):
    percentages = ("q", "crude", "net", "partial_crude", "survival", "cumulative_incidence")
    words: ClassVar = {"q": "q"}

    def methods(self) -> Iterator[str]:
        built = f"Multiple-decrement life tables were built{self.by}"
        yield f"{built}, with constant rates in each band."
        mortality = self.options["mortality"]
        if isinstance(mortality, dict) and {"life_expectancy", "infant_mortality"} & set(mortality):
            yield "Death rates were those of the Coale-Demeny West model [@coale_demeny]."
        yield f"Each {self.confidence} is by the delta method, with gamma limits for probabilities."

    def title(self) -> str:
        sites = list(dict.fromkeys(self.parts[""].get("site", ())))
        what = phrases.of_outcome({"site": sites[0]}) if len(sites) == 1 else ""
        return f"Life table{'s' if len(sites) > 1 else ''}{what}{self.by}"

    def finding(self) -> str:
        risk, intervals = self.parts["risk"], self.parts["intervals"]
        closed = risk[np.isfinite(risk["to_age"].astype(float)) & risk["estimate"].notna()]
        if len(closed):
            first, last = closed["age"].min(), closed["to_age"].max()
            own = closed[(closed["age"] == first) & (closed["to_age"] == last)]
            start = f"age {first:g}" if first else "birth"
            text = self.extremes(own, f"Risk from {start} to age {last:g}, %", 100)
            return f"{text} It allows for the competing risks."
        own = intervals[intervals["age"] == intervals["age"].min()]
        own = own[own["measure"] == "expected_time"]
        return self.extremes(own, "Expected time to the event from the first age, years")

    def tables(self) -> Iterator[Table]:
        yield Table("", "Life table")
        rows = self.parts["risk"][self.parts["risk"]["age"] == self.parts["risk"]["age"].min()]
        yield Table("risk", "Risk from the first age, under competing risks", "Risk, %", 100, rows)

    def label(self, part: str, key: str, value: Any) -> str:
        # Here the ages are the two ends of a span, and not bands.
        if part == "risk" and key in ("age", "to_age"):
            return "lifetime" if value == np.inf else wording.level(key, value)
        return super().label(part, key, value)

    def figures(self) -> Iterator[Sketch]:
        table = self.parts["intervals"]
        keys = [key for key in keys_of(table) if key != "measure"]
        for measure, what in (
            ("survival", "Survival with the eliminated risks removed"),
            ("cumulative_incidence", "Cumulative incidence under competing risks"),
        ):
            own = table[table["measure"] == measure]
            own = own.assign(**{name: 100 * own[name] for name in LIMITS})
            caption = f"{what}, from the life table. Any shading shows the {self.confidence}."
            scale = Scale(f"{heading(measure)}, %", is_from_zero=measure != "survival")
            yield sketches.lines(measure, caption, own, keys, ("age", "Age, years"), scale)
