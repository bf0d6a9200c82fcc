"""Two exposures' joint levels: their relative risks, and the share of disease due to them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from atrisk.analyses.interaction import stratified
from atrisk.stats.fit import Fit, Ratio
from atrisk.stats.glm import Counts
from atrisk.stats.grouping import numbered
from atrisk.stats.tables import Row
from atrisk.stats.terms import Coding

Place = tuple[int, int]
Fraction = Callable[[np.ndarray, np.ndarray], float]


class Joint(Protocol):
    """Arrays have a row per level of the first exposure and a column per level of the second,
    each starting at its baseline."""

    risks: np.ndarray
    cases: np.ndarray

    def note(self, place: Place) -> str: ...
    def covariance(self, places: Sequence[Place]) -> np.ndarray | None: ...
    def limits(self, fraction: Fraction) -> tuple[float, float]: ...


@dataclass
class Published:
    """Relative risks and shares of the population as printed. They give no intervals."""

    risks: np.ndarray
    shares: np.ndarray
    cases: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.cases = np.nan_to_num(self.shares * self.risks)

    def note(self, place: Place) -> str:
        return "" if self.risks[place] > 0 else "a cell is empty"

    def covariance(self, places: Sequence[Place]) -> None:
        return None

    def limits(self, fraction: Fraction) -> tuple[float, float]:
        return np.nan, np.nan


class Observed:
    """A logistic or Poisson model with a parameter per joint level, and the adjusting factors."""

    def __init__(
        self,
        table: pd.DataFrame,
        place: np.ndarray,
        shape: Place,
        adjust: Sequence[str],
        coding: Coding,
        has_controls: bool,
        confidence: float,
    ) -> None:
        self.shape, self.has_controls, self.confidence = shape, has_controls, confidence
        self.is_adjusted = bool(adjust)
        self._place, self._stratum = place, numbered(table[list(adjust)])
        events, base = table.iloc[:, -2:].to_numpy(float).T
        self._counts = Counts(events, base, has_controls)
        others = coding.matrix(table, [(name,) for name in adjust])
        self._size = shape[0] * shape[1]
        self.fit = Fit(self._counts, np.column_stack([np.eye(self._size)[place], others[:, 1:]]))
        self.cases, self.bases = (
            np.bincount(place, v, self._size).reshape(shape)
            for v in (self._counts.events, self._counts.base)
        )
        self._ratios = {p: self.ratio(p, (0, 0)) for p in np.ndindex(shape)}
        self.risks = np.array([ratio.estimate for ratio in self._ratios.values()]).reshape(shape)

    def _contrast(self, place: Place, against: Place = (0, 0)) -> np.ndarray:
        unit = np.eye(self.fit.matrix.shape[1])
        return np.asarray(
            unit[np.ravel_multi_index(place, self.shape)]
            - unit[np.ravel_multi_index(against, self.shape)]
        )

    def ratio(self, place: Place, against: Place) -> Ratio:
        if place == against:
            return Ratio(1, note="baseline")
        if not all(self.cases[p] + self.bases[p] for p in (place, against)):
            return Ratio(note="a cell is empty")
        found = self.fit.ratio(self._contrast(place, against), self.confidence)
        is_odd = self.has_controls and found.note.startswith("no events")
        return replace(found, note="a cell has no cases or no controls") if is_odd else found

    def note(self, place: Place) -> str:
        return self._ratios[place].note

    def covariance(self, places: Sequence[Place]) -> np.ndarray:
        contrasts = np.array([self._contrast(place) for place in places])
        return np.asarray(contrasts @ self.fit.covariance @ contrasts.T)

    def stratified(
        self, exposed: np.ndarray, unexposed: np.ndarray, within: int | None = None
    ) -> Iterator[tuple[str, Ratio]]:
        """Each method's ratio between two sets of joint levels, given as masks.

        `within` is the exposure, 0 or 1, whose levels divide the strata further.
        """
        stratum = self._stratum
        if within is not None:
            stratum = (
                stratum * self.shape[within] + np.unravel_index(self._place, self.shape)[within]
            )
        size = stratum.max() + 1
        counts = (self._counts.events, self._counts.base)
        table = np.array(
            [
                np.bincount(stratum, v * m.ravel()[self._place], size)
                for m in (exposed, unexposed)
                for v in counts
            ]
        )
        options = (self.has_controls, self.confidence)
        yield "crude", stratified.mantel_haenszel(table.sum(axis=1, keepdims=True), *options)
        yield (
            "standardised",
            stratified.standardised(table, np.bincount(stratum, counts[1], size), *options),
        )
        yield "mantel_haenszel", stratified.mantel_haenszel(table, *options)

    def limits(self, fraction: Fraction) -> tuple[float, float]:
        """The delta method on log(1 - fraction). A count affects both the risks and the cases."""
        fit, counts, step = self.fit, self._counts, 1e-6
        value = fraction(self.risks, self.cases)
        by_risk, by_case = np.zeros(fit.matrix.shape[1]), np.zeros(self._size)
        for n, place in enumerate(np.ndindex(self.shape)):
            nudge = 1 + step * (np.arange(self._size) == n).reshape(self.shape)
            if not self.note(place):
                by_risk += (
                    (fraction(self.risks * nudge, self.cases) - value)
                    / step
                    * self._contrast(place)
                )
            if self.cases[place]:
                by_case[n] = (
                    (fraction(self.risks, self.cases * nudge) - value) / step / self.cases[place]
                )
        pull = fit.matrix @ fit.covariance @ by_risk * fit.rows
        p = expit(fit.matrix @ fit.coefficients) if self.has_controls else 0
        variance = (
            counts.events @ (pull * (1 - p) + by_case[self._place]) ** 2
            + counts.base @ (pull * p) ** 2
        )
        if not value < 1:
            return np.nan, np.nan
        spread = np.exp(ndtri((1 + self.confidence) / 2) * np.sqrt(variance) / (1 - value))
        return 1 - (1 - value) * spread, 1 - (1 - value) / spread


def attributable(joint: Joint, exposures: Sequence[str]) -> Iterator[Row]:
    """Bruzzi's form, from the cases. Without adjustment it equals the form from the controls."""

    def unexposed_cases(risks: np.ndarray, cases: np.ndarray) -> np.ndarray:
        """The cases that each joint level would have at the baseline's risk."""
        return np.where(cases > 0, cases / risks, 0)

    def removing(kept: Callable[[np.ndarray], np.ndarray]) -> Fraction:
        def fraction(risks: np.ndarray, cases: np.ndarray) -> float:
            left = np.where(cases > 0, unexposed_cases(risks, cases) * kept(risks), 0)
            return float(1 - left.sum() / cases.sum())

        return fraction

    both = removing(np.ones_like)

    def share(axis: int) -> Fraction:
        def fraction(risks: np.ndarray, cases: np.ndarray) -> float:
            base = unexposed_cases(risks, cases)
            excesses = base.sum(axis=1) @ (risks[:, 0] - 1), base.sum(axis=0) @ (risks[0] - 1)
            return (
                both(risks, cases) * excesses[axis] / sum(excesses)
                if min(excesses) >= 0
                else np.nan
            )

        return fraction

    fractions = [
        ("removing", " and ".join(exposures), both),
        ("removing", exposures[0], removing(lambda risks: risks[:1])),
        ("removing", exposures[1], removing(lambda risks: risks[:, :1])),
        *(("share_if_additive", name, share(axis)) for axis, name in enumerate(exposures)),
    ]
    for measure, exposure, fraction in fractions:
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = (
                fraction(joint.risks, joint.cases)
                if joint.cases[0, 0] or isinstance(joint, Published)
                else np.nan
            )
            is_known = bool(np.isfinite(estimate))
            lower, upper = joint.limits(fraction) if is_known else (np.nan, np.nan)
        if is_known:
            note = "negative: the exposure is protective" if estimate < 0 else ""
        else:
            note = "undefined: a cell is empty, or an exposure is protective"
        yield {
            "measure": measure,
            "exposure": exposure,
            "estimate": estimate if is_known else np.nan,
            "lower": lower,
            "upper": upper,
            "note": note,
        }
