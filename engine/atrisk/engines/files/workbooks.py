"""A sheet of a workbook, as a stream of DataFrames."""

import struct
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import pandas as pd

from atrisk.engines.files.error_cells import Cells, error_cells
from atrisk.engines.files.streams import cell_text, row_chunks
from atrisk.engines.files.text_files import check_names, header_of
from atrisk.errors import StudyError, suggestion
from atrisk.spec.sources import Source

SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def sheet_chunks(path: str, source: Source) -> Iterator[pd.DataFrame]:
    """The rows of the one sheet with data, or of `sheet`. The whole sheet is held in memory."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_path(path)
        used = [n for n in book.sheet_names if source.sheet or book.get_sheet_by_name(n).height]
        if source.sheet not in (None, *used) or (source.sheet is None and len(used) != 1):
            raise StudyError(
                f"{path}: set `sheet` for this table. {suggestion(source.sheet or '', used)}"
            )
        sheet = book.get_sheet_by_name(source.sheet or used[0])
        values = sheet.to_python(skip_empty_area=False)
    except (CalamineError, OSError) as error:
        raise StudyError(f"{path}: cannot be read as a workbook: {error}") from None
    try:
        _restore_errors(values, error_cells(path, sheet.name))
    except (ValueError, LookupError, ParseError, BadZipFile, struct.error) as error:
        raise StudyError(
            f"{path}: cannot be searched for cells that hold errors ({error}). Save it as .xlsx"
        ) from None
    rows = (list(map(cell_text, row)) for row in values)
    head = list(islice(rows, 200))
    skip = header_of(head, source, path)
    check_names(tuple(head[skip]), path)
    yield from row_chunks(path, head[skip], chain(head[skip + 1 :], rows), skip + 2)


def _restore_errors(values: list[list[Any]], errors: Cells) -> None:
    """Put each error where it stands in the sheet, as saving the sheet as CSV would."""
    width = max([*(column + 1 for _, column in errors), *map(len, values[:1])], default=0)
    values.extend([] for _ in range(len(values), max((row + 1 for row, _ in errors), default=0)))
    for cells in values:
        cells.extend("" for _ in range(len(cells), width))
    for (row, column), text in errors.items():
        if values[row][column] == "":
            values[row][column] = text
