"""Interaction in the report."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from atrisk.presentation import sketches, wording
from atrisk.presentation.canvas import COLOURS, panels, scaled, shortened
from atrisk.presentation.plots import GREY
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import factors, heading, keys_of, varying
from atrisk.stats.estimates import LIMITS


class Presenter(BasePresenter):
    words: ClassVar = {
        "ap": "Attributable proportion",
        "mantel_haenszel": "Mantel-Haenszel",
        "mover": "MOVER",
        "multiplicative": "Multiplicative ratio",
        "reri": "RERI",
    }

    def methods(self) -> Iterator[str]:
        exposures, adjust = self.options["exposures"], self.options["adjust"]
        adjusted = f", adjusted for {factors(adjust)}" if adjust else ""
        model = "logistic" if "controls" in self.parts["risks"] else "Poisson"
        yield (
            f"The joint effect of {factors(exposures)} was estimated{self.by} in a {model} "
            f"model{adjusted}. Departure from additivity is given as the relative excess risk due "
            "to interaction (RERI), the attributable proportion and the synergy index, with a "
            f"{self.confidence} by the delta method and by recovering variance estimates (MOVER)."
        )

    def finding(self) -> str:
        table = self.parts[""]
        table = table[(table["measure"] == "reri") & (table["method"] == "mover")]
        what = "Relative excess risk due to interaction, which is 0 if the effects add"
        return self.extremes(table, what)

    def tables(self) -> Iterator[Table]:
        yield Table("", "Measures of interaction")
        yield Table(
            "risks",
            "Relative risks against those exposed to neither",
            "Relative risk",
            across="method" if "cases" in self.parts["risks"] else None,
            has_shared_counts=True,
            is_always_shown=True,
        )
        yield Table("excess", "Excess risk", "Excess")
        yield Table("effects", "Each exposure within levels of the other", "Relative risk")
        yield Table("attributable", "Attributable fractions", "Fraction")

    def figures(self) -> Iterator[Sketch]:
        risks, excess = self.parts["risks"], self.parts["excess"]
        keys, second = keys_of(excess)[:-1], self.options["exposures"][1]
        expected = excess[excess["measure"] == "expected"]
        table = risks[risks["method"] == "model"].merge(
            expected[keys].assign(additive=1 + expected["estimate"]), how="left", on=keys
        )
        table = table.assign(
            row=[wording.level(second, value) for value in table[second]],
            panel=sketches.labels(table, [key for key in varying(table, keys) if key != second]),
        )
        what = "Odds ratio" if "controls" in risks else "Rate ratio"
        caption = (
            f"{what}s against those exposed to neither, with {self.confidence}, and what the two "
            "exposures together would give if their excess risks added."
        )
        yield Sketch("", caption, table, partial(_bars, x_label=heading(second), y_label=what), 6)


def _bars(table: pd.DataFrame, x_label: str, y_label: str) -> Figure:
    """For each `row` of each `panel`, the observed risk beside the `additive` one."""
    table = table.replace(np.inf, np.nan)
    groups = dict(list(table.groupby("panel", sort=False)))
    columns = min(len(groups), 2 if len(groups) in (2, 4) or table["row"].nunique() > 4 else 3)
    observed: dict[str, Any] = {"facecolor": COLOURS[0]}
    additive: dict[str, Any] = {"facecolor": "white", "edgecolor": COLOURS[1], "hatch": "////"}
    legend = [
        Patch(label="Observed", **observed),
        Patch(label="Expected if the two effects add", **additive),
    ]
    heights: Sequence[float] = [1.9] * ceil(len(groups) / columns)
    figure, axes = panels(list(groups), columns, heights, (x_label, y_label), legend, (0.65, 0.4))
    order, everything = list(table["row"].unique()), table[[*LIMITS, "additive"]].to_numpy(float)
    for own, rows in zip(axes, groups.values(), strict=True):
        x = rows["row"].map(order.index).to_numpy(float)
        shift = np.where(rows["additive"].notna(), 0.18, 0)
        own.bar(x - shift, rows["estimate"], 0.34, **observed)
        own.bar(x + shift, rows["additive"], 0.34, **additive)
        own.vlines(x - shift, rows["lower"], rows["upper"], color="black", linewidth=0.8)
        own.axhline(1, color=GREY, linewidth=0.6)
        room = max(4, int(100 / columns / len(order)))
        own.set_xticks(range(len(order)), [shortened(name, room) for name in order])
        own.set(
            xlim=(-0.6, len(order) - 0.4), ylim=scaled(own.yaxis, everything.ravel(), False, 5, 0)
        )
    return figure
