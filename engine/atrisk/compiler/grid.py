"""How a study's cells are cut, once the defaults that depend on its data are settled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from atrisk.errors import StudyError
from atrisk.studyfile.spec import Spec

DEFAULT_AGES = range(0, 90, 5)

Distinct = Callable[[str, str], list[int]]
"""The distinct values of an input's column, among the rows that meet a condition."""


@dataclass(frozen=True)
class Grid:
    ages: Sequence[int] = (0,)
    periods: Sequence[int] = ()
    start: date = date(2000, 1, 1)
    end: date = date(2000, 12, 31)


def register_grid(spec: Spec, population: tuple[str, Distinct] | None) -> Grid:
    """With a population table, the default bands shrink to those that it can fill."""
    start, end = spec.follow_up.start, spec.follow_up.end
    assert start
    assert end
    ages = spec.cells.age or _up_to_max_age(spec, DEFAULT_AGES)
    if population:
        label, distinct = population
        # If it has none, the steps report the missing years or the unreadable rows.
        if given := distinct("age", f"period BETWEEN {start.year} AND {end.year}"):
            ages = spec.cells.age or sorted({given[0], *(age for age in ages if age in given)})
            for key, cuts in _age_cuts(spec, ages).items():
                _check_cuts(label, key, cuts, given)
    return Grid(ages, _periods(spec, start.year, end.year), start, end)


def table_grid(spec: Spec, label: str, distinct: Distinct) -> Grid:
    """A ready table keeps its own bands, unless the study gives wider ones."""
    ages, years = distinct("age", "TRUE"), distinct("period", "TRUE")
    bands = spec.cells.age or _up_to_max_age(spec, ages) or [0]
    for key, cuts in _age_cuts(spec, bands).items() if ages else ():
        _check_cuts(label, key, [cut for cut in cuts if ages[0] < cut < ages[-1]], ages)
    if not years:
        return Grid(bands)
    periods = years if spec.cells.period is None else _periods(spec, years[0], years[-1])
    _check_cuts(label, "cells.period", [p for p in periods if years[0] < p < years[-1]], years)
    return Grid(bands, periods, date(periods[0], 1, 1), date(years[-1], 12, 31))


def check_labelled_bands(
    spec: Spec, grid: Grid, label: str, bands: Iterable[tuple[int, float]]
) -> None:
    """Where a table writes its ages as bands, no cut may fall inside one, nor may two overlap."""
    ordered = sorted(bands)
    for position, (first, last) in enumerate(ordered):
        for key, cuts in _age_cuts(spec, grid.ages).items():
            for cut in (cut for cut in cuts if first < cut <= last):
                band = f"{first}+" if last == float("inf") else f"{first}-{last:g}"
                raise StudyError(
                    f"{label}: {key} cuts at {cut}, inside the table's age band {band}."
                )
        for other, _ in ordered[position + 1 : position + 2]:
            if other <= last:
                raise StudyError(
                    f"{label}: two age bands hold age {other}. Leave out totals with `where`."
                )


def _up_to_max_age(spec: Spec, ages: Sequence[int]) -> list[int]:
    highest = spec.follow_up.max_age
    return [age for age in ages if highest is None or age <= highest]


def _periods(spec: Spec, first: int, last: int) -> Sequence[int]:
    period = spec.cells.period or 1
    return period if isinstance(period, list) else range(first, last + 1, period)


def _age_cuts(spec: Spec, ages: Sequence[int]) -> dict[str, Sequence[int]]:
    highest = spec.follow_up.max_age
    return {"cells.age": ages, "follow_up.max_age": [] if highest is None else [highest + 1]}


def _check_cuts(label: str, key: str, cuts: Sequence[int], given: Sequence[int]) -> None:
    """A table's band cannot be split: all of it would land on one side of the cut."""
    for cut in cuts:
        if cut not in given:
            raise StudyError(
                f"{label}: {key} cuts at {cut}, where none of the table's bands starts. "
                f"They start at {', '.join(map(str, given))}."
            )
