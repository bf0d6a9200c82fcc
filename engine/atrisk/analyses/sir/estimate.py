"""Standardised incidence ratios: observed cases against those that reference rates would give."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincc, xlogy

from atrisk.analyses.shared import intervals, outside
from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import (
    Confidence,
    Per,
    Result,
    amounts,
    analysis,
    checked_cells,
    position_in,
    stacked,
)
from atrisk.analyses.sir.counts import FINE, NOT_STRATA, as_table, bounded
from atrisk.errors import Doubt, StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.spec.sites import DEATH
from atrisk.stats.grouping import described, groups, totals
from atrisk.stats.levels import order_in_words, trend_scores
from atrisk.stats.tables import TEST_COLUMNS, Row, chi_square
from atrisk.stats.terms import as_labels

_SUMS = ("observed", "expected", "person_years")


@analysis
def sir(
    cells: pd.DataFrame,
    reference: pd.DataFrame | Mapping[str, Any],
    by: Names = (),
    *,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """One ratio per site, definition and group of `by`, with its exact interval.

    `reference` has `age`, `rate` (or `events` and `person_years`), and optionally `period`, `site`
    and any strata. Rates are per 100,000, unless it has a column `per`. Its last age band and
    period are open, unless their labels state an end. If it has a column `definition`, as a
    study's cells do, each definition gives its own ratio.
    """
    cells, metadata = with_lower_bounds(cells, Metadata.of(cells))
    cells, keys = checked_cells(
        cells, by, {"observed", "expected", "reference", "p_value", *TEST_COLUMNS}
    )
    reference = as_table(reference)
    if "site" not in reference and "site" in cells and cells["site"].nunique() > 1:
        raise StudyError("the cells have several sites, so the reference needs a column `site`")
    sides = ["definition"] if "definition" in reference else []
    parts = []
    for side, own in (
        groups(reference, sides) if len(reference) else [({"definition": ""}, reference)]
    ):
        rates, note = _rates_for(cells, metadata, own)
        counts = cells[keys].assign(
            observed=cells["events"],
            expected=rates * cells["person_years"],
            person_years=cells["person_years"],
        )
        summed = totals(counts, keys, **{name: (name, "sum") for name in _SUMS})
        parts.append(
            summed.assign(note=note, **({"reference": side["definition"]} if sides else {}))
        )
    if sides:
        keys.append("reference")
    table = pd.concat(parts).sort_values(keys, ignore_index=True) if keys else parts[0]

    observed, expected = table["observed"].to_numpy(float), table["expected"].to_numpy(float)
    if "rate" in reference and "per" not in reference:
        _question_total(observed.sum(), expected.sum(), outside.name_of(reference, "the reference"))
    lower, upper = intervals.exact_poisson(observed, confidence)
    limits = {"estimate": observed, "lower": lower, "upper": upper}
    divisor = np.where(expected > 0, expected, np.nan)
    tails = np.minimum(
        np.where(observed > 0, gammainc(observed, divisor), 1), gammaincc(observed + 1, divisor)
    )
    counts = table[[*keys, *_SUMS]]
    ratios = counts.assign(
        **{name: count / divisor for name, count in limits.items()},
        p_value=np.minimum(1, 2 * tails),
    )
    time = table["person_years"].where(table["person_years"] > 0)
    excess = counts.assign(
        **{name: (count - expected) / time * per for name, count in limits.items()}
    )
    tests = _tests(table, keys, by[-1], trend_scores(cells, metadata, by[-1])) if by else ()
    return Result(
        ratios.assign(note=table["note"].where(expected > 0, "no cases are expected")),
        excess=excess.assign(note=table["note"].where(time.notna(), "no time at risk")),
        tests=stacked(tests, [*keys, *TEST_COLUMNS]),
    )


def _question_total(observed: float, expected: float, what: str) -> None:
    is_beyond_chance = observed > 0 and gammainc(observed, expected) < 0.001
    if (observed > 50 * expected and is_beyond_chance) or expected > 50 * max(observed, 1):
        Doubt(
            "implausible_ratio",
            f"The cases observed and those expected from {what} differ more than fiftyfold.",
            "Its rates are read as per 100,000. State the unit with `per` for that table.",
            column="rate",
        ).warn()


def _rates_for(
    cells: pd.DataFrame, metadata: Metadata, reference: pd.DataFrame
) -> tuple[np.ndarray, str]:
    """The reference's rate per person-year in each cell, and a note on its last period."""
    what = outside.name_of(reference, "the reference")
    reference, cuts = bounded(reference)
    if "rate" in reference:
        # An empty rate, as tables have for ages that nobody reached, matters only if it is needed.
        reference = reference[reference["rate"].notna()]
    strata = [name for name in reference if name in cells and name not in NOT_STRATA]
    counts = None if "rate" in reference else outside.as_counts(reference, what)
    matched = list(dict.fromkeys([*strata, *cuts]))
    outside.check_unmatched(
        reference if counts is None else counts, matched, what, counts is not None
    )
    if counts is None:
        if len(repeats := reference[reference.duplicated(strata)].head(1)):
            lacking = [name for name in reference if name not in (*strata, *NOT_STRATA)]
            hint = f"; the cells have no {', '.join(lacking)}" if lacking else ""
            stratum = described(repeats.to_dict("records")[0], strata)
            raise StudyError(f"{what} has more than one rate for {stratum}{hint}")
        table = reference.assign(rate=outside.per_person_year(reference, what))
        outside.question_unit(reference, what, set(cells.get("site", ())) == {DEATH})
    else:
        table = totals(counts, strata, events=("events", "sum"), time=("person_years", "sum"))
        table = table.assign(rate=table["events"] / table["time"])[table["time"] > 0]
    if cells.empty:
        return np.zeros(0), ""
    wanted, note = cells[strata].copy(), ""
    for name, theirs in cuts.items():
        own = amounts(cells, FINE[name] if FINE[name] in cells else name)
        wanted[name] = _placed(name, own, metadata, theirs)
        last_year = metadata.last_year or own.max()
        width = max(np.diff(theirs[-2:]), default=1)
        if name == "period" and theirs and last_year >= theirs[-1] + width:
            note = f"the reference's period {theirs[-1]:g} stands for the years to {last_year:g}"
    advice = (
        ". Add its rows, or narrow the study with follow_up.max_age, start or end, or cells.age"
    )
    found = position_in(table[strata], wanted, f"{what} has no rate", advice)
    return table["rate"].to_numpy(float)[found], note


