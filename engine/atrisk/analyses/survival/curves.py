"""Survival and the probabilities of death, from sums by month. docs/methods.md has the formulas.

Each array has a row per age group and a column per month. A month with no time gives NaN, from
there on.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

Sums = Mapping[str, np.ndarray]
# For each estimator: its deaths, the deaths expected, its days, and the variance of its deaths.
COLUMNS = {
    "pohar_perme": ("weighted_deaths", "weighted_expected", "weighted_days", "squared_weights"),
    "ederer2": ("deaths", "expected", "person_days", "variance_of_deaths"),
    "observed": ("deaths", None, "person_days", "variance_of_deaths"),
    "cause_specific": ("cancer_deaths", None, "person_days", "variance_of_cancer_deaths"),
}
_SQUARED = ("squared_weights", "variance_of_deaths", "variance_of_cancer_deaths")


@dataclass(frozen=True)
class Curve:
    """The value at the end of each month."""

    estimate: np.ndarray
    variance: np.ndarray

    def averaged(self, weights: np.ndarray) -> "Curve":
        """The weighted mean of the rows. One with no weight need have no estimate."""
        used = weights > 0
        return Curve(weights[used] @ self.estimate[used], weights[used] ** 2 @ self.variance[used])

    def limits(self, confidence: float, is_proportion: bool) -> tuple[np.ndarray, np.ndarray]:
        """On the log scale; or on the log-log scale, which keeps a proportion within 0 to 1.

        Before the first death there are none, since a variance of 0 would claim certainty.
        """
        value = self.estimate
        with np.errstate(all="ignore"):
            spread = -ndtri((1 - confidence) / 2) * np.sqrt(self.variance) / value
            spread = np.where((self.variance > 0) & (value > 0), spread, np.nan)
            if not is_proportion:
                return value * np.exp(-spread), value * np.exp(spread)
            power = np.where(value < 1, np.exp(-spread / np.log(value)), np.nan)
            return value**power + 0 * power, value ** (1 / power) + 0 * power


def pooled(sums: Sums, scale: np.ndarray) -> Sums:
    """One row, in which each age group's patients count `scale` times."""
    return {n: (scale ** (2 if n in _SQUARED else 1) @ own)[None] for n, own in sums.items()}


def _per_day(sums: Sums, days: str, widths: np.ndarray) -> np.ndarray:
    return np.asarray(widths / np.where(sums[days] > 0, sums[days], np.nan))


def survival_curve(sums: Sums, estimator: str, widths: np.ndarray) -> Curve:
    deaths, expected, days, variance = COLUMNS[estimator]
    scale = _per_day(sums, days, widths)
    excess = sums[deaths] - (sums[expected] if expected else 0)
    with np.errstate(over="ignore", invalid="ignore"):
        estimate = np.exp(-np.cumsum(scale * excess, axis=1))
        return Curve(estimate, estimate**2 * np.cumsum(scale**2 * sums[variance], axis=1))


def crude_probabilities(sums: Sums, is_recorded: bool, widths: np.ndarray) -> dict[str, Curve]:
    """The probabilities of having died of the cancer and of other causes. They sum to 1 - S.

    Each month's fall in observed survival is shared between them as its deaths are: by their
    recorded causes, or else as the excess and the expected deaths.
    """
    deaths, scale = sums["deaths"], _per_day(sums, "person_days", widths)
    after = np.exp(-np.cumsum(scale * deaths, axis=1))
    before = np.hstack([np.ones((len(after), 1)), after[:, :-1]])
    per_death = np.where(
        deaths > 0, (before - after) / np.where(deaths > 0, deaths, 1), before * scale
    )
    variance = scale**2 * sums["variance_of_deaths"]
    if is_recorded:
        own, of_own = sums["cancer_deaths"], scale**2 * sums["variance_of_cancer_deaths"]
        parts = {"cancer": (own, of_own), "other": (deaths - own, variance - of_own)}
    else:
        # The expected deaths are taken as known, so all the chance lies in the excess.
        parts = {"cancer": (deaths - sums["expected"], variance), "other": (sums["expected"], 0)}
    curves = {}
    for cause, (own, of_own) in parts.items():
        risk = np.cumsum(per_death * own, axis=1)
        total = _spread(of_own, after + risk, risk) + _spread(variance - of_own, risk, risk)
        curves[cause] = Curve(risk, np.maximum(total, 0))
    return curves


def _spread(variance: np.ndarray | int, level: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """For each month t, the sum over the months j so far of variance(j) (level(j) - risk(t))^2."""
    sums = [np.cumsum(variance * level**power, axis=1) for power in (0, 1, 2)]
    return np.asarray(sums[2] - 2 * risk * sums[1] + risk**2 * sums[0])
