"""All tables in one Excel workbook. Text is stored as text, so none of it can run as a formula."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from math import isfinite

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from atrisk.presentation.wording import printable

# Excel's own limits.
_MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_EXACT_BELOW = 10**15
# Rows times columns. A larger table of cells would take most of the report's time to write.
_MOST_CELL_VALUES = 500_000


def workbook(tables: Mapping[str, pd.DataFrame], note: str) -> bytes:
    """A sheet of contents, the analyses' tables, and then the flow table and the cells."""
    sheets: dict[str, pd.DataFrame] = {}
    contents: list[tuple[str, str, int | None]] = []
    for name in sorted(tables, key=lambda name: (name == "cells", name == "flow")):
        table = tables[name]
        if len(table) > _MOST_ROWS or (name == "cells" and table.size > _MOST_CELL_VALUES):
            sheet = "too many rows for a sheet"
        else:
            sheet = _sheet_name(name, ["contents", "history", *sheets])
            sheets[sheet] = table
        contents.append((sheet, f"{name}.csv", len(table)))
    if note:
        contents.append((note, "", None))
    sheets = {"contents": pd.DataFrame(contents, columns=["sheet", "file", "rows"])} | sheets
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        # With a fixed date, the same tables give the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True})
        for name, table in sheets.items():
            _write_table(book.add_worksheet(name), table, bold)
    return stream.getvalue()


def _sheet_name(name: str, taken: Sequence[str]) -> str:
    """The name, cut to Excel's length, with ~2, ~3 and so on if it is taken."""
    chosen, n = name[:_LONGEST_NAME], 1
    while chosen.lower() in map(str.lower, taken):
        n += 1
        chosen = f"{name[: _LONGEST_NAME - len(str(n)) - 1]}~{n}"
    return chosen


def _write_table(sheet: Worksheet, table: pd.DataFrame, bold: Format) -> None:
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(table):
        sheet.write_string(0, column, _as_text(name), bold)
        # Each distinct value is converted once. A missing value has the code -1.
        codes, distinct = pd.factorize(table[name])
        values = distinct.tolist()
        stored = [value if _is_exact_number(value) else _as_text(value) for value in values]
        for row, code in enumerate(codes.tolist(), 1):
            if code == -1 or stored[code] == "":
                continue
            write = sheet.write_string if isinstance(stored[code], str) else sheet.write_number
            write(row, column, stored[code])
        longest = max(len(str(value)) for value in [name, *values[:200]])
        sheet.set_column(column, column, min(longest + 2, 40))


def _is_exact_number(value: object) -> bool:
    """Excel has no infinity, and rounds an integer of more than 15 digits, such as a long id."""
    if isinstance(value, float):
        return isfinite(value)
    return type(value) is int and abs(value) < _EXACT_BELOW


def _as_text(value: object) -> str:
    return printable(str(value))[:_LONGEST_TEXT]
