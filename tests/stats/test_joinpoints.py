"""The search for joinpoints against fitting every set in turn."""

from itertools import combinations

import numpy as np
import pytest

from atrisk.stats.joinpoints import Series, best_joins, most_by_default


def squares(x, y, weights, joins):
    matrix = np.column_stack([x**0, x, *(np.maximum(x - x[j], 0) for j in joins)])
    root = np.sqrt(weights)
    return np.linalg.lstsq(matrix * root[:, None], y * root, rcond=None)[1][0]


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_least_sum_of_squares(seed):
    rng, size = np.random.default_rng(seed), 18 + seed
    x = np.cumsum(rng.choice([1.0, 1, 1, 2], size))
    y, weights = np.cumsum(rng.normal(0, 0.1, size)), rng.uniform(1, 500, size)
    for count, found in enumerate(best_joins(Series(x + 1950, y, weights), 5)):
        allowed = [s for s in combinations(range(2, size - 2), count) if (np.diff(s) > 2).all()]
        assert found == min(allowed, key=lambda joins: squares(x, y, weights, joins))


def test_the_most_joinpoints_by_default():
    sizes = [3, 6, 7, 11, 12, 16, 17, 26, 27, 70]
    assert [most_by_default(size) for size in sizes] == [0, 0, 1, 1, 2, 2, 3, 4, 5, 5]
