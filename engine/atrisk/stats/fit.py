"""A fit that knows which of its estimates exist.

Where a level has no events, the likelihood has no maximum, and an ordinary fit stops at some large
number with a meaningless standard error. Here such rows are found first, by linear programming, and
set aside. What then cannot be estimated is named as 0, infinite, undetermined or aliased.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

Status = Literal["ok", "zero", "infinite", "undetermined", "aliased", "failed"]
NOTES: dict[Status, str] = {
    "ok": "",
    "zero": "no events at this level",
    "infinite": "no events at the level it is compared with",
    "undetermined": "no events on either side of the comparison",
    "aliased": "aliased: the data cannot tell this from other terms",
    "failed": "the fit did not converge",
}


@dataclass(frozen=True)
class Maximum:
    coefficients: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    has_converged: bool = True


class Likelihood(Protocol):
    @property
    def bounds(self) -> np.ndarray:
        """For each row: -1 if it has no events, 1 if it has nothing else, and otherwise 0."""

    def maximise(self, rows: np.ndarray, matrix: np.ndarray, offset: np.ndarray) -> Maximum:
        """Over the rows marked true. `matrix` and `offset` hold those rows; it has full rank."""


@dataclass(frozen=True)
class Ratio:
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan
    se: float = np.nan
    """The standard error of the ratio's logarithm."""
    note: str = ""


