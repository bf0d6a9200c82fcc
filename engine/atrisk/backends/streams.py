"""Files that DuckDB cannot read in place, as a stream of DataFrames of bounded size."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import islice
from typing import IO

import pandas as pd

from atrisk.backends.text_files import (
    LONGEST_LINE,
    Layout,
    check_line,
    opened,
)
from atrisk.errors import StudyError

_ROWS = 250_000


def text_chunks(path: str, layout: Layout) -> Iterator[pd.DataFrame]:
    try:
        with io.TextIOWrapper(opened(path), encoding=layout.encoding, newline=None) as text:
            lines = islice(_lines(text, path), layout.skip + 1, None)
            rows = _rows(lines, layout.delimiter)
            yield from row_chunks(path, layout.names, rows, layout.skip + 2)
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


def as_texts(column: pd.Series) -> pd.Series:
    return column.map(cell_text, na_action="ignore").astype("string")


def cell_text(value: object) -> str:
    if isinstance(value, datetime | date):
        return value.isoformat()[:10]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)


def row_chunks(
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
