"""The keys of `age_period_cohort`, and the cells that its model is fitted to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, FiniteFloat

from atrisk.analyses.age_period_cohort.model import SCALES, Model
from atrisk.analyses.shared.ages import Bands, span, with_lower_bounds
from atrisk.analyses.shared.base import Confidence, Per, Result, analysis, checked_cells, tabulated
from atrisk.analyses.shared.midpoints import band_midpoints
from atrisk.analyses.shared.periods import period_ends, with_periods
from atrisk.analyses.shared.rate import AgeRange, Rate
from atrisk.analyses.shared.refusal import NoEstimateError
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names, Whole
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import groups
from atrisk.stats.terms import as_labels

KnotCount = Annotated[Whole, Field(ge=2, le=30)]
Knots = KnotCount | Annotated[Sequence[FiniteFloat], Field(min_length=2, max_length=30)]

_DEFAULT_KNOTS = 5
_COLUMNS = {
    "": ["effect", "at", *LIMITS, "note"],
    "tests": ["model", "deviance", "df", "p_value"],
    "drift": ["model", *LIMITS, "note"],
    "knots": ["effect", "at"],
}


@analysis
def age_period_cohort(
    cells: pd.DataFrame,
    by: Names = (),
    *,
    terms: Literal["splines", "factors"] = "splines",
    drift_in: Literal["cohort", "period"] = "cohort",
    reference: FiniteFloat | None = None,
    knots: KnotCount | Mapping[Literal["age", "period", "cohort"], Knots] | None = None,
    weights: Literal["person_years", "events", "equal"] = "person_years",
    age_range: AgeRange | None = None,
    open_band: Annotated[float, Field(gt=0, le=50)] | None = None,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """Each group's rates by age, its rate ratios by period and by cohort, and its yearly drift.

    The curve that `drift_in` names is 1 at `reference`, and the rates are those at that cohort or
    period. The other curve has no level and no slope, by these `weights`. `knots` is a number, or
    a number or a list for each scale. An open age band is left out, unless `open_band` gives the
    years from its start to its midpoint. The parts are `tests`, `drift` and `knots`.
    """
    if terms == "factors" and knots is not None:
        raise StudyError('knots are for terms = "splines"')
    cells, keys = checked_cells(cells, by, [*SCALES, "effect", "at", *_COLUMNS["tests"]])
    cells, metadata = with_periods(*with_lower_bounds(cells, Metadata.of(cells)))
    bands = fitted_ages(cells, metadata, age_range, open_band)
    ages = band_midpoints(cells, "age", metadata)
    cells = cells[cells["age"].between(bands.starts[0], bands.end, "left")]
    periods = band_midpoints(cells, "period", metadata)
    if terms == "factors":
        _check_widths(bands, metadata, sorted(set(cells["period"])), open_band)
    cells = cells.assign(
        age=as_labels(cells["age"]).map(ages).astype(float).fillna(cells["age"] + (open_band or 0)),
        period=as_labels(cells["period"]).map(periods).astype(float),
    )
    given: Mapping[Any, Any] = knots if isinstance(knots, Mapping) else dict.fromkeys(SCALES, knots)
    by_scale: dict[str, Any] = {s: given.get(s) or _DEFAULT_KNOTS for s in SCALES}
    model = Model(None if terms == "factors" else by_scale, drift_in, reference, weights)

    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for levels, own in groups(cells, keys):
        sums = own.groupby(["age", "period"], as_index=False)[["events", "person_years"]].sum()
        try:
            found = model.tables(sums, per, confidence)
            found[""][-1]["note"] += f"; ages {span(bands.starts[0], bands.end)}"
        except NoEstimateError as reason:
            found = {"": [{"effect": "drift", "at": np.nan, "note": str(reason)}]}
        for part, table in found.items():
            rows[part] += [levels | row for row in table]
    return tabulated(rows, keys, _COLUMNS)


def fitted_ages(
    cells: pd.DataFrame,
    metadata: Metadata,
    age_range: Sequence[int] | None,
    open_band: float | None,
) -> Bands:
    bands = Rate(age_range=age_range).ages(Bands.of(cells, metadata), is_by_age=True)[0]
    if bands.end < inf or open_band:
        return bands
    if len(bands.starts) == 1 and len(cells):
        raise StudyError("needs several age bands, and the cells have only an open one")
    return Bands(bands.starts[:-1] or bands.starts, bands.starts[-1])


def _check_widths(
    bands: Bands, metadata: Metadata, periods: Sequence[int], open_band: float | None
) -> None:
    """Only with equal widths do the cells of a diagonal share a cohort."""
    ends = period_ends(metadata)
    of_ages = {2 * (open_band or 0) if w == inf else w for w in np.diff(bands.edges)}
    of_periods = {ends[start] + 1 - start for start in periods}
    if of_periods and len(of_ages | of_periods) > 1:
        ages, years = (", ".join(f"{w:g}" for w in sorted(own)) for own in (of_ages, of_periods))
        raise StudyError(
            f'terms = "factors" needs age bands and periods of one width, but the ages have {ages} '
            f"and the periods {years}. Change cells.age or cells.period, or use splines"
        )
