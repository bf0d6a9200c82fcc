"""Ratios of excess mortality, from the sums of the step `survival_sums`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from atrisk.analyses.excess_hazard.counts import TIME
from atrisk.analyses.excess_hazard.model import SUMS, Model
from atrisk.analyses.shared import patients
from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    amounts,
    analysis,
    check_free,
    require,
    tabulated,
)
from atrisk.analyses.shared.model_axes import At, Knots, Midpoints, axes_of, on_axes
from atrisk.analyses.shared.months import Times, months_in
from atrisk.errors import Doubt, counted
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.stats import ratios
from atrisk.stats.formulas import terms_of
from atrisk.stats.grouping import described, groups, totals
from atrisk.stats.levels import label, ordered_levels
from atrisk.stats.tables import TEST_COLUMNS, Row
from atrisk.stats.terms import Coding, as_labels, check_levels, curves_in, factors_in

_COLUMNS = {"tests": TEST_COLUMNS, "model": ["formula", "cells", *SUMS]}
_WHAT = "the sums"


@analysis
def excess_hazard(
    sums: pd.DataFrame,
    factors: Names = (),
    *,
    formula: str | None = None,
    by: Names = (),
    times: Times = (1, 2, 3, 4, 5),
    baseline: Mapping[str, Any] | None = None,
    knots: Knots | None = None,
    at: At | None = None,
    midpoints: Midpoints | None = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Ratios of excess mortality, from one model per site and group of `by`.

    `sums` is a study's step `survival_sums`. `times` are the years at which the bands of follow-up
    end. Those bands are the factor `since_diagnosis`, which every model has.
    """
    metadata, cells = Metadata.of(sums), _banded(sums, times)
    require(cells, by, _WHAT)
    check_free(by, {*ratios.COLUMNS[""], *TEST_COLUMNS, *_COLUMNS["model"], *patients.SUMS})
    keys = list(dict.fromkeys([*(["site"] if "site" in cells else []), *by]))
    terms = terms_of(factors, formula, [n for n in cells if n not in (*keys, *SUMS)])
    if len(times) > 1 and TIME not in (*factors_in(terms), *by):
        terms = sorted([*terms, (TIME,)], key=len)
    used = factors_in(terms)
    check_levels(cells, baseline or {}, "baseline", terms)
    if TIME in [curve.factor for curve in curves_in(terms)]:
        middles = {label(a): (a + b) / 2 for a, b in pairwise([0, *times]) if a in set(cells[TIME])}
        midpoints = {**(midpoints or {}), TIME: middles | dict((midpoints or {}).get(TIME, {}))}
    axes = axes_of(cells, terms, metadata, baseline, knots, at, midpoints)
    order = {name: ordered_levels(cells[name], metadata.levels.get(name, ())) for name in used}
    cells = cells.assign(**{name: as_labels(cells[name]) for name in used})
    cells = cells[on_axes(cells, axes, "excess_hazard")]

    found: dict[str, list[Row]] = defaultdict(list)
    for group, own in groups(cells, keys):
        name, whole = described(group, keys) or "excess_hazard", own.dropna(subset=used)
        if len(whole) < len(own):
            _warn_of_missing(name, own.drop(whole.index), used)
        table = totals(whole, used, **{column: (column, "sum") for column in SUMS})
        if not table["events"].sum():
            found[""].append(group | {"term": "", "level": "", "note": "no deaths"})
            continue
        coding = Coding.of(table, used, baseline or {}, order, axes)
        for part, rows in Model(table, coding, terms, confidence).parts().items():
            found[part] += [group | row for row in rows]
    return tabulated(found, keys, ratios.columns_for(terms, _COLUMNS))


def _banded(sums: pd.DataFrame, times: Sequence[float]) -> pd.DataFrame:
    """The months up to the last of the times, each under the first year of its band."""
    check_free(list(sums), (TIME, "events", "person_years"))
    band = np.searchsorted([months_in(t) for t in times], amounts(sums, "month", _WHAT), "right")
    cells = sums[[name for name in sums if name not in patients.SUMS]].assign(
        events=amounts(sums, "deaths", _WHAT),
        expected=amounts(sums, "expected", _WHAT),
        person_years=amounts(sums, "person_days", _WHAT) / 365.25,
        **{TIME: np.array([0, *times])[band]},
    )
    return cells[(band < len(times)) & (cells["person_years"] > 0)].reset_index(drop=True)


def _warn_of_missing(name: str, lacking: pd.DataFrame, factors: Sequence[str]) -> None:
    which = " or ".join(factor for factor in factors if lacking[factor].isna().any())
    Doubt(
        "missing_factor",
        f"{name}: patients with no {which} are not in the model, nor are their "
        f"{counted(lacking['events'].sum(), 'death')}.",
        "To keep them, give them a level of their own with `derive`.",
    ).warn()
