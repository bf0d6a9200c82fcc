"""Files that DuckDB cannot read in place, as a stream of DataFrames of bounded size."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import islice
from typing import IO

import pandas as pd

from atrisk.engines.files.text_files import (
    ALIGNED,
    LONGEST_LINE,
    NOTE_WORD,
    Layout,
    check_line,
    is_note,
    opened,
    split_line,
)
from atrisk.errors import Doubt, StudyError, counted

_ROWS = 250_000


def text_chunks(path: str, layout: Layout) -> Iterator[pd.DataFrame]:
    try:
        with io.TextIOWrapper(opened(path), encoding=layout.encoding, newline=None) as text:
            lines = islice(_lines(text, path), layout.skip + 1, None)
            if layout.delimiter in ALIGNED:
                spaced = (_aligned_row(line, layout) for line in lines)
                yield from row_chunks(path, layout.names, spaced, layout.skip + 2)
                return
            rows = _rows(lines, layout.delimiter)
            yield from row_chunks(path, layout.names, rows, layout.skip + 2)
    except (UnicodeError, csv.Error, EOFError, OSError) as error:
        raise StudyError(f"{path}: cannot be read as {layout.encoding} text: {error}") from None


def _aligned_row(line: str, layout: Layout) -> list[str]:
    """Split a line at its spaces. Prose is left whole, so that it can be recognised as a note."""
    row = split_line(line, layout.delimiter)
    is_prose = len(row) != len(layout.names) and not any(cell[:1].isdigit() for cell in row[:3])
    return [line.strip()] if is_prose or NOTE_WORD.match(line.strip()) else row


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Parse CSV leniently, so that a space may follow a closing quote.

    A row that spans several lines is parsed again strictly, since an unclosed quote would silently
    swallow the rows after it.
    """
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
    """DataFrames of text, without empty rows or unnamed columns such as R's row numbers."""
    width = len(names)
    batch: list[list[str]] = []
    named = [position for position, name in enumerate(names) if name.strip()]

    def framed() -> pd.DataFrame:
        frame = pd.DataFrame(batch, columns=range(width), dtype="string")[named]
        return frame.set_axis([names[position].strip() for position in named], axis=1)

    for number, row in _without_notes(path, enumerate(rows, first_line), width):
        if len(row) != width:
            if any(cell.strip() for cell in row[width:]) or len(row) <= named[-1]:
                raise StudyError(ragged_row(path, number, counted(len(row), "field"), width))
            row = [*row, *[""] * width][:width]
        batch.append(row)
        if len(batch) == _ROWS:
            yield framed()
            batch.clear()
    yield framed()


def check_alike(label: str, columns: Mapping[str, set[str]]) -> None:
    """Refuse files whose columns differ: a column that one lacks would be empty for its rows."""
    (first, names), *others = ((p, {c.lower() for c in cs}) for p, cs in columns.items())
    for path, own in others:
        if own != names:
            raise StudyError(
                f"{label}: column {min(own ^ names)!r} is in only one of {first} and {path}"
            )


def ragged_row(path: str, row: int, fields: str, width: int) -> str:
    return f"{path}: row {row} has {fields}, but the header has {width}"


def _without_notes(
    path: str, rows: Iterable[tuple[int, list[str]]], width: int
) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows, without empty ones and without any notes below the table.

    A row that looks like a note is held back. If an ordinary row follows, it is yielded after all.
    """
    held: list[tuple[int, list[str]]] = []
    for number, row in rows:
        if not "".join(row).strip():
            continue
        # Nearly all rows are full, and need no closer look.
        is_short = len(row) < width or not row[-1] or not row[0][:1].isalnum() or ":" in row[0]
        continues = held and not "".join(row[1:]).strip()
        if continues or (is_short and is_note(row, width)):
            held.append((number, row))
            continue
        yield from held
        held.clear()
        yield number, row
    if held:
        Doubt(
            "notes_under_table",
            f"{path}: ends with {counted(len(held), 'line')} of notes, from line {held[0][0]}.",
            "They are not read.",
        ).warn()
