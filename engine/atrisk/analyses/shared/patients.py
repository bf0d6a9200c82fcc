"""The choice of patients for an analysis of survival, and the request for their sums."""

from bisect import bisect_right
from calendar import isleap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, model_validator

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.analyses.shared.base import check_free, check_known
from atrisk.analyses.shared.months import first_day, months_in
from atrisk.analyses.shared.patient_checks import Checks
from atrisk.analyses.shared.population_mortality import LifeTable, read_life_table
from atrisk.errors import Doubt, StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.patients import FLAGS, Patients
from atrisk.spec.section import MAX_AGE, Age, AgeBands, Section, Whole, Years
from atrisk.spec.sections import MAX_YEARS, Day
from atrisk.spec.sites import DEATH, bundled_sites
from atrisk.spec.study import Spec

AGE_GROUPS = (15, 45, 55, 65, 75)
OLDEST = 99
SUMS = (
    *("month", "patients", "diagnosed", "at_risk", "person_days", "deaths", "cancer_deaths"),
    *("expected", "weighted_days", "weighted_expected", "weighted_deaths", "squared_weights"),
    "largest_weight",
)
"""The columns of the step `survival_sums` that follow its factors."""
_ALWAYS = ("sex", "age", "period")
_Dates = Annotated[Sequence[Day], Field(min_length=2, max_length=2)]


class PatientKeys(Section):
    """The keys that choose the patients and their time. Only a study has them."""

    mortality: pd.DataFrame | Mapping[str, Any] | None = None
    diagnosed: _Dates | None = None
    window: _Dates | None = None
    hybrid_from: Day | None = None
    age: AgeBands | None = None
    age_range: Annotated[Sequence[Age], Field(min_length=2, max_length=2)] | None = None
    period: Annotated[Whole, Field(ge=1)] | Years | None = None
    exclude_zero_survival: bool = False

    @model_validator(mode="before")
    @classmethod
    def _mortality_is_a_file(cls, given: Any) -> Any:
        if isinstance(name := given.get("mortality"), str):
            raise ValueError(
                f"mortality: {name!r} is no file that atrisk can read. For the register's own "
                "deaths, leave the key out"
            )
        return given

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("diagnosed", "window", "age_range"):
            if (ends := getattr(self, key)) and ends[1] < ends[0]:
                raise ValueError(f"{key} ends ({ends[1]}) before it starts ({ends[0]})")
        if self.hybrid_from and not (self.window and self.hybrid_from < self.window[0]):
            raise ValueError("hybrid_from needs a `window`, and is a day before that opens")
        return self


@dataclass(frozen=True)
class Design:
    """What a kind asks of its patients, besides the `PatientKeys` among its options."""

    factors: Sequence[str]
    years: float
    """Of follow-up."""
    uses_life_table: bool = True
    cause: str | bool = False
    """The site whose codes are deaths from the cancer; or True for each site's own."""
    age_groups: Sequence[int] | None = None
    """Those of a standard, which the study's own bands give way to."""


@dataclass(frozen=True)
class Cohort:
    request: Request
    ages: Sequence[int]
    max_age: int
    periods: Sequence[int]
    last_year: int

    def sums(self, study: OpenStudy) -> pd.DataFrame:
        """The step `survival_sums`, with the bands of age and period at diagnosis."""
        sums = study.count(self.request)
        followed = set(sums["site"].unique())
        if followed and (absent := [s for s in patient_sites(study.spec) if s not in followed]):
            message = f"No patient is followed for {', '.join(absent)}, so it has no rows."
            Doubt("no_patients", message, "The flow table says why.", count=len(absent)).warn()
        known = Metadata.of(sums)
        known = replace(known, age_bands=list(self.ages), max_age=self.max_age)
        sums.attrs = replace(known, periods=list(self.periods), last_year=self.last_year).as_attrs()
        return sums


def patient_sites(spec: Spec) -> list[str]:
    if not spec.is_register or not spec.tables.persons:
        raise StudyError("needs register.persons, with each patient's dates of birth and death")
    if spec.matching:
        raise StudyError('follows patients, not matched sets. With [matching], use kind = "cox"')
    if not (sites := [site for site in spec.site_names if site != DEATH]):
        raise StudyError("follows patients from a diagnosis, so cells.sites must name one")
    return sites


def cohort(study: OpenStudy, options: Options, design: Design) -> Cohort:
    spec, months = study.spec, months_in(design.years)
    sites, dates = patient_sites(spec), _dates(spec, options)
    _check_columns(study, design)
    ages, max_age = _ages(spec, options, design)
    periods = _periods(spec, options, design, dates["diagnosed_from"], dates["diagnosed_to"])
    years = range(dates["diagnosed_from"].year, dates["window_to"].year + 1)
    table = _life_table(study, options, design, ages[0], years)
    is_own = design.uses_life_table and table is None
    rules = dates | {
        "min_age": ages[0],
        "max_age": max_age,
        "days": first_day(months),
        "excludes_zero_survival": options["exclude_zero_survival"],
        "uses_causes": bool(design.cause),
        "top_age": table.top_age if table else OLDEST,
    }
    lookups = {
        "survival_rules": pd.DataFrame([rules]),
        "survival_sites": pd.DataFrame(
            {"site": sites, "sex": [spec.used_sites[s].sex for s in sites]}
        ),
        **_calendars(ages, periods, years),
    }
    if not is_own:
        no_rows = pd.DataFrame(columns=["population", "year", "each_age"])
        lookups["life_table_rows"] = table.rows if table else no_rows
    if design.cause:
        lookups["fatal_codes"] = _fatal_codes(spec, sites, design.cause)
    matched = table.factors if table else ["sex"]
    factors = [name for name in dict.fromkeys([*design.factors, *matched]) if name not in _ALWAYS]
    check_free(factors, SUMS)
    has_flag = any(map(partial(study.has_column_in, "diagnoses"), FLAGS))
    checks = Checks(table, is_own, bool(design.cause), has_flag or options["exclude_zero_survival"])
    request = Request(
        "survival_sums",
        lookups=lookups,
        patients=Patients(factors, matched, is_own, bool(design.cause)),
        checks={"survival_checks": checks.judge},
        flow="survival_flow",
    )
    return Cohort(request, ages, max_age, periods, dates["diagnosed_to"].year)


