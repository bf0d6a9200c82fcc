"""Kaplan-Meier and Aalen-Johansen curves from risk-set counts."""

import numpy as np
import pandas as pd
from scipy.special import ndtri


def curves(counts: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """`counts` has `time`, `change` in the number at risk, `events` and `competing`.

    `survival` treats competing events as censoring; `cumulative_incidence` does not.
    """
    sums = counts.groupby("time")[["change", "events", "competing"]].sum()
    sums = sums.assign(at_risk=sums["change"].cumsum()).query("events + competing > 0")
    n, d, other = (sums[name].to_numpy(float) for name in ("at_risk", "events", "competing"))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        survival = np.cumprod(1 - d / n)
        greenwood = np.cumsum(d / (n * (n - d)))
        before = np.cumprod([1, *(1 - (d + other) / n)])[:-1]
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
        parts = []
        for measure, (value, log_variance) in spreads.items():
            # Limits on the log-log scale stay between 0 and 1.
            power = np.exp(
                ndtri((1 + confidence) / 2) * np.sqrt(log_variance) / np.abs(np.log(value))
            )
            power = np.where((value > 0) & (value < 1 - 1e-12), power, np.nan)
            limits = {
                "lower": np.where(np.isnan(power), np.nan, value**power),
                "upper": np.where(np.isnan(power), np.nan, value ** (1 / power)),
            }
            parts.append(sums.assign(measure=measure, estimate=value, **limits)[d > 0])
    return pd.concat(parts).reset_index()
