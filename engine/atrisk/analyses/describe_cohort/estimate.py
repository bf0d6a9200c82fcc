"""Persons, events and person-years by level, and the quartiles of age and of follow-up."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from atrisk.analyses.describe_cohort.counts import QUARTILES
from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import (
    Confidence,
    Per,
    Result,
    amounts,
    analysis,
    checked_cells,
    require,
    stacked,
)
from atrisk.analyses.shared.rate import Rate
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.definitions import AGGREGATE
from atrisk.spec.section import AgeBands, Names
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import groups, numbered, totals
from atrisk.stats.levels import ordered_levels
from atrisk.stats.tables import Row
from atrisk.stats.terms import as_labels

EVERYONE = "all"
_NOT_FACTORS = ("age", "period", "persons", "events", "person_days", "person_years")
_OWN = ["factor", "level", "persons", "share", "events", "person_years", "time_share"]
_QUARTILES = {"median": 0.5, "lower_quartile": 0.25, "upper_quartile": 0.75}
_SUMMARY = ["measure", "persons", *_QUARTILES]


@analysis
def describe_cohort(
    cells: pd.DataFrame,
    factors: Names | None = None,
    by: Names = (),
    *,
    age: AgeBands | None = None,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """A row for everyone and one for each level of each factor, with its crude rate as `estimate`.

    `factors` are by default all but age and period. `age` gives wider age groups. Persons are
    counted if the cells have a column `persons`: those whose first day at risk is in that cell.
    A study supplies that, and the part `summary`.
    """
    metadata, quartiles = Metadata.of(cells), cells.attrs.get(QUARTILES)
    cells, keys = checked_cells(cells, by, {*_OWN, *_SUMMARY})
    cells.attrs = {}
    if factors is None:
        factors = [name for name in cells if name not in (*keys, *_NOT_FACTORS)]
    factors = list(dict.fromkeys([*factors, "age"] if age else factors))
    require(cells, factors)
    if repeated := [name for name in factors if name in keys]:
        raise StudyError(f"factors: {repeated[0]} already has a column of its own")
    persons = amounts(cells, "persons") if "persons" in cells else np.nan
    cells = cells.assign(persons=persons)
    if age:
        cells, metadata = with_lower_bounds(cells, metadata)
        bands = Bands.of(cells, metadata)
        bands.check_cuts("age", age)
        # Those below the first group form a group too, so that the levels add up to everyone.
        cells["age"] = Bands(sorted({bands.starts[0], *age})).place(cells["age"])

    parts = []
    for factor in [None, *factors]:
        levels = as_labels(cells[factor]) if factor else EVERYONE
        own = cells[[*keys, "persons", "events", "person_years"]].assign(level=levels)
        sums = {name: (name, "sum") for name in ("persons", "events", "person_years")}
        own = totals(own, [*keys, "level"], **sums)
        order = ordered_levels(cells[factor], metadata.levels.get(factor, ())) if factor else []
        own = own.iloc[
            own["level"].map({x: n for n, x in enumerate(order)}).fillna(np.inf).argsort()
        ]
        wholes = own[list(sums)].groupby(numbered(own[keys])).transform("sum")
        rates = Rate(per=per).table(own.assign(row=own.index), Metadata(), ["row"], confidence)
        parts.append(
            own.join(rates.set_index("row")[[*LIMITS, "note"]]).assign(
                factor=factor or EVERYONE,
                share=own["persons"] / wholes["persons"],
                time_share=own["person_years"] / wholes["person_years"],
            )
        )
    table = pd.concat(parts, ignore_index=True)
    table = table.sort_values(keys, kind="stable") if keys else table
    table = _without_unknown_persons(table, has_persons=not cells["persons"].isna().any())
    table = table[[*keys, *_OWN, *LIMITS, "note"]]
    if quartiles is None:
        return Result(table)
    summary = stacked(_summary(pd.DataFrame(quartiles), keys), [*keys, *_SUMMARY])
    return Result(table, summary=summary)


def _without_unknown_persons(table: pd.DataFrame, has_persons: bool) -> pd.DataFrame:
    is_known = pd.Series(has_persons, table.index)
    if "definition" in table:
        is_known &= table["definition"] != AGGREGATE
    note = table["note"].mask(~is_known & (table["note"] == ""), "persons are not counted")
    persons = table["persons"].where(is_known).convert_dtypes()
    return table.assign(persons=persons, share=table["share"].where(is_known), note=note)


def _summary(quartiles: pd.DataFrame, keys: Sequence[str]) -> Iterator[Row]:
    """In years. A quartile between two ranks is interpolated, as R's `quantile` does."""
    for group, rows in groups(quartiles, keys):
        for measure, is_age in (("age_at_entry", True), ("follow_up", False)):
            own = rows[rows["is_age"] == is_age].sort_values("days")
            everyone = own["everyone"].iloc[0]
            ranks = np.column_stack([own["last_rank"] - own["persons"] + 1, own["last_rank"]])
            years = np.repeat(own["days"].to_numpy(float), 2) / 365.25
            found = {
                name: np.interp(1 + (everyone - 1) * share, ranks.ravel(), years)
                for name, share in _QUARTILES.items()
            }
            yield group | {"measure": measure, "persons": everyone, **found}
