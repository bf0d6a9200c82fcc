"""Finding a source's CSV or Parquet files, and the DuckDB function that reads them."""

import csv
import glob
import gzip
from pathlib import Path

from sqlglot import exp

from atrisk.compiler.table import Files
from atrisk.compiler.values import fill
from atrisk.errors import StudyError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
PARQUET_SUFFIXES = (".parquet", ".pq")


def is_text(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(TEXT_SUFFIXES)


def is_file(name: str) -> bool:
    return is_text(name) or name.lower().rstrip("/").endswith(PARQUET_SUFFIXES)


def found(folder: Path, source: str) -> Files:
    """The files of a source. Only the study's own text can hold wildcards, not its folder's name."""
    if "://" in source:
        raise StudyError("a source must be a local file or a table; atrisk downloads nothing")
    path = folder / Path(source).expanduser()
    # A bare name, as a preset gives, stands for a file of that name.
    named = [path, *(Path(f"{path}{end}") for end in (".parquet", ".csv", ".csv.gz"))]
    if exact := next((name for name in named if name.is_file()), None):
        pattern = glob.escape(str(exact))
    elif path.is_dir():
        pattern = str(Path(glob.escape(str(path)), "**", "*.parquet"))
    else:
        pattern = str(Path(glob.escape(str(folder))) / Path(source).expanduser())
    paths = sorted(glob.glob(pattern, recursive=True, include_hidden=True))
    if not paths:
        raise StudyError(f"{source}: no such file in {folder}")
    for name in paths:
        if not is_file(name) or is_text(name) != is_text(paths[0]):
            raise StudyError(f"{name}: a source's files must all be .csv, or all .parquet")
    return Files(pattern, tuple(paths), _delimiter(paths[0]) if is_text(paths[0]) else None)


def reader(files: Files) -> exp.Table:
    """Text stays text, so that no type is guessed."""
    call = "read_parquet(:x, union_by_name = TRUE)"
    if files.delimiter:
        call = (
            f"read_csv(:x, header = TRUE, all_varchar = TRUE, delim = '{files.delimiter}', "
            "quote = '\"', escape = '\"', comment = '', skip = 0, strict_mode = TRUE, "
            "union_by_name = TRUE)"
        )
    return exp.Table(this=fill(call, exp.Literal.string(files.pattern)))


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
