"""What a run hands over: results that can draw themselves, and their files.

The report is imported when it is wanted, since Matplotlib takes a second to load.
"""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import pandas as pd

from atrisk.analyses.results import Results
from atrisk.disclosure.sheet import SHEET, checkers_sheet
from atrisk.errors import log
from atrisk.labels.metadata import Metadata
from atrisk.study.csv_text import as_csv
from atrisk.study.manifest import manifest
from atrisk.study.output_folder import MANIFEST

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OWN_FILES = ("cells.csv", "flow.csv", "study.sql", MANIFEST)


class DrawableResults(Results):
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, drawn afresh, under the names of their files."""
        from atrisk.report.figures import pictures

        return {name: picture.figure() for name, picture in pictures(self).items()}

    def _repr_html_(self) -> str:
        from atrisk.report.page import fragment

        return fragment(self)


def as_files(results: Results, inputs: list[dict[str, Any]], report: bool) -> dict[str, bytes]:
    tables = {"cells": results.cells, "flow": results.flow, **results.tables}
    files = {f"{name}.csv": as_csv(table) for name, table in tables.items()}
    for name, write in results.scripts.items():
        files[name] = (results.sql if name == "study.sql" else write()).encode()
    if results.spec.output.parquet:
        files |= {f"{name}.parquet": _parquet(table) for name, table in tables.items()}
    if results.spec.output.least_count:
        files[SHEET] = checkers_sheet(results.spec.output, tables).encode()
    if report:
        from atrisk.report.files import report_files

        log.info("Drawing the figures and the report")
        files |= report_files(results, tables)
    rows = {name: len(table) for name, table in tables.items()}
    files[MANIFEST] = manifest(
        results.spec, Metadata.of(results.cells), inputs, results.warnings, rows, files
    )
    return files


def _parquet(table: pd.DataFrame) -> bytes:
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config={"threads": 1}) as engine:
        path = Path(folder, "table.parquet")
        engine.from_df(pd.DataFrame(table)).to_parquet(str(path))
        return path.read_bytes()
