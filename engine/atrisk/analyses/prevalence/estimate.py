"""Prevalence as a count and a proportion, crude or standardised."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from atrisk.analyses.prevalence.counts import DEFAULT_WITHIN, Counted, Dates, Windows
from atrisk.analyses.shared.base import (
    Confidence,
    Per,
    Result,
    amounts,
    analysis,
    check_free,
    require,
)
from atrisk.analyses.shared.rate import AgeRange, Rate
from atrisk.analyses.shared.standards import Standard
from atrisk.errors import Doubt, StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import AgeBands, Names, Whole
from atrisk.stats.estimates import LIMITS

_MOST_LEAVING = 0.05


@analysis
def prevalence(
    sums: pd.DataFrame,
    by: Names = (),
    standard: Standard | None = None,
    *,
    on: Dates | None = None,
    within: Windows = DEFAULT_WITHIN,
    count: Counted = "persons",
    registered_from: Whole | None = None,
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """The prevalent cases per site, group of `by`, date and window, and their proportion.

    `sums` is a study's step `prevalence_counts`. `within` is in years since diagnosis, and the
    total is always given too. A window that reaches back before the year `registered_from` gets no
    count. `standard`, `age` and `age_range` are those of `rates`.
    """
    check_free(by, ["date", "within", "cases", "population", "period", "definition"])
    rate, metadata = Rate(standard, age, age_range, per=per), Metadata.of(sums)
    cells, keys = _chosen(sums, on, within, count), [*by, "date", "within"]
    _question_leaving(cells)
    table = rate.table(cells, metadata, keys, confidence)
    table["note"] = table["note"].str.replace("no time at risk", "no population")
    cases, population = table["events"].to_numpy(float), table["person_years"].to_numpy(float)
    if count != "tumours":
        if not rate.is_weighted:
            table["lower"], table["upper"] = per * _binomial(cases, population, confidence)
        table["upper"] = table["upper"].clip(upper=per)
    # Only a population table can have fewer persons than there are cases.
    room = cells["person_years"] if count != "tumours" else np.inf
    beyond = (cells["events"] > room) | (cells["events"] > 0) & (cells["person_years"] == 0)
    if beyond.any():
        flags = rate.table(cells.assign(events=beyond.astype(int)), metadata, keys)["events"]
        table.loc[flags > 0, [*LIMITS, "note"]] = [*[np.nan] * 3, "more cases than population"]

    is_whole = (population % 1 == 0).all()
    kinds = {"within": "Int64", "events": "Int64", "person_years": int if is_whole else float}
    table = table.astype(kinds).rename(columns={"events": "cases", "person_years": "population"})
    if registered_from is not None:
        _mark_reach(table, registered_from)
    values = ["cases", "population", *LIMITS, "note"]
    order = [*table.columns.drop([*values, "date", "within"]), "date", "within"]
    return Result(table.sort_values(order, kind="stable")[[*order, *values]])


def _chosen(
    sums: pd.DataFrame, on: Sequence[date] | None, within: Sequence[int], count: str
) -> pd.DataFrame:
    """This analysis's rows, under the names that a rate is computed from."""
    require(sums, ["counting_rule", "on_day", "within_years"], "the sums")
    cells = sums.assign(
        date=sums["on_day"].astype(str).str[:10],
        within=sums["within_years"].astype(float),
        events=amounts(sums, "prevalent_cases", "the sums"),
        person_years=amounts(sums, "persons_present", "the sums"),
    )
    asked = [("count", "counting_rule", count), *(("within", "within", years) for years in within)]
    for key, column, wanted in asked:
        if len(cells) and not (cells[column] == wanted).any():
            raise StudyError(f"{key}: the sums were not counted for {wanted}")
    cells = cells[cells["counting_rule"] == count]
    cells = cells[cells["within"].isin(within) | cells["within"].isna()]
    if on is None:
        return cells
    days = list(map(str, on))
    if len(cells) and (absent := set(days) - set(cells["date"].unique())):
        message = f"Prevalence: nobody is counted in the population on {min(absent)}."
        Doubt("no_population", message, "That date has no rows.").warn()
    return cells[cells["date"].isin(days)]


def _question_leaving(cells: pd.DataFrame) -> None:
    """Registers often close every open spell on the last day that they cover."""
    if "persons_leaving" not in cells:
        return
    totals = cells.groupby("date")[["persons_leaving", "person_years"]].sum()
    shares = totals["persons_leaving"] / totals.sum(axis=1)
    for day, share in shares[shares > _MOST_LEAVING].items():
        Doubt(
            "leaving_on_census_day",
            f"Prevalence: the residence or cover of {share:.0%} of the population ends on {day}.",
            "They are not counted at the end of that day. If it only marks the end of the data, "
            "make such end dates empty, or count on the day before.",
        ).warn()


def _binomial(cases: np.ndarray, population: np.ndarray, confidence: float) -> np.ndarray:
    """Clopper and Pearson's limits."""
    tail, others = (1 - confidence) / 2, population - cases
    lower = np.where(cases == 0, 0, betaincinv(cases, others + 1, tail))
    upper = np.where(others == 0, 1, betaincinv(cases + 1, others, 1 - tail))
    return np.where(population > 0, [lower, upper], np.nan)


def _mark_reach(table: pd.DataFrame, first_year: int) -> None:
    """Note how far back a total reaches, and empty each window that would reach further."""
    # By 2020-12-30, a register that began in 2011 has nine whole years, and a day later ten.
    next_year = table["date"].str[:4].astype(int) + table["date"].str.endswith("-12-31")
    is_beyond = (table["within"] > next_year - first_year).fillna(False).to_numpy(bool)
    table.loc[is_beyond, ["cases", *LIMITS]] = np.nan
    table.loc[is_beyond, "note"] = f"the register's diagnoses begin only in {first_year}"
    is_total = table["within"].isna() & table["estimate"].notna()
    noted = table["note"] + f"; total of a register that begins in {first_year}"
    table["note"] = table["note"].mask(is_total, noted.str.removeprefix("; "))
