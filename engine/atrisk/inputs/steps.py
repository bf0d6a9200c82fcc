"""The `input_` steps of a study: its tables, with ids and factors in types that can be compared."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from sqlglot import exp

from atrisk.errors import Doubt, StudyError, log, suggestion
from atrisk.inputs import records, scales, sums
from atrisk.inputs.fields import AMOUNT, MEASURE, cause_fields, fields_of, user_names
from atrisk.inputs.ids import person_ids
from atrisk.inputs.patient_columns import PatientColumns, read_patient_columns
from atrisk.inputs.reader import Reader
from atrisk.inputs.recoding import recoded
from atrisk.inputs.site_conditions import read_conditions
from atrisk.inputs.table import Table, folded
from atrisk.inputs.value_labels import level_codes, with_labels
from atrisk.labels.bands import Scale
from atrisk.labels.column_names import column_for, squeezed
from atrisk.plan import Step
from atrisk.plan.values import Kind, Value, as_text, fill, string, typed
from atrisk.spec.links import RECORDS
from atrisk.spec.patients import FLAGS, Patients
from atrisk.spec.sections import PERSON_GROUP
from atrisk.spec.study import Spec

# Optional columns whose absence changes the numbers. Their other usual names are looked for.
_EASILY_MISSED = ("death_date", "entry_date", "exit_date", "behaviour")
_WITH_CAUSES = ("persons", "deaths")

# From 1 to 32, by the first two digits of the id's MD5 sum, which is the same on every engine.
_RANDOM_GROUP = """
    strpos('0123456789abcdef', substring(md5(CAST(:x AS VARCHAR)), 1, 1))
    + CASE WHEN strpos('01234567', substring(md5(CAST(:x AS VARCHAR)), 2, 1)) > 0 THEN 16 ELSE 0 END
"""


@dataclass(frozen=True)
class Inputs:
    steps: list[Step]
    has_ranges: bool
    """Each date has an `_earliest` and a `_latest`, because some are only partly known."""
    has_fractions: bool
    """A ready table's events are not all whole numbers."""
    scales: Mapping[str, Mapping[str, Scale]]
    """The bands of age and of period, by table."""
    codes: Mapping[str, Mapping[str, str]]
    """For each factor whose levels are a file's labels, the code of each level, in order."""
    summed: Mapping[str, Sequence[str]]
    """The unused columns that a table's rows are added over."""
    placeholders: Mapping[str, Sequence[str]]
    """The further columns of persons and diagnoses that each placeholder in `sql/` stands for."""
    sites_apart: Collection[tuple[str, str]]
    """The pairs of sites that share codes but no tumour, since their conditions differ."""


def exposure_factors(spec: Spec, tables: Mapping[str, Table]) -> list[str]:
    """The factors that vary over time, because the exposures table has them."""
    exposures = tables.get("exposures")
    if exposures is None:
        return []
    names = [name for name in spec.cells.by or () if name.lower() not in ("sex", "person_id")]
    found = [name for name in names if name not in spec.own_factors and _has(exposures, name)]
    for name in found:
        if _has(tables["persons"], name):
            raise StudyError(f"both persons and exposures have a column {name!r}; rename one")
    if not found:
        raise StudyError(f"{exposures.label}: cells.by names none of its columns")
    return found


def has_causes_of_death(tables: Mapping[str, Table]) -> bool:
    return any(tables[role].find("cause_of_death") for role in tables.keys() & _WITH_CAUSES)


