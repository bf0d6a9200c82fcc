"""The method of the R package nordpred, for one table of ages by periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, xlogy

from atrisk.analyses.shared.refusal import NoEstimateError

FEWEST_PERIODS = 3
_DEFAULT_BASES = (4, 5, 6)
_ENOUGH_AT_AN_AGE = 5
_POWER = 5
_NONE = 1e-100
"""Stands for an expected count of 0, so that it can be divided by."""


@dataclass(frozen=True)
class _Fit:
    coefficients: np.ndarray
    deviance: float
    df: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.deviance))


@dataclass(frozen=True)
class Nordpred:
    ages: Sequence[float]
    fit_from_age: int | None
    use_from_age: int | None
    base_periods: int | None
    slope: str
    cuts: Sequence[float]
    is_log: bool

    def rates(
        self, events: np.ndarray, time: np.ndarray, ahead: int
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The rates by age and future period, and what was chosen on the way."""
        observed = events.shape[1]
        if observed < (needed := self.base_periods or FEWEST_PERIODS):
            raise NoEstimateError(
                f"{needed} periods of five years are needed, and there are {observed}"
            )
        bases = sorted({min(n, observed) for n in _DEFAULT_BASES}, reverse=True)
        bases = [self.base_periods] if self.base_periods else bases
        first, used = self._first_ages(events[:, -bases[0] :])
        for base in bases:
            own_events, own_time = events[first:, -base:], time[first:, -base:]
            self._check_cells(own_events, own_time, self.ages[first:])
            terms = _terms(*own_events.shape)
            matrix = np.hstack(list(terms.values()))
            if base == bases[-1] or _fit(own_events, own_time, matrix, False).p_value >= 0.01:
                break
        for name, corner in (("oldest", own_events[-1, 0]), ("youngest", own_events[0, -1])):
            if corner == 0:
                raise NoEstimateError(
                    f"the {name} cohort has no events, so the drift has no stable estimate; "
                    'change the ages, or set model = "constant"'
                )
        fit, p_bend = _fit(own_events, own_time, matrix, self.is_log), _bend(own_events, own_time)
        is_recent = p_bend < 0.05 if self.slope == "chosen" else self.slope == "recent"

        cuts = np.cumsum([columns.shape[1] for columns in terms.values()])
        by_age, (drift,), by_period, by_cohort = np.split(fit.coefficients, cuts[:-1])
        slope = drift - by_period[-1] if is_recent else drift
        # Cohorts are numbered from the oldest. Those not yet seen at the ages used are like the
        # youngest that was.
        rows, steps = np.arange(used - first, len(by_age))[:, None], np.arange(ahead)
        youngest = len(by_age) - 1 - (used - first) + base - 1
        cohorts = np.minimum(len(by_age) - 1 - rows + base + steps, youngest)
        kept = np.cumsum([1 - self.cuts[min(step, len(self.cuts) - 1)] for step in range(ahead)])
        linear = by_age[rows] + drift * base + slope * kept + np.pad(by_cohort, 1)[cohorts]
        if not self.is_log and (linear < 0).any():
            raise NoEstimateError(
                'a projected rate falls below 0; set link = "log" or model = "constant"'
            )
        young = np.tile(recent_rates(events[:used], time[:used], 2)[:, None], ahead)
        return np.vstack([young, np.exp(linear) if self.is_log else linear**_POWER]), {
            **{"base_periods": base, "slope": "recent" if is_recent else "average"},
            **{"fit_from_age": self.ages[first], "use_from_age": self.ages[used]},
            **{"deviance": fit.deviance, "df": fit.df, "fit_p_value": fit.p_value},
            **{"bend_p_value": p_bend, "drift": drift},
        }

    def _first_ages(self, events: np.ndarray) -> tuple[int, int]:
        """The positions of the first age band that is fitted, and the first that is projected."""
        ages = list(self.ages)
        if self.fit_from_age is not None:
            first = ages.index(self.fit_from_age)
        else:
            enough: list[int] = np.flatnonzero(events.min(axis=1) >= _ENOUGH_AT_AN_AGE).tolist()
            enough += [] if self.use_from_age is None else [ages.index(self.use_from_age)]
            if not enough:
                raise NoEstimateError(
                    f"no age band has {_ENOUGH_AT_AN_AGE} events in every period; "
                    'set fit_from_age, or model = "constant"'
                )
            first = min(enough)
        if len(ages) - first < 3:
            raise NoEstimateError(
                f"the fit starts at age {ages[first]:g}, which leaves under 3 bands; "
                'lower fit_from_age, or set model = "constant"'
            )
        return first, first if self.use_from_age is None else ages.index(self.use_from_age)

    @staticmethod
    def _check_cells(events: np.ndarray, time: np.ndarray, ages: Sequence[float]) -> None:
        if (time == 0).any():
            age = ages[int(time.min(axis=1).argmin())]
            raise NoEstimateError(f"a period has no time at risk at age {age:g}")
        if not events.sum(axis=1).all():
            age = ages[int(events.sum(axis=1).argmin())]
            raise NoEstimateError(
                f'no events at age {age:g}; change the ages, or set model = "constant"'
            )


