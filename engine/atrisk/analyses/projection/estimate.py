"""The keys of `projection`, and its tables of observed and future rates."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from atrisk.analyses.projection import grid
from atrisk.analyses.projection.nordpred import FEWEST_PERIODS, Nordpred, recent_rates
from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import (
    Per,
    Result,
    analysis,
    checked_cells,
    position_in,
    require,
    stacked,
)
from atrisk.analyses.shared.outside import name_of
from atrisk.analyses.shared.periods import with_periods
from atrisk.analyses.shared.rate import Rate
from atrisk.analyses.shared.refusal import NoEstimateError
from atrisk.analyses.shared.standards import Standard
from atrisk.disclosure.cell_index import AMOUNTS
from atrisk.errors import Doubt, StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Age, Names, Whole
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import NEVER_SUMMED, described, groups
from atrisk.stats.terms import as_labels

Cuts = Annotated[
    Sequence[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1, max_length=grid.MOST_AHEAD)
]

_MODEL = (
    *("slope", "base_periods", "fit_from_age", "use_from_age"),
    *("deviance", "df", "fit_p_value", "bend_p_value", "drift"),
)
_ENOUGH_IN_A_PERIOD = 100
_USUAL_GROWTH = (0.75, 1.33)


@analysis
def projection(
    cells: pd.DataFrame,
    population: pd.DataFrame | Mapping[str, Any],
    by: Names = (),
    standard: Standard | None = None,
    *,
    fit_from_age: Age | None = None,
    use_from_age: Age | None = None,
    model: Literal["nordpred", "constant"] = "nordpred",
    base_periods: Annotated[Whole, Field(ge=FEWEST_PERIODS)] | None = None,
    slope: Literal["chosen", "recent", "average"] = "chosen",
    cuts: Cuts = (0, 0.25, 0.5, 0.75, 0.75),
    link: Literal["power5", "log"] = "power5",
    per: Per = 100_000,
) -> Result:
    """Each group's cases and rate in up to five future periods of five years, by Nordpred.

    `population` has `age`, `period` and `person_years`, and the factors of `by`. `cuts` are the
    shares of the trend that are taken away in each future period. `model = "constant"` keeps the
    last period's rates. There are no intervals. The part `observed` has the past periods, and
    `model` says what was chosen.
    """
    cells, keys = checked_cells(cells, by, ["period", "cases", *_MODEL])
    cells, metadata = with_periods(*with_lower_bounds(cells, Metadata.of(cells)))
    try:
        population = (
            population if isinstance(population, pd.DataFrame) else pd.DataFrame(population)
        )
    except ValueError:
        raise StudyError("population: its columns must be lists of the same length") from None
    keys = [key for key in keys if key != "age"]
    require(
        population,
        [k for k in keys if k not in NEVER_SUMMED],
        name_of(population, "the population"),
    )
    factors = [
        c for c in cells if c in population and c not in ("age", "period", *AMOUNTS, "population")
    ]
    bands, periods = (
        grid.five_year_ages(Bands.of(cells, metadata), population),
        grid.observed_periods(metadata),
    )
    first_year = None if metadata.last_year is None else metadata.last_year + 1
    future = grid.future_time(population, factors, bands, first_year)
    for key, age in (("fit_from_age", fit_from_age), ("use_from_age", use_from_age)):
        if age is not None and age not in bands.starts:
            raise StudyError(f"{key}: no five-year age band starts at {age}")
    if use_from_age is not None and use_from_age < (fit_from_age or 0):
        raise StudyError("use_from_age cannot be below fit_from_age")
    if len(cells) and not periods:
        raise StudyError("needs periods of five years, and the cells cover less than one")

    cells = cells[cells["period"] >= min(periods, default=0)]
    cells = cells.assign(
        age=bands.place(cells["age"]), period=Bands(periods or [0]).place(cells["period"])
    )
    method = Nordpred(
        bands.starts, fit_from_age, use_from_age, base_periods, slope, cuts, link == "log"
    )
    ahead, projected, models = sorted(set(future["period"])), [], []
    for levels, own in groups(cells, keys):
        events, time = (_table(own, name, bands, periods) for name in ("events", "person_years"))
        later = _table(_of_group(future, own, factors), "person_years", bands, ahead)
        _question_growth(later[:, 0].sum(), time[:, -1].sum(), population, levels)
        try:
            if model == "constant":
                rates, note = recent_rates(events, time, 1)[:, None], ""
            else:
                rates, chosen = method.rates(events, time, len(ahead))
                models.append(levels | chosen)
                is_few = events.sum(axis=0)[-chosen["base_periods"] :].min() < _ENOUGH_IN_A_PERIOD
                note = f"a period has under {_ENOUGH_IN_A_PERIOD} events" * bool(is_few)
        except NoEstimateError as reason:
            rates, note = np.full((1, 1), np.nan), str(reason)
        index = pd.MultiIndex.from_product([bands.starts, ahead], names=["age", "period"])
        sums = {"events": (rates * later).ravel(), "person_years": later.ravel()}
        projected.append(pd.DataFrame(sums, index).reset_index().assign(**levels, note=note))

    rate, known = Rate(standard, per=per), grid.on_grid(metadata, bands, periods)
    observed = rate.table(cells, known, [*by, "period"])
    rows = pd.concat(projected) if projected else cells.assign(note="")
    return Result(
        _rates(rows, rate, known, by, keys),
        observed=observed,
        model=stacked(models, [*keys, *_MODEL]),
    )


def _table(rows: pd.DataFrame, column: str, bands: Bands, periods: Sequence[int]) -> np.ndarray:
    """The column's sums, with a row for each age and a column for each period."""
    found = np.zeros((len(bands.starts), len(periods)))
    places = np.searchsorted(bands.starts, rows["age"]), np.searchsorted(periods, rows["period"])
    np.add.at(found, places, rows[column].to_numpy(float))
    return found


