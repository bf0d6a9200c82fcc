"""Crude, age-specific, directly standardised and cumulative rates."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from atrisk.analyses import intervals, unknown_ages
from atrisk.analyses.ages import Bands, span, with_lower_bounds
from atrisk.analyses.base import (
    Confidence,
    Per,
    Result,
    analysis,
    checked_cells,
    described,
    numbered,
    position_in,
    totals,
)
from atrisk.analyses.standards import Standard, fitted, standard_table
from atrisk.errors import StudyError
from atrisk.spec.section import Age, AgeBands, Names
from atrisk.stats.terms import as_labels

AgeRange = Annotated[Sequence[Age], Field(min_length=1, max_length=2)]
Measure = Literal["rate", "cumulative_rate", "cumulative_risk"]

_SUMS = {"events": ("events", "sum"), "person_years": ("person_years", "sum")}
_VALUES = ["estimate", "lower", "upper"]
_CUMULATIVE_TO = 74


@analysis
def rates(
    cells: pd.DataFrame,
    by: Names = (),
    standard: Standard | None = None,
    *,
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    measure: Measure = "rate",
    per: Per | None = None,
    interval: Literal["exact", "gamma"] | None = None,
    unknown_age: Literal["exclude", "redistribute"] | None = None,
    confidence: Confidence = 0.95,
) -> Result:
    """One rate per site, definition and group of `by`, with its interval.

    `standard` is a bundled name or a table of `age` and `weight`. `age` gives a rate for each of
    these wider age groups. `age_range` is the first and last age, or only the first. `per` is
    100,000 for a rate and 1 for the cumulative measures. A rate that cannot be computed is empty,
    and `note` says why. A study's cases of unknown age count only in a crude rate over all ages,
    unless `unknown_age` shares them out or excludes them from that too.
    """
    is_cumulative = measure != "rate"
    is_weighted = is_cumulative or standard is not None
    if is_cumulative and standard is not None:
        raise StudyError(f"a {measure} is weighted by the bands' widths and takes no standard")
    if is_weighted and interval == "exact":
        raise StudyError('a standardised or cumulative rate has no exact interval; use "gamma"')
    cells, keys = checked_cells(cells, [*by, "age"] if age and "age" not in by else by)
    notes, everyone = [], cells
    if is_weighted or age or age_range:
        cells = with_lower_bounds(cells)
        bands = _bands(Bands.of(cells), age, age_range, is_cumulative and "age" not in keys)
        groups = Bands(age or (bands.starts if "age" in keys else bands.starts[:1]), bands.end)
        ages = pd.to_numeric(cells["age"])
        cells = cells.assign(age=ages)[ages.between(bands.starts[0], bands.end, inclusive="left")]
        if (bands.starts[0], bands.end) != (0, np.inf) and "age" not in keys:
            notes.append(f"ages {span(bands.starts[0], bands.end)}")
        if is_cumulative:
            table = _weighted(cells, keys, _widths(bands), groups, confidence, is_rescaled=False)
        elif standard is not None:
            weights, scale = standard_table(standard)
            strata = [c for c in weights if c in cells and c not in ("age", "weight", *_SUMS)]
            weights, pooling = fitted(weights, scale, strata, bands)
            notes.append(pooling)
            table = _weighted(cells, keys, weights, groups, confidence, is_rescaled=True)
        else:
            table = _crude(cells.assign(age=groups.place(cells["age"])), keys, confidence)
    else:
        table = _crude(cells, keys, confidence)
    is_corrected = np.zeros(len(table), dtype=bool)
    if unknown_age != "exclude" and "unknown_ages" in everyone.attrs:
        cases = unknown_ages.counts_by_group(everyone, table, keys)
        is_crude = not (is_weighted or age_range or "age" in keys)
        is_whole = np.isclose(table["events"], cases["known_age"]) & is_crude
        if unknown_age is None:
            cases["unknown_age"] = cases["unknown_age"].where(is_whole, 0)
        is_corrected = (cases["unknown_age"] > 0).to_numpy()
        table = _with_unknown_ages(table, cases, is_corrected & is_whole, confidence)
    if measure == "cumulative_risk":
        table[_VALUES] = -np.expm1(-table[_VALUES])
    table[_VALUES] *= per or (1 if is_cumulative else 100_000)
    table["note"] = table["note"].where(table["estimate"].isna(), "; ".join(filter(None, notes)))
    table.loc[is_corrected & table["estimate"].notna(), "note"] = "; ".join(
        filter(None, [*notes, unknown_ages.NOTE])
    )
    return Result(table[[*keys, *_SUMS, *_VALUES, "note"]])


def _with_unknown_ages(
    table: pd.DataFrame, cases: pd.DataFrame, is_counted: np.ndarray, confidence: float
) -> pd.DataFrame:
    """A crude rate over all ages counts them. Any other is scaled up by their share."""
    known, unknown = cases["known_age"], cases["unknown_age"]
    factor = (1 + unknown / known.where(known > 0)).where(unknown > 0, 1)
    table = table.assign(**{name: table[name] * factor for name in _VALUES})
    table.loc[factor.isna(), "note"] = "no case has a known age"
    if is_counted.any():
        events = table["events"] + unknown.where(is_counted, 0).astype(table["events"].dtype)
        time = table["person_years"].where(table["person_years"] > 0)
        counts = (events, *intervals.exact_poisson(events, confidence))
        for name, count in zip(_VALUES, counts, strict=True):
            table[name] = table[name].mask(is_counted, count / time)
        table["events"] = events
    return table


def _bands(
    bands: Bands, groups: Sequence[int] | None, age_range: Sequence[int] | None, to_74: bool
) -> Bands:
    """The bands that the rate covers."""
    if age_range or to_74:
        first, *last = age_range or (bands.starts[0], min(_CUMULATIVE_TO, bands.end - 1))
        if last and last[0] < first:
            raise StudyError(f"age_range ends ({last[0]:g}) before it starts ({first:g})")
        bands = bands.within("age_range", first, last[0] + 1 if last else bands.end)
    if groups:
        bands.check_cuts("age", groups)
        bands = bands.within("age", groups[0], bands.end)
    if not bands.starts:
        raise StudyError("the ages asked for lie above the cells' last band")
    return bands


def _widths(bands: Bands) -> pd.DataFrame:
    if bands.end == np.inf:
        raise StudyError("a cumulative rate needs a last age: set age_range, such as [0, 74]")
    return pd.DataFrame({"age": bands.starts, "weight": np.diff(bands.edges)})


def _crude(cells: pd.DataFrame, keys: list[str], confidence: float) -> pd.DataFrame:
    table = totals(cells, keys, **_SUMS)
    time = table["person_years"].where(table["person_years"] > 0)
    lower, upper = intervals.exact_poisson(table["events"], confidence)
    return table.assign(
        estimate=table["events"] / time,
        lower=lower / time,
        upper=upper / time,
        note="no time at risk",
    )


def _weighted(
    cells: pd.DataFrame,
    keys: list[str],
    weights: pd.DataFrame,
    groups: Bands,
    confidence: float,
    is_rescaled: bool,
) -> pd.DataFrame:
    """Each group's sum of weight times rate. Weights join by age and stratum, not by position."""
    strata = [name for name in weights if name != "weight"]
    bands = Bands(sorted(set(weights["age"])), groups.end)
    for cut in set(groups.starts) - set(bands.starts):
        raise StudyError(f"an age group starts at {cut:g}, inside one of the standard's bands")
    # Factors may be named anything, so work on positions and numbers of our own.
    cells = cells.assign(age=bands.place(cells["age"]))
    labels = cells[keys].assign(age=groups.place(cells["age"])) if "age" in keys else cells[keys]
    group = numbered(labels)
    stratum = position_in(weights[strata], cells[strata], "the standard has no weight")
    shape = (group.max(initial=-1) + 1, len(weights))
    events, time = np.zeros(shape), np.zeros(shape)
    np.add.at(events, (group, stratum), cells["events"].to_numpy(float))
    np.add.at(time, (group, stratum), cells["person_years"].to_numpy(float))

    table = totals(labels.assign(**{name: cells[name] for name in _SUMS}), keys, **_SUMS)
    weight = np.tile(weights["weight"].to_numpy(float), (len(table), 1))
    own = weights.assign(age=groups.place(weights["age"]))
    for name in set(strata) & set(keys):
        weight *= as_labels(table[name]).to_numpy()[:, None] == as_labels(own[name]).to_numpy()
    gaps = (weight > 0) & (time == 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = weight / weight.sum(axis=1, keepdims=True) if is_rescaled else weight
        per_event = np.where(weight == 0, 0, weight / np.where(gaps, np.nan, time))
    estimate = (per_event * events).sum(axis=1)
    variance = (per_event**2 * events).sum(axis=1)
    lower, upper = intervals.gamma(estimate, variance, per_event.max(axis=1), confidence)
    rows = weights.assign(age=[bands.label(age) for age in weights["age"]]).to_dict("records")
    notes = [_gap_note([described(rows[i], strata) for i in np.flatnonzero(row)]) for row in gaps]
    return table.assign(
        estimate=estimate, lower=lower, upper=upper, note=pd.Series(notes, dtype=str)
    )


def _gap_note(gaps: list[str]) -> str:
    if not gaps:
        return "no weight in the standard"
    more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
    return f"no time at risk for {gaps[0]}{more}"
