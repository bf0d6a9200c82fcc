"""Puts into words the faults that the steps `row_problems` and `link_problems` find."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from atrisk.errors import Doubt, StudyError, counted
from atrisk.inputs.fields import FLAG, cause_fields, fields_of, user_names
from atrisk.inputs.table import Table
from atrisk.labels.words import is_total
from atrisk.spec import links
from atrisk.spec.patients import FLAGS
from atrisk.spec.study import Spec

_CAUSES = {
    "empty": "is empty in {rows}.",
    "unreadable": "{example!r} is not {expects} ({rows}).",
    "unlisted": "`recode` has no place for {example!r} ({rows}). List it under levels, missing "
    "or exclude.",
    "partial_date": "lacks a day or a month in {rows}.",
    "two_deaths": "gives different dates of death for {persons}, such as {example!r}.",
    "overlapping_levels": "{rows} overlap a row of another level, such as of person {example!r}.",
    "repeated_direction": "repeats the person's last direction in {rows}.",
    "no_subjects": "has no subject left.",
    "no_morphology": "is empty in {rows}.",
    "duplicate_person": "duplicate person {example!r}: {ids} on more than one row.",
    "duplicate_tumour": "duplicate tumour of person {example!r}: {tumours} on more than one row.",
    "death_before_birth": "death is before birth in {rows}, such as person {example!r}.",
    "exit_before_entry": "exit is before entry in {rows}, such as person {example!r}.",
    "end_before_start": "the end is before the start in {rows}, such as person {example!r}.",
    "overlapping_spell": "overlaps an earlier spell in {rows}, such as of person {example!r}.",
    "outside_life": "lies before birth or after death in {rows}, such as of person {example!r}.",
    "diagnosis_before_birth": "diagnosis is before birth in {rows}, such as {example!r}.",
    "diagnosis_after_death": "diagnosis is after death in {rows}, such as of person {example!r}.",
    "implausible_age_at_diagnosis": "gives an age over 125 in {rows}, such as {example!r}.",
    "site_against_sex": "is an organ of the other sex in {rows}, such as {example!r}.",
    "unknown_code": "is of a category that does not exist in {rows}, such as {example!r}.",
    "not_a_cancer_code": "is no cancer, and in no site of the study, in {rows}.",
    "malformed_code": "cannot read code {example} ({rows}). Set register.coding, give each row a "
    "`coding`, or leave such rows out with `where`.",
    "site_lacks_coding": "the study gives no codes for the site {example}, a coding that the "
    "table uses. Add them to the site's `codes`.",
    "site_lacks_morphology": "ICD-O-3 lymphomas are matched as C85 and leukaemias as C95, so the "
    "site {example!r} would miss them. Add that code to it, and choose the type by `morphology`.",
    "year_missing": "has no population for {example} ({years} of the study).",
    "tumours_without_population": "has no row for {example}, where there are tumours ({strata}).",
    "no_code": "is empty in {rows}.",
    "unknown_age": "is unknown in {rows}.",
    "no_such_person": "no selected person has the id of {rows}.",
    "code_too_short": "is too short to tell the site, such as {example} ({pairs} of code and "
    "site).",
    "never_resident": "has no row for {persons}.",
    "no_opening_count": "follow-up opens on the study's first day for {persons} born earlier, who "
    "are then not in the count of the 31 December before.",
    "implausible_age": "makes {persons} older than 125 while at risk.",
    "unknown_stratum": "has no row for tumours of unknown sex or factor, such as {example} "
    "({strata}).",
    "population_gap": "has no row for {example} ({strata}).",
    "population_of_unknown_age": "is unknown in {rows}.",
    "events_without_time": "is 0 in {rows} with events.",
    "icdo3_as_icd10": "is coded as only ICD-O-3 would be in {rows}: as C42, or as an organ with a "
    "lymphoma's or melanoma's morphology.",
    "no_behaviour": "is absent for {tumours} in ICD-O-3.",
    "repeated_event": "is within 28 days of an earlier one of the same site in {rows}, such as of "
    "{example}.",
    "counted_without_time": "is before entry, in latency or after exit for {tumours}.",
    "no_latency_on_arrival": "latency counts from the study's start, so it is shorter or absent "
    "for {persons} who arrived later.",
    "early_emigration": "has {persons} who emigrated during latency or below the lowest age band, "
    "and came back.",
    "exposed_on_event_day": "is the day of the person's event in {rows}.",
    "two_causes": "gives different causes for {persons}, such as {example!r}. Keep only the "
    "underlying cause, with `where`.",
    "malformed_cause": "cannot read the cause {example} ({rows}). Give each row's revision of the "
    "ICD in a column `cause_coding`, or list codes for an unknown cause under `missing`.",
    "cause_too_short": "is too short to tell the site, such as {example} ({pairs} of code and "
    "site).",
    "no_cause": "is empty for {persons} who died during follow-up.",
    "year_without_causes": "is empty for over a tenth of the deaths in {years}, such as {example}.",
    "cause_without_death": "is given for {persons} with no date of death, such as {example!r}.",
    "not_icdo3": "is not icdo3 in {rows}, such as one in {example}. register.multiple_primaries "
    "needs ICD-O-3: convert those rows, or leave them out with `where`.",
    "ungrouped_morphology": "is empty, or in no group of the rules for multiple primaries, for "
    "{tumours}, such as {example}.",
    "malformed_record_code": "cannot read code {example} ({codes}). Set this table's `coding`; "
    'coding = "other" takes any code.',
    "record_before_birth": "is before birth for {codes} of a condition, such as of person "
    "{example!r}.",
    "condition_lacks_coding": "the study gives no codes for the condition {example}, a coding that "
    "the table uses. Give `codes` a list for each coding, which may be empty.",
    "index_lacks_coding": "Charlson's index has no codes for {example}, a coding that the table "
    "uses. Leave those rows out with `where`.",
    "no_days": "has no positive number of days for {codes} of the exposure {example}. Fill them "
    "with `derive`, or leave them out with `where`.",
    "no_record": "no record of anyone in the study has a code of {example}.",
    "record_code_too_short": "has codes too short to tell the condition, such as {example} "
    "({pairs} of code and condition).",
    "record_of_nobody": "no person has the id of {codes} of a condition.",
    "impossible_record": "is empty or cannot be read in {rows}.",
    "short_sets": "has too few eligible comparators for {sets}.",
    "no_comparator": "has no eligible comparator at all for {sets}.",
}
# What a run does about each fault that does not stop it.
EFFECTS = {
    "partial_date": "They are filled by the rule that register.fill_dates names.",
    "repeated_direction": "The first move counts.",
    "no_subjects": "The flow table says why.",
    "no_morphology": "They are placed by topography alone.",
    "duplicate_tumour": "Each row is an event under all_tumours and aggregate; a first tumour "
    "counts once.",
    "overlapping_spell": "Spells are merged, so no day counts twice.",
    "outside_life": "No day before birth or after death is at risk.",
    "diagnosis_after_death": "They are no events, and are in the flow table.",
    "implausible_age_at_diagnosis": "They count in the open last age band, unless max_age is set.",
    "site_against_sex": "They are no events for a site of one sex, but count as cancers otherwise.",
    "unknown_code": "They count only where a site's range spans them, as C00-C97 may.",
    "not_a_cancer_code": "They are no events and no previous cancers, and are in the flow table.",
    "no_code": "They count for no site, and as no previous cancer.",
    "unknown_age": "They are in the flow table but in no cell. A crude rate over all ages counts "
    'them, and so does a rate with unknown_age = "redistribute". Any other is too low by their '
    "share.",
    "no_such_person": "Those rows are not used; diagnoses among them are in the flow table.",
    "code_too_short": "Those tumours do not count for that site.",
    "never_resident": "No row means never resident.",
    "no_opening_count": "If that is only where the data begin, the first year's mean population "
    "is too low: give register.population.",
    "implausible_age": "They stay at risk, although a death may be missing.",
    "unknown_stratum": "They are in cells with no person-time.",
    "population_gap": "That counts as nobody.",
    "population_of_unknown_age": "Those people are in no rate.",
    "events_without_time": "Those events count, and raise the rates that they are summed into. If "
    "their age is a code for unknown, set missing_age.",
    "icdo3_as_icd10": "They are read as ICD-10, which misses leukaemias, lymphomas and melanomas. "
    'If the table is in ICD-O-3, set register.coding = "icdo3".',
    "no_behaviour": "They count as malignant, although some may be in situ or benign. If the table "
    'has the behaviour, map it: columns = { behaviour = "ITS_NAME" }.',
    "repeated_event": "Under all_tumours and aggregate each row is an event, although it may be a "
    "transfer or a readmission. site_specific counts only the first, and a condition with "
    "episode_days the first of each episode.",
    "counted_without_time": "The definition aggregate counts them, although their persons are not "
    "in its population then. all_tumours does not.",
    "no_latency_on_arrival": "Disease that they arrived with may count as new. To wash that out "
    "from each arrival, set follow_up.resident_years.",
    "early_emigration": "Follow-up had not begun, so censor_at_emigration does not apply, and they "
    "are followed from their return.",
    "exposed_on_event_day": "Those events count as exposed, although the event may be what led to "
    "the exposure. To start exposure on the next day, set lag_days = 1 for this table; to keep "
    "this, lag_days = 0.",
    "cause_too_short": "Those deaths do not count for that site.",
    "no_cause": "They count for no cause and are not shared out. The flow table has them as "
    "no_code.",
    "year_without_causes": "Mortality is too low in such a year. If its causes are not yet coded, "
    "end the study earlier.",
    "cause_without_death": "They count as alive.",
    "ungrouped_morphology": "Each is a cancer of its own, and is merged with no other.",
    "malformed_record_code": "Those codes count for no condition.",
    "record_before_birth": "Those records are not used.",
    "no_record": "So nobody has it. See that its codes, its tables and their coding are right.",
    "record_code_too_short": "They do not count for it. If they should, list the shorter code.",
    "record_of_nobody": "Those records are not used.",
    "impossible_record": "Those records are not used.",
    "short_sets": "Each has all who were eligible. To fill them, match on fewer or wider columns.",
    "no_comparator": "Their exposed persons count in rates and curves, but add nothing to a model "
    "that is stratified by set.",
}
TO_EXCLUDE = "To exclude such rows and count them, set register.exclude_impossible = true."
_EXCLUDABLE = ("persons", "diagnoses", "residence", "migrations", "deaths", "exposures")
_ROW_CAUSES = {
    *("empty", "unreadable", "unlisted", "malformed_code", "duplicate_person", "two_deaths"),
    *("death_before_birth", "exit_before_entry", "end_before_start", "diagnosis_before_birth"),
    *("malformed_record_code", "record_before_birth"),
}
_NOUNS = {
    "rows": "row",
    "ids": "id",
    "years": "year",
    "strata": "stratum",
    "pairs": "pair",
    "persons": "person",
    "tumours": "tumour",
    "codes": "code",
    "sets": "set",
}


def report(found: pd.DataFrame, spec: Spec, tables: Mapping[str, Table]) -> None:
    """Raise one StudyError for all the errors; or, if there is none, log the warnings."""
    rows = found.sort_values(["source", "cause", "column_name"]).to_dict("records")
    rows = [row for row in (placed(row, spec) for row in rows) if row["source"] in tables]
    if errors := [row for row in rows if row.get("is_error", True)]:
        lines = [worded(row, spec, tables) for row in errors]
        if any(map(is_excludable, errors)) and not any(row.get("is_misread") for row in errors):
            lines.append(TO_EXCLUDE)
        raise StudyError("\n".join(lines))
    for row in rows:
        column = "" if pd.isna(row["column_name"]) else row["column_name"]
        message, count = worded(row, spec, tables), int(row["occurrences"])
        Doubt(row["cause"], message, EFFECTS[row["cause"]], row["source"], column, count).warn()


def placed(row: Mapping[str, Any], spec: Spec) -> Mapping[str, Any]:
    """The steps take a condition's events for diagnoses. Its fault is put down to its own table."""
    if row["cause"] != "repeated_event" or row["example"] not in spec.conditions:
        return row
    source = next(iter(links.tables_of(spec, spec.conditions[row["example"]])))
    return {**row, "source": source, "column_name": "date"}


