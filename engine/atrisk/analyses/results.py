"""What a run yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from atrisk.spec.study import Spec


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

    def __repr__(self) -> str:
        return (
            f"<Results: {len(self.cells):,} cells, tables {list(self.tables)}, "
            f"{len(self.warnings)} warnings>"
        )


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
