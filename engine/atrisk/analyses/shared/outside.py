"""Tables from outside a study, such as reference rates: their bands, units and unused columns."""

from collections.abc import Sequence

import pandas as pd

from atrisk.analyses.shared.base import amounts, require
from atrisk.errors import Doubt, StudyError
from atrisk.labels import summing
from atrisk.labels.bands import Scale, age_scale, period_scale
from atrisk.labels.column_names import column_for, names_an_outcome
from atrisk.labels.metadata import Metadata
from atrisk.labels.words import is_total
from atrisk.stats.grouping import numbered
from atrisk.stats.terms import as_labels

VALUES = ("rate", "per", "events", "deaths", "person_years", "population", "person_days")
_EXPECTED = {"age": "an age or a band such as 60-64", "period": "a year or years such as 2001-2005"}


def name_of(table: pd.DataFrame, what: str) -> str:
    """Such as `the reference (rates.csv)`."""
    label = Metadata.of(table).label
    return f"{what} ({label})" if label else what


def with_bounds(table: pd.DataFrame, column: str, what: str) -> tuple[pd.DataFrame, Scale]:
    """The table with each band as its lower bound, and the scale that keeps the upper bounds."""
    require(table, [column], what)
    if table[column].isna().any():
        raise StudyError(f"column {column!r} of {what} holds an empty value")
    if pd.api.types.is_numeric_dtype(table[column]):
        numbers = amounts(table, column, what)
        return table, Scale({str(number): number for number in numbers.unique().tolist()})
    labels = table[column].astype(str)
    scale = (age_scale if column == "age" else period_scale)(labels.unique())
    if unread := [label for label in labels.unique() if label not in scale.starts]:
        advice = ". Leave out rows of totals with `where`" if is_total(unread[0]) else ""
        raise StudyError(
            f"column {column!r} of {what} holds {unread[0]!r}, not {_EXPECTED[column]}{advice}"
        )
    scale.check_apart(what, column)
    return table.assign(**{column: labels.map(scale.starts).astype("int64")}), scale


def as_counts(table: pd.DataFrame, what: str) -> pd.DataFrame | None:
    """The table with `events` and `person_years`, if it has counts under either pair of names."""
    events = next((name for name in ("events", "deaths") if name in table), None)
    if events is None:
        return None
    time = "population" if "population" in table and "person_years" not in table else "person_years"
    return table.assign(
        events=amounts(table, events, what), person_years=amounts(table, time, what)
    )


def per_person_year(table: pd.DataFrame, what: str) -> pd.Series:
    """The column `rate`, which is per 100,000 unless a column `per` says otherwise."""
    if "rate" not in table and "value" in table:
        raise StudyError(
            f"{what} has a column for each sex. If they hold rates, set columns = {{ rate = "
            '"value" }; if '
            "counts, name the file of person-years as `denominator`"
        )
    rates = amounts(table, "rate", what)
    if "per" in table:
        if (amounts(table, "per", what) == 0).any():
            raise StudyError(f"`per` of {what} must be above 0")
        return rates / amounts(table, "per", what)
    return rates / 100_000


def question_unit(table: pd.DataFrame, what: str, is_mortality: bool) -> None:
    """Warn of rates that are far too low to be per 100,000."""
    if "per" in table or "rate" not in table or table.empty:
        return
    rates = amounts(table, "rate", what)
    of_the_old = rates[table["age"] >= 75]
    if 0 < rates[rates > 0].quantile(0.9) < 1:
        cause = "nearly all its rates are below 1, as rates per person-year are"
    elif is_mortality and len(of_the_old) and of_the_old.max() < 1000:
        cause = "its death rates from age 75 are all below 1,000, as rates per 1,000 are"
    else:
        return
    Doubt(
        "rate_unit",
        f"{what[0].upper()}{what[1:]}: {cause}.",
        "They are read as per 100,000. State the unit with `per` for that table, such as per = 1.",
        column="rate",
    ).warn()


def check_unmatched(table: pd.DataFrame, strata: Sequence[str], what: str, is_summed: bool) -> None:
    """Judge the columns that match none of the cells'. `is_summed`: counts are added over them."""
    unused = [
        name for name in table if name not in (*strata, *VALUES) and not summing.is_measure(name)
    ]
    varying = _varying(table, strata, unused)
    for field in ("period", "sex"):
        # An unmatched column of sex is refused even with one level, whose rates would be applied
        # to both sexes. A column with a single year is a usual choice, and passes.
        alike = column_for(field, unused if field == "sex" else varying)
        if alike and alike != field and field not in table:
            raise StudyError(
                f"{what} has the column {alike!r}, which is not matched to the cells. Map it: "
                f'columns = {{ {field} = "{alike}" }}'
            )
    if not is_summed:
        return
    rows = table[table["person_years"] > 0]
    labels = [*strata, *varying]
    sizes = rows.groupby(numbered(rows[labels])).size()
    copies = rows.duplicated([*labels, "events", "person_years"], keep=False)
    summing.judge_repeats(what, "", int((sizes - 1).sum()), bool(len(rows) and copies.all()))
    for name in varying:
        others = [*strata, *_varying(rows, [*strata, name], varying)]
        summing.judge_split(_split(rows, name, others), what, "")
    if varying:
        what_else = "one outcome" if any(map(names_an_outcome, varying)) else "some rows"
        Doubt(
            "summed_over",
            f"{what[0].upper()}{what[1:]}: the cells have no {', '.join(varying)}, so its counts "
            "are added over that.",
            f"To match such a column, give it the name of a factor; to use {what_else}, `where`.",
        ).warn()


def _varying(table: pd.DataFrame, keys: Sequence[str], others: Sequence[str]) -> list[str]:
    grouped = table.groupby(numbered(table[list(keys)]))
    return [name for name in others if (grouped[name].nunique(dropna=False) > 1).any()]


def _split(rows: pd.DataFrame, name: str, others: Sequence[str]) -> summing.Split:
    levels = as_labels(rows[name]).fillna("")
    groups = numbered(rows[list(others)])
    time = rows["person_years"].groupby(groups).agg(["min", "max"])
    time = time[levels.groupby(groups).nunique() > 1]
    return summing.Split(
        name,
        rows["person_years"].groupby(levels).sum().to_dict(),
        len(time),
        int((time["min"] == time["max"]).sum()),
        time["min"].nunique() == 1,
    )