def is_excludable(row: Mapping[str, Any]) -> bool:
    is_linked = row["source"].startswith((links.RECORDS, links.SPELLS))
    return (is_linked or row["source"] in _EXCLUDABLE) and row["cause"] in _ROW_CAUSES


def field_name(spec: Spec, role: str, column: str) -> str:
    """The name within the steps of a column that a fault names."""
    return next((name for name, own in user_names(spec, role).items() if own == column), column)


def worded(row: Mapping[str, Any], spec: Spec, tables: Mapping[str, Table]) -> str:
    table, column, count = tables[row["source"]], row["column_name"], int(row["occurrences"])
    fields = {**fields_of(row["source"], spec), **cause_fields(spec), **dict.fromkeys(FLAGS, FLAG)}
    field = fields.get(field_name(spec, row["source"], column))
    text = _CAUSES[row["cause"]].format(
        example=str(row["example"])[:100],
        expects=field.expects if field else "readable",
        **{many: counted(count, one, many) for many, one in _NOUNS.items()},
    )
    if row["cause"] == "unreadable" and is_total(str(row["example"])) and "totals" not in text:
        text += " Leave out rows of totals with `where`."
    elif row.get("is_misread"):
        text += " That is most of the column: see that it is the right one, and how it is read."
    return f"{table.label if pd.isna(column) else table.column_label(column)}: {text}"
