"""A population's life table, from the forms in which it is published to the rows that SQL reads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from atrisk.analyses.shared import outside
from atrisk.analyses.shared.base import amounts
from atrisk.errors import Doubt, StudyError
from atrisk.labels.bands import Scale
from atrisk.labels.column_names import column_for, squeezed
from atrisk.labels.metadata import Metadata
from atrisk.stats.grouping import described, totals
from atrisk.stats.terms import as_labels

# From this age, a life table may end or lack a rate. The rate of the age before is then used.
_OLD_ENOUGH = 99
_HIGHEST_RATE = 100
"""Per person-year. Unsmoothed tables exceed 1 at the oldest ages, but never come near this."""
_OF_DYING, _OF_SURVIVING = ("q", "qx"), ("prob", "px")
_VALUES = (*outside.VALUES, *_OF_DYING, *_OF_SURVIVING, "mx", "value")


@dataclass(frozen=True)
class LifeTable:
    name: str
    """For messages, such as `the life table (popmort.csv)`."""
    factors: Sequence[str]
    """What a patient is matched by, besides age and year. Sex is one, if the table has it."""
    rows: pd.DataFrame
    """As in `sql/analyses/survival/life_table_rows.sql`."""
    top_age: int
    last_year: float
    """Its own last year. The rows repeat that for later ones."""


def read_life_table(
    given: pd.DataFrame | Mapping[str, Any],
    is_factor: Callable[[str], bool],
    min_age: int,
    years: range,
) -> LifeTable:
    """The rates for these years, from an age on. `is_factor` says what patients have."""
    try:
        table = pd.DataFrame(given)
    except ValueError:
        raise StudyError("mortality: give a file, or lists of one length") from None
    label = Metadata.of(given).label if isinstance(given, pd.DataFrame) else None
    what = f"the life table ({label})" if label else "the life table"
    if table.empty:
        raise StudyError(f"{what} has no rows")
    table = _with_usual_names(table, label or "")
    others = [name for name in table if name not in ("age", "period", *_VALUES)]
    factors = [name for name in others if name == "sex" or is_factor(name)]
    table = table.assign(**{name: as_labels(table[name]).fillna("") for name in factors})
    _check_sex(table, others, what)

    table, ages = outside.with_bounds(table, "age", what)
    _check_ages(ages, min_age, what)
    is_dated, last_year = "period" in table, inf
    if is_dated:
        table, periods = outside.with_bounds(table, "period", what)
        taken, last_year = _periods_of(years, periods, what)
    else:
        table, taken = table.assign(period=0), dict.fromkeys(years, 0)
    youngest = max(age for age in ages.firsts if age <= min_age)
    table = table[table["period"].isin(taken.values()) & (table["age"] >= youngest)]
    if table.empty:
        raise StudyError(f"{what} starts in {periods.firsts[0]}, after follow-up has ended")
    keys = [*factors, "period"] if is_dated else factors
    rates = _rates(table, [*factors, "period", "age"], ages, what)
    by_age = rates.pivot(index=[*factors, "period"], columns="age", values="rate")
    by_age = _completed(
        by_age.reindex(columns=[a for a in ages.firsts if a >= youngest]), keys, what
    )

    top_age = int(ages.firsts[-1])
    single = by_age.reindex(columns=range(youngest, top_age + 1)).ffill(axis=1) * 100_000
    texts = ["," * youngest + ",".join(f"{rate:.12g}" for rate in row) for row in single.to_numpy()]
    levels = single.index.to_frame(index=False)
    populations = ["|".join(row) for row in levels[factors].to_numpy()]
    rows = pd.DataFrame({"population": populations, "period": levels["period"], "each_age": texts})
    calendar = pd.DataFrame({"year": list(taken), "period": list(taken.values())})
    return LifeTable(what, factors, rows.merge(calendar), top_age, last_year)


def _with_usual_names(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Reads the Human Mortality Database's `Year`, and the `_age` and `_year` of Stata's strs."""
    plain = {name: squeezed(str(name)) for name in table}
    table = table.rename(columns={n: own for n, own in plain.items() if own in ("age", *_VALUES)})
    if "period" not in table and (year := column_for("period", [n for n in table if len(n) > 1])):
        table = table.rename(columns={year: "period"})
    if "value" in table and "mx_" in label.lower():
        table = table.rename(columns={"value": "mx"})
    return table


def _check_sex(table: pd.DataFrame, others: Sequence[str], what: str) -> None:
    if "sex" in table:
        return
    if alike := column_for("sex", others):
        raise StudyError(f'{what} has no column sex. Map it: columns = {{ sex = "{alike}" }}')
    Doubt(
        "life_table_without_sex",
        f"{what[0].upper()}{what[1:]}: has no column sex.",
        "Its rates are used for everyone. If it is of one sex, say which: "
        "derive = { sex = \"'female'\" }.",
    ).warn()