def _placed(name: str, own: pd.Series, metadata: Metadata, theirs: Sequence[float]) -> np.ndarray:
    """Each cell's band in the reference. One below its first band stays as it is: unmatched."""
    if name == "age":
        starts, end = (
            {*own, *metadata.age_bands},
            np.inf if metadata.max_age is None else metadata.max_age,
        )
    else:
        starts = {*own, *metadata.periods}
        end = metadata.last_year or max(starts)
    if cuts := [cut for cut in theirs if own.min() < cut <= end and cut not in starts]:
        raise StudyError(
            f"the reference changes at {name} {cuts[0]:g}, inside a band of the cells; "
            "cut them there"
        )
    return np.where(own >= theirs[0], Bands(theirs).place(own), own) if theirs else own.to_numpy()


def _tests(
    table: pd.DataFrame, keys: Sequence[str], factor: str, places: Mapping[str, float] | None
) -> Iterator[Row]:
    """Homogeneity and trend across a factor, whose levels score `places`, within the others."""
    for group, own in groups(table, [key for key in keys if key != factor]):
        own = own[(own["expected"] > 0) & own[factor].notna()]
        observed, total = own["observed"].to_numpy(float), own["observed"].sum()
        if len(own) < 2 or not total:
            yield group | {
                "test": "homogeneity",
                "term": factor,
                "note": "needs two levels, and cases",
            }
            continue
        fitted = own["expected"].to_numpy() * total / own["expected"].sum()
        yield group | chi_square(
            "homogeneity", factor, 2 * xlogy(observed, observed / fitted).sum(), len(own) - 1
        )
        if places is None:
            note = "not tested: the levels have no stated order; list them under `recode`"
            yield group | {"test": "trend", "term": factor, "note": note}
            continue
        levels = as_labels(own[factor])
        scores = levels.map(places).to_numpy(float)
        scores = scores - scores @ fitted / total
        note = order_in_words({level: places[level] for level in levels})
        yield group | chi_square(
            "trend", factor, (scores @ observed) ** 2 / (scores**2 @ fitted), 1, note=note
        )
