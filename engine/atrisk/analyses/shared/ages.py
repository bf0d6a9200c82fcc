"""The age bands of a table of cells: restricting them, and merging them into wider ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pandas as pd

from atrisk.analyses.shared.base import amounts
from atrisk.analyses.shared.outside import with_bounds
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata


@dataclass(frozen=True)
class Bands:
    """Lower bounds, and the age at which the last band ends: infinite if it is open."""

    starts: Sequence[float]
    end: float = inf

    @classmethod
    def of(cls, cells: pd.DataFrame, metadata: Metadata) -> "Bands":
        """The bands in the cells, and those of the study in which nobody has time."""
        starts = sorted({*amounts(cells, "age").drop_duplicates(), *metadata.age_bands}) or [0]
        return cls(starts, inf if metadata.max_age is None else metadata.max_age + 1)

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


def with_lower_bounds(cells: pd.DataFrame, metadata: Metadata) -> tuple[pd.DataFrame, Metadata]:
    """Where ages are labels such as `55-64`, make each its first age, and note the bands."""
    if "age" not in cells or pd.api.types.is_numeric_dtype(cells["age"]):
        return cells, metadata
    cells, scale = with_bounds(cells, "age", "the cells")
    starts = [cut for cut in scale.cuts if cut < scale.end]
    max_age = int(scale.end) - 1 if scale.end < inf else metadata.max_age
    return cells, replace(metadata, age_bands=starts, max_age=max_age)


def span(start: float, end: float) -> str:
    if end == inf:
        return f"{start:g}+"
    return f"{start:g}" if end == start + 1 else f"{start:g}-{end - 1:g}"
