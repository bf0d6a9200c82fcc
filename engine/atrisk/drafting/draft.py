"""Writes the draft. What the files do not settle is marked ASSUMED, or DECIDE if a run needs it."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.backends.duck import DuckDB
from atrisk.compiler.compile import Needs, compile_study
from atrisk.drafting.recognition import Found, recognised, squeezed
from atrisk.errors import StudyError, collected_warnings
from atrisk.plan import parse_step
from atrisk.reading.table import Table
from atrisk.studyfile.section import validated
from atrisk.studyfile.sources import ROLES, Source
from atrisk.studyfile.spec import Spec

_OMOP = {
    "persons": ("genderconceptid", "yearofbirth"),
    "residence": ("observationperiodstartdate",),
    "deaths": ("deathdate", "personid"),
    "diagnoses": ("conditionstartdate", "conditionsourcevalue"),
}
_WITH_PERSONS = ("residence", "migrations", "deaths")
_ANALYSIS = """
[[analysis]]
name = "rates"                      # writes rates.csv
kind = "rates"
# by = ["sex"]
# standard = "world_segi_1966"      # age-standardised in place of crude
"""


def write_draft(folder: Path) -> Path:
    """Write `study.toml` into a folder that has none."""
    path = folder / "study.toml"
    if not folder.is_dir():
        raise StudyError(f"{folder}: no such folder")
    if path.exists() or path.is_symlink():
        raise StudyError(f"{path}: already exists. Rename or remove it to draft another")
    with collected_warnings(), DuckDB.open(None, folder.absolute()) as backend:
        text = _draft(folder, recognised(folder, backend), backend)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return path


def _draft(folder: Path, files: Sequence[Found], backend: DuckDB) -> str:
    preset, chosen = _chosen(files)
    unused = [
        f"{file.source}: {f'perhaps {file.role}' if file.role else file.note}"
        for file in files
        if file.source not in {own.source for own in chosen.values()}
    ]
    if not chosen:
        raise StudyError(
            f"{folder}: found no persons (person_id, sex, birth_date), no tumours with a "
            "population, and no table of age, events and person_years."
            + "".join(f"\n{line}" for line in unused)
        )
    lines = _comment("Drafted by `atrisk init`. Review what is marked, then run `atrisk check`.")
    lines += [line for note in unused for line in _comment(f"Not used: {note}")]
    if "cells" in chosen:
        lines += ["", "[cells]", *_source_lines(chosen["cells"])]
        lines += _comment("Every other column is a factor, unless `by` lists them.")
        try:
            _compiled_years({"cells": _source(chosen["cells"])}, backend)
        except StudyError as error:
            lines += _comment(f"DECIDE: {error}")
    else:
        lines += _register_lines(preset, chosen, backend)
    return "\n".join(lines) + "\n" + _ANALYSIS


def _chosen(files: Sequence[Found]) -> tuple[str | None, dict[str, Found]]:
    """The preset that the files follow, and the file for each table that a study can use."""
    omop = {role: file for role, names in _OMOP.items() for file in files if file.has(*names)}
    if omop.keys() == _OMOP.keys():
        return "omop", {role: replace(file, fields=()) for role, file in omop.items()}
    chosen: dict[str, Found] = {}
    # A file named after its role comes first; spells with further columns may be exposures.
    for file in sorted(files, key=lambda f: (str(f.role)[:6] not in f.source.lower(), f.source)):
        is_exposure = file.role == "residence" and len(file.names) > 3
        if file.role and not (is_exposure and "resid" not in file.source.lower()):
            chosen.setdefault(file.role, file)
    if "persons" not in chosen and not {"diagnoses", "population"} <= chosen.keys():
        return None, {role: file for role, file in chosen.items() if role == "cells"}
    dropped = ["cells", *(() if "persons" in chosen else _WITH_PERSONS)]
    dropped += ["migrations"] * ("residence" in chosen)
    chosen = {role: chosen[role] for role in ROLES if role in chosen and role not in dropped}
    tumours = chosen.get("diagnoses")
    if tumours and "persons" in chosen:
        of_persons = ("sex", "age", "birth")
        fields = tuple(pair for pair in tumours.fields if not pair[0].startswith(of_persons))
        tumours = chosen["diagnoses"] = replace(tumours, fields=fields)
    if tumours and tumours.has("lopnr", "ben", "icd7"):
        # Of the register's codings, only ICD-7 covers all years.
        fields = tuple(pair for pair in tumours.fields if pair[0] != "code")
        return "sweden", chosen | {"diagnoses": replace(tumours, fields=fields)}
    return "sweden" if tumours and tumours.has("lopnr", "ben") else None, chosen


def _register_lines(preset: str | None, chosen: Mapping[str, Found], backend: DuckDB) -> list[str]:
    tumours, lines = chosen.get("diagnoses"), ["", "[register]"]
    register: dict[str, Any] = {role: _source(file) for role, file in chosen.items()}
    if preset:
        register["preset"] = preset
        lines += [_line(f'preset = "{preset}"', "ASSUMED from the names of the columns")]
    if tumours and "coding" not in dict(tumours.fields):
        coding, reason = _coding(tumours, preset, backend)
        register["coding"] = coding or "icd10"
        lines += [_line(f'coding = "{coding}"', f"{'ASSUMED' if coding else 'DECIDE:'} {reason}")]
    lines += [_line("# exclude_impossible = true", "count impossible rows, and do not stop")]
    for role, file in chosen.items():
        lines += ["", f"[register.{role}]", *_source_lines(file)]
        if role == "population":
            lines += [_line('counted = "mean"', 'ASSUMED; for counts at 31 December, "year_end"')]
    sites = "who29" if tumours else "death"
    window = {"start": "2000-01-01", "end": "2000-12-31"}
    definitions = {} if "persons" in chosen else {"definitions": ["aggregate"]}
    trial = {"register": register, "follow_up": window, "cells": {"sites": sites, **definitions}}
    lines += ["", "[follow_up]"]
    try:
        first, last = _compiled_years(trial, backend)
    except StudyError as error:
        lines += _comment(f"DECIDE: {error}")
        lines += _comment("DECIDE: the first and last day that the register covers.")
        lines += [f"# {key} = {day}" for key, day in window.items()]
    else:
        lines += [_line(f"start = {first}-01-01", "ASSUMED from the years that have events")]
        lines += [_line(f"end = {last}-12-31", "ASSUMED too; the last day at risk")]
    lines += ["", "[cells]", _line(f'sites = "{sites}"', 'or a list, such as ["breast", "colon"]')]
    if "persons" in chosen:
        others = "or all_tumours, first_ever, first_except_nmsc, aggregate"
        lines += [_line('definitions = ["site_specific"]', others)]
    return [
        *lines,
        _line('by = ["sex"]', "any columns of the table that has sex"),
        _line("# age = [0, 25, 45, 65, 85]", "lower bounds; the default is 0, 5, ... 85"),
        _line("# period = 5", "width in years; the default is 1"),
    ]


def _coding(file: Found, preset: str | None, backend: DuckDB) -> tuple[str, str]:
    fields = dict(file.fields)
    if "code" not in fields:
        return "icd7_sweden" if preset == "sweden" else "icd10", "with the preset"
    name, reason = squeezed(fields["code"]), "from the name of the column"
    if re.search("topo|icdo3|primarysite", name) and "morphology" in fields:
        return "icdo3", reason
    if named := re.search("icdo?(10|9|8|7)", name):
        return f"icd{named[1]}", reason + "; Sweden's ICD-7 is icd7_sweden" * (named[1] == "7")
    with backend.scope():
        table = Table("draft", Source(source=file.source), backend)
        counts = table.survey({"": table.require(fields["code"])}, {"digit": "^[0-9]"})[""].rows
    if counts["digit"] * 2 > counts["any"]:
        return "", "the codes may be icd9, icd8, icd7 or icd7_sweden"
    return "icd10", "from the codes; ICD-O-3 topography looks the same, and is icdo3"


def _compiled_years(study: dict[str, Any], backend: DuckDB) -> tuple[int, int]:
    """Read the tables as a run would, and find the years that have events and a population."""
    spec = validated(Spec, study, "")
    with backend.scope():
        compiled = compile_study(spec, backend, Needs())
        if not spec.is_register:
            return compiled.grid.start.year, compiled.grid.end.year
        has_tumours = "diagnoses" in compiled.tables
        years = ["year(diagnosis_date) AS y FROM input_diagnoses"] * has_tumours
        years = years or ["year(death_date) AS y FROM input_persons"]
        years += ["period AS y FROM input_population"] * ("population" in compiled.tables)
        spans = " UNION ALL ".join(
            f"SELECT min(y) AS low, max(y) AS high FROM (SELECT {rows}) AS t WHERE y < 2200"
            for rows in years
        )
        found = backend.answer(compiled.plan, parse_step(spans))
    first, last = found["low"].max(), found["high"].min()
    if pd.isna(first) or first > last:
        raise StudyError("no year has both events and people to count.")
    return int(first), int(last)


def _source(file: Found) -> dict[str, Any]:
    same = re.compile(r"[\s_-]+")
    columns = {field: c for field, c in file.fields if same.sub("_", c.lower()) != field}
    source: dict[str, Any] = {"source": file.source, "columns": columns}
    if file.role == "population" and file.has("agegroup", "popmidyear"):
        source["derive"] = {"age": "(agegroup - 1) * 5"}
        del columns["age"]
    return source


def _source_lines(file: Found) -> list[str]:
    source = _source(file)
    lines = [*_comment(f"Its columns: {', '.join(file.names)}"), f"source = {_text(file.source)}"]
    return lines + [
        _line(f"{key}.{field} = {_text(value)}", "ASSUMED from the name")
        for key in ("columns", "derive")
        for field, value in source.get(key, {}).items()
    ]


def _text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def _line(setting: str, remark: str) -> str:
    return f"{setting:<35} # {remark}"


def _comment(text: str) -> list[str]:
    printable = "".join(mark if mark.isprintable() else " " for mark in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 98, break_long_words=False)]
