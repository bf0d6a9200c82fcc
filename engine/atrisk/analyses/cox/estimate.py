"""Cox models, log-rank tests and survival curves, from risk-set counts or a life table's cohort."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from atrisk.analyses.cox import curve_tables, matched, overlapping
from atrisk.analyses.cox.cohorts import COUNTS, Cohort, LifeTableCohort, RegisterCohort
from atrisk.analyses.cox.counts import DEFAULT_TIME_SCALE, model_terms
from atrisk.analyses.cox.curves import Columns, curves
from atrisk.analyses.cox.model import Design, Model
from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    analysis,
    check_free,
    check_known,
    checked_cells,
    require,
    tabulated,
)
from atrisk.analyses.shared.model_axes import At, Knots, Midpoints, axes_of, on_axes
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.linked import MATCHED_SET
from atrisk.spec.section import MAX_AGE, Names
from atrisk.stats import ratios, tables
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import NEVER_SUMMED, described, groups
from atrisk.stats.levels import ordered_levels
from atrisk.stats.tables import TEST_COLUMNS, Row
from atrisk.stats.terms import Coding, Term, check_levels, factors_in

_COLUMNS = {
    "tests": TEST_COLUMNS,
    "curves": ["group", "measure", "time", "at_risk", "events", "competing", *LIMITS],
    "times": ["group", "measure", "time", "at_risk", "events", *LIMITS, "note"],
    "medians": ["group", "events", *LIMITS, "note"],
    "differences": ["group", "against", "measure", "time", *LIMITS, "p_value", "note"],
    "whole": ["term", "level", *LIMITS, "note"],
    "sites": ["against", *LIMITS, "note"],
}
_NO_EVENTS = {"term": "", "level": "", "note": "no events"}
Times = Annotated[
    Sequence[Annotated[int | float, Field(ge=0, le=MAX_AGE)]],
    BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given),
]


@analysis
def cox(
    counts: pd.DataFrame,
    factors: Names = (),
    *,
    formula: str | None = None,
    by: Names = (),
    baseline: Mapping[str, Any] | None = None,
    strata: Names = (),
    time_scale: Literal["time_since_entry", "age"] | None = None,
    ties: Literal["efron", "breslow"] = "efron",
    cohort: Literal["register", "life_table"] = "register",
    radix: Literal["observed", "population"] = "observed",
    knots: Knots | None = None,
    at: At | None = None,
    midpoints: Midpoints | None = None,
    times: Times = (),
    against_whole: bool = False,
    against_site: str | None = None,
    interval: Literal["wald", "profile"] = "wald",
    confidence: Confidence = 0.95,
    set_counts: pd.DataFrame | None = None,
) -> Result:
    """Hazard ratios from one model per site, definition and group of `by`, and survival curves.

    `counts` is a study's step `risk_sets`: `time`, `at_risk`, `events` and the factors, where
    `at_risk` holds until the same pattern's next row. `banded_risk_sets` has `age` and `period`
    among its factors. With `cohort="life_table"` it is cells. To stratify by `matched_set`, give a
    matched study's step `set_counts` too. docs/analyses.md has the other keys.
    """
    by_set = None
    if MATCHED_SET in strata and MATCHED_SET not in counts:
        strata = [name for name in strata if name != MATCHED_SET]
        by_set = matched.checked_set_counts(set_counts, time_scale or DEFAULT_TIME_SCALE)
    keys = list(dict.fromkeys([*(name for name in NEVER_SUMMED if name in counts), *by]))
    require(counts, [*by, *strata])
    taken = (ratios.COLUMNS[""], TEST_COLUMNS, _COLUMNS["curves"])
    check_free(by, {name for names in taken for name in names})
    others = [name for name in counts if name not in (*keys, *strata, *COUNTS)]
    terms = model_terms(factors, formula, others)
    used, metadata = factors_in(terms), Metadata.of(counts)
    check_levels(counts, baseline or {}, "baseline", terms)
    order = {name: ordered_levels(counts[name], metadata.levels.get(name, ())) for name in used}
    if cohort == "life_table":
        if time_scale == "time_since_entry":
            raise StudyError("a life table's time scale is age")
        if times:
            raise StudyError('times needs cohort = "register"; a life table has only age bands')
        source: Cohort = LifeTableCohort(checked_cells(counts, by)[0], metadata, radix)
    elif radix != "observed":
        raise StudyError('radix needs cohort = "life_table"')
    else:
        source = RegisterCohort(counts, time_scale or DEFAULT_TIME_SCALE, used)
    terms, absorbed = _without_time_scale(terms, source.time_bands)
    axes = axes_of(source.rows, terms, metadata, baseline, knots, at, midpoints)
    design = Design(terms, strata, absorbed, ties == "efron", interval == "profile", confidence)

    found: dict[str, list[Row]] = defaultdict(list)
    drawn: list[tuple[Row, Columns]] = []
    placed = source.rows[on_axes(source.rows, axes, "cox")] if axes else source.rows
    # A curve follows persons as the years pass, so it is not cut by age or period.
    drawn_by = [name for name in (*strata, *used) if name not in (*axes, *source.calendar)]
    for group, rows in groups(placed, keys):
        name = described(group, keys) or "cox"
        own, observed = source.risk_sets(rows, used, strata, name)
        if own.empty:
            found[""].append(group | _NO_EVENTS)
            continue
        coding = Coding.of(own, used, baseline or {}, order, axes)
        lines = list(curves(own, drawn_by, confidence))
        drawn += curve_tables.points(group, lines)
        sets = None if by_set is None else matched.of_group(by_set, own, used, [*keys, *strata])
        rows_of = _model_rows(own, sets, observed, design, coding, name)
        rows_of["medians"] = curve_tables.medians(lines)
        rows_of["times"] = curve_tables.at_times(lines, times)
        bases = {n: level for n, level in coding.baselines.items() if n not in absorbed}
        rows_of["differences"] = curve_tables.differences(lines, bases, times, confidence)
        if against_whole:
            levels = {n: order[n] for n in used if n not in (*axes, *absorbed)}
            rows_of["whole"] = overlapping.against_whole(rows, source.pooled, levels, confidence)
        for part, part_rows in rows_of.items():
            found[part] += [group | row for row in part_rows]
    if against_site:
        require(counts, ["site"])
        if known := metadata.sites or set(counts["site"]):
            check_known([against_site], known, "against_site: no site {!r}")
        found["sites"] += overlapping.against_site(source.rows, source.pooled, keys, against_site)

    wanted = {"times": times, "medians": cohort == "register", "differences": times and terms}
    wanted |= {"whole": against_whole, "sites": against_site}
    parts = {part: columns for part, columns in _COLUMNS.items() if wanted.get(part, True)}
    result = tabulated(found, keys, ratios.columns_for(terms, parts))
    if drawn:
        result.parts["curves"] = curve_tables.in_one_table(drawn)
    return result


def _without_time_scale(terms: Sequence[Term], bands: str) -> tuple[list[Term], list[str]]:
    """A band of the model's own time scale has no ratio, since the baseline hazard absorbs it.

    Returns the other terms, and the name of those bands if the model has them.
    """
    others = [term for term in terms if factors_in([term]) != [bands]]
    if terms and not others:
        raise StudyError(f"{bands} is the model's time scale, so it needs another factor")
    return others, [bands] if len(others) < len(terms) else []


def _model_rows(
    counts: pd.DataFrame,
    sets: pd.DataFrame | None,
    observed: pd.DataFrame,
    design: Design,
    coding: Coding,
    name: str,
) -> dict[str, Iterable[Row]]:
    if not counts["events"].any():
        return {"": [_NO_EVENTS]}
    if not design.terms:
        everyone = observed.to_dict("records")[0]
        return {"": [{"term": "", "level": "all", **everyone, "estimate": 1, "note": "baseline"}]}
    model = (
        Model(counts, design, coding)
        if sets is None
        else matched.MatchedModel(sets, design, coding)
    )
    estimated = [n for n in factors_in(design.terms) if n not in design.absorbed]
    tables.question_baselines(counts, coding, estimated, name)
    found = ratios.Ratios(coding, design.terms, observed, model.ratio).parts()
    return {**found, "tests": model.tests()}
