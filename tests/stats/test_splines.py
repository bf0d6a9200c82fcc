import numpy as np
import pytest

from atrisk.stats.splines import knots_at_quantiles, natural_basis, quantiles


def test_quantiles_are_those_of_the_repeated_values():
    values, counts = [7, 1, 4, 2, 9], [3, 2, 0, 5, 1]
    shares = [0, 0.1, 0.25, 0.5, 0.65, 0.95, 1]
    expected = np.quantile(np.repeat(values, counts), shares)
    assert quantiles(values, counts, shares) == pytest.approx(expected)


def test_equal_knots_are_merged():
    assert list(knots_at_quantiles([1, 2, 3], [1, 100, 40], 5)) == [2, 3]


def test_the_basis_spans_the_natural_splines():
    knots, x = np.array([40, 55, 65, 80]), np.linspace(20, 100, 33)

    def hinge(k):
        return ((x - knots[k]).clip(0) ** 3 - (x - knots[-1]).clip(0) ** 3) / (knots[-1] - knots[k])

    textbook = np.column_stack([x, hinge(0) - hinge(2), hinge(1) - hinge(2)])
    ours = np.column_stack([np.ones(len(x)), natural_basis(x, knots)])
    assert ours.shape == (33, 4)
    assert ours @ np.linalg.lstsq(ours, textbook, rcond=None)[0] == pytest.approx(
        textbook, abs=1e-8
    )
