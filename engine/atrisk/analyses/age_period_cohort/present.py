"""Age-period-cohort models in the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from atrisk.presentation import sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.stats.estimates import LIMITS

_WEIGHTS = {"person_years": "person-years", "events": "events", "equal": "cells"}
_AXES = {"age": "Age", "period": "Calendar year", "cohort": "Year of birth"}


class Presenter(BasePresenter):
    quantity = "Rate ratio per year"
    counts = ("df",)

    def methods(self) -> Iterator[str]:
        options, drift_in = self.options, self.options["drift_in"]
        terms = "natural cubic splines" if options["terms"] == "splines" else "factors"
        yield (
            f"Poisson models of age, period and cohort{self.by} were fitted to the cells' "
            f"midpoints, with {terms} as terms [@carstensen]."
        )
        if options["age_range"]:
            first, *last = options["age_range"]
            yield f"They cover ages {wording.band(first, [], last[0] if last else None)}."
        is_open = self.metadata.max_age is None and len(options["age_range"] or ()) < 2
        if is_open and not options["open_band"]:
            yield "The open age band was left out."
        reference = options["reference"]
        anchor = "the events' median" if reference is None else f"{reference:g}"
        yield (
            f"The linear trend (drift) cannot be assigned to period or cohort by the data. It was "
            f"taken out of both with weights by {_WEIGHTS[options['weights']]}, and put in the "
            f"{drift_in} curve, which is 1 at {anchor}. Each {self.confidence} is Wald's."
        )

    def title(self) -> str:
        return f"Age, period and cohort{self.by}"

    def finding(self) -> str:
        drifts = self._drifts()
        if self.is_rounded:
            return self.extremes(drifts, "Drift, as a rate ratio per year,")
        drifts = drifts.assign(**{name: 100 * (drifts[name] - 1) for name in LIMITS})
        return self.extremes(drifts, "Yearly change in the rate (the drift), %")

    def tables(self) -> Iterator[Table]:
        yield Table("", "Drift of the age-period-cohort model", rows=self._drifts())
        tests = self.parts["tests"]
        order = [*tests.columns[:-3], "df", "deviance", "p_value"]
        yield Table("tests", "Each model, tested against the one above", rows=tests[order])

    def label(self, part: str, key: str, value: Any) -> str:
        if key == "model":
            return wording.sentence(value.replace("_", "-"))
        return super().label(part, key, value)

    def decimals(self, row: Mapping[str, Any]) -> int:
        return 3

    def figures(self) -> Iterator[Sketch]:
        drift_in, per = self.options["drift_in"], f"{self.options['per']:,.10g}"
        for effect, axis in _AXES.items():
            table = self.parts[""][self.parts[""]["effect"] == effect].drop(columns="effect")
            scale = Scale("Rate ratio", is_log=True, null=1)
            if effect == "age":
                scale = Scale(f"Rate per {per} person-years", is_log=True)
                caption = f"Rates by age, in the reference {drift_in}."
            elif effect == drift_in:
                caption = f"Rate ratios to the reference {effect}, with the drift."
            else:
                caption = f"Rate ratios by {effect}, without the drift."
            caption += f" Any shading shows the {self.confidence}."
            keys, is_smooth = wording.keys_of(table), self.options["terms"] == "splines"
            if len(table):
                yield sketches.lines(
                    effect, caption, table, keys, ("at", axis), scale, is_smooth=is_smooth
                )

    def _drifts(self) -> pd.DataFrame:
        table = self.parts[""]
        return table[table["effect"] == "drift"].drop(columns=["effect", "at"])
