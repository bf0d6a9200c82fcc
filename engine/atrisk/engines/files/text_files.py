"""How a text file is laid out: its encoding, its separator, and the row that names its columns."""

import codecs
import csv
import gzip
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import IO

import numpy as np

from atrisk.errors import StudyError, log
from atrisk.spec.sources import Source

LONGEST_LINE = 2_000_000
# The two delimiters for columns aligned by spaces: any run of spaces, or a run of two or more, for
# files whose values contain single spaces.
ALIGNED = (" ", "  ")
_HEAD_LINES = 200
_CHUNK = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str
    """One character, or one of `ALIGNED`."""
    skip: int
    """The lines above the header."""
    names: tuple[str, ...]
    is_tidy: bool
    """UTF-8 with one kind of line end and no empty rows, so that an engine can read it in place."""


def opened(path: str) -> IO[bytes]:
    with open(path, "rb") as probe:
        is_gzip = probe.read(2) == b"\x1f\x8b"
    return gzip.open(path, "rb") if is_gzip else open(path, "rb")  # type: ignore[return-value]


def layout_of(path: str, source: Source) -> Layout:
    try:
        encoding, is_tidy, last_line = _scanned(path, source.encoding)
        with io.TextIOWrapper(opened(path), encoding=encoding, newline=None) as text:
            lines = list(islice(iter(lambda: text.readline(LONGEST_LINE), ""), _HEAD_LINES))
    except (OSError, EOFError) as error:
        raise StudyError(
            f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}"
        ) from None
    except (UnicodeError, LookupError) as error:
        raise StudyError(
            f"{path}: cannot be decoded ({error}). Set `encoding` for this table."
        ) from None
    check_line(max(map(len, lines), default=0), path)
    if any("\0" in line for line in lines):
        raise StudyError(f"{path}: is not a text table: it holds NUL characters")
    lines[:1] = [line.removeprefix("\ufeff") for line in lines[:1]]
    # Choose the separator that gives the most rows of one width. A tie goes to the wider rows.
    splits = {mark: [split_line(line, mark) for line in lines] for mark in ",;\t|"}
    delimiter = max(splits, key=lambda mark: _regularity(splits[mark]))
    rows = splits[delimiter]
    spaced = {mark: [split_line(line, mark) for line in lines] for mark in ALIGNED}
    spacing = max(spaced, key=lambda mark: _regularity(spaced[mark]))
    if _is_aligned(spaced[spacing], rows):
        delimiter, rows, is_tidy = spacing, _without_titles(spaced[spacing], source), False
    skip = header_of(rows, source, path)
    names = tuple(rows[skip])
    check_names(names, path)
    # An engine cannot skip notes below the table, so such a file is not tidy and is streamed.
    ending = [cell for cell in split_line(last_line, delimiter) if cell.strip()]
    has_notes = len(ending) < min(2, len(names)) or is_note(ending, len(names))
    is_tidy = is_tidy and not has_notes and all(name.strip() for name in names)
    return Layout(encoding, delimiter, skip, names, is_tidy)


def _is_aligned(by_spaces: list[list[str]], by_separator: list[list[str]]) -> bool:
    """Whether the columns are aligned by spaces: splitting at spaces gives more rows of one width
    than the best separator does, and that separator is absent from the last rows of numbers."""
    count, width = _regularity(by_spaces)
    pairs = [pair for pair in zip(by_spaces, by_separator, strict=True) if len(pair[0]) == width]
    body = [split for spaced, split in pairs if _has_number(spaced)]
    is_more_even = count > _regularity(by_separator)[0]
    return is_more_even and bool(body) and all(len(split) == 1 for split in body[-3:])


def _without_titles(rows: list[list[str]], source: Source) -> list[list[str]]:
    """Blank the rows above the header, in a file aligned by spaces.

    A title splits at spaces too, so the header is taken to be the last full-width row before the
    first that holds a number.
    """
    width = _regularity(rows)[1]
    even = [n for n, row in enumerate(rows) if len(row) == width]
    is_data = [_has_number(rows[n]) for n in even]
    header = even[max(is_data.index(True) - 1, 0)] if True in is_data else even[0]
    return rows if source.header_row else [row if n >= header else [] for n, row in enumerate(rows)]


def _has_number(row: Sequence[str]) -> bool:
    return any(re.fullmatch(r"-?\d[-+\d.,/: ]*", cell) for cell in row)


