"""Drafts the tables of dated codes that a folder has besides its register, and how to use them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from atrisk.drafting.lines import assumed, comment
from atrisk.drafting.recognition import Found
from atrisk.drafting.table_section import TableSection
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.labels.column_names import column_for, squeezed

# Patterns for `squeezed` names, the likeliest first.
_DATES = (
    "indatuma?|d?inddto|admi(ssion|t)(date|dt|ted)?|admidate|epistart",
    "edatum|eksd|(dispens|prescri|issue|fill)[a-z]*",
    "(op|operation|procedure|surgery|event|visit|record|diagnosis)?(date|datum|dt)",
)
_CODES = (
    r"c?atc(code|kod)?",
    r"hdia|diagnos|c?adiag|(main|primary|secondary|other)?(dia|diag|diagnosis|dx|icd|code)[0-9]*"
    r"(code)?|(main|other)[0-9]*",
    r"(op|opr|opertn|operation|procedure|proc)(code)?[0-9]*",
)
_EXAMPLE = """\
# [conditions.ibd]                  # then serves as a site, or in entry_after or censor_at
# records = ["{name}"]
# codes = ["K50", "K51"]
# [covariates.had_ibd]              # also [exposures.NAME] and [matching]
# condition = "ibd"
"""


def tables_of_records(files: Sequence[Found]) -> dict[str, Found]:
    """Those of the files that have an id, a date and codes, each under a name from its own."""
    found: dict[str, Found] = {}
    for file in files:
        person, dates = column_for("person_id", file.names), _fitting(file, _DATES)
        if person and dates and _fitting(file, _CODES):
            stem = re.sub(r"\[.*\]", "", file.object or Path(file.source).name.split(".")[0])
            name = "_".join(re.findall("[a-z]+", stem.lower()))[:24] or "records"
            name += f"_{len(found) + 1}" if name in found else ""
            fields = {"person_id": person, "date": dates[0]}
            found[name] = replace(file, role="records", fields=fields)
    return found


def _fitting(file: Found, patterns: Sequence[str]) -> list[str]:
    """The columns that fit the first pattern that any fits."""
    fits = ([n for n in file.names if re.fullmatch(p, squeezed(n))] for p in patterns)
    return next(filter(None, fits), [])


def records_lines(tables: dict[str, Found], backend: DuckDB) -> Iterator[str]:
    for name, file in tables.items():
        section, columns = TableSection(file, backend), _fitting(file, _CODES)
        yield from ("", f"[register.records.{name}]", *section.lines())
        yield assumed("code_columns", columns, "from the names")
        shapes = {"atc": "^[A-Z][0-9]{2}[A-Z]{2}", "icd10": "^D?[A-Za-z][0-9]{2}"}
        fitting = (c for c, shape in shapes.items() if section.share_like(columns[0], shape) > 0.5)
        yield assumed("coding", next(fitting, "other"), "from the codes; or icd9, icd8, a column")
    if tables:
        yield from ("", *comment("A table of records is read once a condition uses it, as here:"))
        yield from _EXAMPLE.format(name=next(iter(tables))).splitlines()
