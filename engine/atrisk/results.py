"""What a run yields, in memory and as files."""

import json
import os
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version

import pandas as pd

from atrisk.backends.address import shown
from atrisk.outputs import MANIFEST
from atrisk.studyfile.spec import Spec

OWN_FILES = ("cells.csv", "flow.csv", "study.sql", MANIFEST)


@dataclass(frozen=True)
class Results:
    """`tables` holds each analysis's tables under the names of their files, less `.csv`."""

    cells: pd.DataFrame
    flow: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    warnings: list[str]
    sql: str = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"<Results: {len(self.cells):,} cells, tables {list(self.tables)}, "
            f"{len(self.warnings)} warnings>"
        )


def as_files(results: Results, spec: Spec) -> dict[str, bytes]:
    study = spec.model_dump(by_alias=True, exclude_unset=True)
    if spec.tables.database:
        study["register"]["database"] = shown(spec.tables.database)
    tables = {"cells": results.cells, "flow": results.flow, **results.tables}
    texts = {f"{n}.csv": t.to_csv(index=False, lineterminator="\n") for n, t in tables.items()}
    texts["study.sql"] = results.sql
    libraries = ("atrisk", "duckdb", "sqlglot", "pandas", "scipy")
    manifest = {
        "versions": {"python": platform.python_version()} | {n: version(n) for n in libraries},
        "study": study,
        "warnings": results.warnings,
        "outputs": sorted(texts),
    }
    texts[MANIFEST] = json.dumps(manifest, indent=2, ensure_ascii=False, default=_plain) + "\n"
    return {name: text.encode() for name, text in texts.items()}


def _plain(value: object) -> str:
    """A DataFrame in a study built in Python is named, never written out."""
    return str(value) if isinstance(value, date | os.PathLike) else f"<{type(value).__name__}>"
