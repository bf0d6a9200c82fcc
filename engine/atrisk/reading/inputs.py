"""The `input_` steps of a study: its tables, with ids and factors in types that can be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from sqlglot import exp

from atrisk.errors import StudyError, log, suggestion
from atrisk.plan import Step
from atrisk.reading.fields import MEASURE, fields_of, user_names
from atrisk.reading.ids import person_ids
from atrisk.reading.reader import Reader
from atrisk.reading.recoding import recoded
from atrisk.reading.table import Table
from atrisk.reading.values import Value, as_text, fill, string
from atrisk.studyfile.spec import Spec


@dataclass(frozen=True)
class Inputs:
    steps: list[Step]
    has_ranges: bool
    """Each date has an `_earliest` and a `_latest`, because some are only partly known."""
    age_bands: Mapping[str, set[tuple[int, float]]]


def exposure_factors(spec: Spec, tables: Mapping[str, Table]) -> list[str]:
    """The factors that vary over time, because the exposures table has them."""
    exposures = tables.get("exposures")
    names = [n for n in spec.cells.by or () if exposures and n.lower() not in ("sex", "person_id")]
    found = [name for name in names if _has(tables["exposures"], name)]
    for name in found:
        if _has(tables["persons"], name):
            raise StudyError(f"both persons and exposures have a column {name!r}; rename one")
    if exposures and not found:
        raise StudyError(f"{exposures.label}: cells.by names none of its columns")
    return found


def read_inputs(
    spec: Spec, tables: Mapping[str, Table], factors: Sequence[str], measures: Sequence[str] = ()
) -> Inputs:
    """`factors` are columns of the tables; `measures` are those of subjects to read as numbers."""
    _check_optional_columns(spec, tables, factors)
    readers = {role: Reader(role, table, spec.tables.fill_dates) for role, table in tables.items()}
    if "persons" in tables:
        linked = {role: table for role, table in tables.items() if role != "population"}
        for role, value in person_ids(linked).items():
            column = readers[role].keep("person_id", value)
            readers[role].refuse(column.is_(exp.null()), "person_id", "empty")
    varying = exposure_factors(spec, tables)
    grouped = {role: reader for role, reader in readers.items() if "sex" in fields_of(role, spec)}
    for role, reader in readers.items():
        fields, names = dict(fields_of(role, spec)), user_names(spec, role)
        for n, name in enumerate(measures, 1):
            fields[f"measure_{n}"], names[f"measure_{n}"] = MEASURE, name
        _check_names(reader.table, fields, [*factors, *names.values(), *measures])
        reader.read(fields, names)
        if spec.subjects and not spec.subjects.controls:
            reader.outputs["controls"] = fill("1 - cases")
    if spec.follow_up.eligible:
        is_eligible = tables["persons"].condition("follow_up.eligible", spec.follow_up.eligible)
        readers["persons"].leave_out(fill("NOT :x", is_eligible), "not_eligible")
    _add_factors(spec, grouped, [name for name in factors if name not in varying])
    if varying:
        _add_factors(spec, {"exposures": readers["exposures"]}, varying)
    has_ranges = "deaths" in tables or any(r.has_partial_dates for r in readers.values())
    steps = [reader.step(has_ranges) for reader in readers.values()]
    return Inputs(steps, has_ranges, {role: reader.age_bands for role, reader in readers.items()})


def _has(table: Table, name: str) -> bool:
    return name in table.source.recode or table.find(name) is not None


def _add_factors(spec: Spec, readers: Mapping[str, Reader], factors: Sequence[str]) -> None:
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
            found.get(name, {})[role] = made.value
        for name, values in found.items():
            if role not in values:
                values[role] = table.factor(table.require(name))
    wanted = True if spec.subjects else spec.cells.exclude_missing
    complete = factors if wanted is True else wanted or ()
    for name in set(complete) - set(spec.cells.by or factors):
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
    if diagnoses:
        if not persons and not any(map(diagnoses.find, ("birth_date", "birth_year"))):
            diagnoses.require("age")
        sites = spec.used_sites.values()
        if spec.tables.coding == "icdo3" or any(
            s.morphology or s.exclude_morphology for s in sites
        ):
            diagnoses.require("morphology")


def _check_names(table: Table, fields: Mapping[str, object], used: Sequence[str]) -> None:
    """A misspelt name would silently leave out an optional column, such as the date of death."""
    source = table.source
    parts = [name.replace("_date", part) for name in fields for part in ("_year", "_month", "_day")]
    recoded_from = [recode.column or name for name, recode in source.recode.items()]
    known = {name.lower() for name in (*fields, *parts, *used, *recoded_from, *source.recode)}
    expressions = " ".join([source.where or "", *source.derive.values()]).lower()
    absent = [name for name in fields if not table.find(name) and not name.startswith("measure_")]
    for name in table.names:
        if (
            name.lower() in known
            or name.lower() in expressions
            or name.lower().replace(" ", "_") in known
        ):
            continue
        near = get_close_matches(name.lower(), absent, n=1, cutoff=0.8)
        if near and (name in source.columns or name in source.derive):
            raise StudyError(f"{table.label}: unknown key {name!r}. Did you mean {near[0]!r}?")
        if name in source.columns:
            log.warning(
                "%s: no field or factor has the name %r, which `columns` gives.", table.label, name
            )
        elif near:
            log.warning(
                '%s: column %r is not read. If it is the %s, add columns = { %s = "%s" }.',
                *(table.label, name, near[0], near[0], name),
            )
