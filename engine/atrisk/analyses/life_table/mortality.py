"""Death rates for a life table: from the user's own table, or from the Coale-Demeny West model."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from atrisk import reference
from atrisk.analyses.shared import outside
from atrisk.analyses.shared.ages import Bands
from atrisk.analyses.shared.base import amounts, position_in
from atrisk.errors import StudyError
from atrisk.labels.bands import Scale
from atrisk.stats.grouping import described, groups, totals

_WEST_INPUTS = {"life_expectancy": "life expectancy", "infant_mortality": "infant mortality"}
_VALUES = ("age", "q", *outside.VALUES, *_WEST_INPUTS)
_WHAT = "the mortality table"
# A table that reaches this age is long enough: its last rate is used for the few who are older.
_OLD_ENOUGH = 100


def west(sex: str, measure: str, value: float) -> pd.DataFrame:
    """`age` and the yearly `rate` of death, between the two levels of the model nearest a value."""
    rows = pd.DataFrame(reference.table("coale_demeny_west"))
    if sex not in set(rows["sex"]):
        raise StudyError(f"the West model has male and female tables, and none for {sex!r}")
    rows = rows[rows["sex"] == sex].drop(columns="sex").astype(float)
    alive, left = (rows.pivot(index="level", columns="age", values=name) for name in ("lx", "ex"))
    known = (left[0] if measure == "life_expectancy" else 1 - alive[1]).sort_values()
    if not known.iloc[0] - 5e-4 * known.iloc[0] <= value <= known.iloc[-1] + 5e-4 * known.iloc[-1]:
        raise StudyError(
            f"{_WEST_INPUTS[measure]} {value:g} is outside the West model, whose range for {sex}s "
            f"is {known.iloc[0]:.4g} to {known.iloc[-1]:.4g}"
        )
    level = np.interp(value, known, known.index)
    survivors = np.array([np.interp(level, alive.index, alive[age]) for age in alive])
    rates = -np.diff(np.log(survivors)) / np.diff(alive.columns)
    return pd.DataFrame(
        {"age": alive.columns, "rate": [*rates, 1 / np.interp(level, left.index, left.iloc[:, -1])]}
    )


def death_rates(
    given: pd.DataFrame | Mapping[str, Any], cells: pd.DataFrame, bands: Bands
) -> np.ndarray:
    """The yearly rate of death in each cell's stratum and age band."""
    table = _as_table(given)
    what = outside.name_of(table, _WHAT)
    strata = [
        name for name in table if name in cells and name not in (*_VALUES, "site", "definition")
    ]
    measure = next((name for name in _WEST_INPUTS if name in table), None)
    if "period" in strata:
        table, years = outside.with_bounds(table, "period", what)
        periods = Bands(years.cuts)
        cells = cells.assign(
            period=np.where(
                cells["period"] >= periods.starts[0],
                periods.place(cells["period"]),
                cells["period"],
            )
        )
    if measure and "sex" not in strata:
        raise StudyError(
            "the West model needs a value for each sex, and cells that have the factor sex"
        )
    scale = Scale({})
    if not measure:
        table, scale = outside.with_bounds(table, "age", what)
        _check_coverage(scale, bands, what)
        if "rate" in table:
            table = table[table["rate"].notna() | (table["age"] < _OLD_ENOUGH)]
        counts = (
            outside.as_counts(table, what) if "deaths" in table or "rate" not in table else None
        )
        table = table if counts is None else counts.drop(columns="rate", errors="ignore")
        own_values = table.drop(columns="q", errors="ignore")
        outside.check_unmatched(own_values, [*strata, "age"], what, is_summed=counts is not None)
        if "q" not in table:
            outside.question_unit(table, what, is_mortality=True)
    parts = []
    for stratum, own in groups(table, strata):
        if measure and len(own) > 1:
            raise StudyError(f"{_WHAT} has more than one value for {described(stratum, strata)}")
        rates = (
            west(stratum["sex"], measure, amounts(own, measure, _WHAT).iloc[0])
            if measure
            else _own_rates(own, scale, what)
        )
        parts.append(
            pd.DataFrame({"age": bands.starts, "rate": _on_bands(rates, bands), **stratum})
        )
    known, keys = pd.concat(parts, ignore_index=True), [*strata, "age"]
    return np.asarray(
        known["rate"].to_numpy()[position_in(known[keys], cells[keys], f"{what} has no rate")]
    )