def _check_ages(ages: Scale, min_age: int, what: str) -> None:
    firsts = np.array(ages.firsts)
    if (firsts % 1).any():
        raise StudyError(f"column 'age' of {what} holds {firsts[firsts % 1 > 0][0]}, no whole age")
    if firsts[0] > min_age:
        raise StudyError(
            f"{what} starts at age {firsts[0]:g}, and patients at {min_age}. Set age_range"
        )
    lacking = [gap.first for gap in ages.gaps_within(min_age, None)]
    steps = np.diff(firsts)
    if len(steps) and np.median(steps) == 1:
        # Among single years, a wider step is a lost row, unless its label says that it is a band.
        bands = {band.first for band in ages.stated}
        ends = zip(firsts[:-1][steps > 1], firsts[1:][steps > 1], strict=True)
        lacking += [int(a) + 1 for a, b in ends if a not in bands and b > min_age]
    if lacking:
        raise StudyError(f"{what} has no rate for age {min(lacking)}, between its other ages")
    if 0 < firsts[-1] < 80:
        Doubt(
            "short_life_table",
            f"{what[0].upper()}{what[1:]}: its last age is {firsts[-1]:g}.",
            "That rate is used for all who are older, which may expect too few deaths.",
            column="age",
        ).warn()


def _periods_of(years: range, periods: Scale, what: str) -> tuple[dict[int, int], int]:
    """The period for each of the years from the table's first on; and the table's last year."""
    ends = {first: first for first in periods.firsts} | dict(periods.stated)
    own = {year: first for first, last in ends.items() for year in range(int(first), int(last) + 1)}
    first_year, last_year = min(own), max(own)
    covered = [year for year in years if year >= first_year]
    if lacking := [year for year in covered if min(year, last_year) not in own]:
        raise StudyError(
            f"{what} has no rates for {lacking[0]}, between its other years. If a row stands for "
            "several years, write them as in 2000-2004"
        )
    return {year: own[min(year, last_year)] for year in covered}, last_year


def _rates(table: pd.DataFrame, keys: list[str], ages: Scale, what: str) -> pd.DataFrame:
    """The keys, and the `rate` per person-year. It is missing where the table has none."""
    column = next((n for n in ("rate", "mx", *_OF_DYING, *_OF_SURVIVING) if n in table), None)
    if column is None and (counts := outside.as_counts(table, what)) is not None:
        outside.check_unmatched(counts, keys, what, is_summed=True)
        table = totals(counts, keys, deaths=("events", "sum"), time=("person_years", "sum"))
        rates = table["deaths"] / table["time"].where(table["time"] > 0)
    else:
        if column is None and "value" not in table:
            raise StudyError(
                f"{what} needs one of these columns: rate (per 100,000), mx (per person-year), q "
                "(of dying), prob (of surviving); or deaths with person_years"
            )
        _check_repeats(table, keys, what)
        table = table[table[column].notna()] if column else table
        rates = _from_values(table, column or "rate", ages, what)
    if len(high := rates[(rates > _HIGHEST_RATE) & (table["age"] < _OLD_ENOUGH)]):
        raise StudyError(
            f"{what} has {high.iloc[0]:,.0f} deaths per person-year at age "
            f"{table['age'][high.index[0]]:g}. State the unit of its rates with `per`"
        )
    return table[keys].assign(age=table["age"].astype(int), rate=rates.clip(upper=_HIGHEST_RATE))


def _check_repeats(table: pd.DataFrame, keys: list[str], what: str) -> None:
    repeats = table[table.duplicated(keys, keep=False)]
    if repeats.empty:
        return
    first = repeats.iloc[0]
    alike = repeats[(repeats[keys] == first[keys]).all(axis=1)]
    apart = [n for n in table if n not in (*keys, *_VALUES) and alike[n].nunique() > 1]
    hint = f". They differ in {apart[0]}, which neither persons nor diagnoses has" if apart else ""
    named = [key for key in keys if key != "period" or first[key]]
    raise StudyError(f"{what} has more than one row for {described(first, named)}{hint}")


def _from_values(table: pd.DataFrame, column: str, ages: Scale, what: str) -> pd.Series:
    if column == "rate":
        # Stata's strs has a rate per person-year beside `prob`, which settles the unit.
        if "prob" in table and "per" not in table:
            return _from_values(table, "prob", ages, what)
        rates = outside.per_person_year(table, what)
        outside.question_unit(table, what, is_mortality=True)
        return rates
    values = amounts(table, column, what).astype(float)
    if column == "mx":
        return values
    if (values > 1).any():
        raise StudyError(f"column {column!r} of {what} holds {values.max():g}, no probability")
    surviving = 1 - values if column in _OF_DYING else values
    # A probability of dying is that of the whole band. Of surviving, it is that of one year.
    widths = dict(zip(ages.firsts, np.diff(ages.firsts), strict=False))
    years = table["age"].map(widths).fillna(1) if column in _OF_DYING else 1
    # That everyone dies in the last band says nothing of their rate.
    return -np.log(surviving.where(surviving > 0)) / years


def _completed(by_age: pd.DataFrame, keys: Sequence[str], what: str) -> pd.DataFrame:
    """The rates, with the age before standing in at the oldest ages. Any other gap is an error."""
    ages = by_age.columns.to_numpy()
    may_lack = (ages > _OLD_ENOUGH) | ((ages == ages[-1]) & (ages > ages[0]))
    rows, columns = np.nonzero(by_age.isna().to_numpy() & ~may_lack)
    if len(rows):
        levels = by_age.index.to_frame(index=False).iloc[rows[0]].to_dict()
        place = described(levels | {"age": ages[columns[0]]}, [*keys, "age"])
        raise StudyError(f"{what} has no usable rate for {place}")
    return by_age.ffill(axis=1)
