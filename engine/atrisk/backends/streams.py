"""Files that DuckDB cannot read in place, as a stream of DataFrames of bounded size."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from atrisk.backends.text_files import Layout, check_names, header_of, opened
from atrisk.errors import StudyError, suggestion
from atrisk.studyfile.sources import Source

STATISTICAL = {
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
}
SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_ROWS = 250_000


def text_chunks(path: str, layout: Layout) -> Iterator[pd.DataFrame]:
    try:
        with io.TextIOWrapper(opened(path), encoding=layout.encoding, newline=None) as text:
            lines = (line.rstrip("\x1a") for line in islice(text, layout.skip + 1, None))
            rows = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
            yield from _chunks(path, layout.names, rows, layout.skip + 2)
    except (UnicodeError, csv.Error, EOFError, OSError) as error:
        raise StudyError(f"{path}: cannot be read as {layout.encoding} text: {error}") from None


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
        rows = (list(map(_cell_text, row)) for row in sheet.to_python(skip_empty_area=False))
    except (CalamineError, OSError) as error:
        raise StudyError(f"{path}: cannot be read as a workbook: {error}") from None
    head = list(islice(rows, 200))
    skip = header_of(head, source, path)
    check_names(tuple(head[skip]), path)
    yield from _chunks(path, head[skip], chain(head[skip + 1 :], rows), skip + 2)


def statistical_chunks(path: str, source: Source) -> Iterator[pd.DataFrame]:
    """SAS, Stata and SPSS. Numbers stay numbers, without their labels; dates become ISO text."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{STATISTICAL[Path(path).suffix.lower()]}")
    offset, size = 0, 4 * _ROWS
    while True:
        try:
            frame, meta = read(path, row_offset=offset, row_limit=size, encoding=source.encoding)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise StudyError(f"{path}: cannot be read: {error}") from None
        for name in frame:
            is_number = meta.readstat_variable_types[name] != "string"
            if is_number and pd.api.types.is_numeric_dtype(frame[name]):
                frame[name] = frame[name].astype("float64")
            else:
                frame[name] = frame[name].map(_cell_text, na_action="ignore").astype("string")
        yield frame
        offset += size
        if len(frame) < size:
            return


def _cell_text(value: object) -> str:
    if isinstance(value, datetime | date):
        return value.isoformat()[:10]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)


def _chunks(
    path: str, names: Sequence[str], rows: Iterable[list[str]], first_line: int
) -> Iterator[pd.DataFrame]:
    """Rows as text, less the empty ones. A column with no name, such as R's row numbers, is unread."""
    width, batch = len(names), []
    named = [position for position, name in enumerate(names) if name.strip()]

    def framed() -> pd.DataFrame:
        frame = pd.DataFrame(batch, columns=range(width), dtype="string")[named]
        return frame.set_axis([names[position].strip() for position in named], axis=1)

    for number, row in enumerate(rows, first_line):
        if not "".join(row).strip():
            continue
        if len(row) != width:
            if any(cell.strip() for cell in row[width:]) or len(row) <= named[-1]:
                raise StudyError(
                    f"{path}: row {number} has {len(row)} fields, but the header has {width}"
                )
            row = [*row, *[""] * width][:width]
        batch.append(row)
        if len(batch) == _ROWS:
            yield framed()
            batch.clear()
    yield framed()
