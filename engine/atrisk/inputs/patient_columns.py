"""The columns that only an analysis of patients reads: its factors, and a tumour's flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlglot import exp

from atrisk.errors import StudyError, suggestion
from atrisk.inputs.fields import FLAG
from atrisk.inputs.reader import Reader
from atrisk.inputs.recoding import recoded
from atrisk.inputs.table import Table
from atrisk.inputs.value_labels import level_codes, with_labels
from atrisk.plan import name_of
from atrisk.plan.values import as_text, fill, string, typed
from atrisk.spec.patients import FLAGS, Patients

PREFIX = "factor_"
"""Keeps a patient's factor apart from a step's own columns, and from the cells' factors."""


@dataclass(frozen=True)
class PatientColumns:
    placeholders: Mapping[str, list[str]] = field(default_factory=dict)
    """The columns that each placeholder in `sql/` stands for."""
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def read_patient_columns(readers: Mapping[str, Reader], patients: Patients) -> PatientColumns:
    """Add the columns to the readers of persons and of diagnoses."""
    own = {role: readers[role] for role in ("persons", "diagnoses") if role in readers}
    columns: dict[str, list[str]] = {"persons": [], "diagnoses": []}
    codes = {}
    for name in patients.factors:
        reader = own[_role_with(name, {role: r.table for role, r in own.items()})]
        table = reader.table
        if name in table.source.recode:
            value = recoded(table, name, table.source.recode[name]).value
        else:
            value = table.factor(table.require(name))
            if labels := level_codes(table, table.require(name)):
                value, codes[name] = with_labels(as_text(value), labels), labels
        reader.keep(PREFIX + name, value.sql)
        columns[reader.role].append(PREFIX + name)
    if "diagnoses" in own:
        own["diagnoses"].outputs["not_followed"] = _not_followed(own["diagnoses"])
    placeholders = {
        "person_factors": columns["persons"],
        "tumour_factors": columns["diagnoses"],
        "not_followed": ["not_followed"],
    }
    return PatientColumns(placeholders, codes)


def life_table_stratum(patients: Patients) -> exp.Expr:
    """A patient's levels as one text, such as `female|north`. A missing level is blank."""
    text: exp.Expr = typed(string(""), "VARCHAR")
    for n, name in enumerate(patients.life_table_factors):
        column = exp.column(name_of(name if name == "sex" else PREFIX + name))
        level = fill("coalesce(:x, '')", typed(column, "VARCHAR"))
        text = fill(":x || '|' || :level", text, level=level) if n else level
    return text


def _role_with(name: str, tables: Mapping[str, Table]) -> str:
    found = [role for role, t in tables.items() if name in t.source.recode or t.find(name)]
    if not found:
        known = ["age", "period", *(column for table in tables.values() for column in table.names)]
        labels = " or ".join(table.label for table in tables.values())
        raise StudyError(f"no column {name!r} in {labels}. {suggestion(name, known)}")
    if len(found) > 1:
        raise StudyError(
            f"both persons and diagnoses have a column {name!r}. Give the one that is meant "
            f'another name, as in columns = {{ own_{name} = "{name}" }}, and use that'
        )
    return found[0]


def _not_followed(reader: Reader) -> exp.Expr:
    """Why a tumour starts no follow-up. Unlike one that is left out, it stays in the history."""
    table = reader.table
    reader.read({name: FLAG for name in FLAGS if table.find(name)}, {})
    reasons = [
        exp.If(this=reader.outputs.pop(name).eq(1), true=string(name))
        for name in FLAGS
        if name in reader.outputs
    ]
    for n, (name, recode) in enumerate(table.source.recode.items()):
        made = recoded(table, name, recode)
        unlisted = reader.add("delivered", f"unlisted_{n}", made.unlisted)
        reader.refuse(unlisted.is_(exp.null()).not_(), recode.column or name, "unlisted", unlisted)
        is_excluded = reader.add("delivered", f"is_excluded_{n}", made.is_excluded)
        reasons.append(exp.If(this=is_excluded, true=string("excluded_level")))
    return exp.Case(ifs=reasons) if reasons else typed(exp.null(), "VARCHAR")
