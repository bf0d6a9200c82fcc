"""Each level's crude or standardised rate against that of a baseline level."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri

from atrisk.analyses.shared.base import (
    Confidence,
    Per,
    Result,
    analysis,
    check_free,
    checked_cells,
    require,
)
from atrisk.analyses.shared.rate import MOMENTS, AgeRange, Rate
from atrisk.analyses.shared.standards import Standard, standard_table
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.labels.summing import can_be_a_total
from atrisk.labels.words import is_total
from atrisk.spec.section import AgeBands, Names
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import NEVER_SUMMED, numbered
from atrisk.stats.levels import label, ordered_levels
from atrisk.stats.terms import as_labels, check_levels

_OWN = ["level", "against", "measure"]


@analysis
def compare_groups(
    cells: pd.DataFrame,
    factor: str,
    by: Names = (),
    standard: Standard | None = None,
    *,
    baseline: Any = None,
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """The ratio and difference of each level's rate to that of `baseline`, by default the first.

    The part `rates` has the rates themselves. The other arguments are those of `rates`.
    """
    _check_factor(cells, factor, [*by, "age"] if age else list(by), standard)
    check_free(by, _OWN)
    metadata = Metadata.of(cells)
    levels = ordered_levels(cells[factor], metadata.levels.get(factor, ()))
    _refuse_total(checked_cells(cells, by)[0], factor)
    if len(cells) and len(levels) < 2:
        raise StudyError(f"{factor} needs two levels to compare, and has {len(levels)}")
    if isinstance(baseline, dict) and set(baseline) == {factor}:
        baseline = baseline[factor]
    if baseline is not None:
        named = {code: name for name, code in metadata.codes.get(factor, {}).items()}
        baseline = baseline if label(baseline) in levels else named.get(label(baseline), baseline)
        check_levels(cells, {factor: baseline}, "baseline", [(factor,)])
    first = label(baseline) if baseline is not None else next(iter(levels), "")

    rate = Rate(standard, age, age_range, per=per)
    rates = rate.table(cells, metadata, [*by, factor], confidence, None, has_moments=True)
    keys = [key for key in rates.columns[: rates.columns.get_loc("events")] if key != factor]
    # Every level gets a row in every group, even where it has no time at risk.
    group, others = numbered(rates[keys]), [level for level in levels if level != first]
    wanted = pd.MultiIndex.from_product([np.unique(group), others]).to_frame(False, ["n", "level"])
    known = rates.set_index([group, as_labels(rates[factor])])
    own, base = (
        known.reindex(list(zip(wanted["n"], side, strict=True))).reset_index(drop=True)
        for side in (wanted["level"], [first] * len(wanted))
    )
    rows = rates[keys].set_index(group)
    rows = rows[~rows.index.duplicated()].loc[wanted["n"]].reset_index(drop=True)
    rows = rows.assign(level=wanted["level"], against=first)

    note = own["note"].fillna("no time at risk")
    base_note = f"{first}: " + base["note"].fillna("no time at risk").astype(str)
    note = note.mask(base["estimate"].isna() & own["estimate"].notna(), base_note)
    is_zero = (base["estimate"] == 0) & own["estimate"].notna()
    ratio = rows.assign(measure="ratio", **_ratio(own, base, confidence))
    ratio = ratio.assign(note=note.mask(is_zero, f"{first}: the rate is 0"))
    difference = rows.assign(measure="difference", **_difference(own, base), note=note)
    both = pd.concat([ratio, difference]).sort_index(kind="stable")
    return Result(both, rates=rates.drop(columns=MOMENTS))


def _check_factor(
    cells: pd.DataFrame, factor: str, by: list[str], standard: Standard | None
) -> None:
    if factor in NEVER_SUMMED:
        raise StudyError(
            f"factor: the levels of {factor} share persons, so they are not independent groups. "
            "Definitions are compared by compare_definitions"
        )
    require(cells, [factor])
    if factor in by:
        raise StudyError(f"{factor} cannot be both the factor and in `by`")
    if standard is not None and factor in standard_table(standard)[0]:
        raise StudyError(
            f"the standard's weights differ by {factor}, so its levels' rates are not comparable"
        )


def _refuse_total(cells: pd.DataFrame, factor: str) -> None:
    time = cells["person_years"].groupby(as_labels(cells[factor])).sum()
    for level in time.index:
        if is_total(level) and can_be_a_total(time.to_dict(), level):
            raise StudyError(
                f"{factor} has the level {level!r}, and a part cannot be compared with its whole. "
                "Subtract the part, or leave that level out"
            )


def _ratio(own: pd.DataFrame, base: pd.DataFrame, confidence: float) -> dict[str, pd.Series]:
    """Tiwari, Clegg and Zou's F interval. For crude rates it is the exact conditional interval."""
    tail = (1 - confidence) / 2

    def moments(rates: pd.DataFrame, added: int) -> tuple[pd.Series, pd.Series]:
        """The rate and its degrees of freedom, with one more event of mean weight if `added`."""
        variance, weight, squared = (rates[name].astype(float) for name in MOMENTS)
        rate = rates["estimate"].astype(float) + added * weight
        return rate, 2 * rate**2 / (variance + added * squared)

    (r1, df1), (high1, high_df1) = moments(own, 0), moments(own, 1)
    (r0, df0), (high0, high_df0) = moments(base, 0), moments(base, 1)
    r0 = r0.where(r0 > 0)
    lower = (r1 / high0 * fdtri(df1, high_df0, tail)).mask(r1 == 0, 0).where(r0.notna())
    return {
        "estimate": r1 / r0,
        "lower": lower,
        "upper": high1 / r0 * fdtri(high_df1, df0, 1 - tail),
    }


def _difference(own: pd.DataFrame, base: pd.DataFrame) -> dict[str, pd.Series]:
    """Zou and Donner's MOVER, which combines the distances to each rate's own limits."""
    (r1, low1, high1), (r0, low0, high0) = (
        [rates[name].astype(float) for name in LIMITS] for rates in (own, base)
    )
    return {
        "estimate": r1 - r0,
        "lower": r1 - r0 - np.hypot(r1 - low1, high0 - r0),
        "upper": r1 - r0 + np.hypot(high1 - r1, r0 - low0),
    }
