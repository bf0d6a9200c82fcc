"""The keys that say how a model's `linear()` and `spline()` terms are fitted and reported."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from atrisk.analyses.shared.base import check_known
from atrisk.analyses.shared.midpoints import BANDED, band_midpoints
from atrisk.errors import Doubt, StudyError, counted
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Whole
from atrisk.stats.axes import KNOTS, Axis
from atrisk.stats.levels import label, ordered_levels
from atrisk.stats.terms import Term, as_labels, curves_in

_Number = Annotated[float, Field(allow_inf_nan=False)]
_MOST_KNOTS = 50
Knots = Mapping[
    str,
    Annotated[Whole, Field(ge=2, le=_MOST_KNOTS)]
    | Annotated[list[_Number], Field(min_length=2, max_length=_MOST_KNOTS)],
]
At = Mapping[str, Annotated[list[_Number], Field(min_length=1, max_length=1000)]]
Midpoints = Mapping[str, Mapping[Any, _Number]]


def axes_of(
    table: pd.DataFrame,
    terms: Sequence[Term],
    metadata: Metadata,
    baseline: Mapping[str, Any] | None,
    knots: Knots | None,
    at: At | None,
    midpoints: Midpoints | None,
) -> dict[str, Axis]:
    """The axis of each curve. By default its reference is the level of the median event."""
    curves, knots, at, midpoints = curves_in(terms), knots or {}, at or {}, midpoints or {}
    names = [curve.factor for curve in curves]
    splines = [curve.factor for curve in curves if curve.is_spline]
    check_known(knots, splines, "knots: the model has no spline of {!r}")
    check_known(at, names, "at: the model has no linear() or spline() of {!r}")
    check_known(midpoints, names, "midpoints: the model has no linear() or spline() of {!r}")
    axes = {}
    for name in names:
        own = knots.get(name, KNOTS)
        if isinstance(own, list) and any(a >= b for a, b in pairwise(own)):
            raise StudyError(f"knots: those of {name} must each be larger than the one before")
        values = level_values(table, name, metadata, midpoints)
        numbers = as_labels(table[name]).map(values).astype(float)
        so_far = table["events"].groupby(numbers).sum().cumsum()
        median = so_far.index[so_far >= so_far.iloc[-1] / 2][0] if len(so_far) else 0
        reference, unit = (baseline or {}).get(name, median), "year" if name in BANDED else "unit"
        axes[name] = Axis(values, float(reference), own, at.get(name, ()), unit)
    return axes


def level_values(
    table: pd.DataFrame, name: str, metadata: Metadata, midpoints: Midpoints
) -> dict[str, float]:
    """The number for each level of a factor: as given, else its band's midpoint, else itself."""
    levels = ordered_levels(table[name])
    given = {label(level): value for level, value in midpoints.get(name, {}).items()}
    if levels:
        check_known(given, levels, "midpoints: no level {!r}")
    if name in BANDED:
        return band_midpoints(table, name, metadata) | given
    numbers = pd.to_numeric(pd.Series(levels, levels, dtype=object), errors="coerce")
    values = {level: float(x) for level, x in numbers.items() if np.isfinite(x)} | given
    if words := [level for level in levels if level not in values]:
        raise StudyError(
            f"{name} is fitted as a number, but has the level {words[0]!r}. Give it one, as in "
            f'midpoints = {{ {name} = {{ "{words[0]}" = 2.5 }} }}, or list it under `missing`'
        )
    return values


def on_axes(table: pd.DataFrame, axes: Mapping[str, Axis], what: str) -> pd.Series:
    """Whether each row has a place on every axis. Warns of the open bands, which have none."""
    is_placed = pd.Series(True, table.index)
    for name, axis in axes.items():
        levels = as_labels(table[name])
        is_open = levels.notna() & ~levels.isin(list(axis.values))
        if is_open.any():
            level, events = levels[is_open].iloc[0], table["events"][is_open].sum()
            Doubt(
                "open_band",
                f"{what}: the last band of {name}, from {level}, is open and has no midpoint.",
                f"It is left out of the model, with its {counted(events, 'event')}. To keep it, "
                f'set midpoints = {{ {name} = {{ "{level}" = NUMBER }} }}.',
            ).warn()
        is_placed &= ~is_open
    return is_placed
