"""Shows or saves the answer to a query. DuckDB writes it, so that no row passes through Python."""

import csv
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from duckdb.sqltypes import DuckDBPyType
from rich.console import Console

from atrisk.analyses.summary import grid
from atrisk.dialects.text import literal, quoted
from atrisk.engines.duckdb.backend import kind_of
from atrisk.errors import StudyError, suggestion
from atrisk.plan.values import Kind
from atrisk.study.query.request import Answer
from atrisk.study.query.stata import write_dta

FORMATS = ("table", "csv", "parquet", "json", "dta")
SHOWN = 100
_BINARY = {"parquet": "Parquet", "dta": "Stata's format"}
_Conversion = Callable[[str, DuckDBPyType], str]
"""The SQL for a column in some format, given its SQL and its type."""


def chosen_format(form: str | None, out: Path | None) -> str:
    form = form or (out.suffix.lower().removeprefix(".") if out else "table")
    if form not in FORMATS or (out and form == "table"):
        offered = [name for name in FORMATS if name != "table" or not out]
        raise StudyError(f"cannot write {form!r}. {suggestion(form, offered)}")
    if form in _BINARY and not out:
        raise StudyError(f"{_BINARY[form]} needs a file: add --out answer.{form}")
    if out and not out.absolute().parent.is_dir():
        raise StudyError(f"cannot write {out}: there is no such folder")
    return form


def deliver(answer: Answer, form: str, out: Path | None) -> None:
    """Write the answer to stdout or to a file. Either gets the whole answer or none of it."""
    if form == "table":
        _show(answer)
        return
    prefix, folder = (".atrisk-", out.absolute().parent) if out else ("atrisk-", None)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=folder) as aside:
        draft = Path(aside, "answer")
        {"csv": _csv, "json": _json, "parquet": _parquet, "dta": write_dta}[form](answer, draft)
        if out:
            os.replace(draft, out)
        else:
            with draft.open("rb") as stream:
                shutil.copyfileobj(stream, sys.stdout.buffer)


def _select(answer: Answer, form: _Conversion) -> str:
    columns = [
        f"{form(f'#{n}', type_)} AS {quoted(name, dialect='duckdb')}"
        for n, (name, type_) in enumerate(answer.engine.columns(answer.sql), 1)
    ]
    return f"SELECT {', '.join(columns)} FROM ({answer.sql}\n)"


def _names(answer: Answer) -> list[str]:
    return [name for name, _ in answer.engine.columns(answer.sql)]


def _repeats(names: Sequence[str]) -> bool:
    return len({name.lower() for name in names}) < len(names)


def _copy(answer: Answer, form: _Conversion, file: Path, options: str) -> None:
    path = literal(str(file), "duckdb")
    answer.engine.execute(f"COPY ({_select(answer, form)}) TO {path} ({options})")


def _parquet(answer: Answer, file: Path) -> None:
    def typed(value: str, type_: DuckDBPyType) -> str:
        # A sum of integers has a type that Parquet lacks, and would be written as a float.
        return f"CAST({value} AS BIGINT)" if type_.id in ("hugeint", "uhugeint") else value

    _copy(answer, typed, file, "FORMAT parquet")


def _as_text(value: str, type_: DuckDBPyType) -> str:
    if kind_of(type_) is Kind.BOOLEAN:
        return f"CASE {value} WHEN TRUE THEN 'True' WHEN FALSE THEN 'False' END"
    if kind_of(type_) is Kind.INSTANT:
        return f"CAST(timezone('UTC', {value}) AS VARCHAR) || '+00:00'"
    return f"CAST({value} AS VARCHAR)"


def _csv(answer: Answer, file: Path) -> None:
    names = _names(answer)

    def text(value: str, type_: DuckDBPyType) -> str:
        # A lone empty field is quoted, since readers skip an empty line.
        return (
            _as_text(value, type_) if len(names) > 1 else f"coalesce({_as_text(value, type_)}, '')"
        )

    if not _repeats(names):
        _copy(answer, text, file, "FORMAT csv, HEADER TRUE")
        return
    # DuckDB would add a number to a repeated column name, so the header is written here.
    header, body = io.StringIO(), file.with_name("body")
    csv.writer(header, lineterminator="\n").writerow(names)
    _copy(answer, text, body, "FORMAT csv, HEADER FALSE")
    with file.open("wb") as stream, body.open("rb") as rows:
        stream.write(header.getvalue().encode())
        shutil.copyfileobj(rows, stream)


def _json(answer: Answer, file: Path) -> None:
    def valid(value: str, type_: DuckDBPyType) -> str:
        if type_.id in ("float", "double"):
            return f"CASE WHEN isfinite({value}) THEN {value} END"
        return _as_text(value, type_) if kind_of(type_) is Kind.INSTANT else value

    if _repeats(_names(answer)):
        raise StudyError("JSON needs a different name for each column")
    _copy(answer, valid, file, "FORMAT json, ARRAY TRUE")


def _show(answer: Answer) -> None:
    columns = answer.engine.columns(answer.sql)
    rows = answer.engine.execute(f"{_select(answer, _as_text)} LIMIT {SHOWN + 1}")
    shown = [[text or "" for text in row] for row in rows[:SHOWN]]
    table = grid([name for name, _ in columns], shown, labels=0)
    for column, (_, type_) in zip(table.columns, columns, strict=True):
        column.justify = "right" if kind_of(type_) in (Kind.INTEGER, Kind.NUMBER) else "left"
    Console(highlight=False, width=None if sys.stdout.isatty() else 10_000).print(table)
    if len(rows) > SHOWN:
        total = (
            answer.total or answer.engine.execute(f"SELECT count(*) FROM ({answer.sql}\n)")[0][0]
        )
        print(f"First {SHOWN} of {total:,} rows. For all, use --format csv.", file=sys.stderr)
