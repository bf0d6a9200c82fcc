"""Chooses what a figure's panels, colours and dashes stand for, and words its caption."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from atrisk.presentation import plots, wording
from atrisk.presentation.canvas import COLOURS, DASHES
from atrisk.presentation.plots import Scale
from atrisk.presentation.wording import keys_of, named, sentence, varying
from atrisk.stats.estimates import WITHHELD

TIMES = {
    "period": "Calendar period (first year)",
    "age": "Age group (first year of age)",
    "age_at_entry": "Age at entry (first year of the group)",
    "since_entry": "Years since entry (start of the band)",
}


@dataclass(frozen=True)
class Sketch:
    """A figure before it is cut into pages of `per_page` panels."""

    suffix: str
    caption: str
    table: pd.DataFrame
    draw: Callable[..., Figure]
    per_page: int
    bands: str = ""
    """The key along the x axis, if it has so few bands that each can be named there."""


def labels(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """A name for each row's levels. Names are made distinct, since each becomes its own line."""
    if not keys:
        return [""] * len(table)
    group = table.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    names: dict[str, None] = {}
    for row in table[list(keys)].drop_duplicates().to_dict("records"):
        name = sentence(named(row))
        while name in names:
            name += "'"
        names[name] = None
    return list(np.array(list(names), dtype=object)[group])


def _taken(table: pd.DataFrame, keys: list[str], wanted: Sequence[str], most: int) -> list[str]:
    """Take from `keys` the first of `wanted` that has few enough levels."""
    for key in wanted:
        if key in keys and table[key].nunique(dropna=False) <= most:
            keys.remove(key)
            return [key]
    return []


def _dots(
    suffix: str, caption: str, table: pd.DataFrame, keys: Sequence[str], scale: Scale
) -> Sketch:
    free = varying(table, keys)
    colour = _taken(table, free, ["definition"], len(COLOURS)) if len(free) > 1 else []
    panel = _taken(table, free, ["measure", "sex"], 4) if len(free) > 1 else []
    if "site" in free:
        sizes = table.groupby("site")["estimate"].transform("max")
        table = table.loc[sizes.sort_values(ascending=False, kind="stable").index]
    table = table.assign(
        colour=labels(table, colour), panel=labels(table, panel), row=labels(table, free)
    )
    return Sketch(suffix, caption, table, partial(plots.dots, scale=scale), 4)


def lines(
    suffix: str,
    caption: str,
    table: pd.DataFrame,
    keys: Sequence[str],
    x: tuple[str, str],
    scale: Scale,
    first: Sequence[str] = ("sex",),
    is_step: bool = False,
    is_smooth: bool = False,
) -> Sketch:
    free = [key for key in varying(table, keys) if key != x[0]]
    others = [key for key in free if key != "site"]
    colour = _taken(table, free, [*first, *others], len(COLOURS))
    dash = [] if is_step or "group" in colour else _taken(table, free, others, len(DASHES))
    table = table.assign(
        x=pd.to_numeric(table[x[0]]).astype(float),
        colour=labels(table, colour),
        dash=labels(table, dash),
        panel=labels(table, free),
    )
    starts = sorted(set(table["x"].dropna()))
    is_roomy = table["panel"].nunique() <= 9 or x[0] != "period"
    ticks = {s: f"{s:g}" for s in starts} if len(starts) <= 5 and is_roomy and not is_step else None
    if table["panel"].nunique() > 4:
        caption += " Each panel has its own scale."
    if scale.is_log and (table["estimate"] == 0).any():
        caption += " Values of 0 have no place on a log scale, and are left out."
    draw = partial(
        plots.lines, x_label=x[1], scale=scale, ticks=ticks, is_step=is_step, is_smooth=is_smooth
    )
    has_bands = ticks and x[1] == TIMES.get(x[0])
    return Sketch(suffix, caption, table, draw, 30, x[0] if has_bands else "")


def over_time(
    suffix: str, what: str, table: pd.DataFrame, scale: Scale, first: Sequence[str], limits: str
) -> Sketch:
    """Lines if the table has a scale of time among its keys, and else dots."""
    keys = keys_of(table)
    times = [k for k in TIMES if k in varying(table, keys) and table[k].dtype.kind in "iuf"]
    by = wording.factors(varying(table, keys))
    caption = f"{what}, by {by}." if by else f"{what}."
    if not times:
        caption += f" Bars show the {limits}." if limits else ""
        return _dots(suffix, caption, table, keys, scale)
    caption += f" Any shading shows the {limits}." if limits else ""
    return lines(suffix, caption, table, keys, (times[0], TIMES[times[0]]), scale, first)


def forest(
    table: pd.DataFrame,
    rows: Sequence[str],
    groups: Sequence[str],
    what: str,
    limits: str,
    is_rounded: bool,
) -> Sketch:
    """Ratios with their limits: one line for each of `rows`, in a panel for each of `groups`."""
    table = table.assign(row=rows, colour="", panel=labels(table, varying(table, groups)))
    table["text"] = [
        {"baseline": "reference", WITHHELD: WITHHELD}.get(row["note"])
        or wording.with_limits(row, is_rounded=is_rounded)
        for row in table.to_dict("records")
    ]
    longest = int(table.groupby("panel").size().max()) if len(table) else 1
    draw = partial(plots.dots, scale=Scale(what, is_log=True, null=1), is_forest=True)
    caption = f"{what}s with {limits}."
    return Sketch("", caption, table, draw, max(1, 60 // (longest + 3)))