def _independent(matrix: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The columns that no earlier ones determine, and a basis of the null space."""
    gram = matrix.T @ matrix
    rest, kept = gram.copy(), []
    for j in range(len(gram)):
        if rest[j, j] > 1e-9 * max(gram[j, j], 1e-300):
            kept.append(j)
            rest[j + 1 :, j + 1 :] -= np.outer(rest[j + 1 :, j], rest[j, j + 1 :]) / rest[j, j]
    others = [j for j in range(len(gram)) if j not in set(kept)]
    null = np.zeros((len(gram), len(others)))
    null[others, range(len(others))] = 1
    null[kept] = -np.linalg.solve(gram[np.ix_(kept, kept)], gram[np.ix_(kept, others)])
    return kept, np.where(np.abs(null) < 1e-9, 0, null)


class Fit:
    def __init__(
        self, likelihood: Likelihood, matrix: np.ndarray, offset: np.ndarray | None = None
    ) -> None:
        self.likelihood, self.matrix = likelihood, matrix
        offset = np.zeros(len(matrix)) if offset is None else offset
        columns, self._aliases = _independent(matrix)
        self.rank = len(columns)
        self._free = _independent(matrix[likelihood.bounds == 0])[1]
        self.rows = ~self._separated()
        kept, self._lost = (
            _independent(matrix[self.rows]) if not self.rows.all() else (columns, self._aliases)
        )
        self.estimated = len(kept)
        """The parameters that the rows with a fitted value above 0 determine."""
        size = matrix.shape[1]
        self.coefficients, self.covariance = np.zeros(size), np.zeros((size, size))
        self.log_likelihood, self.has_converged = 0.0, True
        if self.rows.any():
            found = likelihood.maximise(self.rows, matrix[self.rows][:, kept], offset[self.rows])
            self.coefficients[kept], self.covariance[np.ix_(kept, kept)] = (
                found.coefficients,
                found.covariance,
            )
            self.log_likelihood, self.has_converged = found.log_likelihood, found.has_converged

    @cached_property
    def _gains(self) -> np.ndarray:
        """How far each direction that leaves the other rows alone moves a row towards its bound."""
        bounds = self.likelihood.bounds
        return np.asarray(bounds[bounds != 0, None] * (self.matrix[bounds != 0] @ self._free))

    def _separated(self) -> np.ndarray:
        """The rows whose fitted values can reach their bound at no cost to any other row."""
        found = np.zeros(len(self.matrix), dtype=bool)
        if self._free.shape[1] > self._aliases.shape[1]:
            from scipy import sparse
            from scipy.optimize import linprog

            count, size = self._gains.shape
            best = linprog(
                [0] * size + [-1] * count,
                sparse.hstack([sparse.csr_matrix(-self._gains), sparse.identity(count)]),
                np.zeros(count),
                bounds=[(None, None)] * size + [(0, 1)] * count,
            )
            found[self.likelihood.bounds != 0] = best.x[size:] > 0.5
        return found

    def status(self, contrast: np.ndarray) -> Status:
        contrast = contrast / (np.abs(contrast).max(initial=0) or 1)
        if np.abs(contrast @ self._aliases).max(initial=0) > 1e-7:
            return "aliased"
        if not self.has_converged:
            return "failed"
        if np.abs(contrast @ self._lost).max(initial=0) < 1e-7:
            return "ok"
        from scipy.optimize import linprog

        can_fall, can_rise = (
            linprog(
                sign * contrast @ self._free,
                -self._gains,
                np.zeros(len(self._gains)),
                bounds=(-1, 1),
            ).fun
            < -1e-7
            for sign in (1, -1)
        )
        return "undetermined" if can_fall == can_rise else "zero" if can_fall else "infinite"

    def ratio(
        self,
        contrast: np.ndarray,
        confidence: float,
        scale: tuple[float, int] | None = None,
        is_profile: bool = False,
    ) -> Ratio:
        """The exponential of a contrast. `scale` is a dispersion and its degrees of freedom."""
        status, tail = self.status(contrast), (1 - confidence) / 2
        dispersion = scale[0] if scale else 1.0
        if status in ("zero", "infinite"):
            # The limit at which seeing no event has probability `tail`: exact for one table.
            sign, note = (1 if status == "zero" else -1), NOTES[status]
            limit = np.exp(self._limit(contrast, -2 * np.log(tail) * dispersion, 0, sign, 1))
            p_value = min(1, 2 * np.exp(-self._drop(contrast, 0) / dispersion / 2))
            if status == "zero":
                return Ratio(0, 0, limit, p_value, note=note)
            return Ratio(np.inf, limit, np.inf, p_value, note=note)
        if status != "ok":
            return Ratio(note=NOTES[status])
        value = contrast @ self.coefficients
        se = np.sqrt(max(contrast @ self.covariance @ contrast, 0) * dispersion)
        if se == 0:
            return Ratio(np.exp(value))
        quantile = -(stdtrit(scale[1], tail) if scale else ndtri(tail))
        p_value = 2 * (stdtr(scale[1], -abs(value) / se) if scale else ndtr(-abs(value) / se))
        limits = [value + sign * quantile * se for sign in (-1, 1)]
        if is_profile:
            limits = [
                self._limit(contrast, quantile**2 * dispersion, value, s, quantile * se)
                for s in (-1, 1)
            ]
        return Ratio(np.exp(value), np.exp(limits[0]), np.exp(limits[1]), p_value, se)

    def _drop(self, contrast: np.ndarray, value: float) -> float:
        """Twice the log-likelihood that is lost by holding a contrast at a value."""
        j = int(np.flatnonzero(contrast)[-1])
        held = self.matrix[:, j] / contrast[j]
        others = np.delete(self.matrix - np.outer(held, contrast), j, axis=1)
        return max(
            0, 2 * (self.log_likelihood - Fit(self.likelihood, others, value * held).log_likelihood)
        )

    def _limit(
        self, contrast: np.ndarray, drop: float, start: float, sign: int, step: float
    ) -> float:
        """Where, on one side of the maximum, the profile likelihood has fallen by `drop`."""
        from scipy.optimize import brentq

        def excess(value: float) -> float:
            return float(np.sqrt(self._drop(contrast, value)) - np.sqrt(drop))

        way = sign if excess(start) < 0 else -sign
        for _ in range(8):
            if excess(end := start + way * 1.2 * step) * way * sign > 0:
                return float(brentq(excess, start, end, xtol=1e-7))
            start, step = end, min(2 * step, 5)
        return np.nan
