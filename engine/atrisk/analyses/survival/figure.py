"""Survival curves, with the numbers at risk beneath each panel."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from atrisk.presentation.canvas import COLOURS, DASHES, panels, scaled
from atrisk.stats.estimates import LIMITS

_LINE = 0.13
"""The height of a row of numbers, in inches."""
_AXIS = 0.36
"""That of the ticks of time and the heading below them."""


def curves(table: pd.DataFrame, label: str, is_sparse: bool) -> Figure:
    """A line over `x` for each `colour` and `dash`, in a panel for each `panel`.

    With `is_sparse` the table has only the reported times, which are marked.
    """
    groups = dict(list(table.groupby("panel", sort=False)))
    colours, dashes = (list(table[name].unique()) for name in ("colour", "dash"))
    columns = min(len(groups), 2 if len(groups) == 4 else 3)
    plot, numbers = {1: 2.8, 2: 2.0, 3: 1.5}[columns], _AXIS + _LINE * len(colours) - 0.2
    # Where dashes have nothing else to tell, they repeat the colours for print in grey.
    turns = [n % len(DASHES) if len(dashes) == 1 else 0 for n in range(len(colours))]
    legend = [
        Line2D([], [], label=name, color=COLOURS[n], linestyle=DASHES[turns[n]])
        for n, name in enumerate(colours)
        if name
    ]
    legend += [
        Line2D([], [], label=name, color="black", linewidth=1, linestyle=DASHES[n])
        for n, name in enumerate(dashes)
        if name
    ]
    heights = [plot + numbers] * ceil(len(groups) / columns)
    labels = ("Years since diagnosis", label)
    figure, axes = panels(list(groups), columns, heights, labels, legend, (0.8, 0.5))
    ticks = _ticks(table["x"], 6 if columns < 3 else 3, is_sparse)
    low, high = table["x"].min(), table["x"].max()
    for own, rows in zip(axes, groups.values(), strict=True):
        box, share = own.get_position(), numbers / (plot + numbers)
        own.set_position((box.x0, box.y0 + share * box.height, box.width, (1 - share) * box.height))
        own.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
        limits = scaled(own.yaxis, table["estimate"].to_numpy(float), False, 6, 0)
        own.set(xlim=(low - 0.06 * (high - low), high + 0.06 * (high - low)), ylim=limits)
        for (colour, dash), line in rows.groupby(["colour", "dash"], sort=False):
            tint, drawn = COLOURS[colours.index(colour)], line[line["estimate"].notna()]
            value, lower, upper = ((drawn if is_sparse else line)[name] for name in LIMITS)
            x, style = (
                (drawn if is_sparse else line)["x"],
                DASHES[dashes.index(dash) + turns[colours.index(colour)]],
            )
            marker = "o" if is_sparse else ""
            own.plot(x, value, color=tint, linestyle=style, linewidth=1.2, marker=marker, ms=3)
            if dash == dashes[0]:
                own.fill_between(x, lower, upper, color=tint, alpha=0.15, linewidth=0)
                _numbers(own, line, ticks, (_AXIS + _LINE * colours.index(colour)) / plot, tint)
        own.text(0, -(_AXIS - _LINE) / plot, "At risk", transform=own.transAxes, size=6.5, va="top")
    return figure


def _ticks(times: pd.Series, most: int, is_sparse: bool) -> list[float]:
    """Times that the table has, so that each can have a number at risk."""
    low, high, own = times.min(), times.max(), np.sort(times.unique())
    if is_sparse and len(own) <= most + 1:
        return list(own)
    if high - low < 2:
        return list(own[:: 3 * ceil(len(own) / 3 / (most + 1))] if len(own) > 4 else own)
    spaced = MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(tick) for tick in spaced if low <= tick <= high]


def _numbers(axes: Axes, line: pd.DataFrame, ticks: list[float], depth: float, tint: str) -> None:
    for tick in ticks:
        for count in line.loc[np.isclose(line["x"], tick), "at_risk"].dropna():
            place = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
            axes.text(tick, -depth, f"{count:,.0f}", size=6.5, color=tint, **place)  # type: ignore[arg-type]
