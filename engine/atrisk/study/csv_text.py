"""A table as CSV: the bytes that pandas writes, in a tenth of its time.

A column of cells has few distinct values. Each is formatted once, and rows are put together from
those fields as arrays.
"""

import csv
from collections.abc import Iterable
from types import SimpleNamespace

import numpy as np
import pandas as pd

# No UTF-8 text has this byte. It brings a column's fields to one width, and is then removed.
_PADDING = b"\xff"
_BLOCK_BYTES = 1 << 20


def as_csv(table: pd.DataFrame) -> bytes:
    columns = [column for _, column in table.items()]
    # A row of one empty field is written in quotes.
    if len(columns) < 2 or not all(map(_is_plain, columns)):
        return _by_pandas(table)
    ends = [","] * (len(columns) - 1) + ["\n"]
    coded = [_coded(column, end) for column, end in zip(columns, ends, strict=True)]
    row = np.dtype([("", fields.dtype) for _, fields in coded])
    blocks, size = [_by_pandas(table.head(0))], _BLOCK_BYTES // row.itemsize + 1
    for start in range(0, len(table), size):
        block = np.empty(min(size, len(table) - start), row)
        for name, (codes, fields) in zip(row.names or (), coded, strict=True):
            block[name] = fields.take(codes[start : start + size])
        blocks.append(block.tobytes().translate(None, _PADDING))
    return b"".join(blocks)


def _by_pandas(table: pd.DataFrame) -> bytes:
    return str(table.to_csv(index=False, lineterminator="\n")).encode()


def _is_plain(column: pd.Series) -> bool:
    """Whether it holds doubles, integers, booleans or text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    if column.dtype == np.float64 or column.dtype.kind in "iub":
        return True
    return pd.api.types.infer_dtype(column) in ("string", "empty")


def _coded(column: pd.Series, end: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's position among the column's padded fields. The last is for a missing value."""
    if column.dtype == np.float64:
        # By their bits, since 0.0 and -0.0 are equal but are written differently.
        codes, bits = pd.factorize(column.to_numpy().view(np.int64), size_hint=1024)
        codes[column.isna().to_numpy()] = -1
        values = bits.view(np.float64).tolist()
    else:
        codes, distinct = pd.factorize(column, size_hint=1024)
        values = distinct.tolist()
    if column.dtype.kind in "fiub":
        fields = np.array([*map(repr, values), ""], dtype="S")
        lengths = np.char.str_len(fields)
    else:
        texts = [*_quoted(values), b""]
        fields, lengths = np.array(texts), np.array([len(text) for text in texts])
    padded = np.full((len(fields), fields.itemsize + 1), ord(end), np.uint8)
    is_text = np.arange(fields.itemsize) < lengths[:, None]
    padded[:, :-1] = np.where(is_text, fields[:, None].view(np.uint8), np.uint8(ord(_PADDING)))
    return codes.astype(np.int32), padded.view(f"V{padded.shape[1]}").ravel()


def _quoted(texts: Iterable[str]) -> list[bytes]:
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\n")
    writer.writerows((text, "") for text in texts)
    return [line.removesuffix(",\n").encode() for line in lines]
