"""A model's terms, and their design matrix."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite, prod
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atrisk.errors import StudyError, suggestion
from atrisk.stats.axes import Axis
from atrisk.stats.levels import label, ordered_levels

MOST_PARAMETERS = 2000


class Curve(NamedTuple):
    """`linear(x)` or `spline(x)`: a factor whose levels are taken as numbers."""

    factor: str
    is_spline: bool

    def __str__(self) -> str:
        return f"{'spline' if self.is_spline else 'linear'}({self.factor})"


Variable = str | Curve
Term = tuple[Variable, ...]


def name_of(term: Term) -> str:
    return ":".join(map(str, term))


def factors_in(terms: Iterable[Term]) -> list[str]:
    """The columns that the terms read."""
    variables = (variable for term in terms for variable in term)
    return list(dict.fromkeys(v.factor if isinstance(v, Curve) else v for v in variables))


def curves_in(terms: Iterable[Term]) -> list[Curve]:
    return list(dict.fromkeys(v for term in terms for v in term if isinstance(v, Curve)))


def contains(outer: Term, inner: Term) -> bool:
    return set(inner) < set(outer)


def check_levels(
    cells: pd.DataFrame, wanted: Mapping[str, Any], key: str, terms: Sequence[Term]
) -> None:
    """Each value must be a level of its factor or, for a curve, any number."""
    factors, curved = factors_in(terms), [curve.factor for curve in curves_in(terms)]
    for factor, level in wanted.items():
        if factor not in factors:
            raise StudyError(
                f"{key}: {factor!r} is not in the model. {suggestion(factor, factors)}"
            )
        if factor in curved:
            if isinstance(level, bool) or not isinstance(level, Real) or not isfinite(level):
                raise StudyError(f"{key}: {factor} is fitted as a number, and {level!r} is none")
            continue
        levels = ordered_levels(cells[factor])
        if len(cells) and label(level) not in levels:
            raise StudyError(
                f"{key}: {factor} has no level {label(level)!r}. {suggestion(label(level), levels)}"
            )


def as_labels(column: pd.Series) -> pd.Series:
    """Levels as text; a missing one stays missing."""
    codes, levels = pd.factorize(column)
    names = np.array([*map(label, levels), None], dtype=object)
    return pd.Series(names[codes], index=column.index, dtype=object)


def as_coded_labels(column: pd.Series) -> pd.Series:
    """The same as a categorical, which sorts as its text does and is quicker to group."""
    codes, levels = pd.factorize(column)
    names = pd.Categorical([*map(label, levels), None])
    return pd.Series(names[codes], index=column.index)


@dataclass(frozen=True)
class Coding:
    """Each factor's levels in order, and the one that the others are compared with."""

    levels: Mapping[str, Sequence[str]]
    baselines: Mapping[str, str]
    axes: Mapping[str, Axis] = field(default_factory=dict)
    """For each factor that is fitted as a curve."""

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        factors: Iterable[str],
        baseline: Mapping[str, Any],
        order: Mapping[str, Sequence[Any]],
        axes: Mapping[str, Axis] | None = None,
    ) -> "Coding":
        levels = {name: ordered_levels(table[name], order.get(name, ())) for name in factors}
        wanted = {name: label(baseline[name]) for name in baseline}
        return cls(
            levels,
            {n: wanted[n] if wanted.get(n) in own else own[0] for n, own in levels.items() if own},
            {n: axis.within(table[n], table["events"]) for n, axis in (axes or {}).items()},
        )

    def owners(self, terms: Sequence[Term]) -> list[Term]:
        """The term of each column after the intercept."""
        return [term for term in terms for _ in range(self._width(term))]

    def size(self, terms: Sequence[Term]) -> int:
        return 1 + sum(map(self._width, terms))

    def matrix(
        self, table: pd.DataFrame, terms: Sequence[Term], fixed: Mapping[str, Any] | None = None
    ) -> np.ndarray:
        """The intercept and the terms' columns. `table` holds levels as labels.

        `fixed` gives every row one level of a factor, or one number for a curve.
        """
        if (size := self.size(terms)) > MOST_PARAMETERS:
            raise StudyError(f"the model has {size:,} parameters; the most is {MOST_PARAMETERS:,}")
        variables = {variable for term in terms for variable in term}
        blocks = {variable: self._block(table, variable, fixed or {}) for variable in variables}
        found = [np.ones((len(table), 1))]
        for term in terms:
            columns = found[0]
            for block in map(blocks.__getitem__, term):
                width = columns.shape[1] * block.shape[1]
                columns = (columns[:, :, None] * block[:, None, :]).reshape(len(table), width)
            found.append(columns)
        return np.hstack(found)

    def row(self, profile: Mapping[str, Any], terms: Sequence[Term]) -> np.ndarray:
        """One row of the matrix. A factor that the profile leaves out is at its baseline."""
        parts = (self._at(term, profile) for term in terms)
        return np.concatenate([[1.0], *parts])

    def contrast(self, term: Term, profile: Mapping[str, Any], terms: Sequence[Term]) -> np.ndarray:
        """The part of a profile's row that belongs to one term. For a:b, a ratio of ratios."""
        parts = (self._at(term, profile) if t == term else np.zeros(self._width(t)) for t in terms)
        return np.concatenate([[0.0], *parts])

    def _at(self, term: Term, profile: Mapping[str, Any]) -> np.ndarray:
        found = np.ones(1)
        for variable in term:
            if isinstance(variable, Curve):
                value = profile.get(variable.factor, self.axes[variable.factor].reference)
            else:
                value = label(profile.get(variable, self.baselines[variable]))
            found = np.outer(found, self._basis(variable, [value])).ravel()
        return found

    def _block(self, table: pd.DataFrame, variable: Variable, fixed: Mapping[str, Any]) -> Any:
        if isinstance(variable, str):
            given = [label(fixed[variable])] * len(table) if variable in fixed else table[variable]
        elif variable.factor in fixed:
            given = [fixed[variable.factor]] * len(table)
        else:
            given = table[variable.factor].map(self.axes[variable.factor].values)
        return self._basis(variable, given)

    def _basis(self, variable: Variable, values: Any) -> np.ndarray:
        """A row per value: a curve's basis, or an indicator for each level but the baseline."""
        if isinstance(variable, Curve):
            return self.axes[variable.factor].basis(values, variable.is_spline)
        others = [level for level in self.levels[variable] if level != self.baselines[variable]]
        return np.asarray(np.array(values, object)[:, None] == np.array(others, object), float)

    def _width(self, term: Term) -> int:
        return prod(
            self._basis(v, []).shape[1] if isinstance(v, Curve) else len(self.levels[v]) - 1
            for v in term
        )
