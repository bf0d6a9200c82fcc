"""Shows or saves the answer to a query."""

import json
import os
import sys
import tempfile
from pathlib import Path

import duckdb
import pandas as pd
from rich.console import Console

from atrisk.errors import StudyError, suggestion
from atrisk.summary import grid

FORMATS = ("table", "csv", "parquet", "json")
_SHOWN = 100


def chosen_format(form: str | None, out: Path | None) -> str:
    form = form or (out.suffix.lower().removeprefix(".") if out else "table")
    if form not in FORMATS or (out and form == "table"):
        raise StudyError(f"cannot write {form!r}. {suggestion(form, FORMATS[bool(out) :])}")
    if form == "parquet" and not out:
        raise StudyError("Parquet needs a file: add --out answer.parquet")
    if out and not out.absolute().parent.is_dir():
        raise StudyError(f"cannot write {out}: there is no such folder")
    return form


def deliver(answer: pd.DataFrame, form: str, out: Path | None) -> None:
    """To stdout, or to a file that appears whole or not at all."""
    if form == "table":
        _show(answer)
    elif out is None:
        sys.stdout.buffer.write(_text(answer, form))
    else:
        with tempfile.TemporaryDirectory(prefix=".atrisk-", dir=out.absolute().parent) as aside:
            draft = Path(aside, "answer")
            if form == "parquet":
                with duckdb.connect() as connection:
                    connection.execute(f"SET pandas_analyze_sample = {len(answer) + 1}")
                    connection.from_df(answer).to_parquet(str(draft))
            else:
                draft.write_bytes(_text(answer, form))
            os.replace(draft, out)


def _text(answer: pd.DataFrame, form: str) -> bytes:
    if form == "csv":
        return bytes(answer.to_csv(index=False, lineterminator="\n").encode())
    if not answer.columns.is_unique:
        raise StudyError("JSON needs a different name for each column")
    rows = answer.astype(object).where(answer.notna(), None).to_dict("records")
    lines = (json.dumps(row, ensure_ascii=False, default=str) for row in rows)
    return ("[" + ",\n ".join(lines) + "]\n").encode()


def _show(answer: pd.DataFrame) -> None:
    rows = [
        ["" if v is None or v is pd.NA or v != v else str(v) for v in row]
        for row in answer.head(_SHOWN).itertuples(index=False)
    ]
    is_text = [not pd.api.types.is_numeric_dtype(kind) for kind in answer.dtypes]
    table = grid(list(map(str, answer.columns)), rows, labels=0)
    for column, is_left in zip(table.columns, is_text, strict=True):
        column.justify = "left" if is_left else "right"
    Console(highlight=False, width=None if sys.stdout.isatty() else 10_000).print(table)
    if len(answer) > _SHOWN:
        print(
            f"First {_SHOWN} of {len(answer):,} rows. For all, use --format csv.", file=sys.stderr
        )
