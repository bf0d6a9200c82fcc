"""The scale on which `linear(x)` and `spline(x)` place the levels of a factor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from atrisk.stats.splines import knots_at_quantiles, natural_basis

KNOTS = 5
_MOST_REPORTED = 12


@dataclass(frozen=True)
class Axis:
    values: Mapping[str, float]
    """The number for each level, such as 62.5 for the age band `60`."""
    reference: float
    """The number that all others are compared with."""
    knots: int | Sequence[float] = KNOTS
    """A spline's knots, or how many to place."""
    at: Sequence[float] = ()
    """The numbers at which the user wants ratios."""
    unit: str = "unit"

    def within(self, levels: pd.Series, events: pd.Series) -> "Axis":
        """The axis of one model: only its own levels, and knots placed among its own events."""
        counts = events.groupby(levels, observed=True).sum()
        values = {level: self.values[level] for level in counts.index}
        numbers, knots = list(values.values()), self.knots
        if isinstance(knots, int) and counts.sum():
            knots = knots_at_quantiles(numbers, counts, min(knots, len(set(numbers)))).tolist()
        if isinstance(knots, int) or len(knots) < 2:
            # With events at one value only, the data can bear no more than a straight line.
            knots = [self.reference, self.reference + self.span]
        return replace(self, values=values, knots=knots)

    @property
    def span(self) -> float:
        numbers = [*self.values.values(), self.reference]
        return max(numbers) - min(numbers) or 1

    def basis(self, numbers: ArrayLike, is_spline: bool) -> np.ndarray:
        """A row for each number. That of the reference is all 0."""
        given = np.append(np.asarray(numbers, float), self.reference)
        # Dividing by the span keeps the column near 1, whether the unit is a year or a krona.
        rows = natural_basis(given, self.knots) if is_spline else given[:, None] / self.span
        return np.asarray(rows[:-1] - rows[-1])

    @property
    def reported(self) -> list[float]:
        """The reference, and the numbers asked for or else up to 12 of the levels' own."""
        own = sorted(set(self.values.values()))
        return sorted({self.reference, *(self.at or own[:: ceil(len(own) / _MOST_REPORTED)])})

    @property
    def grid(self) -> list[float]:
        """Enough numbers to draw a curve through, those of the levels among them."""
        own = {*self.values.values(), *self.reported}
        return sorted({*own, *(float(f"{x:.10g}") for x in np.linspace(min(own), max(own), 51))})
