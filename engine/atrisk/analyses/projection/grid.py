"""Puts the cells and the future population on Nordpred's five-year ages and periods."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from atrisk.analyses.shared.ages import Bands
from atrisk.analyses.shared.base import amounts, require
from atrisk.analyses.shared.outside import name_of, with_bounds
from atrisk.analyses.shared.periods import period_ends, with_periods
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.stats.grouping import described
from atrisk.stats.terms import as_labels

WIDTH = 5
MOST_AHEAD = 5
_TOP_AGE = 85


def observed_periods(metadata: Metadata) -> list[int]:
    """Whole periods of five years, counted back from the last year. Earlier years are left over."""
    if not metadata.periods or metadata.last_year is None:
        return []
    starts = range(metadata.last_year + 1 - WIDTH, metadata.periods[0] - 1, -WIDTH)
    found = []
    for start in starts:
        if start not in metadata.periods:
            break
        found.append(start)
    if starts and not found:
        raise StudyError(
            f"needs periods of five years that end in {metadata.last_year}, but none of the cells' "
            f"starts in {starts[0]}. Set cells.period = 1"
        )
    return found[::-1]


def five_year_ages(cells: Bands, population: pd.DataFrame) -> Bands:
    """The last band starts at 85, or sooner if that of the cells or of the population does."""
    what = name_of(population, "the population")
    scale = with_bounds(population, "age", what)[1]
    theirs = [cut for cut in scale.cuts if cut < scale.end]
    if not theirs:
        raise StudyError(f"{what} has no rows")
    top = min(_TOP_AGE, cells.starts[-1], theirs[-1] if scale.end == inf else inf)
    bands = Bands(list(range(int(cells.starts[0]), int(top) + 1, WIDTH)), cells.end)
    for cut in bands.starts or [cells.starts[0]]:
        if cut not in cells.starts:
            raise StudyError(f"needs five-year age bands, but none of the cells' starts at {cut}")
        if cut not in theirs:
            raise StudyError(f"{what} needs five-year age bands, but none starts at {cut}")
    if scale.end < cells.end or (cells.end < inf and cells.end not in scale.cuts):
        end = "go on" if cells.end == inf else f"end at {cells.end - 1:g}"
        raise StudyError(f"the ages of {what} cannot be matched to the cells', which {end}")
    if gaps := scale.gaps_within(bands.starts[0], bands.end - 1):
        raise StudyError(f"{what} has no row for age {gaps[0]}")
    return bands


def future_time(
    population: pd.DataFrame, factors: Sequence[str], bands: Bands, first_year: int | None
) -> pd.DataFrame:
    """Person-years by these factors, age band and each whole period from `first_year`."""
    what = name_of(population, "the population")
    require(population, [*factors, "age", "period"], what)
    rows, known = with_periods(with_bounds(population, "age", what)[0], Metadata(), what, WIDTH)
    ends = period_ends(known)
    # A year's mean population is its person-years. Over five years it could be either.
    is_yearly = all(start == end for start, end in ends.items())
    column = "population" if is_yearly and "person_years" not in rows else "person_years"
    require(rows, [column if column in rows else "person_years"], what)
    rows = rows.assign(person_years=amounts(rows, column, what))
    rows = rows.assign(**{name: as_labels(rows[name]) for name in factors})
    keys = [*factors, "age", "period"]
    if repeats := rows[rows.duplicated(keys)].to_dict("records"):
        raise StudyError(
            f"{what} has more than one row for {described(repeats[0], keys)}. Choose among them "
            "with `where`, or give the cells the factor that they differ in"
        )
    if first_year is None:
        return rows.head(0)
    starts = _whole_periods(first_year, {s: e for s, e in ends.items() if s in set(rows["period"])})
    if not starts:
        raise StudyError(
            f"{what} must cover {first_year}-{first_year + WIDTH - 1}, the five years after the "
            "cells' last, with a row for that period or for each of its years"
        )
    rows = rows[
        rows["period"].between(first_year, starts[-1] + WIDTH - 1)
        & rows["age"].between(bands.starts[0], bands.end, "left")
    ]
    _check_complete(rows, factors, what)
    rows = rows.assign(age=bands.place(rows["age"]), period=Bands(starts).place(rows["period"]))
    return rows.groupby(keys, as_index=False, dropna=False)["person_years"].sum()


def _whole_periods(first_year: int, ends: dict[int, int]) -> list[int]:
    """The first years of the five-year periods that these periods fill without a gap."""
    found, year = [], first_year
    for start in range(first_year, first_year + MOST_AHEAD * WIDTH, WIDTH):
        while year in ends and year < start + WIDTH:
            year = ends[year] + 1
        if year != start + WIDTH:
            break
        found.append(start)
    return found


def _check_complete(rows: pd.DataFrame, factors: Sequence[str], what: str) -> None:
    """A row that is missing would be summed as if nobody were there."""
    wanted = rows[["age"]].drop_duplicates().merge(rows[["period"]].drop_duplicates(), "cross")
    if factors:
        wanted = rows[list(factors)].drop_duplicates().merge(wanted, "cross")
    joined = wanted.merge(rows, "left", list(wanted))
    if absent := joined[np.isnan(joined["person_years"])].to_dict("records"):
        raise StudyError(f"{what} has no row for {described(absent[0], list(wanted))}")


def on_grid(metadata: Metadata, bands: Bands, periods: Sequence[int]) -> Metadata:
    last_year = periods[-1] + WIDTH - 1 if periods else None
    starts = [int(start) for start in bands.starts]
    return replace(metadata, age_bands=starts, periods=list(periods), last_year=last_year)