def _of_group(future: pd.DataFrame, cells: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """The future of the strata that a group has now: for the prostate, only the men's."""
    if not factors:
        return future
    strata = cells.groupby(list(factors), as_index=False, dropna=False, observed=True)[
        "person_years"
    ].sum()
    strata = strata.assign(**{name: as_labels(strata[name]) for name in factors})
    joined = strata.merge(future, "left", factors, suffixes=("_past", ""))
    absent = joined[joined["person_years"].isna()]
    # No forecast has persons of unknown sex or region, and in a larger group they need none.
    is_unknown = (absent[factors].isna() | absent[factors].eq("unknown")).any(axis=1)
    if not is_unknown.all():
        raise StudyError(
            f"the population has no rows for {described(absent[~is_unknown].iloc[0], factors)}"
        )
    return joined[joined["person_years"].notna()]


def _question_growth(
    after: float, before: float, population: pd.DataFrame, levels: Mapping[str, Any]
) -> None:
    if after and before and not _USUAL_GROWTH[0] <= after / before <= _USUAL_GROWTH[1]:
        what, whose = name_of(population, "The population"), described(levels, list(levels))
        Doubt(
            "population_jump",
            f"{what}: its first period has {after / before:.2g} times the person-years of the "
            f"cells' last{f' for {whose}' if whose else ''}.",
            "The projected cases are in proportion. It must have person-years summed over each "
            "period, for the same people as the cells, and `sex` if a site is of one sex.",
        ).warn()


def _rates(
    projected: pd.DataFrame, rate: Rate, metadata: Metadata, by: Sequence[str], keys: Sequence[str]
) -> pd.DataFrame:
    """The projected cells summed as any others are, with each group's own note."""
    table = rate.table(projected.fillna({"events": 0}), metadata, [*by, "period"])
    table = table.rename(columns={"events": "cases"}).assign(lower=np.nan, upper=np.nan)
    if table.empty:
        return table
    firsts = projected.drop_duplicates(keys) if keys else projected.head(1)
    group = position_in(firsts[keys], table, "no projection") if keys else np.zeros(len(table), int)
    own = firsts.iloc[group].set_axis(table.index)
    is_refused = own["events"].isna()
    notes = ["; ".join(filter(None, pair)) for pair in zip(table["note"], own["note"], strict=True)]
    table = table.assign(
        cases=table["cases"].astype(float), note=own["note"].where(is_refused, notes)
    )
    table.loc[is_refused, ["cases", *LIMITS]] = np.nan
    return table