def recent_rates(events: np.ndarray, time: np.ndarray, periods: int) -> np.ndarray:
    """The plain mean of each age's last few rates."""
    if (time[:, -periods:] == 0).any():
        raise NoEstimateError("an age band has no time at risk in the last periods")
    return np.asarray((events[:, -periods:] / time[:, -periods:]).mean(axis=1))


def _terms(ages: int, periods: int) -> dict[str, np.ndarray]:
    """Columns for the cells, row by row. The outer periods and the outer cohorts have none."""
    age, period = (index.ravel() for index in np.indices((ages, periods)))
    return {
        "age": np.eye(ages)[age],
        "drift": period[:, None] + 1.0,
        "period": np.eye(periods)[period][:, 1:-1],
        "cohort": np.eye(ages + periods - 1)[ages - 1 - age + period][:, 1:-1],
    }


def _bend(events: np.ndarray, time: np.ndarray) -> float:
    """The p-value of a squared period, added to age, drift and cohort under the log link."""
    terms = _terms(*events.shape)
    straight = np.hstack([terms[name] for name in ("age", "drift", "cohort")])
    bent = np.hstack([straight, terms["drift"] ** 2])
    gain = _fit(events, time, straight, True).deviance - _fit(events, time, bent, True).deviance
    return float(chdtrc(1, max(gain, 0)))


def _fit(events: np.ndarray, time: np.ndarray, matrix: np.ndarray, is_log: bool) -> _Fit:
    """Fisher scoring of a Poisson model for the rates' logarithm or fifth root.

    It stops when the deviance does, since a cohort with no events has its maximum at a rate of 0.
    A negative root stands for a rate of 0, as in nordpred, and statsmodels has no such link.
    """
    means = events.sum(axis=1) / time.sum(axis=1)
    events, time = events.ravel(), time.ravel()

    def expected_at(linear: np.ndarray) -> np.ndarray:
        rates = np.exp(linear) if is_log else linear.clip(0) ** _POWER
        return np.asarray(time * rates).clip(_NONE)

    def deviance_at(coefficients: np.ndarray) -> float:
        expected = expected_at(matrix @ coefficients)
        if events[expected <= _NONE].any():
            return np.inf
        return 2 * float((xlogy(events, events / expected) - events + expected).sum())

    # Start from each age's mean rate. The first columns are those of the ages.
    coefficients = np.zeros(matrix.shape[1])
    coefficients[: len(means)] = np.log(means) if is_log else means ** (1 / _POWER)
    deviance = deviance_at(coefficients)
    for _ in range(500):
        linear = matrix @ coefficients
        expected = expected_at(linear)
        gradient = expected if is_log else _POWER * time * linear.clip(0) ** (_POWER - 1)
        root, residuals = gradient / np.sqrt(expected), (events - expected) / np.sqrt(expected)
        step = np.linalg.lstsq(matrix * root[:, None], residuals, rcond=None)[0]
        with np.errstate(all="ignore"):
            while not (after := deviance_at(coefficients + step)) <= deviance:
                step /= 2
        coefficients, gain, deviance = coefficients + step, deviance - after, after
        if gain < 1e-12 * (deviance + 0.1):
            return _Fit(coefficients, max(deviance, 0), len(events) - matrix.shape[1])
    raise NoEstimateError('the model does not converge; change the ages, or set model = "constant"')
