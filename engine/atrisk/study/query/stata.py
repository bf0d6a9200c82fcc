"""The answer to a query as a Stata file. Like Stata, this holds all of it in memory."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from duckdb.sqltypes import DuckDBPyType

from atrisk.engines.duckdb.backend import kind_of
from atrisk.errors import StudyError, log
from atrisk.plan.values import Kind
from atrisk.study.query.request import Answer

_LONGEST_NAME = 32
_RESERVED = r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|byte|double|float|if|in|int|long|using|with"
_NUMBERS = {
    Kind.BOOLEAN: "CAST({} AS INTEGER)",
    Kind.INTEGER: "{}",
    Kind.NUMBER: "CASE WHEN isfinite(CAST({0} AS DOUBLE)) THEN {0} END",
    # Stata counts days or milliseconds from 1960.
    Kind.DATE: "date_diff('day', DATE '1960-01-01', {})",
    Kind.TIMESTAMP: "epoch_ms(CAST({} AS TIMESTAMP)) - epoch_ms(TIMESTAMP '1960-01-01')",
    Kind.INSTANT: "epoch_ms({}) - epoch_ms(TIMESTAMP '1960-01-01')",
}
_FORMATS = {Kind.DATE: "%td", Kind.TIMESTAMP: "%tc", Kind.INSTANT: "%tc", Kind.INTEGER: "%16.0f"}


def write_dta(answer: Answer, file: Path) -> None:
    """Numbers and dates are Stata's doubles, and all else is text."""
    import pyreadstat

    columns = answer.engine.columns(answer.sql)
    values = [f"{_value(f'#{n}', *column)} AS c{n}" for n, column in enumerate(columns, 1)]
    rows = answer.engine.frame(f"SELECT {', '.join(values)} FROM ({answer.sql}\n)")
    labels = [name for name, _ in columns]
    names, kinds = _variables(labels), [kind_of(type_) for _, type_ in columns]
    formats = {n: _FORMATS[kind] for n, kind in zip(names, kinds, strict=True) if kind in _FORMATS}
    texts = {n: object for n, kind in zip(names, kinds, strict=True) if kind not in _NUMBERS}
    frame: pd.DataFrame = rows.set_axis(names, axis=1).astype(texts)
    try:
        pyreadstat.write_dta(
            frame, str(file), column_labels=[*labels], version=14, variable_format=formats
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise StudyError(f"the answer cannot be written for Stata: {error}") from None


def _value(value: str, name: str, type_: DuckDBPyType) -> str:
    kind, label = kind_of(type_), name.replace("'", "''")
    if kind not in _NUMBERS:
        return f"coalesce(CAST({value} AS VARCHAR), '')"
    number = f"CAST({_NUMBERS[kind].format(value)} AS DOUBLE)"
    if kind is Kind.INTEGER or (type_.id == "decimal" and str(type_).endswith(",0)")):
        fault, cause = f"abs(CAST({value} AS HUGEINT)) > {2**53}", "an integer that it would round"
    elif kind in _FORMATS:
        fault, cause = f"isinf({value})", "an infinite date"
    else:
        return number
    message = f"column {label} has, for Stata, {cause}. Cast the column to VARCHAR"
    return f"CASE WHEN {fault} THEN error('{message}') ELSE {number} END"


def _variables(labels: Sequence[str]) -> list[str]:
    """Names that Stata accepts, each different."""
    names: list[str] = []
    for label in labels:
        stem = re.sub(r"\W", "_", label)
        if not stem or stem[0].isdigit() or re.fullmatch(rf"{_RESERVED}|str(\d+|L)", stem):
            stem = f"v_{stem}"
        name, number = stem[:_LONGEST_NAME], 1
        while name in names:
            number += 1
            name = f"{stem[: _LONGEST_NAME - 5]}_{number}"
        if name != label:
            log.warning("In Stata, the column %r is named %s.", label, name)
        names.append(name)
    return names
