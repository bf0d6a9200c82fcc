"""How a study's cells are cut, once the defaults that depend on its data are settled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import inf

from atrisk.errors import Doubt, StudyError
from atrisk.labels.bands import Scale
from atrisk.spec.study import Spec

DEFAULT_AGES = range(0, 90, 5)


@dataclass(frozen=True)
class Grid:
    ages: Sequence[int] = (0,)
    periods: Sequence[int] = ()
    start: date = date(2000, 1, 1)
    end: date = date(2000, 12, 31)
    max_age: int | None = None
    """The study's, or else the end of a table whose last band is closed."""
    default_ages: Sequence[int] = ()
    """The bands that a register would have if its study named none."""


@dataclass(frozen=True)
class Counts:
    """A population table or a ready table, whose own bands cannot be split."""

    label: str
    scales: Mapping[str, Scale]
    distinct: Callable[[str, str], list[int]]
    """The values of a column among the rows that the study uses and that meet a condition."""

    @property
    def ages(self) -> Scale:
        return self.scales["age"]

    @property
    def periods(self) -> Scale:
        return self.scales.get("period", Scale({}))


def register_grid(spec: Spec, population: Counts | None) -> Grid:
    """With a population table, the default bands shrink to those that it can fill."""
    start, end, max_age = spec.follow_up.start, spec.follow_up.end, spec.follow_up.max_age
    assert start
    assert end
    default, periods = _up_to(max_age, DEFAULT_AGES), _periods(spec, start.year, end.year)
    condition = f"period <= {end.year} AND last_year >= {start.year}"
    # If it has no such rows, the steps report the missing years or the unreadable rows.
    if population and (given := population.distinct("age", condition)):
        max_age = _max_age(spec, population)
        default = sorted({given[0], *(age for age in default if age in given)})
        ages = spec.cells.age or default
        _refuse_gaps(population, ages[0], max_age)
        ends = [int(band.last) + 1 for band in population.ages.stated if band.last < inf]
        _check_cuts(population.label, "cells.age", ages, given)
        if max_age is not None:
            _check_cuts(
                population.label, "follow_up.max_age", [max_age + 1], sorted({*given, *ends})
            )
        if population.periods.stated and spec.cells.period is None:
            later = [year for year in population.periods.firsts if start.year < year <= end.year]
            periods = [start.year, *later]
        _check_inside(population.label, population.periods, "period", {"cells.period": periods[1:]})
    return Grid(spec.cells.age or default, periods, start, end, max_age, default)


def table_grid(spec: Spec, table: Counts) -> Grid:
    """A ready table keeps its own bands, unless the study gives wider ones."""
    ages, years = table.distinct("age", "TRUE"), table.distinct("period", "TRUE")
    max_age = _max_age(spec, table)
    # A gap is a band in which nobody has time, so that no rate is taken to cover it.
    own = sorted({*ages, *(gap.first for gap in table.ages.gaps)})
    bands = spec.cells.age or _up_to(max_age, own) or [0]
    for gap in table.ages.gaps_within(bands[0], max_age):
        Doubt(
            "age_gap",
            f"{table.label}: has no row for age {gap}, which lies between its bands.",
            "No rate includes those ages, and a standardised rate that needs them is empty.",
            "cells",
            "age",
        ).warn()
    if max_age is not None and bands[-1] > max_age:
        raise StudyError(f"{table.label}: its ages end at {max_age}, but cells.age goes beyond.")
    if ages:
        for key, cuts in _age_cuts(bands, max_age).items():
            _check_cuts(table.label, key, [cut for cut in cuts if ages[0] < cut < ages[-1]], own)
    if not years:
        return Grid(bands, max_age=max_age)
    last_year = years[-1] if table.periods.end == inf else int(table.periods.end) - 1
    own = sorted({*years, *(gap.first for gap in table.periods.gaps)})
    periods = own if spec.cells.period is None else _periods(spec, years[0], last_year)
    _check_inside(table.label, table.periods, "period", {"cells.period": periods})
    _check_cuts(table.label, "cells.period", [p for p in periods if years[0] < p < years[-1]], own)
    return Grid(bands, periods, date(periods[0], 1, 1), date(last_year, 12, 31), max_age)


def check_labelled_bands(grid: Grid, label: str, scale: Scale) -> None:
    """Where a table writes its ages as bands, no cut may fall inside one."""
    _check_inside(label, scale, "age", _age_cuts(grid.ages, grid.max_age))


def _check_inside(label: str, scale: Scale, name: str, cuts: Mapping[str, Sequence[int]]) -> None:
    for band in scale.stated:
        for key, values in cuts.items():
            if inside := [cut for cut in values if band.first < cut <= band.last]:
                raise StudyError(
                    f"{label}: {key} cuts at {inside[0]}, inside the table's {name} band {band}."
                )


def _max_age(spec: Spec, table: Counts) -> int | None:
    """A table that ends with `55-64` says nothing of anyone older, so the study ends there too."""
    stated = spec.follow_up.max_age
    if table.ages.end == inf:
        return stated
    last = int(table.ages.end) - 1
    return last if stated is None or (spec.is_ready_table and stated > last) else stated


def _refuse_gaps(population: Counts, lowest: int, highest: int | None) -> None:
    if gaps := population.ages.gaps_within(lowest, highest):
        raise StudyError(
            f"{population.label}: has no row for age {gaps[0]}, which lies between its bands. "
            "Add the rows, or keep those ages out with cells.age or follow_up.max_age."
        )


def _up_to(highest: int | None, ages: Sequence[int]) -> list[int]:
    return [age for age in ages if highest is None or age <= highest]


def _periods(spec: Spec, first: int, last: int) -> Sequence[int]:
    period = spec.cells.period or 1
    return period if isinstance(period, list) else range(first, last + 1, period)


def _age_cuts(ages: Sequence[int], highest: int | None) -> dict[str, Sequence[int]]:
    return {"cells.age": ages, "follow_up.max_age": [] if highest is None else [highest + 1]}


def _check_cuts(label: str, key: str, cuts: Sequence[int], given: Sequence[int]) -> None:
    """A table's band cannot be split: all of it would land on one side of the cut."""
    for cut in cuts:
        if cut not in given:
            raise StudyError(
                f"{label}: {key} cuts at {cut}, where none of the table's bands starts. "
                f"They start at {', '.join(map(str, given))}."
            )
