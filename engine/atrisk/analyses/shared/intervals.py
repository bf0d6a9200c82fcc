"""Confidence limits for Poisson counts and their weighted sums."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv

Limits = tuple[NDArray[np.float64], NDArray[np.float64]]


def exact_poisson(events: ArrayLike, confidence: float) -> Limits:
    """Garwood's limits for the mean of a count."""
    return gamma(events, events, 1.0, confidence)


def gamma(total: ArrayLike, variance: ArrayLike, heaviest: ArrayLike, confidence: float) -> Limits:
    """Fay and Feuer's limits for a weighted sum of counts; `heaviest` is its largest weight."""
    y, v, w = (np.asarray(value, dtype=float) for value in (total, variance, heaviest))
    tail = (1 - confidence) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        lower = np.where(y == 0, 0.0, gammaincinv(y**2 / v, tail) * v / y)
        upper = gammaincinv((y + w) ** 2 / (v + w**2), 1 - tail) * (v + w**2) / (y + w)
    return lower, upper
