"""Natural cubic splines, and where to put their knots."""

import numpy as np
from numpy.typing import ArrayLike


def quantiles(values: ArrayLike, counts: ArrayLike, shares: ArrayLike) -> np.ndarray:
    """The quantiles of a list in which each value is repeated `counts` times.

    They are interpolated as R and NumPy do by default: the median of 1, 1, 2, 4 is 1.5.
    """
    order = np.argsort(values)
    ordered, ends = np.asarray(values, float)[order], np.cumsum(np.asarray(counts, float)[order])
    place = max(ends[-1] - 1, 0) * np.asarray(shares, float)
    below = ordered[np.searchsorted(ends, np.floor(place), "right")]
    above = ordered[np.searchsorted(ends, np.ceil(place), "right")]
    return np.asarray(below + (above - below) * (place % 1))


def knots_at_quantiles(values: ArrayLike, events: ArrayLike, count: int) -> np.ndarray:
    """Knots with equally many events between them, as R's Epi places them.

    Five knots lie at 10%, 30% ... 90% of the events. Equal knots are merged, so there may be fewer.
    """
    return np.unique(quantiles(values, events, (np.arange(count) + 0.5) / count))


def natural_basis(values: ArrayLike, knots: ArrayLike) -> np.ndarray:
    """A row per value and a column per knot but the first. With an intercept, they span the cubic
    splines that are straight beyond the outer knots. Two knots give a straight line.

    A column is the spline that is 1 at its knot and 0 at the others.
    """
    from scipy.interpolate import CubicSpline

    x, at = np.asarray(values, float), np.asarray(knots, float)
    curves = CubicSpline(at, np.eye(len(at))[:, 1:], bc_type="natural")
    inside = x.clip(at[0], at[-1])
    return np.asarray(curves(inside) + (x - inside)[:, None] * curves(inside, 1))
