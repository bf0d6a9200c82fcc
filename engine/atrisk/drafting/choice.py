"""Chooses, among a folder's files, those that make one study."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from atrisk.drafting.recognition import Found

_OMOP = {
    "persons": ("personid", "genderconceptid", "yearofbirth"),
    "residence": ("observationperiodstartdate",),
    "deaths": ("deathdate", "personid"),
    "diagnoses": ("conditionstartdate", "conditionsourcevalue"),
}
_ORDER = ("persons", "diagnoses", "residence", "migrations", "deaths", "exposures", "population")


@dataclass(frozen=True)
class Choice:
    tables: dict[str, Found] = field(default_factory=dict)
    """The register's tables by role, or only `cells`. An empty source is left for the user to
    name."""
    preset: str | None = None
    reference: Found | None = None
    denominator: Found | None = None

    @property
    def files(self) -> list[Found]:
        return [file for file in (*self.tables.values(), self.reference, self.denominator) if file]


def chosen(files: Sequence[Found]) -> Choice:
    omop = {role: file for role, names in _OMOP.items() for file in files if file.has(*names)}
    if omop.keys() == _OMOP.keys():
        return Choice({role: replace(file, fields={}) for role, file in omop.items()}, "omop")
    counts, time = _counts_and_time(files)
    best = _best_in_each_role([file for file in files if file not in (counts, time)])
    reference = counts or best.pop("reference", None)
    if persons := _persons(best):
        if reference is None and "age" in best.get("cells", Found("")).fields:
            reference = best["cells"]
        tables = {role: best[role] for role in _ORDER if role in best} | {"persons": persons}
        return replace(_register(tables), reference=reference, denominator=time)
    if {"diagnoses", "population"} <= best.keys():
        return _register({role: best[role] for role in ("diagnoses", "population")})
    if "cells" in best:
        return Choice({"cells": best["cells"]}, reference=reference, denominator=time)
    if best.keys() & {"diagnoses", "population"}:
        roles = ("diagnoses", "population")
        return Choice({role: best.get(role) or _nearest(files, [role]) for role in roles})
    nearest = _nearest(files, ["persons"] if reference else ["persons", "cells"])
    return Choice({str(nearest.role): nearest}, reference=reference, denominator=time)


def _best_in_each_role(files: Sequence[Found]) -> dict[str, Found]:
    """One file per role: preferably one named after the role, then the one with most fields."""

    def rank(file: Found) -> tuple[bool, int, str]:
        return str(file.role)[:6] not in file.source.lower(), -len(file.fields), file.source

    best: dict[str, Found] = {}
    for file in sorted(files, key=rank):
        # A table of periods with columns beyond id, start and end is taken for exposures.
        has_levels = len(file.names) > 3 and "resid" not in file.source.lower()
        if file.role:
            best.setdefault(
                "exposures" if file.role == "residence" and has_levels else file.role, file
            )
    return best


def _persons(best: dict[str, Found]) -> Found | None:
    """The table of persons. Without one, and without a population table, a table of diagnoses that
    has exit dates is taken as a cohort of patients."""
    persons = best.get("persons") or best.get("cohort")
    tumours = best.get("diagnoses")
    if not persons and tumours and "population" not in best and not tumours.lacking("cohort"):
        persons = best.pop("diagnoses")
    if persons and not persons.lacking("cohort"):
        return persons.taken_as("cohort")
    return persons


def _register(tables: dict[str, Found]) -> Choice:
    tables = {role: tables[role] for role in _ORDER if role in tables}
    if "residence" in tables:
        tables.pop("migrations", None)
    tumours = tables.get("diagnoses")
    if not tumours:
        return Choice(tables)
    unwanted: tuple[str, ...] = ("sex", "age", "birth") if "persons" in tables else ()
    if tumours.has("lopnr", "ben", "icd7"):
        # Of the Swedish register's codings, only ICD-7 covers all years.
        unwanted += ("code",)
    fields = {name: c for name, c in tumours.fields.items() if not name.startswith(unwanted)}
    preset = "sweden" if tumours.has("lopnr", "ben") else None
    return Choice(tables | {"diagnoses": replace(tumours, fields=fields)}, preset)


def _counts_and_time(files: Sequence[Found]) -> tuple[Found | None, Found | None]:
    """A file of deaths and a file of person-years, as the Human Mortality Database gives them."""
    wide = [file for file in files if file.has_sex_columns and "age" in file.fields]
    counts, time = (
        next((file for file in wide if re.search(pattern, file.source, re.IGNORECASE)), None)
        for pattern in ("deaths|cases", "exposure|person.?years")
    )
    return (counts, time) if counts and time else (None, None)


def _nearest(files: Sequence[Found], roles: Sequence[str]) -> Found:
    """The unrecognised file that has most of a role's fields, in that role."""
    offers = [
        file.taken_as(role) for file in files if file.names and not file.role for role in roles
    ]
    return max(offers, key=lambda file: len(file.fields), default=Found("", role=roles[0]))
