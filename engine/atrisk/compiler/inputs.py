"""The `input_` steps: each of the user's tables under atrisk's names and types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from sqlglot import exp

from atrisk.compiler import values
from atrisk.compiler.plan import Step, labelled, parse_step
from atrisk.compiler.rules import stratum_column
from atrisk.compiler.table import Table
from atrisk.compiler.values import Kind, Reader, Value, as_text, fill, typed
from atrisk.errors import StudyError, log
from atrisk.studyfile.spec import Spec


@dataclass(frozen=True)
class Field:
    reader: Reader
    is_required: bool = True
    """The table must have the column."""
    may_be_empty: bool = False
    unknown: tuple[str, ...] = ("NA",)
    """Spellings that mean the same as empty."""
    default: str | None = None
    """The value where the table has no such column."""


def _optional(reader: Reader) -> Field:
    return Field(reader, is_required=False, may_be_empty=True)


_ID = Field(values.TEXT, unknown=())
_AGE = Field(values.AGE, may_be_empty=True, unknown=("NA", "999"))
_LABEL = Field(values.TEXT, is_required=False, unknown=(), default="unspecified")
_TUMOUR = {
    "diagnosis_date": Field(values.DATE),
    "code": Field(values.CODE, may_be_empty=True),
    "coding": Field(values.CODING, is_required=False),
    "morphology": _optional(values.MORPHOLOGY),
    "behaviour": _optional(values.BEHAVIOUR),
}
FIELDS: Mapping[str, Mapping[str, Field]] = {
    "persons": {
        "person_id": _ID,
        "sex": Field(values.SEX, may_be_empty=True),
        "birth_date": Field(values.DATE),
        "death_date": _optional(values.DATE),
        "entry_date": _optional(values.DATE),
        "exit_date": _optional(values.DATE),
    },
    "residence": {
        "person_id": _ID,
        "start_date": Field(values.DATE),
        "end_date": Field(values.DATE, may_be_empty=True),
    },
    "diagnoses": {"person_id": _ID, **_TUMOUR},
    "tumour_rows": {
        "person_id": replace(_ID, is_required=False, may_be_empty=True),
        "sex": Field(values.SEX, may_be_empty=True),
        "age": replace(_AGE, is_required=False),
        "birth_date": _optional(values.DATE),
        **_TUMOUR,
    },
    "population": {
        "period": Field(values.YEAR),
        "sex": Field(values.TABULATED_SEX),
        "age": Field(values.AGE),
        "population": Field(values.AMOUNT),
    },
    "cells": {
        "site": _LABEL,
        "definition": _LABEL,
        "sex": Field(values.TABULATED_SEX, is_required=False, default="unknown"),
        "age": _AGE,
        "period": _optional(values.YEAR),
        "events": Field(values.COUNT),
        "person_years": Field(values.AMOUNT),
    },
}


def fields_of(role: str, spec: Spec) -> Mapping[str, Field]:
    fields = FIELDS["tumour_rows" if role == "diagnoses" and not spec.tables.persons else role]
    if "coding" in fields:
        return {**fields, "coding": replace(fields["coding"], default=spec.tables.coding)}
    return fields


def input_steps(spec: Spec, tables: Mapping[str, Table], factors: Sequence[str]) -> list[Step]:
    """An `input_` step for each table, with ids and factors in types that can be compared."""
    _check_optional_columns(spec, tables, factors)
    grouped = [role for role in tables if "sex" in fields_of(role, spec)]
    ready: dict[str, dict[str, Value]] = {role: {} for role in tables}
    for name in factors:
        if name != "sex":
            found = _alike({role: tables[role].factor(name) for role in grouped})
            for role, value in found.items():
                ready[role][stratum_column(name).name] = value
    if spec.tables.persons:
        linked = [role for role in tables if "person_id" in fields_of(role, spec)]
        for role, value in _ids({r: tables[r].require("person_id") for r in linked}).items():
            ready[role]["person_id"] = value
    steps = [_input(r, tables[r], fields_of(r, spec), ready[r], factors) for r in tables]
    if spec.tables.persons and not spec.tables.residence:
        nobody = parse_step(
            "SELECT person_id, birth_date AS start_date, birth_date AS end_date, is_selected, "
            "fault FROM input_persons WHERE FALSE"
        )
        steps.append(Step("input_residence", nobody, "No rows: the study has no residence table."))
    return steps


def _check_optional_columns(
    spec: Spec, tables: Mapping[str, Table], factors: Sequence[str]
) -> None:
    """Require the optional columns that this study depends on."""
    if "cells" in tables:
        if "sex" in factors:
            tables["cells"].require("sex")
        if spec.cells.period is not None:
            tables["cells"].require("period")
        return
    diagnoses, persons = tables["diagnoses"], tables.get("persons")
    if persons and not (persons.find("death_date") or persons.find("exit_date")):
        log.warning("%s: has no death_date or exit_date, so nobody dies.", persons.label)
    if not spec.tables.persons and not diagnoses.find("birth_date"):
        diagnoses.require("age")
    if any(site.morphology or site.exclude_morphology for site in spec.used_sites.values()):
        diagnoses.require("morphology")


def _alike(found: Mapping[str, Value]) -> Mapping[str, Value]:
    if len({value.kind for value in found.values()}) == 1:
        return found
    return {role: Value(as_text(value), Kind.TEXT) for role, value in found.items()}


def _ids(found: Mapping[str, Value]) -> Mapping[str, Value]:
    """Ids stay as they are, unless one table has numbers and another text: then 007 is 7."""
    kinds = {value.kind for value in found.values()}
    if kinds == {Kind.INTEGER}:
        return found
    texts = {role: as_text(value) for role, value in found.items()}
    if kinds & {Kind.INTEGER, Kind.NUMBER}:
        bare = "CASE WHEN regexp_matches(:x, '^0+$') THEN '0' ELSE ltrim(:x, '0') END"
        texts = {role: fill(bare, text) for role, text in texts.items()}
    return {role: Value(text, Kind.TEXT) for role, text in texts.items()}


def _input(
    role: str,
    table: Table,
    fields: Mapping[str, Field],
    ready: Mapping[str, Value],
    factors: Sequence[str],
) -> Step:
    """Three layers: the delivered values, what is read from them, and each row's first fault."""
    _check_mapping(table, fields, factors)
    given = {name: value.sql for name, value in ready.items()}
    read: dict[str, exp.Expr] = {name: _column(name) for name in ready}
    faults = exp.Case()
    for name, field in fields.items():
        value = table.require(name) if field.is_required else table.find(name)
        if value is None:
            read[name] = labelled(typed(exp.convert(field.default), field.reader.sql_type), name)
            continue
        _check_kind(table, name, value, field)
        column, label = _column(name), exp.Literal.string(f"{name}:")
        is_empty = column.is_(exp.null())
        if name not in ready and (native := field.reader.native(value)):
            given[name], read[name] = native, column
        elif name not in ready:
            raw = Value(_column(f"{name}_given"), value.kind)
            given[raw.sql.name], read[raw.sql.name] = value.sql, raw.sql
            read[name] = labelled(_reading(raw, field), name)
            fault = exp.DPipe(this=label.copy(), expression=_text(raw, field))
            faults = faults.when(
                exp.and_(is_empty, _text(raw, field).is_(exp.null()).not_()), fault
            )
        if not field.may_be_empty:
            faults = faults.when(is_empty, label)
    if morphology := "morphology" in fields and table.find("morphology"):
        text = as_text(Value(_column("morphology_given"), morphology.kind))
        joined = fill(values.BEHAVIOUR_IN_MORPHOLOGY, text)
        read["behaviour"] = exp.func("coalesce", read["behaviour"], joined)

    given["is_selected"], read["is_selected"] = _selection(table), _column("is_selected")
    delivered = table.select(sql.as_(_column(name).this) for name, sql in given.items())
    readings = [c if c == _column(n) else c.as_(_column(n).this) for n, c in read.items()]
    names = [*fields, *(name for name in ready if name not in fields), "is_selected"]
    query = (
        exp.select(*map(_column, names), faults.as_("fault"))
        .from_("atrisk_read")
        .with_("atrisk_delivered", delivered)
        .with_("atrisk_read", exp.select(*readings).from_("atrisk_delivered"))
    )
    comment = (
        f"One row per row of the {role} table, under atrisk's names and types.\n"
        "`is_selected` is the study's filter; `fault` names a value that cannot be read."
    )
    # Text is parsed once and kept. Typed columns are cheaper to read again where they lie.
    is_parsed = any(name.endswith("_date_given") for name in read)
    return Step(f"input_{role}", query, comment, is_parsed or bool(table.source.where))


