"""The tables that are read off the curves: every point, chosen times, medians and differences."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from atrisk.analyses.cox.curves import Columns, GroupCurves
from atrisk.stats.estimates import LIMITS
from atrisk.stats.tables import Row

_YEAR = 365.25


def points(group: Row, curves: Sequence[GroupCurves]) -> Iterator[tuple[Row, Columns]]:
    for own in curves:
        for measure, values in own.measures.items() if len(own.events["time"]) else ():
            labels = group | {"group": own.name, "measure": measure}
            yield labels, own.events | {name: values[name] for name in LIMITS}


def in_one_table(drawn: Sequence[tuple[Row, Columns]]) -> pd.DataFrame:
    labels, values = zip(*drawn, strict=True)
    curve = np.repeat(np.arange(len(drawn)), [len(own["time"]) for own in values])
    columns = {name: np.concatenate([own[name] for own in values]) for name in values[0]}
    return pd.DataFrame(labels).take(curve).reset_index(drop=True).assign(**columns)


def at_times(curves: Sequence[GroupCurves], times: Sequence[float]) -> Iterator[Row]:
    for own in curves:
        for measure in own.measures:
            yield from (_at(own, measure, years) for years in times)


def _at(curves: GroupCurves, measure: str, years: float) -> Row:
    """A year is 365.25 days, so at 1 year the events are those of days 1 to 365, and those at
    risk are those who are followed on day 366."""
    passed = int(np.searchsorted(curves.events["time"], years * _YEAR, "right"))
    day, at_risk = max(np.ceil(years * _YEAR), 1), curves.at_risk
    row = {
        "group": curves.name,
        "measure": measure,
        "time": years,
        "at_risk": at_risk.asof(day) if day >= at_risk.index[0] else 0,
        "events": curves.events["events"][:passed].sum(),
    }
    has_ended = passed and not curves.measures["survival"]["estimate"][passed - 1]
    if day < at_risk.index[0]:
        return row | {"note": "nobody is followed so early"}
    if day >= at_risk.index[-1] and not has_ended:
        return row | {"note": "nobody is followed so long"}
    if not passed:
        return row | {"estimate": float(measure == "survival"), "note": "no events yet"}
    return row | {name: values[passed - 1] for name, values in curves.measures[measure].items()}


def medians(curves: Sequence[GroupCurves]) -> Iterator[Row]:
    """The years until the Kaplan-Meier curve, and each of its limits, has fallen to one half."""
    for own in curves:
        found = {n: _halfway(own.events["time"], own.measures["survival"][n]) for n in LIMITS}
        note = "the upper limit is not reached" if np.isnan(found["upper"]) else ""
        note = "not reached" if np.isnan(found["estimate"]) else note
        yield {"group": own.name, "events": own.events["events"].sum(), **found, "note": note}


def _halfway(days: np.ndarray, values: np.ndarray) -> float:
    """Where a curve stays at exactly one half until a later event, the middle of that stretch."""
    reached, passed = (np.flatnonzero(values <= 0.5 + margin) for margin in (1e-9, -1e-9))
    if not len(reached):
        return np.nan
    return float(days[reached[0]] + days[passed[0] if len(passed) else reached[0]]) / 2 / _YEAR


def differences(
    curves: Sequence[GroupCurves],
    baselines: Mapping[str, str],
    times: Sequence[float],
    confidence: float,
) -> Iterator[Row]:
    """Each group less the one at the baselines, within the same strata, with Wald's limits."""
    for own in curves:
        wanted = {name: baselines.get(name, level) for name, level in own.levels.items()}
        if wanted == own.levels:
            continue
        base = next((other for other in curves if other.levels == wanted), None)
        for row in at_times([own], times):
            labels = {name: row[name] for name in ("group", "measure", "time")}
            if base is None:
                yield labels | {"against": "", "note": "nobody is at all the baselines"}
            else:
                other = _at(base, row["measure"], row["time"])
                yield labels | {"against": base.name} | _less(row, other, confidence)


def _less(row: Row, other: Row, confidence: float) -> Row:
    for side in (row, other):
        if "estimate" not in side:
            return {"note": f"{side['group']}: {side['note']}"}
    estimate = row["estimate"] - other["estimate"]
    se = np.hypot(row.get("se", np.nan), other.get("se", np.nan))
    if np.isnan(se):
        return {"estimate": estimate, "note": "no limits, since a curve is at 0 or 1"}
    half = ndtri((1 + confidence) / 2) * se
    limits = {"lower": max(estimate - half, -1), "upper": min(estimate + half, 1)}
    return {"estimate": estimate, **limits, "p_value": 2 * ndtr(-abs(estimate) / se)}
