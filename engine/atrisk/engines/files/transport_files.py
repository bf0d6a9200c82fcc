"""The rows of a SAS transport file, which are records of one width after a header.

pyreadstat reads the header. It can also read the rows, but starts from the first for every chunk,
so that its time grows with the square of the file's length.
"""

import codecs
import math
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from atrisk.errors import StudyError

Columns = dict[str, Any]
"""Each column's values, as a list or an array."""

_CARD = 80
_LAST_HEADER = b"HEADER RECORD*******OBS"
_STATED_ROWS = re.compile(rb"OBSV8 +HEADER RECORD!{7} *0*([1-9][0-9]*)")
# The first bytes of SAS's missing values: ., ._ and .A to .Z. Their other bytes are zero.
_MISSING = list(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ")


def is_decodable(encoding: str | None) -> bool:
    """Whether Python has the encoding. pyreadstat knows a few more, such as `MS-ANSI`."""
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        return False
    return True


def transport_chunks(path: str, meta: Any, encoding: str | None, rows: int) -> Iterator[Columns]:
    """The columns of each run of rows. `meta` is pyreadstat's description of the file."""
    widths = {name: meta.variable_storage_width[name] for name in meta.column_names}
    is_text = {name: meta.readstat_variable_types[name] == "string" for name in widths}
    if not widths or not all(is_text[name] or 3 <= widths[name] <= 8 for name in widths):
        raise StudyError(f"{path}: is not a readable .xpt file (its header is damaged)")
    with open(path, "rb") as stream:
        stated = _read_header(stream)
        for records in _records(stream, sum(widths.values()), rows, stated):
            fields = np.split(records, np.cumsum(list(widths.values()))[:-1], axis=1)
            yield {
                name: _texts(field, encoding or "utf-8") if is_text[name] else _numbers(field)
                for name, field in zip(widths, fields, strict=True)
            }


def _read_header(stream: IO[bytes]) -> int | None:
    """Move to the first record, and return the number of records if the header states it."""
    while card := stream.read(_CARD):
        if card.startswith(_LAST_HEADER):
            stated = _STATED_ROWS.search(card)
            return int(stated[1]) if stated else None
    return None


def _records(
    stream: IO[bytes], width: int, rows: int, stated: int | None
) -> Iterator[NDArray[np.uint8]]:
    """Matrices with a row of bytes for each record. There is at least one, which may be empty.

    Blanks pad the end of the file. So unless the number of records is stated, blank ones are held
    back until another follows.
    """
    held, done = b"", 0
    while True:
        read = stream.read(rows * width)
        data = held + read[: len(read) - len(read) % width]
        if stated:
            count = min(len(data) // width, stated - done)
        else:
            count = math.ceil(len(data.rstrip(b" ")) / width)
        yield np.frombuffer(data, np.uint8, count * width).reshape(count, width)
        held, done = data[count * width :], done + count
        if len(read) < rows * width or done == stated:
            return


def _texts(field: NDArray[np.uint8], encoding: str) -> list[str]:
    """Text without the blanks that pad it. A NUL also ends it."""
    width = field.shape[1]
    if not width:
        return [""] * len(field)
    values = np.ascontiguousarray(field).view(f"S{width}").ravel().tolist()
    if field.all():
        return [value.rstrip(b" ").decode(encoding) for value in values]
    return [value.rstrip(b" \0").partition(b"\0")[0].decode(encoding) for value in values]


def _numbers(field: NDArray[np.uint8]) -> NDArray[np.float64]:
    """IBM's floating point: a sign bit, 7 bits for a power of 16 plus 64, and a 56-bit fraction.

    A column narrower than 8 bytes lacks the end of the fraction.
    """
    padded = np.zeros((len(field), 8), np.uint8)
    padded[:, : field.shape[1]] = field
    first = padded[:, 0].astype(np.int32)
    fraction = padded.view(">u8").ravel() & np.uint64(2**56 - 1)
    # A double holds 53 bits. Cut off the rest, as pyreadstat does, where a cast would round them.
    excess = np.frexp(fraction >> np.uint64(53))[1].astype(np.uint64)
    size = np.ldexp((fraction >> excess << excess).astype(np.float64), 4 * (first % 128 - 64) - 56)
    numbers = np.where(first >= 128, -size, size)
    return np.where((fraction == 0) & np.isin(first, _MISSING), np.nan, numbers)
