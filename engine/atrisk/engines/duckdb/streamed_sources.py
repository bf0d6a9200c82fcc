"""Loads streamed files into a temporary DuckDB table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
from sqlglot import exp

from atrisk.dialects.text import quoted
from atrisk.engines.files import streams
from atrisk.errors import Doubt
from atrisk.plan.relations import Files, Relation
from atrisk.plan.values import Kind, Value, as_text

if TYPE_CHECKING:
    from atrisk.engines.duckdb.backend import DuckDB


def streamed(
    backend: "DuckDB",
    role: str,
    label: str,
    found: Files,
    chunks: Mapping[str, Iterator[pd.DataFrame]],
) -> Relation:
    """Load the chunks of each file into one table, which is dropped when the session ends.

    The table is held in memory, or in the private folder for spilled rows.
    """
    name, columns = backend.temporary(f"stream_{role}", "TABLE"), {}
    texts: set[str] = set()
    labels: dict[str, dict[str, str]] = {}
    table, is_made = quoted(name, dialect="duckdb"), False
    for path, frames in chunks.items():
        for frame in frames:
            columns[path] = set(frame.columns)
            _gather_labels(labels, frame.attrs.pop("value_labels", {}), path)
            streams.check_alike(label, columns)
            # A column that is text in any chunk is text in all.
            numbers = [c for c in frame if pd.api.types.is_float_dtype(frame[c])]
            widened = {c.lower() for c in frame if c not in numbers} - texts
            texts |= widened
            for column in (c for c in numbers if c.lower() in texts):
                frame[column] = streams.as_texts(frame[column])
            backend.connection.register(f"{name}_chunk", frame)
            try:
                if is_made:
                    for column in widened:
                        _change_to_text(backend, table, column)
                    verb = f"INSERT INTO {table} BY NAME"
                else:
                    verb = f"CREATE TEMP TABLE {table} AS"
                backend.connection.execute(f"{verb} SELECT * FROM {name}_chunk")
            finally:
                backend.connection.unregister(f"{name}_chunk")
            is_made = True
    read = backend.described(label, exp.table_(name))
    kinds = {c: Kind.UNTYPED if c.lower() in texts else kind for c, kind in read.columns.items()}
    value_labels = {c: labels[c.lower()] for c in kinds if c.lower() in labels}
    return replace(read, columns=kinds, files=found, is_temporary=True, value_labels=value_labels)


def _change_to_text(backend: "DuckDB", table: str, name: str) -> None:
    column = exp.column(name, quoted=True)
    text = as_text(Value(column, Kind.NUMBER)).sql("duckdb")
    backend.connection.execute(
        f"ALTER TABLE {table} ALTER {column.sql('duckdb')} TYPE VARCHAR USING {text}"
    )


def _gather_labels(
    labels: dict[str, dict[str, str]], more: Mapping[str, Mapping[str, str]], path: str
) -> None:
    """Add a file's value labels to those of earlier files, and warn where they disagree."""
    for column, own in more.items():
        known = labels.setdefault(column.lower(), {})
        for code, label in own.items():
            if known.setdefault(code, label) != label:
                Doubt(
                    "labels_differ",
                    f"{path}: column {column!r} labels the code {code} {label!r}, and an earlier "
                    f"file labels it {known[code]!r}.",
                    "The code is read as in the earlier file.",
                ).warn()