def _as_table(given: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    """Also reads `{ life_expectancy = { male = 67.7, female = 70.5 } }`."""
    if isinstance(given, pd.DataFrame):
        return given
    if len(given) == 1 and isinstance(by_sex := next(iter(given.values())), Mapping):
        return pd.DataFrame({"sex": list(by_sex), next(iter(given)): list(by_sex.values())})
    try:
        return pd.DataFrame(given)
    except ValueError:
        raise StudyError("mortality: give lists of one length, or a value for each sex") from None


def _check_coverage(scale: Scale, bands: Bands, what: str) -> None:
    if gaps := scale.gaps_within(bands.starts[0], bands.end - 1):
        raise StudyError(f"{what} has no rate for age {gaps[0]}, between its bands")
    if scale.end < min(bands.end, _OLD_ENOUGH):
        raise StudyError(
            f"{what} ends at age {scale.end - 1:g}, and the cells go on. Set follow_up.max_age"
        )


def _own_rates(table: pd.DataFrame, scale: Scale, what: str) -> pd.DataFrame:
    table = table.sort_values("age")
    if "events" in table and "rate" not in table:
        counts = totals(table, ["age"], deaths=("events", "sum"), time=("person_years", "sum"))
        counts = counts.query("time > 0")
        return counts.assign(rate=counts["deaths"] / counts["time"])
    if len(repeated := table["age"][table["age"].duplicated()]):
        lacking = [name for name in table if name not in _VALUES and table[name].nunique() > 1]
        hint = f"; the cells have no {', '.join(lacking)}" if lacking else ""
        raise StudyError(f"{what} has more than one row for age {repeated.iloc[0]:g}{hint}")
    if "q" not in table:
        return table.assign(rate=outside.per_person_year(table, what))
    q, ages = amounts(table, "q", what).to_numpy(float), table["age"].tolist()
    if (q[:-1] >= 1).any() or q[-1] > 1 or len(q) < 2:
        raise StudyError(
            f"`q` in {what} must be probabilities of dying, below 1 in all bands but the last"
        )
    # A band is as wide as its label says; else it runs to the next, or is as the one before.
    stated = {band.first: band.last + 1 - band.first for band in scale.stated if band.last < inf}
    spaces = [*np.diff(ages), ages[-1] - ages[-2]]
    widths = np.array([stated.get(age, space) for age, space in zip(ages, spaces, strict=True)])
    rates = -np.log1p(-q[:-1]) / widths[:-1]
    # A last q of 1 would be an infinite rate, so that band takes the rate of the one before it.
    return table.assign(rate=[*rates, rates[-1] if q[-1] == 1 else -np.log1p(-q[-1]) / widths[-1]])


def _on_bands(table: pd.DataFrame, bands: Bands) -> list[float]:
    """A closed band takes the mean rate over its ages, and an open one 1 / the life expectancy."""
    ages, rates = table["age"].to_numpy(float), table["rate"].to_numpy(float)
    if not len(ages) or ages[0] > bands.starts[0]:
        raise StudyError(f"{_WHAT} has no rate for age {bands.starts[0]:g}")
    ends = np.append(ages[1:], inf)
    found = []
    for start, end in zip(bands.starts, bands.edges[1:], strict=True):
        years = np.minimum(ends, end) - np.maximum(ages, start)
        years, own = years[years > 0], np.maximum(rates[years > 0], 1e-300)
        if end < inf:
            found.append(years @ own / (end - start))
        else:
            reaching = np.exp(-np.cumsum([0, *(years * own)[:-1]]))
            found.append(1 / (reaching @ (-np.expm1(-years * own) / own)))
    return found
