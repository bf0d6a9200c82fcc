"""A model's terms, from a list of factors or a formula, and their design matrix."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from atrisk.errors import StudyError, suggestion
from atrisk.stats.levels import label, ordered_levels

Term = tuple[str, ...]
MOST_PARAMETERS = 2000
MOST_TERMS = 200


def name_of(term: Term) -> str:
    return ":".join(term)


def terms_of(factors: Sequence[str], formula: str | None, columns: Iterable[str]) -> list[Term]:
    """A formula joins factors by + and :, and a * b is a + b + a:b. Backticks quote a name."""
    if bool(factors) == bool(formula):
        raise StudyError("give either factors or formula")
    terms: list[Term] = [(factor,) for factor in factors]
    parts = _split(_split(formula, "~")[-1], "+") if formula else []
    for part in parts:
        crossed = [tuple(n.strip().strip("`") for n in _split(p, ":")) for p in _split(part, "*")]
        if 2 ** len(crossed) > MOST_TERMS:
            raise StudyError(f"a model has at most {MOST_TERMS} terms")
        for size in range(1, len(crossed) + 1):
            terms += [
                tuple(dict.fromkeys(sum(chosen, ()))) for chosen in combinations(crossed, size)
            ]
    unique = {frozenset(term): term for term in reversed(terms)}
    terms = sorted(dict.fromkeys(unique[frozenset(term)] for term in terms), key=len)
    if len(terms) > MOST_TERMS:
        raise StudyError(f"a model has at most {MOST_TERMS} terms")
    known = list(map(str, columns))
    for term in terms:
        for name in term:
            if name not in known:
                raise StudyError(f"no factor {name!r} in the cells. {suggestion(name, known)}")
        for lower in combinations(term, len(term) - 1):
            if lower and frozenset(lower) not in unique:
                raise StudyError(f"{name_of(term)} needs {name_of(lower)} in the model too; use *")
    return terms


def _split(text: str, mark: str) -> list[str]:
    return re.split(rf"{re.escape(mark)}(?=(?:[^`]*`[^`]*`)*[^`]*$)", text)


def factors_in(terms: Iterable[Term]) -> list[str]:
    return list(dict.fromkeys(name for term in terms for name in term))


def contains(outer: Term, inner: Term) -> bool:
    return set(inner) < set(outer)


def check_levels(
    cells: pd.DataFrame, wanted: Mapping[str, Any], key: str, factors: Sequence[str]
) -> None:
    for factor, level in wanted.items():
        if factor not in factors:
            raise StudyError(
                f"{key}: {factor!r} is not in the model. {suggestion(factor, factors)}"
            )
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

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        factors: Iterable[str],
        baseline: Mapping[str, Any],
        order: Mapping[str, Sequence[Any]],
    ) -> "Coding":
        levels = {name: ordered_levels(table[name], order.get(name, ())) for name in factors}
        wanted = {name: label(baseline[name]) for name in baseline}
        return cls(
            levels,
            {n: wanted[n] if wanted.get(n) in own else own[0] for n, own in levels.items() if own},
        )

    def columns(self, terms: Sequence[Term]) -> list[tuple[Term, tuple[str, ...]]]:
        """The term and levels of each column after the intercept."""
        return [(term, levels) for term in terms for levels in product(*map(self._others, term))]

    def size(self, terms: Sequence[Term]) -> int:
        return 1 + sum(prod(len(self._others(name)) for name in term) for term in terms)

    def matrix(self, table: pd.DataFrame, terms: Sequence[Term]) -> np.ndarray:
        """The intercept and the terms' indicators. `table` holds levels as labels."""
        if (size := self.size(terms)) > MOST_PARAMETERS:
            raise StudyError(f"the model has {size:,} parameters; the most is {MOST_PARAMETERS:,}")
        values = {name: table[name].to_numpy(dtype=object) for name in factors_in(terms)}
        indicators = {(n, level): values[n] == level for n in values for level in self._others(n)}
        found = [
            np.logical_and.reduce([indicators[pair] for pair in zip(*c, strict=True)])
            for c in self.columns(terms)
        ]
        return np.column_stack([np.ones(len(table)), *found])

    def row(self, profile: Mapping[str, Any], terms: Sequence[Term]) -> np.ndarray:
        """One row of the matrix. A factor that the profile leaves out is at its baseline."""
        levels = {**self.baselines, **{name: label(level) for name, level in profile.items()}}
        is_met = (
            all(levels[n] == level for n, level in zip(*c, strict=True))
            for c in self.columns(terms)
        )
        return np.array([1, *is_met], dtype=float)

    def _others(self, factor: str) -> list[str]:
        return [level for level in self.levels[factor] if level != self.baselines[factor]]