def is_note(row: Sequence[str], width: int) -> bool:
    """Whether a row looks like a note below the table, such as `Source: SCB`."""
    filled = [cell.strip() for cell in row if cell.strip()]
    if not filled or not row[0].strip() or width < 2:
        return False
    if NOTE_WORD.match(filled[0]):
        return True
    has_values = _has_number(filled[1:])
    is_short = len(filled) <= max(1, width // 2)
    return is_short and not has_values and bool(_PROSE.search(filled[0]))


def header_of(rows: list[list[str]], source: Source, path: str) -> int:
    """The header's position: `header_row`, or else the first row that is more than half filled."""
    if source.header_row:
        if source.header_row > len(rows):
            raise StudyError(f"{path}: has no row {source.header_row}, which header_row names")
        return source.header_row - 1
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise StudyError(f"{path}: is empty")
    widths = Counter(len(row) for row, count in zip(rows, filled, strict=True) if count)
    width = max(widths, key=lambda width: (width > 1, widths[width], width))
    fullest = max(count for row, count in zip(rows, filled, strict=True) if len(row) == width)
    first, *later = (
        n for n, count in enumerate(filled) if count > fullest / 2 and count >= min(2, fullest)
    )
    # That row may be a title with a separator in it. If so, the header follows soon after: a fuller
    # row with no number in it.
    for n in later[:3]:
        if any(cell.strip()[:1].isdigit() for cell in rows[n]):
            break
        if filled[n] > filled[first]:
            return n
    return first


def check_line(length: int, path: str) -> None:
    if length >= LONGEST_LINE:
        raise StudyError(f"{path}: has a line of over {LONGEST_LINE:,} characters")


def check_names(names: tuple[str, ...], path: str) -> None:
    seen = Counter(name.strip().lower() for name in names if name.strip())
    if repeated := [name for name, count in seen.items() if count > 1]:
        raise StudyError(f"{path}: has two columns named {repeated[0]!r}")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == "  ":
        return re.split(" {2,}", line.strip()) if line.strip() else []
    if delimiter == " ":
        line = line.strip()
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])


def _regularity(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows have the commonest width above 1, and that width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _scanned(path: str, stated: str | None) -> tuple[str, bool, str]:
    """Scan the whole file for its encoding, whether it is tidy, and, if so, its last line."""
    with opened(path) as stream:
        chunk = stream.read(_CHUNK)
        marked = next((name for mark, name in _MARKS.items() if chunk.startswith(mark)), None)
        if not marked and chunk[:200].count(0) > len(chunk[:200]) / 3:
            marked = "utf-16-le" if chunk[0] else "utf-16-be"
        if stated or marked:
            return stated or marked or "", False, ""
        decoder, is_tidy, tail = codecs.getincrementaldecoder("utf-8")(), True, b""
        endings: set[str] = set()
        has_accents, ending = False, b""
        while chunk:
            chunk += stream.readline(LONGEST_LINE)
            try:
                if not chunk.isascii() or decoder.getstate()[0]:
                    has_accents = has_accents or bool(_UTF8_LETTER.search(chunk))
                    decoder.decode(chunk)
            except UnicodeDecodeError:
                if has_accents:
                    raise UnicodeError("only part of it is UTF-8") from None
                log.warning("%s: is not UTF-8, and is read as Windows-1252 (`encoding`).", path)
                return "cp1252", False, ""
            octets = np.frombuffer(chunk, np.uint8)
            ends = np.flatnonzero(octets == ord("\n"))
            feeds = len(ends)
            returns = chunk.count(b"\r") if b"\r" in chunk else 0
            if not returns:
                endings.add("lf")
            else:
                endings |= {"crlf"} if returns == feeds else {"lf", "cr"}
            if returns in (0, feeds):
                check_line(int(np.diff(ends, prepend=-1, append=len(chunk)).max()), path)
            # The search for empty rows is slow, so run it only if a line starts like one.
            starts = np.append(octets[ends[ends < len(chunk) - 1] + 1], octets[0])
            is_suspect = _FILLERS[starts].any()
            is_tidy &= len(endings) == 1 and not (is_suspect and _UNTIDY.search(tail + chunk))
            ending = chunk[-10_000:].rstrip(b"\r\n") or ending
            tail, chunk = b"\n", stream.read(_CHUNK)
    return "utf-8", is_tidy, re.split(b"[\r\n]", ending)[-1].decode(errors="replace")


NOTE_WORD = re.compile(r"(sources?|(foot)?notes?|k.lla|kilde|quelle)\b.{0,12}:", re.IGNORECASE)
# What marks a note: a line of dashes, a footnote's mark, `(12 rows)`, a URL, or several words.
_PROSE = re.compile(r"^---|^[*\xa9\N{DAGGER}]|^\(\d+ rows?\b|://|[^\W\d]{2}.* [^\W\d]")
_UTF8_LETTER = re.compile(rb"\xc3[\xa0-\xbf]")
# A row of nothing but separators, spaces or an end-of-file mark.
_FILLERS = np.isin(np.arange(256), list(b',;\t| "\x1a'))
_UNTIDY = re.compile(rb'\n[,;\t| "\x1a]+\r?(?:\n|$)')
