"""Cox's partial likelihood and the log-rank test, from counts. Nothing has a row per person."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from atrisk.stats.fit import Maximum

_MOST_EXACT_TIES = 1000
_NODES = 200


@dataclass(frozen=True)
class RiskSets:
    """Sparse matrices: a row per event time, stratum after stratum, and a column per pattern."""

    times: np.ndarray
    changes: sparse.csc_matrix
    """Each pattern's number at risk is the running sum of its column."""
    events: sparse.csc_matrix

    @classmethod
    def of(
        cls,
        stratum: np.ndarray,
        pattern: np.ndarray,
        time: np.ndarray,
        change: np.ndarray,
        events: np.ndarray,
    ) -> "RiskSets":
        span = int(time.max(initial=0)) + 1
        clock = stratum.astype(np.int64) * span + time
        ticks = np.unique(clock[events > 0])
        row, shape = np.searchsorted(ticks, clock), (len(ticks) + 1, pattern.max(initial=-1) + 1)
        matrices = (
            sparse.csc_matrix((v.astype(float), (row, pattern)), shape)[:-1]
            for v in (change, events)
        )
        return cls(ticks % span, *matrices)

    def at_risk(self, values: np.ndarray) -> np.ndarray:
        """At each event time, the sum of the patterns' values over those at risk."""
        return np.asarray(np.cumsum(self.changes @ values, axis=0))

    def over_time(self, values: np.ndarray) -> np.ndarray:
        """For each pattern, the sum of the times' values over its members' time at risk."""
        return np.asarray(self.changes.T @ np.cumsum(values[::-1])[::-1])

    def only(self, patterns: np.ndarray) -> "RiskSets":
        return RiskSets(self.times, self.changes[:, patterns], self.events[:, patterns])


@cache
def _efron(tied: float) -> tuple[np.ndarray, np.ndarray]:
    """Efron's fractions 0, 1/d ... (d-1)/d, and their weights.

    For very many ties, or the fractional counts of a life table, Gauss quadrature for that sum.
    """
    if tied == int(tied) <= _MOST_EXACT_TIES:
        return np.arange(tied) / tied, np.ones(int(tied))
    k = np.arange(1, min(int(tied), _NODES))
    steps = np.sqrt(k**2 * (tied**2 - k**2) / (4 * (4 * k**2 - 1)))
    nodes, vectors = eigh_tridiagonal(np.full(len(k) + 1, max(tied - 1, 0) / 2), steps)
    return nodes / tied, tied * vectors[0] ** 2


class PartialLikelihood:
    """The matrix's first columns, one per stratum, are absorbed by the baseline hazard."""

    def __init__(
        self, sets: RiskSets, strata: np.ndarray, is_efron: bool, repeats: np.ndarray | float = 1.0
    ) -> None:
        """`repeats` is how many risk sets each row stands for."""
        self.sets, self.strata, self.repeats = sets, strata, repeats
        tied = np.asarray(sets.events.sum(axis=1)).ravel()
        parts = [_efron(d) if is_efron else (np.zeros(1), np.array([d])) for d in tied]
        self._row = np.repeat(np.arange(len(tied)), [len(nodes) for nodes, _ in parts])
        self._fraction = np.concatenate([np.zeros(0), *(nodes for nodes, _ in parts)])
        self._weight = np.concatenate([np.zeros(0), *(weights for _, weights in parts)])

    @property
    def bounds(self) -> np.ndarray:
        return np.where(np.asarray(self.sets.events.sum(axis=0)).ravel() == 0, -1, 0)

    def maximise(self, rows: np.ndarray, matrix: np.ndarray, offset: np.ndarray) -> Maximum:
        """Newton's method, halving any step that loses likelihood."""
        absorbed, size = len(set(self.strata[rows])), matrix.shape[1]
        sets, x = self.sets.only(rows), matrix[:, absorbed:]
        beta, covariance = np.zeros(size - absorbed), np.zeros((size, size))
        value, score, information = self.derivatives(sets, x, offset)
        has_converged = False
        for _ in range(50):
            if np.linalg.eigvalsh(information).min(initial=1) < 1e-7:
                break
            step = np.linalg.solve(information, score)
            if has_converged := np.abs(step).max(initial=0) < 1e-9:
                covariance[absorbed:, absorbed:] = np.linalg.inv(information)
                break
            step /= max(1, np.abs(step).max() / 5)
            for _ in range(30):
                found = self.derivatives(sets, x, x @ (beta + step) + offset)
                if found[0] >= value - 1e-10 * (1 + abs(value)):
                    break
                step /= 2
            beta, (value, score, information) = beta + step, found
        return Maximum(
            np.concatenate([np.zeros(absorbed), beta]), covariance, value, bool(has_converged)
        )

    def derivatives(
        self, sets: RiskSets, x: np.ndarray, linear: np.ndarray, by_time: np.ndarray | float = 1.0
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood, score and information, each event time weighted by `by_time`."""
        risk, count = np.exp(linear), len(sets.times)
        by_time = np.broadcast_to(by_time * self.repeats, count)
        total = sets.at_risk(risk)[self._row] - self._fraction * (sets.events @ risk)[self._row]
        total = np.maximum(total, 1e-300)
        weight = self._weight * by_time[self._row]

        def summed(power: int, fraction_power: int) -> np.ndarray:
            return np.bincount(
                self._row, weight * self._fraction**fraction_power / total**power, count
            )

        observed = sets.events.T @ by_time
        expected = risk * (sets.over_time(summed(1, 0)) - sets.events.T @ summed(1, 1))
        all_x, tied_x = sets.at_risk(risk[:, None] * x), sets.events @ (risk[:, None] * x)
        cross = (all_x.T * summed(2, 1)) @ tied_x
        means = (
            (all_x.T * summed(2, 0)) @ all_x - cross - cross.T + (tied_x.T * summed(2, 2)) @ tied_x
        )
        value = observed @ linear - weight @ np.log(total)
        return float(value), x.T @ (observed - expected), (x.T * expected) @ x - means


def log_rank(
    sets: RiskSets, groups: np.ndarray, repeats: np.ndarray | float = 1.0
) -> tuple[float, int]:
    """The statistic and its degrees of freedom. `groups` has a column of indicators per group."""
    at_risk, events = sets.at_risk(groups), np.asarray(sets.events @ groups)
    n, d = at_risk.sum(axis=1), events.sum(axis=1)
    share = at_risk / n[:, None]
    spread = repeats * np.where(n > 1, d * (n - d) / np.maximum(n - 1, 1e-12), 0)
    times = np.broadcast_to(repeats, len(d))
    difference = times @ events - (times * d) @ share
    variance = np.diag(spread @ share) - (share.T * spread) @ share
    sizes, directions = np.linalg.eigh(variance)
    is_real = sizes > 1e-9 * max(sizes.max(initial=0), 1)
    return float(((difference @ directions[:, is_real]) ** 2 / sizes[is_real]).sum()), int(
        is_real.sum()
    )
