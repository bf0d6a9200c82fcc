"""Files that DuckDB cannot read in place, as a stream of DataFrames of bounded size."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import chain, islice
from pathlib import Path
from typing import IO

import pandas as pd

from atrisk.backends.text_files import (
    LONGEST_LINE,
    Layout,
    check_line,
    check_names,
    header_of,
    opened,
)
from atrisk.errors import StudyError, suggestion
from atrisk.reading.fields import SEX_WORDS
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
            lines = islice(_lines(text, path), layout.skip + 1, None)
            rows = _rows(lines, layout.delimiter)
            yield from _chunks(path, layout.names, rows, layout.skip + 2)
    except (UnicodeError, csv.Error, EOFError, OSError) as error:
        raise StudyError(f"{path}: cannot be read as {layout.encoding} text: {error}") from None


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """A space may follow a closing quote. But a quote that stays open would swallow other rows."""
    used: list[str] = []

    def noted() -> Iterator[str]:
        for line in lines:
            used.append(line)
            yield line

    for row in csv.reader(noted(), delimiter=delimiter, skipinitialspace=True):
        if len(used) > 1:
            try:
                next(csv.reader(used, delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                raise csv.Error(f"a quote is not closed in {used[0][:80]!r}") from None
        used.clear()
        yield row


def _lines(text: IO[str], path: str) -> Iterator[str]:
    while line := text.readline(LONGEST_LINE):
        check_line(len(line), path)
        yield line.rstrip("\x1a")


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
            sexes = _unusual_sexes(meta.variable_value_labels.get(name, {}))
            if sexes and "sex" not in map(str.lower, source.derive):
                frame[name] = as_texts(frame[name].map(lambda code, own=sexes: own.get(code, code)))
            elif is_number and pd.api.types.is_numeric_dtype(frame[name]):
                frame[name] = frame[name].astype("float64")
            else:
                frame[name] = as_texts(frame[name])
        yield frame
        offset += size
        if len(frame) < size:
            return


def _unusual_sexes(labels: Mapping[object, str]) -> dict[object, str]:
    """The sex that each code is labelled with, unless that is the usual 1 male and 2 female."""
    found = {
        code: sex
        for code, label in labels.items()
        for sex, words in SEX_WORDS.items()
        if not label.isdigit() and re.fullmatch(words, label.strip().lower())
    }
    return found if len(set(found.values())) == 2 and found != {1: "male", 2: "female"} else {}


def as_texts(column: pd.Series) -> pd.Series:
    return column.map(_cell_text, na_action="ignore").astype("string")


def _cell_text(value: object) -> str:
    if isinstance(value, datetime | date):
        return value.isoformat()[:10]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)


def _chunks(
    path: str, names: Sequence[str], rows: Iterable[list[str]], first_line: int
) -> Iterator[pd.DataFrame]:
    """Rows as text, less the empty ones. A column with no name, as R's row numbers, is unread."""
    width = len(names)
    batch: list[list[str]] = []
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
