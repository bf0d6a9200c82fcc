"""The age bands of a table of cells: restricting them, and pooling them into wider ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd

from atrisk.analyses.base import amounts
from atrisk.analyses.outside import with_bounds
from atrisk.errors import StudyError


@dataclass(frozen=True)
class Bands:
    """Lower bounds, and the age at which the last band ends: infinite if it is open."""

    starts: Sequence[float]
    end: float = inf

    @classmethod
    def of(cls, cells: pd.DataFrame) -> "Bands":
        """A study's cells know their bands, so one in which nobody has time is not overlooked."""
        seen = set(amounts(cells, "age"))
        highest = cells.attrs.get("max_age")
        starts = sorted(seen | set(cells.attrs.get("age_bands", ()))) or [0]
        return cls(starts, inf if highest is None else highest + 1)

    @property
    def edges(self) -> list[float]:
        return [*self.starts, self.end]

    def within(self, key: str, start: float, end: float) -> "Bands":
        self.check_cuts(key, [start, end])
        return Bands([age for age in self.starts if start <= age < end], end)

    def check_cuts(self, key: str, cuts: Sequence[float]) -> None:
        for cut in cuts:
            if cut not in self.edges:
                bands = ", ".join(map(self.label, self.starts))
                raise StudyError(f"{key} needs a cut at age {cut:g}, but the bands are {bands}")

    def place(self, ages: pd.Series | Sequence[float]) -> np.ndarray:
        """The lower bound of the band that each age lies in."""
        return np.asarray(self.starts)[np.searchsorted(self.starts, ages, side="right") - 1]

    def label(self, start: float) -> str:
        return span(start, self.edges[self.edges.index(start) + 1])


def with_lower_bounds(cells: pd.DataFrame) -> pd.DataFrame:
    """A caller's cells whose ages are labels, as a study would have made them."""
    if "age" not in cells or pd.api.types.is_numeric_dtype(cells["age"]):
        return cells
    cells, scale = with_bounds(cells, "age", "the cells")
    cells.attrs = cells.attrs | {"age_bands": [cut for cut in scale.cuts if cut < scale.end]}
    if scale.end < inf:
        cells.attrs["max_age"] = int(scale.end) - 1
    return cells


def span(start: float, end: float) -> str:
    if end == inf:
        return f"{start:g}+"
    return f"{start:g}" if end == start + 1 else f"{start:g}-{end - 1:g}"
