"""A regression's ratios: by term and level, for combinations of levels, and along its curves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from atrisk.stats.estimates import LIMITS
from atrisk.stats.fit import Ratio
from atrisk.stats.tables import Row
from atrisk.stats.terms import Coding, Curve, Term, contains, curves_in, factors_in, name_of

OBSERVED = ["events", "person_years"]
CRUDE = ["crude", "crude_lower", "crude_upper"]
_LEVEL = ["term", "level", *OBSERVED, *LIMITS, "p_value", "se"]
COLUMNS = {
    "": [*_LEVEL, *CRUDE, "note"],
    "joint": [*_LEVEL, "note"],
    "smooth": ["term", "level", "value", *LIMITS, "note"],
}
_BASELINE = Ratio(1, note="baseline")


def columns_for(terms: Sequence[Term], others: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """The columns of each part that a model of these terms has, and then those of `others`."""
    wanted = {"": True, "joint": any(len(term) > 1 for term in terms), "smooth": curves_in(terms)}
    return {part: columns for part, columns in COLUMNS.items() if wanted[part]} | dict(others)


@dataclass(frozen=True)
class Ratios:
    coding: Coding
    terms: Sequence[Term]
    observed: pd.DataFrame
    """The model's factors, as labels, with their `events` and `person_years`."""
    ratio: Callable[[Sequence[Term], np.ndarray, bool], Ratio]
    """From a model's terms, a contrast of its columns, and whether Wald's limits will do."""

    def parts(self) -> dict[str, Iterator[Row]]:
        return {"": self._by_level(), "joint": self._joint(), "smooth": self._smooth()}

    def _by_level(self) -> Iterator[Row]:
        """A row per level of each factor, its baseline included, and per product of levels.

        A crude ratio is that from a model with no other term.
        """
        for term in self.terms:
            for level, profile, is_step in self._points(term):
                row: Row = {"term": name_of(term), "level": level}
                contrast = self.coding.contrast(term, profile, self.terms)
                adjusted = self._estimated(self.terms, contrast)
                if len(term) == 1:
                    crude = self._estimated([term], self.coding.contrast(term, profile, [term]))
                    row |= zip(CRUDE, (crude.estimate, crude.lower, crude.upper), strict=True)
                    yield row | asdict(adjusted) | ({} if is_step else self._counts(profile))
                elif contrast.any():
                    yield row | asdict(adjusted)

    def _joint(self) -> Iterator[Row]:
        """For each interaction, every combination of its levels against the one of baselines.

        If it has a curve, the comparison is within each level: with the curve's reference there.
        """
        for term in self._outermost():
            if len(term) == 1:
                continue
            for level, profile, is_step in self._points(term):
                against = {v: profile[v] for v in term if isinstance(v, str) and curves_in([term])}
                found = self._estimated(self.terms, self._difference(profile, against))
                counts = {} if is_step else self._counts(profile)
                yield {"term": name_of(term), "level": level, **counts, **asdict(found)}

    def _smooth(self) -> Iterator[Row]:
        """Each curve against its reference value, within each level that it interacts with."""
        for curve in curves_in(self.terms):
            own = [term for term in self.terms if curve in term]
            factors = list(dict.fromkeys(v for term in own for v in term if isinstance(v, str)))
            for levels in product(*(self.coding.levels[name] for name in factors)):
                within = dict(zip(factors, levels, strict=True))
                labels = {"term": str(curve), "level": ":".join(levels)}
                for value in self.coding.axes[curve.factor].grid:
                    contrast = self._difference(within | {curve.factor: value}, within)
                    found = self._estimated(self.terms, contrast, is_wald=True)
                    yield labels | {"value": value} | asdict(found)

    def _outermost(self) -> list[Term]:
        return [t for t in self.terms if not any(contains(other, t) for other in self.terms)]

    def _estimated(
        self, terms: Sequence[Term], contrast: np.ndarray, is_wald: bool = False
    ) -> Ratio:
        return self.ratio(terms, contrast, is_wald) if contrast.any() else _BASELINE

    def _difference(self, profile: Mapping[str, Any], against: Mapping[str, Any]) -> np.ndarray:
        return np.asarray(
            self.coding.row(profile, self.terms) - self.coding.row(against, self.terms)
        )

    def _points(self, term: Term) -> Iterator[tuple[str, dict[str, Any], bool]]:
        """The rows of a term: each one's label, its profile, and whether it is a slope."""
        choices: list[list[tuple[str, Any, bool]]] = []
        for variable in term:
            if isinstance(variable, Curve):
                axis = self.coding.axes[variable.factor]
                slope = (
                    [] if variable.is_spline else [(f"per {axis.unit}", axis.reference + 1, True)]
                )
                numbers = axis.reported if variable.is_spline or axis.at else []
                choices.append([*slope, *((f"{x:.10g}", x, False) for x in numbers)])
            else:
                choices.append([(level, level, False) for level in self.coding.levels[variable]])
        for chosen in product(*choices):
            labels, values, steps = zip(*chosen, strict=True)
            yield ":".join(labels), dict(zip(factors_in([term]), values, strict=True)), any(steps)

    def _counts(self, profile: Mapping[str, Any]) -> Row:
        """What was observed at these levels. A number between a curve's levels has nothing."""
        is_own = np.ones(len(self.observed), dtype=bool)
        for name, value in profile.items():
            levels = [value]
            if name in self.coding.axes:
                levels = [n for n, x in self.coding.axes[name].values.items() if x == value]
            if not levels:
                return {}
            is_own &= self.observed[name].isin(levels).to_numpy()
        return {name: self.observed[name].to_numpy()[is_own].sum() for name in OBSERVED}