def read_inputs(
    spec: Spec,
    tables: Mapping[str, Table],
    factors: Sequence[str],
    measures: Sequence[str] = (),
    is_plain: bool = False,
    patients: Patients | None = None,
) -> Inputs:
    """`factors` are columns of the tables; `measures` are those of subjects to read as numbers.

    `is_plain` leaves out the cleaning of text that none of a column's present values needs.
    """
    _check_optional_columns(spec, tables, factors)
    counts = {role: tables[role] for role in ("population", "cells") if role in tables}
    for table in counts.values():
        sums.leave_out_marked_totals(table)
    has_fractions = "cells" in tables and _has_fractions(tables["cells"])
    readers = {
        role: Reader(role, table, spec.tables.fill_dates, is_plain)
        for role, table in tables.items()
    }
    if "persons" in tables:
        linked = {role: table for role, table in tables.items() if role != "population"}
        for role, value in person_ids(linked).items():
            column = readers[role].keep("person_id", value)
            readers[role].refuse(column.is_(exp.null()), "person_id", "empty")
            if role == "persons" and PERSON_GROUP in factors:
                readers[role].outputs[f"by_{PERSON_GROUP}"] = fill(_RANDOM_GROUP, column)
        factors = [name for name in factors if name != PERSON_GROUP]
    varying = exposure_factors(spec, tables)
    matched_on = spec.matching.on if spec.matching else ()
    grouped = {role: reader for role, reader in readers.items() if "sex" in fields_of(role, spec)}
    for role, reader in readers.items():
        fields, names = dict(fields_of(role, spec)), user_names(spec, role)
        for n, name in enumerate(measures, 1):
            fields[f"measure_{n}"], names[f"measure_{n}"] = MEASURE, name
        if role in _WITH_CAUSES and has_causes_of_death(tables):
            fields |= cause_fields(spec)
        used = [*factors, *names.values(), *measures, *FLAGS]
        used += records.read_codes(spec, reader) if role.startswith(RECORDS) else matched_on
        _check_names(reader.table, fields, [*used, *filter(spec.is_analysed, reader.table.names)])
        if has_fractions:
            fields["events"] = AMOUNT
        reader.read(fields, names, spec.uses_codes)
        if role == "persons" and not spec.follow_up.entry:
            no_date = typed(exp.null(), "DATE")
            reader.outputs["cohort_date"] = reader.add("read", "cohort_date", no_date)
        if role == "population":
            _add_last_years(spec, reader)
        if role in counts:
            scales.question_ages(reader.table, reader.scales["age"], spec.follow_up.max_age)
        elif "age" in reader.scales:
            scales.question_own_ages(reader.table, reader.scales["age"])
        if spec.subjects and not spec.subjects.controls:
            reader.outputs["controls"] = fill("1 - cases")
    if spec.follow_up.eligible:
        is_eligible = tables["persons"].condition("follow_up.eligible", spec.follow_up.eligible)
        readers["persons"].leave_out(fill("NOT :x", is_eligible), "not_eligible")
    fixed = [name for name in factors if name not in varying]
    if spec.matching:
        fixed += [name for name in _matching_columns(spec, readers["persons"]) if name not in fixed]
    codes = _add_factors(spec, grouped, fixed)
    if varying:
        codes |= _add_factors(spec, {"exposures": readers["exposures"]}, varying)
    own = read_patient_columns(readers, patients) if patients else PatientColumns()
    placeholders = dict(own.placeholders)
    apart: Collection[tuple[str, str]] = ()
    if spec.site_conditions and "diagnoses" in readers:
        apart = read_conditions(spec, readers["diagnoses"])
        placeholders["conditions_met"] = ["conditions_met"]
    has_ranges = "deaths" in tables or any(r.has_partial_dates for r in readers.values())
    steps = [reader.step(has_ranges) for reader in readers.values()]
    steps += records.together(spec, readers, has_ranges)
    pooled = [name for name in factors if spec.adds_over(name)]
    summed = {role: sums.summed_columns(table, factors, pooled) for role, table in counts.items()}
    found = {role: reader.scales for role, reader in readers.items()}
    return Inputs(
        steps, has_ranges, has_fractions, found, {**codes, **own.codes}, summed, placeholders, apart
    )


def _matching_columns(spec: Spec, persons: Reader) -> list[str]:
    """Output those of `matching.on` that need no column of their own, and return the others."""
    assert spec.matching
    columns = []
    for name in spec.matching.on:
        if name.lower() == "sex":
            persons.outputs[f"by_{name}"] = exp.column("sex")
        elif name == "birth_year" and not _has(persons.table, name):
            persons.outputs["by_birth_year"] = fill("CAST(year(birth_date) AS INTEGER)")
        else:
            columns.append(name)
    return columns


def _has_fractions(cells: Table) -> bool:
    events = cells.require("events")
    if events.kind is Kind.INTEGER:
        return False
    number = typed(cells.number("events", events, is_whole=True), "DOUBLE")
    return bool(cells.count(fill(":x <> floor(:x)", number))[0])


