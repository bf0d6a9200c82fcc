"""Joined straight lines by weighted least squares, by the rules of NCI's Joinpoint program."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

MOST = 5
_END_POINTS = 2
"""The fewest points beyond an outer joinpoint."""
_STEP = 3
"""From one joinpoint to the next, which leaves two points between them."""
_BATCH = 1_000_000


def most_by_default(points: int) -> int:
    """None below 7 points, and one more for each further 5."""
    return min(max((points - 2) // 5, 0), MOST)


def points_needed(joinpoints: int) -> int:
    """The fewest that leave a degree of freedom for the errors."""
    return 3 * joinpoints + 3


@dataclass(frozen=True)
class Series:
    """Points in the order of `x`. A joinpoint is given as a position among them."""

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray

    def part(self, rows: slice) -> "Series":
        return Series(self.x[rows], self.y[rows], self.weights[rows])

    def columns(self, joins: Sequence[int], x: np.ndarray) -> np.ndarray:
        hinges = [np.maximum(x - self.x[join], 0) for join in joins]
        return np.column_stack([np.ones(len(x)), x - self.x.mean(), *hinges])

    def fit(self, joins: Sequence[int] = ()) -> tuple[np.ndarray, float]:
        """The coefficients of `columns`, and the weighted sum of squared errors."""
        root, matrix = np.sqrt(self.weights), self.columns(joins, self.x)
        found = np.linalg.lstsq(matrix * root[:, None], self.y * root, rcond=None)[0]
        # The floor is above rounding error, so that an exact fit is not improved on by chance.
        errors = np.maximum((self.y - matrix @ found) ** 2, 1e-24)
        return found, float(self.weights @ errors)

    def weighted_bic(self, joins: Sequence[int]) -> tuple[float, float]:
        """The criterion, and its weight: the most that any joinpoint explains near itself."""
        size, weight = len(self.x), 0.0
        starts, ends = [0, *(join + 1 for join in joins)], [*joins[1:], size - 1]
        for start, join, end in zip(starts, joins, ends, strict=False):
            near = self.part(slice(start, end + 1))
            weight = max(weight, 1 - near.fit([join - start])[1] / near.fit()[1])
        penalty = ((2 + weight) * len(joins) + 2) * np.log(size) / size
        return float(np.log(self.fit(joins)[1] / size) + penalty), weight

    def slopes(self, joins: Sequence[int]) -> tuple[np.ndarray, np.ndarray, int]:
        """Each segment's slope and its standard error, and their degrees of freedom.

        The slopes are those of the joined fit. The errors are those of a free line through each
        segment without its joinpoints, with one pooled variance.
        """
        cuts, df = [-1, *joins, len(self.x)], len(self.x) - 3 * len(joins) - 2
        parts = [self.part(slice(start + 1, end)) for start, end in pairwise(cuts)]
        variance = sum(part.fit()[1] for part in parts) / df
        spreads = [p.weights @ (p.x - np.average(p.x, weights=p.weights)) ** 2 for p in parts]
        return np.cumsum(self.fit(joins)[0][1:]), np.sqrt(variance / np.array(spreads)), df


def best_joins(series: Series, most: int) -> list[tuple[int, ...]]:
    """For each number of joinpoints from 0 to `most`, the set with the least sum of squares.

    Every set is tried, but none is fitted. Given the line's height at the middle joinpoint, the
    two sides are independent, and each side's least sum is a quadratic in that height. So the
    half-sets are worked out once, and a whole set costs a few operations: 50 points have 500,000
    sets of five.
    """
    found: list[tuple[int, ...]] = [()]
    if not most:
        return found
    # Residuals from one line have the same best sets, and lose fewer digits.
    y = series.y - series.columns((), series.x) @ series.fit()[0]
    weights, last = series.weights / series.weights.mean(), len(y) - 1
    lefts = _sides(Series(series.x, y, weights), (most - 1) // 2)
    rights = _sides(Series(-series.x[::-1], y[::-1], weights[::-1]), most // 2)
    for count in range(1, most + 1):
        candidates = []
        for middle, left in lefts[(count - 1) // 2].items():
            if right := rights[count // 2].get(last - middle):
                least, i, j = _best_pair(left, right, weights[middle], y[middle])
                joins = [*left.joins[i], middle, *(last - right.joins[j][::-1])]
                candidates.append((least, tuple(map(int, joins))))
        found.append(min(candidates)[1])
    return found


@dataclass(frozen=True)
class _Side:
    """Ways to reach one point from the first, each through its row of `joins`. If the line ends at
    height h, a way's least sum of squares is a h^2 - 2 b h + c, less the sum of w y^2."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    joins: np.ndarray


def _sides(series: Series, most: int) -> list[dict[int, _Side]]:
    """For each number of earlier joinpoints up to `most`, the ways to each possible next one."""
    w, ends = series.weights[:1], range(_END_POINTS, len(series.x) - _END_POINTS)
    first = _Side(w, w * series.y[0], np.zeros(1), np.zeros((1, 0), dtype=int))
    levels = [{end: _extended(first, series, 0, end) for end in ends}]
    for _ in range(most):
        level = {}
        for end in ends:
            ways = [
                _extended(side, series, start, end)
                for start, side in levels[-1].items()
                if start <= end - _STEP
            ]
            if ways:
                columns = zip(*((way.a, way.b, way.c, way.joins) for way in ways), strict=True)
                level[end] = _Side(*map(np.concatenate, columns))
        levels.append(level)
    return levels


def _extended(side: _Side, series: Series, start: int, end: int) -> _Side:
    """Add a straight segment, and choose the height at its start for each height at its end."""
    own = series.part(slice(start + 1, end + 1))
    after = (own.x - series.x[start]) / (series.x[end] - series.x[start])
    before = 1 - after
    near, far = own.weights * before, own.weights * after
    a, b, cross = side.a + near @ before, side.b + near @ own.y, near @ after
    joins = np.column_stack([side.joins, np.full(len(a), start)]) if start else side.joins
    return _Side(far @ after - cross**2 / a, far @ own.y - cross * b / a, side.c - b**2 / a, joins)


def _best_pair(left: _Side, right: _Side, weight: float, y: float) -> tuple[float, int, int]:
    """The least sum over all pairs of ways, and the pair. Both sides include the middle point."""
    best, step = [], max(_BATCH // len(right.a), 1)
    for start in range(0, len(left.a), step):
        rows = slice(start, start + step)
        a = np.add.outer(left.a[rows] - weight, right.a)
        b = np.add.outer(left.b[rows] - weight * y, right.b)
        sums = np.add.outer(left.c[rows], right.c) - b * b / a
        i, j = divmod(int(sums.argmin()), len(right.a))
        best.append((float(sums[i, j]), start + i, j))
    return min(best)
