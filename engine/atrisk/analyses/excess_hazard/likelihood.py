"""Deaths as Poisson counts whose mean is the expected deaths plus person-years x exp(terms)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from atrisk.stats.fit import Fit, Maximum

# A fitted excess below this share of its count's standard deviation may be on its way to none.
_NO_EXCESS = 1e-3
_HIGHEST_LOG_RATE = 30


@dataclass(frozen=True)
class Excess:
    deaths: np.ndarray
    expected: np.ndarray
    person_years: np.ndarray
    bounds: np.ndarray
    """-1 for a cell that is best fitted with no excess, if the model allows that; else 0."""

    def maximise(self, rows: np.ndarray, matrix: np.ndarray, offset: np.ndarray) -> Maximum:
        """The log-likelihood is 0 with no excess, so a cell that is set aside adds nothing."""
        deaths, expected, time = self.deaths[rows], self.expected[rows], self.person_years[rows]
        unit = np.where(expected > 0, expected, 1)

        def excess(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Each cell's excess deaths, and their share of all its fitted deaths."""
            linear = np.clip(matrix @ coefficients + offset, -500, _HIGHEST_LOG_RATE)
            own = time * np.exp(linear)
            return own, own / (expected + own)

        def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
            own, share = excess(coefficients)
            value = (own - xlogy(deaths, (expected + own) / unit)).sum()
            return float(value), matrix.T @ (own - deaths * share)

        def curvature(coefficients: np.ndarray) -> np.ndarray:
            own, share = excess(coefficients)
            return np.asarray((matrix.T * (own - deaths * share * (1 - share))) @ matrix)

        # The likelihood need not be concave. So start near the data, and limit each step.
        guess = np.maximum(deaths - expected, 0.5)
        root = guess / np.sqrt(expected + guess)
        start = np.linalg.lstsq(matrix * root[:, None], root * (np.log(guess / time) - offset))[0]
        options = {"gtol": 1e-8, "max_trust_radius": 5, "maxiter": 500}
        found = minimize(
            loss, start, method="trust-exact", jac=True, hess=curvature, options=options
        )
        own, share = excess(found.x)
        information = (matrix.T * (own * share)) @ matrix
        has_converged = (np.abs(found.jac) < 1e-4 * np.sqrt(1 + np.diag(information))).all()
        covariance = np.linalg.pinv(information, hermitian=True)
        return Maximum(found.x, covariance, -float(found.fun), bool(has_converged))


def fitted(deaths: np.ndarray, expected: np.ndarray, time: np.ndarray, matrix: np.ndarray) -> Fit:
    """A level may have deaths, and yet no more than are expected. Only a first fit shows that."""
    likelihood = Excess(deaths, expected, time, np.zeros(len(deaths), dtype=int))
    first = Fit(likelihood, matrix)
    is_spent = excess_deaths(first, time) < _NO_EXCESS * np.sqrt(1 + expected)
    return (
        Fit(replace(likelihood, bounds=-is_spent.astype(int)), matrix) if is_spent.any() else first
    )


def excess_deaths(fit: Fit, time: np.ndarray) -> np.ndarray:
    linear = np.minimum(fit.matrix @ fit.coefficients, _HIGHEST_LOG_RATE)
    return np.asarray(time * np.exp(linear) * fit.rows)