def _check_columns(study: OpenStudy, design: Design) -> None:
    has = partial(study.has_column_in, "persons")
    if not (study.spec.tables.deaths or has("death_date") or has("death_year")):
        raise StudyError("needs dates of death: a column death_date in persons, or register.deaths")
    if design.cause and not (
        has("cause_of_death") or study.has_column_in("deaths", "cause_of_death")
    ):
        raise StudyError(
            "cause-specific survival needs a column cause_of_death in persons or deaths"
        )
    for name in design.factors:
        if name.lower() in ("site", "definition", "person_id"):
            raise StudyError(f"{name!r} cannot be a factor here. Each site has its own estimates")
        if name.lower() in _ALWAYS and name not in _ALWAYS:
            raise StudyError(f"write the factor {name!r} as {name.lower()!r}")


def _dates(spec: Spec, options: Options) -> dict[str, Any]:
    """The dates of `survival_rules`. None is later than the end of follow-up."""
    start, end = spec.follow_up.start, spec.follow_up.end
    assert start
    assert end
    first, last = options["diagnosed"] or (start, end)
    opens, closes = options["window"] or (first, end)
    for key, day in (("diagnosed", first), ("window", opens)):
        if day > end:
            raise StudyError(f"{key} starts on {day}, after follow_up.end ({end})")
    if first > closes:
        raise StudyError(f"the window closes on {closes}, before the first diagnosis ({first})")
    if end.year - first.year >= MAX_YEARS:
        raise StudyError(f"diagnosed starts more than {MAX_YEARS} years before follow_up.end")
    return {
        "diagnosed_from": first,
        "diagnosed_to": min(last, end, closes),
        "window_from": opens,
        "window_to": min(closes, end),
        "whole_from": options["hybrid_from"] or opens,
    }


def _ages(spec: Spec, options: Options, design: Design) -> tuple[list[int], int]:
    """The first age of each group at diagnosis, and the last age of the last."""
    stated = options["age"] or design.age_groups
    youngest, oldest = options["age_range"] or ((stated or AGE_GROUPS)[0], OLDEST)
    if stated and not stated[0] <= youngest <= oldest:
        raise StudyError(
            f"the age groups start at {stated[0]}, and the patients are aged {youngest} to "
            f"{oldest}. Set age_range"
        )
    of_cells = spec.cells.age if "age" in design.factors and len(spec.cells.age or ()) > 1 else None
    starts = stated or of_cells or AGE_GROUPS
    return [youngest, *(age for age in starts if youngest < age <= oldest)], oldest


def _periods(spec: Spec, options: Options, design: Design, first: date, last: date) -> list[int]:
    """The first year of each period of diagnosis. There is one, unless `period` is a factor."""
    if "period" not in design.factors:
        if options["period"]:
            raise StudyError(
                'period has no effect unless "period" is among the factors, as in `by`'
            )
        return [first.year]
    given = options["period"] or spec.cells.period or 1
    starts = range(first.year, last.year + 1, given) if isinstance(given, int) else given
    return [first.year, *(year for year in starts if first.year < year <= last.year)]


def _life_table(
    study: OpenStudy, options: Options, design: Design, min_age: int, years: range
) -> LifeTable | None:
    if not design.uses_life_table or options["mortality"] is None:
        return None

    def is_factor(name: str) -> bool:
        return study.has_column_in("persons", name) or study.has_column_in("diagnoses", name)

    return read_life_table(options["mortality"], is_factor, min_age, years)


def _calendars(
    ages: Sequence[int], periods: Sequence[int], years: range
) -> dict[str, pd.DataFrame]:
    def band(value: int, starts: Sequence[int]) -> int | None:
        return starts[bisect_right(starts, value) - 1] if value >= starts[0] else None

    tables: dict[str, tuple[list[str], list[Any]]] = {
        "survival_ages": (
            ["completed_years", "age"],
            [(age, band(age, ages)) for age in range(MAX_AGE + 1)],
        ),
        "survival_years": (
            ["year", "period", "leap_day"],
            [(year, band(year, periods), int(isleap(year))) for year in (*years, years.stop)],
        ),
    }
    return {n: pd.DataFrame(rows, None, columns, object) for n, (columns, rows) in tables.items()}


def _fatal_codes(spec: Spec, sites: Sequence[str], cause: str | bool) -> pd.DataFrame:
    known = bundled_sites() | spec.sites
    rows = []
    for site in sites:
        name = cause if isinstance(cause, str) else site
        check_known([name], known, "cause: unknown site {!r}")
        if not (ranges := known[name].code_ranges(spec.tables.coding)):
            raise StudyError(
                f"the site {name!r} has no codes to match causes of death with. Set `cause` to a "
                "site that has"
            )
        rows += [(site, *ends) for ends in ranges]
    return pd.DataFrame(rows, columns=["site", "coding", "code_from", "code_to"])
