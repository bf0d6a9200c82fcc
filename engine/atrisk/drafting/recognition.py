"""Which of a study's tables each file of a folder is, judged by the names of its columns."""

import glob
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from atrisk.backends.duck import DuckDB
from atrisk.backends.files import format_of
from atrisk.errors import StudyError
from atrisk.reading.table import Table
from atrisk.studyfile.sources import Source

MOST_FILES = 500
# Each field's other names, as patterns over a name in lower case without separators, best first.
_NAMES = {
    "person_id": r"(p\d+)?lopnr(personnr)? [kv]?pnr kcprnr cpr patientid(number)? pat pid\d* id",
    "sex": "gender c?k[oöø]e?n kj[oø]nn csex",
    "birth_date": "dateofbirth dob born birth foddat dfdsdato dfoddato f[oö]delsedatum "
    "f[oö]delse[aå]rm[aå]n f[oö]delse[aå]r",
    "birth_year": "yearofbirth yob",
    "birth_month": "monthofbirth mob",
    "birth_day": "dayofbirth",
    "death_date": "dateofdeath dod died death dodsdatn? d[oö]dsdatum d?d[oø]e?ds?dato",
    "entry_date": "entry dateofentry",
    "exit_date": "exit dateofexit endoffollowup",
    "diagnosis_date": "dateof(diagnosis|incidence) diadatn? d?diagnosedato diagnosisdatebest "
    "(dx|diag|incidence)date",
    "diagnosis_year": "yearofdiagnosis yoi diagnoseaar",
    "diagnosis_month": "monthofdiagnosis moi",
    "code": "c?icd10 icdo10 siteicd10o2 icd9 icd8 icd7 icd(code)? diagnosis(code)? "
    "c?topo(graphy|3)? icdo3 topografiicdo3 primarysite",
    "coding": "",
    "morphology": "morph(o|icd10o2)? cmorfo0?3 snomed3 histology histologictypeicdo3",
    "behaviour": "behavior beh behaviouricd10o2 behaviorcodeicdo3",
    "start_date": "start from(date)? datefrom",
    "end_date": "end stop(date)? to(date)? dateto",
    "date": "(migration)?datum migrationdate",
    "direction": "posttyp",
    "period": "(calendar)?year [aå]a?r",
    "age": "age(group|band|unit|atdiagnosis) [aå]lder",
    "population": "pop(midyear)? numberofresidents folkm[aä]ngd count",
    "events": "cases",
    "person_years": "pyrs pyears py",
}
_BIRTH = ("birth_date", "birth_year", "birth_month", "birth_day")
_TUMOUR = ("diagnosis_date", "diagnosis_year", "diagnosis_month", "coding", "morphology")
# What a table must have, one of each group, and what else it may. The first role that fits is it.
_ROLES: dict[str, tuple[list[tuple[str, ...]], tuple[str, ...]]] = {
    "diagnoses": (
        [("diagnosis_date", "diagnosis_year", "date"), ("code",)],
        ("person_id", *_TUMOUR, "behaviour", "sex", "age", *_BIRTH),
    ),
    "persons": (
        [("person_id",), ("sex",), ("birth_date", "birth_year")],
        (*_BIRTH, "death_date", "entry_date", "exit_date"),
    ),
    "migrations": ([("person_id",), ("date",), ("direction",)], ()),
    "residence": ([("person_id",), ("start_date",), ("end_date",)], ()),
    "deaths": ([("person_id",), ("death_date",)], ()),
    "cells": ([("age",), ("events",), ("person_years",)], ("sex", "period")),
    "population": ([("sex",), ("age",), ("period",), ("population",)], ()),
}


@dataclass(frozen=True)
class Found:
    """A file, or one file per year as a glob."""

    source: str
    names: tuple[str, ...] = ()
    role: str | None = None
    fields: tuple[tuple[str, str], ...] = ()
    """The column that each of the role's fields seems to be in."""
    note: str = "its columns are those of no table that atrisk knows"

    def has(self, *names: str) -> bool:
        return set(names) <= {squeezed(name) for name in self.names}


def squeezed(name: str) -> str:
    return re.sub(r"[\s_.-]+", "", name.lower())


def recognised(folder: Path, backend: DuckDB) -> list[Found]:
    """The tables in a folder and in the folders just below it."""
    paths = [p for p in (*folder.glob("*"), *folder.glob("*/*")) if p.is_file()]
    relative = sorted(path.relative_to(folder).as_posix() for path in paths)
    names = [n for n in relative if format_of(n) and not re.search(r"(^|/)(\.|~\$)", n)]
    if len(names) > MOST_FILES:
        raise StudyError(f"{folder}: has more than {MOST_FILES} data files; name a folder below it")
    series: dict[str, list[str]] = defaultdict(list)
    for name in names:
        series[re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "[12][09][0-9][0-9]", glob.escape(name))] += [
            name
        ]
    return [found for pattern, own in series.items() for found in _series(pattern, own, backend)]


def _series(pattern: str, names: list[str], backend: DuckDB) -> Iterator[Found]:
    alone = [_recognised(name, backend) for name in names]
    if len(alone) > 1 and len({frozenset(map(str.lower, found.names)) for found in alone}) == 1:
        first = alone[0]
        yield Found(pattern, first.names, first.role, first.fields, first.note)
    else:
        yield from alone


def _recognised(source: str, backend: DuckDB) -> Found:
    try:
        with backend.scope():
            names = tuple(Table("draft", Source(source=Path(source)), backend).names)
    except StudyError as error:
        return Found(source, note=" ".join(str(error).split()))
    fields = {field: column for field in _NAMES if (column := _column(field, names))}
    has_years = any(re.fullmatch(r"\D{0,12}(19|20)\d\d", name) for name in names)
    for role, (needed, optional) in _ROLES.items():
        needed = needed[:2] if role == "population" and has_years else needed
        chosen = [next((field for field in group if field in fields), None) for group in needed]
        if all(chosen):
            own = {f: fields[f] for f in (*chosen, *optional) if f and f in fields}
            if role == "diagnoses" and "date" in own:
                own["diagnosis_date"] = own.pop("date")
            return Found(source, names, role, tuple(own.items()))
    return Found(source, names)


def _column(field: str, names: Collection[str]) -> str | None:
    patterns = [squeezed(field), *_NAMES[field].split()]
    return next((n for p in patterns for n in names if re.fullmatch(p, squeezed(n))), None)
