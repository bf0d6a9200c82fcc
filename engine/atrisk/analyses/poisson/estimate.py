"""Multiplicative Poisson models, with selection, tests, contrasts and high- and low-risk groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from atrisk.analyses.poisson.avoided import Counterfactual, avoided_rows
from atrisk.analyses.poisson.final_model import Contrast, FinalModel
from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    analysis,
    check_exclusive,
    check_known,
    checked_cells,
    require,
    tabulated,
)
from atrisk.analyses.shared.model_axes import At, Knots, Midpoints, axes_of, on_axes
from atrisk.errors import Doubt, StudyError, log
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.stats import ratios, tables
from atrisk.stats.estimates import LIMITS
from atrisk.stats.formulas import terms_of
from atrisk.stats.grouping import described, groups
from atrisk.stats.levels import ordered_levels, trend_scores
from atrisk.stats.rate_model import RateModels
from atrisk.stats.tables import RATIO_COLUMNS, TEST_COLUMNS, Row
from atrisk.stats.terms import Coding, as_labels, check_levels, factors_in

_AMOUNTS = ("events", "person_days", "person_years")
_COLUMNS = {
    "tests": TEST_COLUMNS,
    "model": ["formula", "population", "cells", "events", "person_years", "events_left_out"],
    "steps": ["population", "step", "term", "statistic", "df", "p_value", "action", "note"],
    "contrasts": ["contrast", "profile", "against", *RATIO_COLUMNS],
    "groups": ["group", "profile", "age", "events", "person_years", *LIMITS],
    "avoided": ["profile", "measure", *LIMITS, "note"],
}


@analysis
def poisson(
    cells: pd.DataFrame,
    factors: Names = (),
    *,
    formula: str | None = None,
    by: Names = (),
    baseline: Mapping[str, Any] | None = None,
    select: Literal["backward"] | bool = False,
    significance: Annotated[float, Field(gt=0, lt=1)] = 0.05,
    keep: Names = ("age", "age_at_entry"),
    restricting: str | None = None,
    candidates: Names = (),
    table: Names | None = None,
    trend: Names = (),
    contrasts: Mapping[str, Contrast] | None = None,
    avoid: Mapping[str, Any] | None = None,
    avoid_sites: Names = (),
    knots: Knots | None = None,
    at: At | None = None,
    midpoints: Midpoints | None = None,
    quasi: bool = False,
    interval: Literal["wald", "profile"] = "wald",
    confidence: Confidence = 0.95,
) -> Result:
    """Rate ratios from one model per site, definition and group of `by`.

    The keys and the tables in `parts` are described in docs/analyses.md.
    """
    metadata = Metadata.of(cells)
    taken = {name for names in (*_COLUMNS.values(), ratios.COLUMNS[""]) for name in names}
    cells, keys = checked_cells(cells, by, taken)
    others = [name for name in cells if name not in (*keys, *_AMOUNTS)]
    terms = terms_of(factors, formula, others)
    used, contrasts = factors_in(terms), contrasts or {}
    require(cells[others], [*candidates, *trend, *(table or ())])
    if restricting not in (None, *used):
        raise StudyError(f"restricting: {restricting!r} is not in the model")
    profiles = [p for c in contrasts.values() for p in (c.profile, c.against)]
    for key, profile in (
        ("baseline", baseline),
        ("avoid", avoid),
        *(("contrasts", p) for p in profiles),
    ):
        check_levels(cells, profile or {}, key, terms)
    named = list(dict.fromkeys([*used, *candidates, *trend]))
    order = {name: ordered_levels(cells[name], metadata.levels.get(name, ())) for name in named}
    trends = [(name, _scores(cells, metadata, name)) for name in trend]
    if avoid_sites:
        _check_sites(cells, metadata, avoid, avoid_sites)
    axes = axes_of(cells, terms, metadata, baseline, knots, at, midpoints)
    cells = cells.assign(**{name: as_labels(cells[name]) for name in named})

    found: dict[str, list[Row]] = defaultdict(list)
    is_placed = on_axes(cells, axes, "poisson").to_numpy()
    changed: list[tuple[Row, Counterfactual]] = []
    for group, own in groups(cells.reset_index(drop=True), keys):
        placed = own[is_placed[own.index]]
        timed = placed[placed["person_years"] > 0]
        everyone = RateModels(timed, Coding.of(timed, named, baseline or {}, order, axes), quasi)
        models, whole = everyone.without_missing(used), list(table or others)
        final, population = terms, "all"
        if not models.cells["events"].sum():
            found[""].append(group | {"term": "", "level": "", "note": "no events"})
            continue
        if select:
            population = f"known {restricting}" if restricting else "all"
            final, steps = models.eliminate(terms, keep, significance, whole)
            found["steps"] += [group | step | {"population": population} for step in steps]
            if restricting and restricting not in factors_in(final):
                wider = [term for term in terms if restricting not in factors_in([term])]
                models, population = everyone.without_missing(factors_in(wider)), "all"
                whole = [name for name in whole if name != restricting]
                final, steps = models.eliminate(wider, keep, significance, whole)
                found["steps"] += [group | step | {"population": population} for step in steps]
        model = FinalModel(
            models, final, models.scale(final, whole), confidence, interval == "profile"
        )
        name = described(group, keys) or "poisson"
        tables.question_baselines(models.cells, models.coding, factors_in(final), name)
        if model.scale and model.scale[0] < 0.5:
            Doubt(
                "underdispersed",
                f"{name}: the dispersion is {model.scale[0]:.2g}, as sparse tables often give.",
                "With quasi = true, intervals are then narrower than a Poisson model's.",
            ).warn()
        left_out = own["events"].sum() - models.cells["events"].sum()
        lacking = placed["events"].sum() - models.cells["events"].sum()
        if lacking and not restricting:
            log.warning(
                "%s: %s events have a missing factor or no time, and are not in the model.",
                name,
                f"{lacking:,}",
            )
        rows_of = {
            **model.ratios(),
            "tests": model.tests(whole, trends, [*used, *candidates]),
            "model": [
                model.summary(whole) | {"population": population, "events_left_out": left_out}
            ],
            "contrasts": model.contrasts(contrasts),
            "groups": model.extreme_rates(),
        }
        if avoid:
            changed.append((group, model.counterfactual(avoid)))
        for part, rows in rows_of.items():
            found[part] += [group | row for row in rows]
    for row in found["tests"]:
        if row["note"].startswith("overdispersed"):
            log.warning("%s: %s.", described(row, keys) or "poisson", row["note"])
    found["avoided"] = list(avoided_rows(changed, avoid or {}, avoid_sites, confidence))
    wanted = {"steps": select, "avoided": avoid}
    parts = {part: columns for part, columns in _COLUMNS.items() if wanted.get(part, True)}
    return tabulated(found, keys, ratios.columns_for(terms, parts))


def _check_sites(
    cells: pd.DataFrame, metadata: Metadata, avoid: Mapping[str, Any] | None, sites: Sequence[str]
) -> None:
    if not avoid or len(sites) < 2:
        raise StudyError("avoid_sites needs `avoid`, and two sites or more")
    require(cells, ["site"])
    if known := metadata.sites or set(cells["site"]):
        check_known(sites, known, "avoid_sites: no site {!r}")
    check_exclusive(metadata, sites, "avoid_sites")


def _scores(cells: pd.DataFrame, metadata: Metadata, factor: str) -> Mapping[str, float]:
    if (scores := trend_scores(cells, metadata, factor)) is None:
        levels = ", ".join(ordered_levels(cells[factor]))
        raise StudyError(
            f"trend: the levels of {factor} ({levels}) state no order. List them in order under "
            f"recode.{factor}.levels, and any that has no place in it under `missing`"
        )
    return scores
