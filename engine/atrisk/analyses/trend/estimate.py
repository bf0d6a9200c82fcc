"""The keys of `trend`, and the yearly rates that its models are fitted to."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import (
    Confidence,
    Per,
    Result,
    analysis,
    checked_cells,
    position_in,
    stacked,
)
from atrisk.analyses.shared.midpoints import band_midpoints
from atrisk.analyses.shared.periods import period_ends, with_periods
from atrisk.analyses.shared.rate import MOMENTS, AgeRange, Rate
from atrisk.analyses.shared.refusal import NoEstimateError
from atrisk.analyses.shared.standards import Standard
from atrisk.analyses.trend.models import Model
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import AgeBands, Names, Whole, listed
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import first_rows, numbered
from atrisk.stats.joinpoints import MOST

Number = Annotated[Whole, Field(ge=0, le=MOST)]

_MAIN = ("measure", "from_year", "to_year", *LIMITS, "p_value", "note")
_SELECTION = ("joinpoints", "at_years", "sse", "weight", "wbic", "note")


@analysis
def trend(
    cells: pd.DataFrame,
    by: Names = (),
    standard: Standard | None = None,
    *,
    joinpoints: Number | Literal["chosen"] = "chosen",
    max_joinpoints: Number | None = None,
    weights: Literal["variance", "equal"] = "variance",
    skip: Annotated[Sequence[Whole], BeforeValidator(listed)] = (),
    year_range: Annotated[Sequence[Whole], Field(min_length=1, max_length=2)] | None = None,
    fit: Literal["least_squares", "counts"] = "least_squares",
    interval: Literal["t", "normal"] = "t",
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """The annual percent change of each group's rate between its joinpoints, and the average.

    The number of joinpoints is chosen by the weighted BIC, unless it is given. `fit = "counts"`
    gives one slope from a Poisson model with age, which allows years without events. The part
    `fitted` has each year's rate, and `selection` the best fit with each number of joinpoints.
    `standard`, `age`, `age_range` and `per` are those of `rates`.
    """
    if joinpoints != "chosen" and max_joinpoints is not None:
        raise StudyError("give joinpoints or max_joinpoints, not both")
    if fit == "counts" and (max_joinpoints or joinpoints not in (0, "chosen")):
        raise StudyError('fit = "counts" gives a single slope, and takes no joinpoints')
    by = [*by, "age"] if age and "age" not in by else by
    cells, keys = checked_cells(cells, by, ["period", "fitted", *_MAIN, *_SELECTION])
    cells, metadata = with_periods(cells, Metadata.of(cells))
    cells, rate = (
        _within(cells, metadata, year_range, skip),
        Rate(standard, age, age_range, per=per),
    )
    yearly = rate.table(cells, metadata, [*by, "period"], confidence, has_moments=True)
    middles = band_midpoints(yearly, "period", metadata)
    points = yearly[["period", "estimate", "rate_variance", "note"]].assign(
        x=[middles[f"{year:g}"] for year in yearly["period"]], is_used=~yearly["period"].isin(skip)
    )
    number = None if joinpoints == "chosen" else joinpoints
    model = Model(number, max_joinpoints, weights == "equal", interval == "normal", confidence)
    group = numbered(yearly[keys])
    if fit == "counts":
        counts = _counts_behind(yearly[[*keys, "period"]], cells, metadata, rate)

    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    fitted, ends = np.full(len(yearly), np.nan), period_ends(metadata)
    for n, first in enumerate(first_rows(group)):
        levels, own = {key: yearly[key].iloc[first] for key in keys}, points[group == n]
        try:
            found = model.of_counts(own, counts) if fit == "counts" else model.of_rates(own)
            fitted[own.index], changes = found.fitted, found.changes
            rows["selection"] += [levels | row for row in found.selection]
        except NoEstimateError as reason:
            span = {"from_year": own["period"].min(), "to_year": own["period"].max()}
            changes = [span | {"measure": m, "note": str(reason)} for m in ("apc", "aapc")]
        # The last segment runs to the end of its period, if that is longer than a year.
        for row in changes[-2:]:
            row["to_year"] = ends[row["to_year"]]
        rows[""] += [levels | row for row in changes]
    notes = yearly.pop("note").mask(~points["is_used"], "left out of the fit")
    return Result(
        stacked(rows[""], [*keys, *_MAIN]),
        fitted=yearly.drop(columns=MOMENTS).assign(fitted=fitted, note=notes),
        selection=stacked(rows["selection"], [*keys, *_SELECTION]),
    )


def _within(
    cells: pd.DataFrame, metadata: Metadata, years: Sequence[int] | None, skip: Sequence[int]
) -> pd.DataFrame:
    ends = period_ends(metadata)
    first, *last = years or [min(ends, default=0)]
    if last and last[0] < first:
        raise StudyError(f"year_range ends ({last[0]}) before it starts ({first})")
    checks = [("skip", year, "starts", list(ends)) for year in skip]
    checks += [("year_range", first, "starts", list(ends))]
    checks += [("year_range", year, "ends", list(ends.values())) for year in last]
    for key, year, side, known in checks:
        if ends and year not in known:
            raise StudyError(
                f"{key}: no period of the cells {side} in {year}. "
                f"They cover {min(ends)} to {metadata.last_year}"
            )
    return cells[cells["period"].between(first, last[0] if last else np.inf)]


def _counts_behind(
    yearly: pd.DataFrame, cells: pd.DataFrame, metadata: Metadata, rate: Rate
) -> pd.DataFrame:
    """Events and person-years by age band, indexed by the row of `yearly` that they belong to."""
    cells, metadata = with_lower_bounds(cells if "age" in cells else cells.assign(age=0), metadata)
    bands, groups = rate.ages(Bands.of(cells, metadata), "age" in yearly)
    cells = cells[cells["age"].between(bands.starts[0], bands.end, "left")]
    rows = position_in(yearly, cells.assign(age=groups.place(cells["age"])), "there is no rate")
    sums = cells[["events", "person_years"]].groupby([rows, cells["age"]]).sum()
    return sums.reset_index("age")
