"""A sheet of a workbook, as a stream of DataFrames."""

from collections.abc import Iterator
from itertools import chain, islice

import pandas as pd

from atrisk.backends.streams import cell_text, row_chunks
from atrisk.backends.text_files import check_names, header_of
from atrisk.errors import StudyError, suggestion
from atrisk.studyfile.sources import Source

SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def sheet_chunks(path: str, source: Source) -> Iterator[pd.DataFrame]:
    """A workbook's sheet is held whole while it is read; the format allows no less."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_path(path)
        used = [n for n in book.sheet_names if source.sheet or book.get_sheet_by_name(n).height]
        if source.sheet not in (None, *used) or (source.sheet is None and len(used) != 1):
            raise StudyError(
                f"{path}: set `sheet` for this table. {suggestion(source.sheet or '', used)}"
            )
        sheet = book.get_sheet_by_name(source.sheet or used[0])
        rows = (list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False))
    except (CalamineError, OSError) as error:
        raise StudyError(f"{path}: cannot be read as a workbook: {error}") from None
    head = list(islice(rows, 200))
    skip = header_of(head, source, path)
    check_names(tuple(head[skip]), path)
    yield from row_chunks(path, head[skip], chain(head[skip + 1 :], rows), skip + 2)
