"""Tables of records and of spells, of which a study may have any number."""

import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import partial, reduce

from sqlglot import exp

from atrisk.errors import StudyError, suggestion
from atrisk.inputs.reader import Reader
from atrisk.inputs.table import Table
from atrisk.plan import Step, labelled, parse_step
from atrisk.plan.sql_files import sql_files
from atrisk.plan.values import fill, string, typed
from atrisk.spec import links
from atrisk.spec.sources import Records
from atrisk.spec.study import Spec

# Part of a day is a day. A century is more than any record covers.
_DAYS = """CASE
    WHEN CAST(:x AS DOUBLE) > 0 AND CAST(:x AS DOUBLE) <= 50000
    THEN CAST(ceil(CAST(:x AS DOUBLE)) AS INTEGER)
END"""


def code_columns(table: Table) -> list[str]:
    """The columns that `code_columns` names. A pattern never takes the id, date or coding."""
    assert isinstance(table.source, Records)
    own = ("person_id", "date", links.coding_column(table.source) or "")
    taken = {name.lower() for name in (*own, *map(table.delivered, own))}
    found = []
    for pattern in table.source.code_columns:
        if not re.search(r"[*?[]", pattern):
            found.append(pattern)
        elif fitting := [
            name
            for name in table.names
            if fnmatchcase(name.lower(), pattern.lower()) and name.lower() not in taken
        ]:
            found += fitting
        else:
            hint = suggestion(pattern, table.names)
            raise StudyError(f"{table.label}: code_columns: no column fits {pattern!r}. {hint}")
    return list({table.delivered(name).lower(): name for name in found}.values())


def read_codes(spec: Spec, reader: Reader) -> list[str]:
    """Output the code columns as they are written, and the days covered. Returns their names."""
    table, names = reader.table, code_columns(reader.table)
    for n, name in enumerate(names, 1):
        if not table.find(name):
            raise StudyError(
                f"{table.label}: no column {name!r}. {suggestion(name, table.names)} "
                'Name the columns that hold codes: code_columns = ["HDIA", "DIA*"].'
            )
        value = table.require(name)
        # Cleaning is left to `record_codes`, which sees each distinct text once.
        is_raw = value.is_text and table.source.missing is None
        reader.keep(f"field_{n}", typed(value.sql, "VARCHAR") if is_raw else table.text(value))
    if column := dict(links.days_columns(spec)).get(reader.role):
        digits = reader.add("delivered", "digits", table.number(column, table.require(column)))
        reader.outputs["days"] = fill(_DAYS, digits)
        return [*names, column]
    reader.outputs["days"] = typed(exp.null(), "INTEGER")
    return names


def together(spec: Spec, readers: Mapping[str, Reader], has_ranges: bool) -> Iterator[Step]:
    """The steps that put the rows of all such tables under one another."""
    earliest, latest = ("_earliest", "_latest") if has_ranges else ("", "")
    rows, fields, spells = [], [], []
    for role, reader in readers.items():
        if role.startswith(links.RECORDS):
            numbers = [name[6:] for name in reader.outputs if name.startswith("field_")]
            field = " ".join(f"WHEN {n} THEN field_{n}" for n in numbers)
            rows.append(_select(role, f"person_id, left_out, fault FROM input_{role}"))
            fields.append(
                _select(
                    role,
                    f"""person_id, record_date, record_date{earliest} AS record_date_earliest,
                    record_date{latest} AS record_date_latest, coding,
                    CASE c.n {field} END AS field, days, left_out, fault
                    FROM input_{role}
                    CROSS JOIN (VALUES {", ".join(f"({n})" for n in numbers)}) AS c (n)""",
                )
            )
    for name in (name for name, own in spec.exposures.items() if not own.condition):
        role = links.SPELLS + name.lower()
        columns = f"""'{name}' AS factor, person_id,
            start_date, start_date{earliest} AS start_date_earliest,
            end_date, end_date{latest} AS end_date_latest, left_out, fault"""
        spells.append(_select(role, f"{columns} FROM input_{role}"))
    for name, parts in (("record_rows", rows), ("record_fields", fields), ("spell_rows", spells)):
        if parts:
            file = sql_files()[name]
            query = reduce(partial(exp.union, distinct=False), parts)
            yield Step(name, query, file.summary, file=file.path)


def _select(role: str, rest: str) -> exp.Query:
    query = parse_step(f"SELECT {rest}")
    source = labelled(typed(string(role), "VARCHAR"), "source").as_("source")
    query.set("expressions", [source, *query.selects])
    return query
