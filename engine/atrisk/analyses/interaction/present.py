"""Interaction in the report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.canvas import COLOURS, panels, scaled, shortened
from atrisk.presentation.plots import GREY
from atrisk.presentation.presenter import NO_ESTIMATE, BasePresenter, Table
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
            f"model{adjusted}. Departure from additivity [@rothman_keller] is given as the "
            "relative excess risk due to interaction (RERI), the attributable proportion and the "
            f"synergy index, with a {self.confidence} by the delta method [@hosmer_lemeshow] and "
            "by recovering variance estimates (MOVER) [@zou]."
        )

    def title(self) -> str:
        return f"Joint effect of {factors(self.options['exposures'])}{self.by}"

    def finding(self) -> str:
        table, exposures = self.parts[""], self.options["exposures"]
        table = table[(table["measure"] == "reri") & (table["method"] == "mover")]
        known, caveat = self.quotable(table)
        if known.empty:
            return NO_ESTIMATE
        keys = [key for key in varying(table, keys_of(table)) if key != "definition"]
        subject = f"The excess risk with both {factors(exposures)}"
        against = "the sum of their separate excess risks"
        signs = {"greater": known["lower"] > 0, "smaller": known["upper"] < 0}
        clear = [(word, int(rows.sum())) for word, rows in signs.items() if rows.any()]
        text = f"{subject} was {f'{clear[0][0]} than' if clear else 'compatible with'} {against}"
        if len(known) > 1:
            text += f" in {clear[0][1] if clear else len(known)} of {len(known)} comparisons"
            text += f", and smaller in {clear[1][1]}" if len(clear) > 1 else ""
        quoted = known.to_dict("records") if len(known) == 1 else phrases.clearest(known, 0)
        if quoted:
            row = quoted[0]
            text += f". The relative excess risk due to interaction was {self.stated(row)}"
            text += self.whom(row, keys)
        return f"{text}.{caveat}"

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

    def factor_of(self, row: Mapping[str, Any]) -> str:
        return str(row.get("exposure", ""))

    def label(self, part: str, key: str, value: Any) -> str:
        """Two parts name the exposures within their values, as in "ignoring smokes"."""
        exposures = self.options["exposures"]
        if part in ("effects", "attributable") and key in ("exposure", "within"):
            if value in (*exposures, " and ".join(exposures)):
                return factors([value] if value in exposures else exposures)
            for name in exposures:
                if value == f"ignoring {name}":
                    return f"ignoring {wording.noun(name)}"
                if value.startswith(f"{name} "):
                    return wording.named({name: value.removeprefix(f"{name} ")})
        return super().label(part, key, value)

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
