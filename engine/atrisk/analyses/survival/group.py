"""One group's estimates for every month, with the notes that say which can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from atrisk.analyses.survival import curves
from atrisk.analyses.survival.counts import RELATIVE
from atrisk.analyses.survival.curves import Curve, Sums

FEWEST_TO_STANDARDISE = 30
FEWEST_IN_AGE_GROUP = 3
LARGEST_SE = 0.2
HEAVY = "one patient has over a tenth of the weight, so the estimate is unstable"
Columns = dict[str, Any]


@dataclass(frozen=True)
class Group:
    sums: Sums
    """By age group and month, from the first month that is estimated."""
    widths: np.ndarray
    """The days in each of those months."""
    patients: np.ndarray
    """By age group: those who have any time in these months."""
    diagnosed: np.ndarray
    """By age group: those who were diagnosed in the window."""
    weights: np.ndarray | None
    """The standard's, by age group."""
    is_brenner: bool
    min_at_risk: int
    confidence: float

    def survival(self, estimator: str) -> Columns:
        curve = curves.survival_curve(self._rows, estimator, self.widths).averaged(self._shares)
        limits = curve.limits(self.confidence, is_proportion=estimator not in RELATIVE)
        return self._columns(curve, limits, is_weighted=estimator == "pohar_perme")

    def probabilities(self, is_recorded: bool) -> Iterator[Columns]:
        found = curves.crude_probabilities(self._rows, is_recorded, self.widths)
        for cause, own in found.items():
            curve = own.averaged(self._shares)
            limits = curve.limits(self.confidence, is_proportion=True)
            yield {"cause": cause, **self._columns(curve, limits, is_weighted=False)}

    @cached_property
    def counts(self) -> Columns:
        sums = {name: own.sum(axis=0) for name, own in self.sums.items()}
        deaths: Columns = {n: sums[n].cumsum() for n in ("deaths", "cancer_deaths") if n in sums}
        return {"patients": self.patients.sum(), "at_risk": sums["at_risk"], **deaths}

    @property
    def _is_traditional(self) -> bool:
        return self.weights is not None and not self.is_brenner

    @cached_property
    def _scale(self) -> np.ndarray:
        """How many times each age group's patients count, where the groups are pooled."""
        if self.weights is None:
            return np.ones(len(self.patients))
        return np.asarray(self.weights * self.diagnosed.sum() / np.maximum(self.diagnosed, 1))

    @cached_property
    def _rows(self) -> Sums:
        return self.sums if self._is_traditional else curves.pooled(self.sums, self._scale)

    @property
    def _shares(self) -> np.ndarray:
        """The weight of each of those rows in the estimate."""
        return np.ones(1) if self.weights is None or self.is_brenner else self.weights

    def _columns(
        self, curve: Curve, limits: tuple[np.ndarray, np.ndarray], is_weighted: bool
    ) -> Columns:
        se, months = np.sqrt(curve.variance), len(self.widths)
        refusal = np.full(months, "", dtype=object)
        for is_refused, note in reversed(list(self._refusals(curve))):
            refusal[np.broadcast_to(is_refused, months)] = note
        doubts = {
            HEAVY: self._is_carried() if is_weighted else np.zeros(months, dtype=bool),
            f"imprecise: the standard error is above {LARGEST_SE}": se > LARGEST_SE,
            "no deaths to give limits": curve.variance == 0,
        }
        notes = [
            refusal[k] or "; ".join(note for note, applies in doubts.items() if applies[k])
            for k in range(months)
        ]
        values = {"estimate": curve.estimate, "lower": limits[0], "upper": limits[1], "se": se}
        return {n: np.where(refusal == "", v, np.nan) for n, v in values.items()} | {"note": notes}

    def _refusals(self, curve: Curve) -> Iterator[tuple[Any, str]]:
        """Each reason to give no estimate, and the months to which it applies."""
        at_risk = self.counts["at_risk"]
        yield np.cumsum(at_risk == 0) > 0, "nobody is at risk in some month up to this time"
        yield at_risk < self.min_at_risk, f"fewer than {self.min_at_risk} at risk"
        if self.weights is not None:
            sizes = self.diagnosed if self.is_brenner else self.patients
            yield (
                sizes.sum() < FEWEST_TO_STANDARDISE,
                f"fewer than {FEWEST_TO_STANDARDISE} patients to standardise",
            )
            yield (
                (sizes[self.weights > 0] < FEWEST_IN_AGE_GROUP).any(),
                f"an age group has fewer than {FEWEST_IN_AGE_GROUP} patients",
            )
            yield np.isnan(curve.estimate), "an age group has nobody left at risk"

    def _is_carried(self) -> np.ndarray:
        """Whether one patient has had over a tenth of the weight in any month so far.

        Among a few patients each has that much, so the weight must also be twice the mean.
        """
        sums, rows = self.sums, self._rows
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = rows["weighted_days"] / rows["person_days"]
            if self._is_traditional:
                largest, share = sums["largest_weight"], self._shares[:, None]
                is_heavy = (share * largest > 0.1 * mean * sums["at_risk"]) & (largest > 2 * mean)
            else:
                largest = self._scale[:, None] * sums["largest_weight"]
                total = mean * rows["at_risk"]
                is_heavy = (largest > 0.1 * total) & (largest > 2 * total / self.counts["at_risk"])
        return np.asarray(np.cumsum(is_heavy.any(axis=0)) > 0)
