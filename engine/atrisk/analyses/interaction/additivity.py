"""Measures of interaction from three relative risks: of one exposure, of the other, and of both."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from atrisk.stats.tables import Row

METHODS = {
    "reri": ("delta", "mover"),
    "ap": ("delta", "mover"),
    "synergy_index": ("delta", "mover"),
    "multiplicative": ("delta",),
}
_PROTECTIVE = "an exposure is protective on its own; take its other level as the baseline"


def _mover(
    constant: float, signs: np.ndarray, logs: np.ndarray, covariance: np.ndarray, z: float
) -> np.ndarray:
    """Zou's limits for constant + sum(sign * exp(log)), recovered from each term's own limits."""
    se, terms = np.sqrt(np.diag(covariance)), np.exp(logs)
    correlation = covariance / np.outer(se, se)
    gaps = (signs * np.abs(terms * np.exp(side * signs * z * se) - terms) for side in (-1, 1))
    reach = np.array([np.sqrt(gap @ correlation @ gap) for gap in gaps])
    return np.asarray(constant + signs @ terms + np.array([-1, 1]) * reach)


def _synergy_mover(logs: np.ndarray, covariance: np.ndarray, z: float) -> np.ndarray:
    """The limits of a difference of logarithms, from those of the two excess risks."""
    risks = np.exp(logs)
    above = _mover(-1, np.ones(1), logs[2:], covariance[2:, 2:], z)
    below = _mover(-2, np.ones(2), logs[:2], covariance[:2, :2], z)
    if min(above[0], below[0]) <= 0:
        return np.full(2, np.nan)
    slope = risks[:2]
    r = slope @ covariance[:2, 2] / np.sqrt(slope @ covariance[:2, :2] @ slope * covariance[2, 2])
    top, bottom = np.log(risks[2] - 1), np.log(risks[:2].sum() - 2)
    a, b = np.abs(np.log(above) - top), np.abs(np.log(below) - bottom)[::-1]
    return np.asarray(
        np.exp(top - bottom + np.array([-1, 1]) * np.sqrt(a**2 + b**2 - 2 * r * a * b))
    )


def measures(logs: np.ndarray, covariance: np.ndarray | None, confidence: float) -> Iterator[Row]:
    """`logs` are those of the first exposure alone, the second alone, and both."""
    first, second, both = risks = np.exp(logs)
    reri, excess = both - first - second + 1, first + second - 2
    has_index = both > 1 and excess > 0
    estimates = {
        "reri": reri,
        "ap": reri / both,
        "synergy_index": (both - 1) / excess if has_index else np.nan,
        "multiplicative": both / first / second,
    }
    limits = {}
    if covariance is not None:
        z = ndtri((1 + confidence) / 2)
        slopes = {
            "reri": risks * [-1, -1, 1],
            "ap": np.array([-first, -second, first + second - 1]) / both,
            "synergy_index": risks / [-excess, -excess, both - 1] if has_index else np.zeros(3),
            "multiplicative": np.array([-1, -1, 1]),
        }
        for name, slope in slopes.items():
            half = np.array([-z, z]) * np.sqrt(slope @ covariance @ slope)
            is_ratio = name in ("synergy_index", "multiplicative")
            limits[name, "delta"] = (
                estimates[name] * np.exp(half) if is_ratio else estimates[name] + half
            )
        limits["reri", "mover"] = _mover(1, np.array([-1, -1, 1]), logs, covariance, z)
        over_both = np.array([[1, 0, -1], [0, 1, -1], [0, 0, -1]])
        limits["ap", "mover"] = _mover(
            1, np.array([-1, -1, 1]), over_both @ logs, over_both @ covariance @ over_both.T, z
        )
        if has_index:
            limits["synergy_index", "mover"] = _synergy_mover(logs, covariance, z)
    is_protective = min(first, second) < 1 - 1e-9
    for name, methods in METHODS.items():
        for method in methods if covariance is not None else ("",):
            lower, upper = limits.get((name, method), (np.nan, np.nan))
            note = _PROTECTIVE if is_protective and name != "multiplicative" else ""
            if np.isnan(estimates[name]):
                note = "; ".join(filter(None, ["undefined: an excess risk is not above 0", note]))
            elif method and np.isnan(lower):
                note = "; ".join(filter(None, ["no limits: an excess risk may be 0 or less", note]))
            yield {
                "measure": name,
                "method": method,
                "estimate": estimates[name],
                "lower": lower,
                "upper": upper,
                "note": note,
            }
