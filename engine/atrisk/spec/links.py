"""What the linked sections of a study refer to, and the checks of those references."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, get_args

from atrisk.errors import suggestion
from atrisk.spec.definitions import AGGREGATE
from atrisk.spec.linked import COHORT, MATCHED_SET, Condition, Covariate
from atrisk.spec.sections import CELL_COLUMNS, TIME_FACTORS
from atrisk.spec.sites import bundled_sites
from atrisk.spec.sources import RecordCoding, Records

if TYPE_CHECKING:
    from atrisk.spec.study import Spec

SECTIONS = ("conditions", "covariates", "exposures", "matching")
RECORDS, SPELLS = "records_", "spells_"
"""The start of the role of a table of records, and of an exposure's own table."""
CHARLSON_CODINGS = ("icd9", "icd10")
_AFTER_INDEX = ("death_date", "death_year", "exit_date", "cause_of_death")


def tables_of(spec: "Spec", user: Condition | Covariate) -> dict[str, Records]:
    """The tables of records that a condition or an index reads, by role."""
    tables = spec.tables.records
    return {RECORDS + name.lower(): tables[name] for name in user.records or tables}


def readers_of_records(spec: "Spec") -> dict[str, Condition | Covariate]:
    """The conditions and indices, by their keys in the study file."""
    found: dict[str, Condition | Covariate] = {}
    found |= {f"conditions.{name}": own for name, own in spec.conditions.items()}
    return found | {f"covariates.{n}": own for n, own in spec.covariates.items() if own.index}


def coding_of(spec: "Spec", table: Records) -> str:
    """The coding of a table, or that of a plain list of codes if a column gives each row's."""
    if table.coding in get_args(RecordCoding):
        return str(table.coding)
    return spec.tables.coding if spec.tables.coding in ("icd7", "icd8", "icd9") else "icd10"


def coding_column(table: Records) -> str | None:
    """The column that gives each row's coding, if the table has it."""
    return None if table.coding in get_args(RecordCoding) else table.coding or "coding"


def days_columns(spec: "Spec") -> Iterator[tuple[str, str]]:
    """The role of each table with a column of days covered, and that column."""
    for exposure in spec.exposures.values():
        if exposure.days_column:
            for role in tables_of(spec, spec.conditions[str(exposure.condition)]):
                yield role, exposure.days_column


def check(spec: "Spec") -> None:
    _check_names(spec)
    _check_records(spec)
    _check_references(spec)
    window = spec.follow_up
    if window.resident_years and not (spec.tables.residence or spec.tables.migrations):
        raise ValueError(
            "follow_up.resident_years needs register.residence or register.migrations. For a time "
            "after each person's entry_date, set latency_years"
        )
    own = [f"follow_up.{key}" for key in ("resident_years", "censor_at") if getattr(window, key)]
    own += [f"[{key}]" for key in SECTIONS[1:] if getattr(spec, key)]
    if own and spec.tables.persons and AGGREGATE in spec.used_definitions:
        raise ValueError(f"{own[0]} needs a definition that follows persons, so not aggregate")
    if spec.matching:
        _check_matching(spec)


def _check_names(spec: "Spec") -> None:
    if taken := spec.conditions.keys() & {"who29", *bundled_sites(), *spec.sites}:
        raise ValueError(f"conditions.{min(taken)}: a site has that name; choose another")
    reserved = {*CELL_COLUMNS, *TIME_FACTORS, "sex", *([COHORT, MATCHED_SET] * bool(spec.matching))}
    _check_distinct({"covariates": spec.covariates, "exposures": spec.exposures}, reserved)
    _check_distinct({"register.records": spec.tables.records}, set())


def _check_distinct(sections: Mapping[str, Mapping[str, object]], taken: set[str]) -> None:
    for key, name in [(own, name) for own in sections for name in sections[own]]:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", name):
            raise ValueError(f"{key}.{name}: a name has up to 30 letters, digits and underscores")
        if name.lower() in taken:
            raise ValueError(f"{key}.{name}: that name is taken; choose another")
        taken.add(name.lower())


def _check_records(spec: "Spec") -> None:
    known = spec.tables.records
    for key, user in readers_of_records(spec).items():
        if not known:
            raise ValueError(f"{key} needs a table of dated codes, as [register.records.NAME]")
        if not user.records and len(known) > 1:
            raise ValueError(f"{key}.records is required. Choose from: {', '.join(known)}")
        for name in user.records:
            if name not in known:
                hint = suggestion(name, known)
                raise ValueError(f"{key}.records: register.records has no {name!r}. {hint}")
        for role, table in tables_of(spec, user).items():
            coding, name = coding_of(spec, table), role.removeprefix(RECORDS)
            if isinstance(user, Condition):
                try:
                    user.code_ranges(coding)
                except ValueError as error:
                    raise ValueError(
                        f"{key}.codes: {error}. If {name} is not in {coding}, set its coding"
                    ) from None
            elif coding not in CHARLSON_CODINGS and not coding_column(table):
                raise ValueError(f"{key}: Charlson's index needs icd9 or icd10; {name} is {coding}")


def _check_references(spec: "Spec") -> None:
    known = {**bundled_sites(), **spec.sites, **spec.conditions}
    named = [("follow_up.censor_at", name) for name in spec.censoring_sites]
    named += [
        (f"covariates.{n}.condition", own.condition or "") for n, own in spec.covariates.items()
    ]
    named += [
        (f"exposures.{n}.condition", own.condition or "") for n, own in spec.exposures.items()
    ]
    for key, name in named:
        if name and name not in known:
            raise ValueError(f"{key}: unknown condition {name!r}. {suggestion(name, known)}")
    for name, exposure in spec.exposures.items():
        if exposure.days_column and exposure.condition not in spec.conditions:
            raise ValueError(f"exposures.{name}.days: only a table of records has such a column")
        if exposure.condition in spec.site_names and not exposure.lag_days:
            raise ValueError(
                f"exposures.{name}: {exposure.condition} is also an outcome, so with lag_days = 0 "
                "each event would make itself exposed"
            )
    columns: dict[str, str] = {}
    for role, column in days_columns(spec):
        if columns.setdefault(role, column) != column:
            raise ValueError(
                f"exposures take their days from both {columns[role]!r} and {column!r} of "
                f"{role.removeprefix(RECORDS)}. Make one column with `derive`"
            )
    if twice := set(spec.censoring_sites) & set(spec.index_sites):
        raise ValueError(f"follow_up: {min(twice)} is in both entry_after and censor_at")


def _check_matching(spec: "Spec") -> None:
    assert spec.matching
    window = spec.follow_up
    if not spec.has_cohort_entry:
        raise ValueError("[matching] needs follow_up.entry_after or follow_up.entry")
    if window.closed:
        raise ValueError("follow_up.closed does not go with [matching], whose sets enter in turn")
    later = [*_AFTER_INDEX, window.entry, *(site.date for site in spec.used_sites.values())]
    made = (*spec.own_factors, *TIME_FACTORS, "age", "period")
    for name in spec.matching.on:
        if name.lower() in {column.lower() for column in later if column}:
            raise ValueError(f"matching.on: {name} is not known before a person's index date")
        if name in made:
            raise ValueError(
                f"matching.on takes birth_year and columns of persons. {name} changes over time, "
                "so adjust for it in the model"
            )
