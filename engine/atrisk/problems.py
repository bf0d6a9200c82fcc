"""Puts into words the faults that `sql/row_problems.sql` and `sql/link_problems.sql` find."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from atrisk.errors import StudyError, log
from atrisk.reading.fields import fields_of, user_names
from atrisk.reading.table import Table
from atrisk.studyfile.spec import Spec

_CAUSES = {
    "empty": "is empty in {rows}.",
    "unreadable": "{example!r} is not {expects} ({rows}).",
    "unlisted": "`recode` has no place for {example!r} ({rows}). List it under levels, missing "
    "or exclude.",
    "two_deaths": "gives different dates of death for {persons}, such as {example!r}.",
    "overlapping_levels": "{rows} overlap a row of another level, such as of person {example!r}.",
    "repeated_direction": "{rows} repeat the person's last direction. The first move counts.",
    "no_subjects": "has no subject left. The flow table says why.",
    "no_morphology": "is empty in {rows}. They are placed by topography alone.",
    "duplicate_person": "duplicate person {example!r}: {ids} on more than one row.",
    "death_before_birth": "death is before birth in {rows}, such as person {example!r}.",
    "exit_before_entry": "exit is before entry in {rows}, such as person {example!r}.",
    "end_before_start": "the end is before the start in {rows}, such as person {example!r}.",
    "diagnosis_before_birth": "diagnosis is before birth in {rows}, such as {example!r}.",
    "malformed_code": "cannot read code {example} ({rows}). Set register.coding, give each row a "
    "`coding`, or leave such rows out with `where`.",
    "site_lacks_coding": "the study gives no codes for the site {example}, a coding that the "
    "table uses. Add them to the site's `codes`.",
    "year_missing": "has no population for {example} ({years} of the study).",
    "tumours_without_population": "has no row for {example}, where there are tumours ({strata}).",
    "no_code": "is empty in {rows}. They count for no site, and as no previous cancer.",
    "unknown_age": "is unknown in {rows}. They are in the flow table but in no cell, so rates are "
    "too low by their share.",
    "no_such_person": "no selected person has the id of {rows}. They are in the flow table.",
    "code_too_short": "is too short to tell the site, such as {example} ({pairs} of code and "
    "site). Those tumours do not count for that site.",
    "never_resident": "has no row for {persons}. No row means never resident.",
    "no_opening_count": "follow-up opens on the study's first day for {persons} born earlier, who "
    "are then not in the count of the 31 December before. If that is only where the data begin, "
    "the first year's mean population is too low: give register.population.",
    "implausible_age": "makes {persons} older than 125 while at risk. A death may be missing.",
    "unknown_stratum": "has no row for tumours of unknown sex or factor, such as {example} "
    "({strata}). They are in cells with no person-time.",
    "population_gap": "has no row for {example} ({strata}). That counts as nobody.",
}
_EXCLUDABLE = ("persons", "diagnoses", "residence", "migrations", "deaths", "exposures")
_ROW_CAUSES = {
    *("empty", "unreadable", "malformed_code", "duplicate_person", "two_deaths"),
    *("death_before_birth", "exit_before_entry", "end_before_start", "diagnosis_before_birth"),
}
_EXCLUSIONS = {"impossible": "as impossible", "missing_factor": "for a missing factor"}
_NOUNS = {
    "rows": "row",
    "ids": "id",
    "years": "year",
    "strata": "stratum",
    "pairs": "pair",
    "persons": "person",
}


def report(found: pd.DataFrame, spec: Spec, tables: Mapping[str, Table]) -> None:
    """Raise one StudyError for all the errors; or, if there is none, log the warnings."""
    rows = found.sort_values(["source", "cause", "column_name"]).to_dict("records")
    rows = [row for row in rows if row["source"] in tables]
    if errors := [_worded(row, spec, tables) for row in rows if row.get("is_error", True)]:
        if any(row["source"] in _EXCLUDABLE and row["cause"] in _ROW_CAUSES for row in rows):
            errors.append(
                "To exclude such rows and count them, set register.exclude_impossible = true."
            )
        raise StudyError("\n".join(errors))
    for row in rows:
        log.warning("%s", _worded(row, spec, tables))


def _worded(row: Mapping[str, Any], spec: Spec, tables: Mapping[str, Table]) -> str:
    table, column, count = tables[row["source"]], row["column_name"], int(row["occurrences"])
    fields = fields_of(row["source"], spec)
    field = fields.get(column) or fields.get(
        next((n for n, c in user_names(spec, row["source"]).items() if c == column), "")
    )
    text = _CAUSES[row["cause"]].format(
        example=str(row["example"])[:100],
        expects=field.expects if field else "readable",
        **{many: f"{count:,} {one if count == 1 else many}" for many, one in _NOUNS.items()},
    )
    return f"{table.label if pd.isna(column) else table.column_label(column)}: {text}"


def report_exclusions(flow: pd.DataFrame) -> None:
    """Warn of what the flow table lost for want of sound data, and not by the study's design."""
    lost = flow[flow["reason"].isin(_EXCLUSIONS) & (flow["unit"] != "days")]
    for (reason, unit), count in lost.groupby(["reason", "unit"])["removed"].max().items():
        log.warning(
            "Excluded %s: %s %s. They are in the flow table.",
            _EXCLUSIONS[reason],
            f"{count:,}",
            unit,
        )
