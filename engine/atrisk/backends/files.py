"""CSV and Parquet files as DuckDB table functions."""

import csv
import glob
import gzip
from pathlib import Path

from sqlglot import exp

from atrisk.compiler.values import fill
from atrisk.errors import StudyError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
PARQUET_SUFFIXES = (".parquet", ".pq")


def is_text(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(TEXT_SUFFIXES)


def is_file(name: str) -> bool:
    return is_text(name) or name.lower().endswith(PARQUET_SUFFIXES)


def pattern(folder: Path, name: str) -> str:
    """The absolute glob for a source. Only the study's own text can hold wildcards."""
    path = folder / Path(name).expanduser()
    if path.is_file():
        return glob.escape(str(path))
    return str(Path(glob.escape(str(folder))) / Path(name).expanduser())


def reader(path: str, first_file: str) -> exp.Table:
    """The function that reads a file or glob. Text stays text, so that nothing is guessed."""
    if not is_text(first_file):
        call = "read_parquet(:x, union_by_name = TRUE)"
    else:
        call = (
            f"read_csv(:x, header = TRUE, all_varchar = TRUE, delim = '{_delimiter(first_file)}', "
            "quote = '\"', escape = '\"', comment = '', skip = 0, strict_mode = TRUE, "
            "union_by_name = TRUE)"
        )
    return exp.Table(this=fill(call, exp.Literal.string(path)))


def _delimiter(file: str) -> str:
    try:
        with (gzip.open if file.lower().endswith(".gz") else open)(file, "rb") as stream:
            header = stream.readline(1_000_000).decode("utf-8-sig")
    except OSError as error:
        raise StudyError(f"{file}: cannot be read: {error.strerror or error}") from None
    except UnicodeDecodeError:
        raise StudyError(f"{file}: is not UTF-8 text; save it as UTF-8") from None
    if not header.strip():
        raise StudyError(f"{file}: the first line must name the columns, but is empty")
    header = header.splitlines()[0]
    delimiter = max(",;\t|", key=header.count)
    names = [name.strip().lower() for name in next(csv.reader([header], delimiter=delimiter))]
    for name in names:
        if name and names.count(name) > 1:
            raise StudyError(f"{file}: has two columns named {name!r}")
    return delimiter