def _column(name: str) -> exp.Column:
    return exp.column(stratum_column(name[3:]) if name.startswith("by_") else name)


def _reading(value: Value, field: Field) -> exp.Expr:
    reading = fill(field.reader.from_text, _text(value, field))
    usual = exp.Case()
    for spelling, meaning in field.reader.usual.items():
        if value.kind is Kind.INTEGER and spelling.isdigit():
            usual = usual.when(value.sql.eq(int(spelling)), exp.Literal.string(meaning))
        elif value.kind in (Kind.TEXT, Kind.UNTYPED):
            text = typed(value.sql, "VARCHAR")
            usual = usual.when(text.eq(exp.Literal.string(spelling)), exp.Literal.string(meaning))
    return usual.else_(reading) if usual.args.get("ifs") else reading


def _text(value: Value, field: Field) -> exp.Expr:
    text = as_text(value)
    for spelling in field.unknown:
        text = exp.Nullif(this=text, expression=exp.Literal.string(spelling))
    return text


def _selection(table: Table) -> exp.Expr:
    if table.source.where is None:
        return exp.true()
    condition = table.expression("where", table.source.where)
    if condition.kind is not Kind.BOOLEAN:
        raise StudyError(f"{table.label}: where must be true or false, not {condition.kind.value}")
    return fill("coalesce(:x, FALSE)", condition.sql)


def _check_kind(table: Table, name: str, value: Value, field: Field) -> None:
    if value.kind is Kind.INSTANT and field.reader is values.DATE:
        column = table.delivered_name(name)
        raise StudyError(
            f"{table.label}: column {column!r} has a time zone, so its day is ambiguous. State the "
            f"zone: derive = {{ {name} = \"CAST({column} AT TIME ZONE 'UTC' AS DATE)\" }}."
        )


def _check_mapping(table: Table, fields: Mapping[str, Field], factors: Sequence[str]) -> None:
    """A misspelt name would silently leave out an optional column, such as the date of death."""
    known = [name.lower() for name in (*fields, *factors)]
    expressions = " ".join([table.source.where or "", *table.source.derive.values()]).lower()
    unused = [n for n in table.names if n.lower() not in known and n.lower() not in expressions]
    absent = [name for name in fields if not table.find(name)]
    for name in unused:
        near = get_close_matches(name.lower(), absent, n=1, cutoff=0.8)
        if name in table.source.columns or name in table.source.derive:
            if near:
                raise StudyError(f"{table.label}: unknown key {name!r}. Did you mean {near[0]!r}?")
            log.warning("%s: nothing uses the column that the study names %r.", table.label, name)
        elif near:
            log.warning(
                '%s: column %r is not read. If it is the %s, add columns = { %s = "%s" }.',
                *(table.label, name, near[0], near[0], name),
            )
