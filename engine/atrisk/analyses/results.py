"""What a run yields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from atrisk.analyses import kind_named
from atrisk.labels.metadata import Metadata
from atrisk.spec.study import Spec
from atrisk.stats.estimates import Analysed

if TYPE_CHECKING:
    from atrisk.presentation.presenter import BasePresenter


@dataclass(frozen=True)
class Results:
    cells: pd.DataFrame
    flow: pd.DataFrame
    analyses: Sequence[Analysed]
    warnings: list[str]
    spec: Spec = field(repr=False)
    scripts: Mapping[str, Callable[[], str]] = field(repr=False)
    """What writes each SQL script, by the name of its file."""

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each analysis's tables, under the names of their files less `.csv`."""
        return {a.table_name(part): t for a in self.analyses for part, t in a.parts.items()}

    @cached_property
    def sql(self) -> str:
        """Stand-alone SQL that yields the cells."""
        return self.scripts["study.sql"]()

    def presenters(self) -> list["BasePresenter"]:
        metadata = Metadata.of(self.cells)
        return [kind_named(a.kind).load("present", "Presenter")(a, metadata) for a in self.analyses]

    def __repr__(self) -> str:
        return (
            f"<Results: {len(self.cells):,} cells, tables {list(self.tables)}, "
            f"{len(self.warnings)} warnings>"
        )


def leads_to_cells(flow: pd.DataFrame) -> pd.Series:
    """The other rows are of an analysis that chooses its own persons, and stand under its name."""
    return flow["unit"].isin(["persons", "days", "tumours", "cases", "controls"])


def rests_on_cells(results: Results) -> bool:
    """False if every analysis chooses its own patients, and so has its own chain in the flow.

    The cells then describe nothing that was asked for: in a file of patients, each has one day.
    """
    own = set(results.flow.loc[~leads_to_cells(results.flow), "definition"])
    return not results.analyses or any(analysis.name not in own for analysis in results.analyses)
