"""What a run yields, in memory and as files."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import pandas as pd

from atrisk.errors import log
from atrisk.manifest import manifest
from atrisk.outputs import MANIFEST
from atrisk.studyfile.spec import Spec

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OWN_FILES = ("cells.csv", "flow.csv", "study.sql", MANIFEST)


@dataclass(frozen=True)
class Results:
    """`tables` holds each analysis's tables under the names of their files, less `.csv`."""

    cells: pd.DataFrame
    flow: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    warnings: list[str]
    _script: Callable[[], str] = field(repr=False)
    _spec: Spec = field(repr=False)

    @cached_property
    def sql(self) -> str:
        """Stand-alone SQL that yields the cells."""
        return self._script()

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, drawn afresh, under the names of their files."""
        from atrisk.report.figures import pictures

        return {name: picture.figure() for name, picture in pictures(self).items()}

    def __repr__(self) -> str:
        return (
            f"<Results: {len(self.cells):,} cells, tables {list(self.tables)}, "
            f"{len(self.warnings)} warnings>"
        )

    def _repr_html_(self) -> str:
        from atrisk.report.page import fragment

        return fragment(self)


@dataclass(frozen=True)
class Analysed:
    """One `[[analysis]]` with its tables. The main table is the part named ""."""

    name: str
    kind: str
    options: Mapping[str, Any]
    parts: dict[str, pd.DataFrame]
    is_coarse: bool
    """Disclosure control has rounded the estimates."""

    def table_name(self, part: str) -> str:
        return f"{self.name}_{part}" if part else self.name


def analysed(results: Results) -> list[Analysed]:
    """The tables by analysis. Each analysis's further tables follow its main one."""
    entries = {entry.name: entry for entry in results._spec.analysis}
    found: list[Analysed] = []
    is_coarse = bool(results._spec.output.least_count)
    for name, table in results.tables.items():
        if entry := entries.get(name):
            found.append(
                Analysed(name, entry.kind, entry.model_extra or {}, {"": table}, is_coarse)
            )
        else:
            found[-1].parts[name.removeprefix(f"{found[-1].name}_")] = table
    return found


def as_files(results: Results, inputs: list[dict[str, Any]], report: bool) -> dict[str, bytes]:
    tables = {"cells": results.cells, "flow": results.flow, **results.tables}
    files = {
        f"{name}.csv": table.to_csv(index=False, lineterminator="\n").encode()
        for name, table in tables.items()
    }
    files["study.sql"] = results.sql.encode()
    if results._spec.output.parquet:
        files |= {f"{name}.parquet": _parquet(table) for name, table in tables.items()}
    if report:
        from atrisk.report.files import report_files

        log.info("Drawing the figures and the report")
        files |= report_files(results, tables)
    rows = {name: len(table) for name, table in tables.items()}
    files[MANIFEST] = manifest(
        results._spec, results.cells.attrs, inputs, results.warnings, rows, files
    )
    return files


def _parquet(table: pd.DataFrame) -> bytes:
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config={"threads": 1}) as engine:
        path = Path(folder, "table.parquet")
        engine.from_df(pd.DataFrame(table)).to_parquet(str(path))
        return path.read_bytes()
