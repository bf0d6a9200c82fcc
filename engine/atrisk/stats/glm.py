"""Poisson and logistic likelihoods, maximised by statsmodels."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, xlogy

from atrisk.stats.fit import Maximum


@dataclass(frozen=True)
class Counts:
    """Events in person-years; or, if `is_logistic`, cases beside controls."""

    events: np.ndarray
    base: np.ndarray
    is_logistic: bool = False

    @property
    def bounds(self) -> np.ndarray:
        return np.asarray((self.base == 0).astype(int) - (self.events == 0))

    def maximise(self, rows: np.ndarray, matrix: np.ndarray, offset: np.ndarray) -> Maximum:
        events, base = self.events[rows], self.base[rows]
        coefficients, has_converged = np.zeros(0), True
        if matrix.shape[1]:
            coefficients, has_converged = self._estimated(events, base, matrix, offset)
        linear = matrix @ coefficients + offset
        if self.is_logistic:
            weights = (events + base) * expit(linear) * expit(-linear)
            log_likelihood = xlogy(events, expit(linear)) + xlogy(base, expit(-linear))
        else:
            weights = base * np.exp(linear)
            log_likelihood = events * linear - weights
        covariance = np.linalg.pinv((matrix.T * weights) @ matrix, hermitian=True)
        return Maximum(coefficients, covariance, float(log_likelihood.sum()), has_converged)

    def _estimated(
        self, events: np.ndarray, base: np.ndarray, matrix: np.ndarray, offset: np.ndarray
    ) -> tuple[np.ndarray, bool]:
        from statsmodels.genmod.families import Binomial, Poisson
        from statsmodels.genmod.generalized_linear_model import GLM

        # statsmodels warns of saturated models, which are valid, and of faults that `Fit` reports.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            if self.is_logistic:
                model = GLM(
                    np.column_stack([events, base]),
                    matrix,
                    Binomial(),
                    offset=offset,
                    hasconst=False,
                )
            else:
                model = GLM(events, matrix, Poisson(), offset=offset + np.log(base), hasconst=False)
            try:
                found = model.fit(maxiter=100, atol=1e-9, tol_criterion="params")
            except (ValueError, np.linalg.LinAlgError):
                return np.zeros(matrix.shape[1]), False
        return np.asarray(found.params), bool(found.converged)
