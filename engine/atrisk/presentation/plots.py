"""Dot plots and line plots, each from a tidy table of `estimate`, `lower` and `upper`."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from atrisk.presentation.canvas import (
    CHARACTER,
    COLOURS,
    DASHES,
    MARKERS,
    WIDTH,
    panels,
    scaled,
    shortened,
)
from atrisk.stats.estimates import LIMITS

GREY = "#777777"


@dataclass(frozen=True)
class Scale:
    """The axis of the estimates. `null` is the value of no effect."""

    label: str
    is_log: bool = False
    null: float | None = None
    is_from_zero: bool = True

    @property
    def text(self) -> str:
        return f"{self.label} (log scale)" if self.is_log else self.label

    @property
    def anchor(self) -> float | None:
        if self.null is not None:
            return self.null
        return 0 if self.is_from_zero and not self.is_log else None


def _numbers(rows: pd.DataFrame, scale: Scale) -> np.ndarray:
    """Estimates and limits, less those that have no place on the scale."""
    values = np.column_stack([rows[name].to_numpy(float) for name in LIMITS])
    return np.where(np.isfinite(values) & ((values > 0) | (not scale.is_log)), values, np.nan)


def dots(table: pd.DataFrame, scale: Scale, is_forest: bool = False) -> Figure:
    """A dot and its interval for each `row` and `colour`, in a panel for each `panel`.

    Panels share their rows. In a forest plot each has its own, and its `text` stands beside each.
    """
    groups, colours = (
        dict(list(table.groupby("panel", sort=not is_forest))),
        sorted(set(table["colour"])),
    )
    shared = list(table["row"].unique())
    names = [list(own["row"].unique()) if is_forest else shared for own in groups.values()]
    columns = 1 if is_forest else min(len(groups), 2 if len(groups) == 4 else 3)
    pitch = 0.16 if is_forest else max(0.2, 0.06 * len(colours) + 0.04)
    heights = [max(0.4, pitch * len(own)) for own in names[::columns]]
    styles: list[dict[str, Any]] = [
        {"color": COLOURS[n], "marker": MARKERS[n], "markersize": 3.2, "linestyle": ""}
        for n in range(len(colours))
    ]
    legend = [Line2D([], [], label=c, **s) for c, s in zip(colours, styles, strict=True) if c]
    left = 0.25 + CHARACTER * 0.92 * min(44, max(map(len, shared)))
    figure, axes = panels(list(groups), columns, heights, (scale.text, ""), legend, (left, 0.25))
    everything = _numbers(table, scale).ravel()
    for n, (own, rows, order) in enumerate(zip(axes, groups.values(), names, strict=True)):
        own.set_xscale("log" if scale.is_log else "linear")
        limits = scaled(
            own.xaxis, everything, scale.is_log, 9 if is_forest else 7 - columns, scale.anchor
        )
        own.set(xlim=limits, ylim=(len(order) - 0.5, -0.5))
        if n % columns:
            own.set_yticks([])
        else:
            own.set_yticks(range(len(order)), [shortened(name, 44) for name in order])
        own.tick_params(axis="y", length=0)
        edges = [y + step for y in range(0, len(order), 2) for step in (-0.5, 0.5, np.nan)]
        own.fill_betweenx(edges, *limits, color="#f2f2f2", linewidth=0, zorder=0)
        if scale.null is not None:
            own.axvline(scale.null, color=GREY, linewidth=0.6)
        for colour, part in rows.groupby("colour", sort=False):
            place, (value, lower, upper) = colours.index(colour), _numbers(part, scale).T
            y = part["row"].map(order.index).to_numpy(float)
            y = y + (place - (len(colours) - 1) / 2) * 0.8 / len(colours)
            # An interval that reaches 0 or infinity runs to the edge.
            lower = np.where(np.isnan(lower) & part["lower"].notna(), limits[0], lower)
            upper = np.where(np.isnan(upper) & part["upper"].notna(), limits[1], upper)
            own.hlines(y, lower, upper, color=COLOURS[place], linewidth=0.8)
            own.plot(value, y, **styles[place])
        if is_forest:
            box = own.get_position()
            own.set_position((box.x0, box.y0, box.width - 0.17, box.height))
            for row in rows.to_dict("records"):
                where = own.get_yaxis_transform()
                own.text(
                    1.02, order.index(row["row"]), row["text"], transform=where, va="center", size=7
                )
    return figure


def lines(
    table: pd.DataFrame,
    x_label: str,
    scale: Scale,
    ticks: Mapping[float, str] | None = None,
    is_step: bool = False,
    is_smooth: bool = False,
) -> Figure:
    """A line over `x` for each `colour` and `dash`, in a panel for each `panel`.

    Where a panel has few lines, their intervals are shaded. Many panels get a scale each. If the
    table has a column `line`, the estimates are points and the lines follow that column.
    """
    groups = dict(list(table.groupby("panel", sort=False)))
    colours, dashes = (list(table[name].unique()) for name in ("colour", "dash"))
    size = len(groups)
    columns = size if size <= 3 else 2 if size == 4 else 3 if size <= 9 else 4 if size <= 16 else 5
    height = {1: 3.0, 2: 2.1, 3: 1.6, 4: 1.1, 5: 0.9}[columns]
    has_dashes, is_unmarked = len(dashes) > 1, is_step or is_smooth

    def style(colour: int, dash: int) -> dict[str, Any]:
        marker = "" if is_unmarked else MARKERS[colour]
        return {
            "color": COLOURS[colour],
            "linestyle": DASHES[colour % len(DASHES) if is_unmarked and not has_dashes else dash],
            "linewidth": 1.0 if columns > 3 else 1.2,
            "marker": marker,
            "markersize": 2 if columns > 3 else 3,
            "markeredgewidth": 0.5,
            "markerfacecolor": "white" if dash else COLOURS[colour],
        }

    legend = [Line2D([], [], label=name, **style(n, 0)) for n, name in enumerate(colours) if name]
    legend += [
        Line2D([], [], label=name, color="black", linewidth=1, linestyle=DASHES[n])
        for n, name in enumerate(dashes)
        if name
    ]
    heights = [height] * ceil(size / columns)
    lengths = [len(text) + 1 for text in (ticks or {}).values()]
    is_slanted = sum(lengths) * CHARACTER * columns > WIDTH - 1.5
    room = 0.025 * max(lengths) if is_slanted else 0
    figure, axes = panels(
        list(groups), columns, heights, (x_label, scale.text), legend, (0.8, 0.42), room
    )
    low, high = table["x"].min(), table["x"].max()
    if not ticks:
        most = 8 - columns if columns <= 3 else 3
        spaced = MaxNLocator(most, integer=high - low >= 3, steps=[1, 2, 5, 10])
        ticks = {x: f"{x:g}" for x in spaced.tick_values(low, high) if low <= x <= high}
    is_shaded = len(colours) * len(dashes) <= (2 if is_step or columns > 3 else 4)
    is_shaded &= "line" not in table
    shown = slice(None) if is_shaded else slice(1)
    for n, (own, rows) in enumerate(zip(axes, groups.values(), strict=True)):
        own.set_yscale("log" if scale.is_log else "linear")
        values = _numbers(table if size <= 4 else rows, scale)[:, shown].ravel()
        limits = scaled(own.yaxis, values, scale.is_log, 3 if columns > 3 else 6, scale.anchor)
        if columns > 3:
            # Faint rules carry the ticks of each column's last panel up through the others.
            rules = np.repeat(list(ticks), 3), [*limits, np.nan] * len(ticks)
            own.plot(*rules, color="#e8e8e8", linewidth=0.5, zorder=0)
        labelled = ticks if columns <= 3 or n + columns >= size else {}
        own.set_xticks(list(labelled), list(labelled.values()))
        if is_slanted:
            own.tick_params(axis="x", labelrotation=45, labelsize=6, pad=0)
        pad = 0.04 * (high - low or 1)
        own.set(xlim=(low - pad, high + pad), ylim=limits)
        if scale.null is not None:
            own.plot(own.get_xlim(), [scale.null] * 2, color=GREY, linewidth=0.5)
        xs, numbers = rows["x"].to_numpy(float), _numbers(rows, scale)
        for (colour, dash), at in rows.groupby(["colour", "dash"], sort=False).indices.items():
            at, look = at[np.argsort(xs[at])], style(colours.index(colour), dashes.index(dash))
            value, lower, upper = numbers[at].T
            if "line" in rows:
                unmarked: dict[str, Any] = look | {"marker": ""}
                own.plot(xs[at], rows["line"].to_numpy(float)[at], **unmarked)
                look |= {"linestyle": "", "alpha": 0.6, "markersize": 0.75 * look["markersize"]}
            own.plot(xs[at], value, drawstyle="steps-post" if is_step else "default", **look)
            if is_shaded and not np.isnan(lower).all():
                shade = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
                own.fill_between(xs[at], lower, upper, step="post" if is_step else None, **shade)
    return figure
