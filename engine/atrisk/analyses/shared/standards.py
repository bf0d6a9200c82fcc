"""Standard populations, and matching one to the age bands of the cells."""

from collections.abc import Mapping
from itertools import pairwise
from math import inf
from typing import Any, TypeAlias

import pandas as pd

from atrisk import reference
from atrisk.analyses.kind import Additions, OpenStudy, Options, Request
from atrisk.analyses.shared.ages import Bands, span
from atrisk.analyses.shared.base import amounts
from atrisk.analyses.shared.outside import name_of, with_bounds
from atrisk.errors import StudyError, suggestion
from atrisk.labels.bands import Scale
from atrisk.stats.grouping import described, totals

Standard: TypeAlias = str | int | Mapping[str, Any] | pd.DataFrame


def additions(given: Options) -> Additions:
    is_year = isinstance(given.get("standard"), int)
    return Additions(steps=["standard_population"] if is_year else [])


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    """The cells. A standard that is a year becomes the study's own population in that year."""
    cells, year = study.count(Request("cells")), options["standard"]
    if not isinstance(year, int):
        return cells, {}
    populations, bands = (
        study.count(Request("standard_population")),
        Bands.of(cells, study.metadata),
    )
    if study.is_rehearsal:
        return cells, {"standard": pd.DataFrame({"age": bands.starts, "weight": 1})}
    rows = populations[populations["year"] == year].sort_values("age")
    if rows.empty:
        years = ", ".join(f"{y:.0f}" for y in sorted(set(populations["year"].dropna())))
        raise StudyError(f"standard: the study has no population in {year}, only in: {years}")
    weights = [
        rows.loc[rows["age"].between(start, end, inclusive="left"), "weight"].sum()
        for start, end in pairwise(bands.edges)
    ]
    return cells, {"standard": pd.DataFrame({"age": bands.starts, "weight": weights})}


def standard_table(standard: Standard) -> tuple[pd.DataFrame, Scale]:
    """`age` (lower bounds), `weight` and any factors that the weights depend on; and its bands."""
    if isinstance(standard, int):
        raise StudyError(
            "standard: only a Study can take a year's population as the standard, since cells do "
            "not hold it. Pass a table of age and weight"
        )
    if isinstance(standard, str):
        known = reference.names("standard_populations", "standard")
        if standard not in known:
            raise StudyError(f"unknown standard {standard!r}. {suggestion(standard, known)}")
        rows = pd.DataFrame(reference.table("standard_populations"))
        standard = rows.loc[rows["standard"] == standard, ["age", "weight"]]
    try:
        table = pd.DataFrame(standard)
    except ValueError:
        raise StudyError("standard: age and weight must be lists of the same length") from None
    what = (
        name_of(standard, "the standard") if isinstance(standard, pd.DataFrame) else "the standard"
    )
    table, scale = with_bounds(table.assign(weight=amounts(table, "weight", what)), "age", what)
    if not table["weight"].sum() > 0:
        raise StudyError("the standard has no weight above 0")
    return table, scale


def on_shared_bands(
    table: pd.DataFrame, scale: Scale, strata: list[str], bands: Bands
) -> tuple[pd.DataFrame, str]:
    """The standard on the bands that it shares with the cells, and a note on what was merged.

    The finer side's bands are merged to the other's. Bands that overlap in part are refused.
    """
    keys = [*strata, "age"]
    if repeats := table[table.duplicated(keys)].to_dict("records"):
        raise StudyError(f"the standard has more than one weight for {described(repeats[0], keys)}")
    if strata and len(table) != len(table[strata].drop_duplicates()) * table["age"].nunique():
        raise StudyError(f"the standard must have the same ages for every {' and '.join(strata)}")
    if gaps := scale.gaps_within(bands.starts[0], bands.end - 1):
        raise StudyError(f"the standard has no weight for age {gaps[0]}, between its bands")
    if bands.end > scale.end:
        raise StudyError(
            f"the standard ends at age {scale.end - 1:g}, and the cells go on. "
            "Set age_range to truncate the rate"
        )
    theirs = scale.cuts
    if bands.starts[0] < theirs[0]:
        raise StudyError(
            f"the standard starts at age {theirs[0]:g} and the cells at {bands.starts[0]:g}. "
            "Set age_range to truncate the rate"
        )
    # The standard's open band may stand for any ages within it.
    outer = [age for age in (bands.starts[0], bands.end) if age > theirs[-1]]
    for side, age in (("start", bands.starts[0]), ("end", bands.end)):
        if age not in (*theirs, *outer):
            raise StudyError(
                f"the rate's ages {side} at {age:g}, inside one of the standard's bands"
            )
    shared = sorted({*outer, *(age for age in bands.edges if age in theirs)})
    for start, end in pairwise(shared):
        if all(any(start < age < end for age in side) for side in (theirs, bands.starts)):
            raise StudyError(f"the standard and the cells cut ages {span(start, end)} differently")
    table = table[table["age"].between(min(shared[0], theirs[-1]), bands.end, inclusive="left")]
    table = table.assign(age=Bands(shared[:-1]).place(table["age"].clip(lower=shared[0])))
    is_merged = bands.end == inf and shared[-2] < theirs[-1]
    note = f"standard pooled to {shared[-2]:g}+" if is_merged else ""
    return totals(table, keys, weight=("weight", "sum")), note
