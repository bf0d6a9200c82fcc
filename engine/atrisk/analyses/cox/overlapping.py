"""Hazard ratios between sets that share persons: a group and the whole, or two sites.

Each is Cox's estimate, with Breslow's handling of ties, from the two sets stacked as if they were
two groups. The usual limits would count the shared persons twice.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from atrisk.stats.fit import NOTES
from atrisk.stats.grouping import groups
from atrisk.stats.levels import label
from atrisk.stats.tables import Row

Follow = Callable[[pd.DataFrame], pd.DataFrame]
"""From some rows to their `at_risk`, `events` and `observed` events, indexed by time."""
NO_LIMITS = "no limits, since the sites share persons and may share tumours"


def against_whole(
    rows: pd.DataFrame, follow: Follow, order: Mapping[str, Sequence[str]], confidence: float
) -> Iterator[Row]:
    """Each level of each factor against everyone, those of unknown level included."""
    whole = follow(rows)
    for name, levels in order.items():
        by_level = {label(level): own for level, own in rows.groupby(name, observed=True)}
        for level in (level for level in levels if level in by_level):
            found = _compared(follow(by_level[level]), whole, confidence)
            yield {"term": name, "level": level, **found}


def against_site(
    rows: pd.DataFrame, follow: Follow, keys: Sequence[str], site: str
) -> Iterator[Row]:
    for group, own in groups(rows, [key for key in keys if key != "site"]):
        by_site: dict[Any, pd.DataFrame] = {
            name: follow(part) for name, part in own.groupby("site", observed=True)
        }
        for name in (name for name in by_site if name != site):
            found: Row = {"note": f"no time at risk for {site}"}
            if site in by_site:
                found = _compared(by_site[name], by_site[site], None)
            yield group | {"site": name, "against": site} | found


def _compared(one: pd.DataFrame, other: pd.DataFrame, confidence: float | None) -> Row:
    """With `confidence`, the first set must be part of the second."""
    from scipy.optimize import brentq

    times = one.index[one["events"] > 0].union(other.index[other["events"] > 0])
    n1, n0 = (
        t["at_risk"].reindex(times, method="ffill").fillna(0).to_numpy(float) for t in (one, other)
    )
    is_shared = (n1 > 0) & (n0 > 0)
    times, odds = times[is_shared], np.log(n1[is_shared] / n0[is_shared])
    e1, e0, d1, d0 = (
        t[name].reindex(times, fill_value=0).to_numpy(float)
        for name in ("events", "observed")
        for t in (one, other)
    )
    if not e0.any():
        return {"note": NOTES["infinite" if e1.any() else "undetermined"]}
    if not e1.any():
        return {"estimate": 0, "note": NOTES["zero"]}
    slope = brentq(lambda b: e1.sum() - (e1 + e0) @ expit(b + odds), -60, 60, xtol=1e-12)
    if confidence is None:
        return {"estimate": np.exp(slope), "note": NO_LIMITS}
    # The sandwich variance. An event in the group adds to the score once as the group's and once
    # as the whole's, and these are summed before they are squared. `w` is 1 in a register, and in
    # a life table is the number of its events that one observed event stands for.
    p = expit(slope + odds)
    w1, w0 = (np.divide(e, d, out=np.zeros(len(d)), where=d > 0) for e, d in ((e1, d1), (e0, d0)))
    variance = d1 @ (w1 * (1 - p) - w0 * p) ** 2 + (d0 - d1) @ (w0 * p) ** 2
    half = ndtri((1 + confidence) / 2) * np.sqrt(variance) / ((e1 + e0) @ (p * (1 - p)))
    return {"estimate": np.exp(slope), "lower": np.exp(slope - half), "upper": np.exp(slope + half)}
