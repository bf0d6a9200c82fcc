"""Relative risks from two-by-two tables: of cases and controls, or of events and person-time.

Each function takes, by stratum, the exposed's events `a` and base `c`, and the unexposed's `b` and
`d`. The base is controls, which vary as counts do, or person-years, which do not.
"""

import numpy as np
from scipy.special import ndtri

from atrisk.stats.fit import NOTES, Ratio


def _ratio(above: float, below: float, variance: float, confidence: float) -> Ratio:
    if not above and not below:
        return Ratio(note="a cell is empty")
    if not above or not below:
        return Ratio(
            np.inf if above else 0, note=NOTES["infinite" if above else "zero"] + ", or no controls"
        )
    estimate, se = above / below, np.sqrt(variance)
    spread = np.exp(ndtri((1 + confidence) / 2) * se)
    return Ratio(estimate, estimate / spread, estimate * spread, se=se)


def mantel_haenszel(table: np.ndarray, has_controls: bool, confidence: float) -> Ratio:
    """With the variance of Robins, Breslow and Greenland, or of Greenland and Robins for rates.

    For one stratum this is the crude ratio with Woolf's limits.
    """
    a, c, b, d = table[:, (table[[1, 3]].sum(axis=0) > 0)]
    n = c + d + (a + b if has_controls else 0)
    r, s = a * d / n, b * c / n
    with np.errstate(divide="ignore", invalid="ignore"):
        if has_controls:
            p, q = (a + d) / n, (b + c) / n
            variance = (
                p @ r / r.sum() ** 2 + (p @ s + q @ r) / (r.sum() * s.sum()) + q @ s / s.sum() ** 2
            ) / 2
        else:
            variance = ((a + b) * c * d / n**2).sum() / (r.sum() * s.sum())
    return _ratio(r.sum(), s.sum(), variance, confidence)


def standardised(
    table: np.ndarray, weights: np.ndarray, has_controls: bool, confidence: float
) -> Ratio:
    """Miettinen's ratio of two weighted means of odds or rates, with the delta method's limits."""
    (a, c, b, d), weights = table[:, weights > 0], weights[weights > 0]
    if not (c.all() and d.all()):
        return Ratio(
            note=f"a stratum has no {'controls' if has_controls else 'time'} at one of the levels"
        )
    means = [weights @ (events / base) for events, base in ((a, c), (b, d))]
    variances = [
        weights**2 @ (e / base**2 + (e**2 / base**3 if has_controls else 0))
        for e, base in ((a, c), (b, d))
    ]
    variance = sum(v / mean**2 for v, mean in zip(variances, means, strict=True) if mean)
    return _ratio(means[0], means[1], variance, confidence)