def _add_last_years(spec: Spec, reader: Reader) -> None:
    """A population's row stands for each year from `period` to `last_year`."""
    assert spec.tables.population
    table, period, stated = reader.table, reader.outputs["period"], spec.tables.population
    bands = reader.scales["period"].stated
    ends = [exp.If(this=exp.convert(band.first), true=exp.convert(band.last)) for band in bands]
    last_year = exp.Case(this=period.copy(), ifs=ends, default=period.copy()) if ends else period
    reader.outputs["last_year"] = last_year.copy()
    if bands and stated.counted == "year_end":
        raise StudyError(
            f"{table.column_label('period')}: has periods such as {bands[0]}, but counted = "
            '"year_end" needs a count for each year.'
        )
    if stated.counted == "person_years":
        mean = fill("population / (:x - period + 1)", last_year)
        reader.outputs["population"] = typed(mean, AMOUNT.sql_type)
    elif bands and "counted" not in stated.model_fields_set:
        Doubt(
            "population_of_period",
            f"{table.column_label('period')}: has periods of several years, such as {bands[0]}.",
            "Each population is taken as the mean of one year. To confirm that, set counted = "
            '"mean"; if it is summed over the years, set counted = "person_years".',
            "population",
            "period",
        ).warn()


def _has(table: Table, name: str) -> bool:
    return name in table.source.recode or table.find(name) is not None


def _add_factors(
    spec: Spec, readers: Mapping[str, Reader], factors: Sequence[str]
) -> dict[str, dict[str, str]]:
    """Returns the codes of the factors whose levels are labels."""
    codes: dict[str, dict[str, str]] = {}
    labelled: dict[tuple[str, str], dict[str, str]] = {}
    found: dict[str, dict[str, Value]] = {name: {} for name in factors if name != "sex"}
    for role, reader in readers.items():
        table = reader.table
        for n, (name, recode) in enumerate(table.source.recode.items()):
            if name.lower() == "sex":
                raise StudyError(f"{table.label}: recode cannot make sex; use `derive`")
            made = recoded(table, name, recode)
            reader.leave_out(made.is_excluded, "excluded_level")
            unlisted = reader.add("delivered", f"unlisted_{n}", made.unlisted)
            reader.refuse(
                unlisted.is_(exp.null()).not_(), recode.column or name, "unlisted", unlisted
            )
            if name in found:
                found[name][role] = made.value
        for name, values in found.items():
            if role not in values:
                values[role] = table.factor(table.require(name))
                if own := _labelled_levels(spec, table, name):
                    labelled[name, role] = own
                    codes.setdefault(name, own)
    for name in codes:
        # A table with no labels of its own takes those of the first table that has some.
        for role, value in found[name].items():
            own = labelled.get((name, role), codes[name])
            found[name][role] = with_labels(as_text(value), own)
    wanted = True if spec.subjects else spec.cells.exclude_missing
    complete = factors if wanted is True else wanted or ()
    if unknown := set(complete) - set(spec.cells.by or factors):
        name = min(unknown)
        raise StudyError(
            f"cells.exclude_missing: {name!r} is no factor. {suggestion(name, factors)}"
        )
    for name, values in found.items():
        is_mixed = len({value.kind for value in values.values()}) > 1
        for role, value in values.items():
            sql = as_text(value) if is_mixed or role == "exposures" else value.sql
            column = readers[role].keep(f"by_{name}", sql)
            if role == "exposures":
                readers[role].refuse(column.is_(exp.null()), name, "empty")
            elif name in complete:
                readers[role].leave_out(exp.paren(sql).is_(exp.null()), "missing_factor")
    for role, reader in readers.items():
        if "sex" in complete and role != "exposures":
            reader.reasons.append((exp.column("sex").eq(string("unknown")), "missing_factor"))
    return codes


def _labelled_levels(spec: Spec, table: Table, name: str) -> dict[str, str]:
    """An exposure's code that the study names as unexposed keeps that name."""
    codes = level_codes(table, table.require(name))
    unexposed = spec.tables.exposures.unexposed if spec.tables.exposures else None
    if table.role != "exposures":
        return codes
    return {code if code == unexposed else level: code for level, code in codes.items()}


