"""The flow table as boxes and arrows: for one site and definition, a column per unit."""

from dataclasses import dataclass

import pandas as pd

from atrisk.presentation.wording import heading, named, number

_UNITS = {"days": "person-years"}
_REASONS = {
    "filtered_out": "Left out by the study's filter",
    "impossible": "Impossible record",
    "excluded_level": "In an excluded level of a factor",
    "missing_factor": "A factor is missing",
    "age_at_entry": "Outside the ages of entry",
    "multiple_primary": "The same cancer as an earlier tumour",
    "person_left_out": "Of a person left out",
    "other_site": "Of another site",
    "other_sex": "Of the other sex",
    "above_max_age": "Above the highest age",
    "same_day_repeat": "Repeated on the same day",
}


@dataclass(frozen=True)
class Chain:
    start: str
    losses: list[tuple[str, str]]
    end: str


def chains(flow: pd.DataFrame, is_rounded: bool) -> tuple[str, list[Chain]]:
    """The site and definition with the most events in its cells, and its chains."""
    if flow.empty:
        return "", []
    ends = flow[flow["reason"] == "in_cells"]
    # The aggregate definition comes last: it follows no persons, so it has the fewest steps.
    ranks = ends.assign(
        follows=ends["definition"] != "aggregate", counts=ends["unit"] == "tumours"
    ).sort_values(["follows", "counts", "remaining"], ascending=False, kind="stable")
    chosen = {key: ranks[key].iloc[0] for key in ("site", "definition")}
    own = flow[(flow["site"] == chosen["site"]) & (flow["definition"] == chosen["definition"])]
    found, about = [], "About " if is_rounded else ""
    for unit, steps in own.groupby("unit", sort=False):
        per, noun = 365.25 if unit == "days" else 1, _UNITS.get(unit, unit)
        first, last = (
            f"Few or no {noun}" if pd.isna(n) else f"{about}{number(n / per, 0)} {noun}"
            for n in steps["remaining"].iloc[[0, -1]]
        )
        losses = [
            (_REASONS.get(row.reason) or heading(row.reason), number(row.removed / per, 0))
            for row in steps.itertuples()
            if row.reason not in ("input", "in_cells", "rounding")
        ]
        found.append(Chain(first, losses, last))
    return named({key: value for key, value in chosen.items() if value != "unspecified"}), found
