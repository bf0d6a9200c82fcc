"""Kaplan-Meier and Aalen-Johansen curves from risk-set counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from atrisk.stats.grouping import described, first_rows, numbered

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class GroupCurves:
    levels: dict[str, Any]
    at_risk: pd.Series
    """The number at risk from each day on which it changes."""
    events: Columns
    """`time`, `at_risk`, `events` and `competing`, on each day that has an event."""
    measures: dict[str, Columns]
    """Each measure's `estimate`, `lower`, `upper` and `se` after those days."""

    @property
    def name(self) -> str:
        return described(self.levels, list(self.levels)) or "all"


def curves(
    counts: pd.DataFrame, factors: Sequence[str], confidence: float
) -> Iterator[GroupCurves]:
    """Those of each group of the factors.

    `counts` has `time`, `change` in the number at risk, `events` and `competing`.
    """
    group, span = numbered(counts[list(factors)]), counts["time"].max() + 1
    sums = counts[["change", "events", "competing"]].groupby(group * span + counts["time"]).sum()
    owner, time = np.divmod(sums.index.to_numpy(), span)
    change, events, competing = (
        sums[name].to_numpy(np.int64 if sums[name].dtype.kind in "iu" else float) for name in sums
    )
    first = first_rows(group)
    edges = np.searchsorted(owner, np.arange(len(first) + 1))
    for number, levels in enumerate(counts[list(factors)].iloc[first].to_dict("records") or [{}]):
        own = slice(edges[number], edges[number + 1])
        days = {"time": time[own], "at_risk": np.cumsum(change[own])}
        at_risk = pd.Series(days["at_risk"], days["time"])
        days |= {"events": events[own], "competing": competing[own]}
        is_exit = days["events"] + days["competing"] > 0
        days = {name: values[is_exit] for name, values in days.items()}
        n, d, other = (days[name].astype(float) for name in ("at_risk", "events", "competing"))
        measures = {m: _only(v, d > 0) for m, v in _estimates(n, d, other, confidence).items()}
        yield GroupCurves(levels, at_risk, _only(days, d > 0), measures)


def _only(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def _estimates(
    n: np.ndarray, d: np.ndarray, other: np.ndarray, confidence: float
) -> dict[str, Columns]:
    """From the numbers at risk, of events and of competing events, on each day that has either.

    `survival` treats competing events as censoring; `cumulative_incidence` does not.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        survival = np.cumprod(1 - d / n)
        greenwood = np.cumsum(d / (n * (n - d)))
        before = np.cumprod(np.append(1, 1 - (d + other) / n))[:-1]
        incidence = np.minimum(np.cumsum(before * d / n), 1)
        # The delta method's variance (Marubini and Valsecchi), with its sums over time opened up.
        a = np.where(n > d + other, (d + other) / (n * (n - d - other)), 0)
        b, c = before**2 * d * (n - d) / n**3, before * d / n**2
        variance = (
            incidence**2 * np.cumsum(a)
            - 2 * incidence * np.cumsum(a * incidence + c)
            + np.cumsum(a * incidence**2 + b + 2 * c * incidence)
        )
        spreads = {
            "survival": (survival, greenwood),
            "cumulative_incidence": (incidence, variance.clip(0) / incidence**2),
        }
        found = {}
        for measure, (value, log_variance) in spreads.items():
            # Limits on the log-log scale stay between 0 and 1.
            power = np.exp(
                ndtri((1 + confidence) / 2) * np.sqrt(log_variance) / np.abs(np.log(value))
            )
            power = np.where((value > 0) & (value < 1 - 1e-12), power, np.nan)
            found[measure] = {
                "estimate": value,
                "lower": np.where(np.isnan(power), np.nan, value**power),
                "upper": np.where(np.isnan(power), np.nan, value ** (1 / power)),
                "se": np.where(np.isnan(power), np.nan, value * np.sqrt(log_variance)),
            }
    return found
