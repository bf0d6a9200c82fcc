"""Which of a study's tables each file of a folder is, judged by the names of its columns."""

import glob
import re
import secrets
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from atrisk.engines.duckdb.backend import DuckDB
from atrisk.engines.files.formats import format_of
from atrisk.engines.files.r_files import r_objects
from atrisk.errors import StudyError
from atrisk.inputs.table import Table
from atrisk.inputs.wide import sex_columns, year_columns
from atrisk.labels.column_names import column_for, squeezed
from atrisk.spec.sources import Source

MOST_FILES = 500
_BIRTH = ("birth_date", "birth_year", "birth_month", "birth_day")
_TUMOUR = ("diagnosis_date", "diagnosis_year", "diagnosis_month", "coding", "morphology")
_OF_PERSONS = (*_BIRTH, "death_date", "entry_date", "exit_date")
# For each role: the groups of fields of which a table needs one each, and its optional fields. A
# file gets the first role that it fits.
ROLES: dict[str, tuple[list[tuple[str, ...]], tuple[str, ...]]] = {
    "diagnoses": (
        [("diagnosis_date", "diagnosis_year", "date"), ("code",)],
        ("person_id", *_TUMOUR, "behaviour", "sex", "age", *_BIRTH),
    ),
    "persons": ([("person_id",), ("sex",), ("birth_date", "birth_year")], _OF_PERSONS),
    "cohort": (
        [("birth_date", "birth_year"), ("entry_date", "diagnosis_date"), ("exit_date",)],
        ("person_id", "sex", *_OF_PERSONS),
    ),
    "migrations": ([("person_id",), ("date",), ("direction",)], ()),
    "residence": ([("person_id",), ("start_date",), ("end_date",)], ()),
    "deaths": ([("person_id",), ("death_date",)], ()),
    "cells": ([("events",), ("person_years",)], ("age", "sex", "period")),
    "reference": ([("age",), ("rate",)], ("sex", "period")),
    "population": ([("sex",), ("age",), ("period",), ("population",)], ()),
    # `drafting.records` finds these among the files that are left. Any others fit no role.
    "records": ([], ()),
}


@dataclass(frozen=True)
class Found:
    """A data file and what it seems to be. Files that differ only in a year are one, as a glob."""

    source: str
    names: tuple[str, ...] = ()
    role: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)
    """The column that each of the role's fields seems to be in."""
    note: str = "its columns are those of no table that atrisk knows"
    object: str | None = None
    """Which data frame it is, in an R file with several."""

    def has(self, *names: str) -> bool:
        return set(names) <= {squeezed(name) for name in self.names}

    @property
    def title(self) -> str:
        return f"{self.source} ({self.object})" if self.object else self.source

    def table(self, backend: DuckDB) -> Table:
        # Here the role only names a temporary table, so it must differ for each file.
        role = f"draft_{secrets.token_hex(4)}"
        return Table(role, Source(source=Path(self.source), object=self.object), backend)

    def taken_as(self, role: str) -> "Found":
        """The file in a role, with those of the role's fields that it has."""
        needed, optional = ROLES[role]
        columns = {name: column_for(name, self.names) for name in (*sum(needed, ()), *optional)}
        firsts = [next((name for name in group if columns[name]), "") for group in needed]
        fields: dict[str, str] = {}
        for name in (*firsts, *optional):
            if (column := columns.get(name)) and column not in fields.values():
                fields[name] = column
        if role == "diagnoses" and "date" in fields:
            fields["diagnosis_date"] = fields.pop("date")
        if role == "cohort" and "diagnosis_date" in fields:
            fields["entry_date"] = fields.pop("diagnosis_date")
        return replace(self, role=role, fields=fields)

    def lacking(self, role: str) -> list[str]:
        """The fields that the role needs and the file seems not to have."""
        needed = ROLES[role][0]
        # A wide population table has no columns for period and population, or sex and population.
        if role == "population" and year_columns(self.names):
            needed = needed[:2]
        elif role == "population" and self.has_sex_columns:
            needed = needed[1:3]
        taken: set[str] = set()
        lacking = []
        for group in needed:
            columns = [c for name in group if (c := column_for(name, self.names))]
            if unused := [column for column in columns if column not in taken]:
                taken.add(unused[0])
            else:
                lacking.append(group[0])
        return lacking

    @property
    def has_sex_columns(self) -> bool:
        return {"male", "female"} <= set(sex_columns(self.names).values())


def recognised(folder: Path, backend: DuckDB) -> list[Found]:
    """The tables in a folder and in the folders just below it."""
    paths = [p for p in (*folder.glob("*"), *folder.glob("*/*")) if p.is_file()]
    relative = sorted(path.relative_to(folder).as_posix() for path in paths)
    names = [n for n in relative if format_of(n) and not re.search(r"(^|/)(\.|~\$)", n)]
    if len(names) > MOST_FILES:
        raise StudyError(f"{folder}: has more than {MOST_FILES} data files; name a folder below it")
    series: dict[str, list[str]] = defaultdict(list)
    for name in names:
        pattern = re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "[12][09][0-9][0-9]", glob.escape(name))
        series[pattern].append(name)
    return [found for pattern, own in series.items() for found in _series(pattern, own, backend)]


def _series(pattern: str, names: Sequence[str], backend: DuckDB) -> Iterator[Found]:
    """One glob for files that differ only in a year and have the same columns; else each alone."""
    alone = [found for name in names for found in _tables_in(name, backend)]
    if len(names) > 1 and len({frozenset(map(str.lower, found.names)) for found in alone}) == 1:
        yield replace(alone[0], source=pattern)
    else:
        yield from alone


def _tables_in(source: str, backend: DuckDB) -> list[Found]:
    try:
        is_r = source.lower().endswith((".rda", ".rdata", ".rds"))
        objects = r_objects(str(backend.folder / source)) if is_r else []
        files = [Found(source, object=name) for name in objects] if len(objects) > 1 else []
        return [_recognised(file, backend) for file in files or [Found(source)]]
    except StudyError as error:
        return [Found(source, note=" ".join(str(error).split()))]


def _recognised(file: Found, backend: DuckDB) -> Found:
    with backend.scope():
        file = replace(file, names=tuple(file.table(backend).names))
    role = next((role for role in ROLES if ROLES[role][0] and not file.lacking(role)), None)
    return file.taken_as(role) if role else file