def _check_optional_columns(
    spec: Spec, tables: Mapping[str, Table], factors: Sequence[str]
) -> None:
    """Require the optional columns that this study depends on."""
    for role in tables.keys() & {"cells", "subjects"}:
        if "sex" in factors:
            tables[role].require("sex")
        if spec.cells.period is not None:
            tables[role].require("period")
    persons, diagnoses = tables.get("persons"), tables.get("diagnoses")
    if (
        persons
        and "deaths" not in tables
        and not any(map(persons.find, ("death_date", "death_year")))
    ):
        if any(site.date == "death_date" for site in spec.used_sites.values()):
            persons.require("death_date")
        if not persons.find("exit_date"):
            log.warning("%s: has no death_date or exit_date, so nobody dies.", persons.label)
    if persons and spec.death_definitions:
        if not has_causes_of_death(tables):
            tables.get("deaths", persons).require("cause_of_death")
        if "deaths" not in tables and not persons.find("death_year"):
            persons.require("death_date")
        _question_stops(spec)
    if diagnoses and spec.tables.multiple_primaries:
        diagnoses.require("person_id")
        diagnoses.require("morphology")
        if spec.tables.coding != "icdo3" and not diagnoses.find("coding"):
            raise StudyError(
                f"{diagnoses.label}: register.multiple_primaries needs topographies and "
                'morphologies in ICD-O-3. If it has those, set register.coding = "icdo3".'
            )
    if diagnoses:
        if not persons and not any(map(diagnoses.find, ("birth_date", "birth_year"))):
            diagnoses.require("age")
        sites = spec.used_sites.values()
        if spec.tables.coding == "icdo3" or any(
            s.morphology or s.exclude_morphology for s in sites
        ):
            diagnoses.require("morphology")
        is_topography = re.search("topo|icdo3|primarysite", squeezed(diagnoses.delivered("code")))
        is_stated = "coding" in spec.tables.model_fields_set or diagnoses.find("coding")
        if is_topography and not is_stated:
            Doubt(
                "icdo3_as_icd10",
                f"{diagnoses.column_label('code')}: is named like an ICD-O topography.",
                'It is read as ICD-10. Set register.coding to "icdo3", or to "icd10".',
                "diagnoses",
                "code",
            ).warn()


def _question_stops(spec: Spec) -> None:
    for name in spec.death_definitions:
        if spec.used_definitions[name].stop_at:
            Doubt(
                "stops_before_death",
                f"The definition {name} stops at diagnoses, but its events are deaths.",
                "No diagnosis ends the time at risk of death, so it is counted as all_tumours.",
            ).warn()


def _check_names(table: Table, fields: Mapping[str, object], used: Sequence[str]) -> None:
    """A misspelt name would silently leave out an optional column, such as the date of death."""
    source = table.source
    parts = [name.replace("_date", part) for name in fields for part in ("_year", "_month", "_day")]
    recoded_from = [recode.column or name for name, recode in source.recode.items()]
    known = {name.lower() for name in (*fields, *parts, *used, *recoded_from, *source.recode)}
    expressions = " ".join([source.where or "", *source.derive.values()]).lower()
    absent = [
        name
        for name in fields
        if not table.find(name)
        and not table.find(name.replace("_date", "_year"))
        and not name.startswith(("measure_", "cause_"))
    ]
    for name in table.names:
        if name.lower() in known or name.lower() in expressions or folded(name) in known:
            continue
        near = get_close_matches(name.lower(), absent, n=1, cutoff=0.8)
        if near and (name in source.columns or name in source.derive):
            raise StudyError(f"{table.label}: unknown key {name!r}. Did you mean {near[0]!r}?")
        near = near or [
            field for field in absent if field in _EASILY_MISSED and column_for(field, [name])
        ]
        if name in source.columns:
            message = (
                f"{table.label}: no field or factor has the name {name!r}, which `columns` gives."
            )
            Doubt("unused_name", message, table=table.role, column=name).warn()
        elif near:
            Doubt(
                "unread_column",
                f"{table.label}: column {name!r} is not read.",
                f'If it is the {near[0]}, add columns = {{ {near[0]} = "{name}" }}.',
                table.role,
                name,
            ).warn()
