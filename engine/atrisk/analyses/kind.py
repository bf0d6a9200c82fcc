"""What a kind of analysis consists of, and how it asks SQL for counts."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pandas as pd

from atrisk.labels.metadata import Metadata
from atrisk.spec.patients import Patients
from atrisk.spec.section import Section
from atrisk.spec.study import Spec

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Request:
    """Asks for the rows of one SQL step."""

    step: str
    spec: Spec | None = None
    """A changed copy of the study, to count in its place."""
    lookups: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Small tables for the step to read, by name. Their rows are written into its script."""
    measures: Sequence[str] = ()
    """Columns of subjects for the step to read as numbers."""
    factors: Sequence[str] | None = None
    """Count by these factors alone. The step must be one of the kind's `Additions`."""
    reused_as: Hashable = None
    """Requests that have the same value here are the same, and are counted only once."""
    label: str = ""
    """Names the script, if the step's own name would not tell it from another of the analysis."""
    patients: Patients | None = None
    """What the step needs of the tables, if it follows patients from their diagnosis."""
    checks: Mapping[str, Callable[[pd.DataFrame], None]] = field(default_factory=dict)
    """Further steps, each with a function that is given its rows, to refuse or warn of them."""
    flow: str = ""
    """A further step, whose rows are the analysis's own chains of the flow table."""


@dataclass(frozen=True)
class Additions:
    """What an analysis adds to the study's own SQL, where it shares the work behind the cells."""

    steps: Sequence[str] = ()
    lookups: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Where several analyses give a lookup of one name, it has the rows of them all."""
    factors: Sequence[str] = ()
    """Columns to count subjects by, if the study has no `cells.by`."""


@dataclass(frozen=True)
class OpenStudy:
    """A study whose tables have been found, as a kind's `counts` sees it."""

    spec: Spec
    metadata: Metadata
    by: Sequence[str]
    """The factors that are columns of the input: `cells.by`, or its default."""
    population_ages: Sequence[int] | None
    """The default age bands that the population table can fill, if the study reads one."""
    has_column: Callable[[str], bool]
    """Whether `cells.by` could name this column."""
    has_column_in: Callable[[str, str], bool]
    """Whether the table of a role, such as `diagnoses`, has or makes this column."""
    columns_of: Callable[[str], Sequence[str]]
    """The columns of that table, under the study's names for them."""
    count: Callable[[Request], pd.DataFrame]
    is_rehearsal: bool
    """`count` gives columns but no rows. Each run is rehearsed so, to find wrong keys early."""


def own_cells(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    return study.count(Request("cells")), {}


@dataclass(frozen=True)
class Kind:
    """The package `atrisk.analyses.<name>` has one of these, as `KIND`.

    Its modules `estimate`, `disclose` and `present` are imported only when they are used, since
    SciPy and Matplotlib are slow to load.
    """

    name: str
    counts: Callable[[OpenStudy, Options], tuple[pd.DataFrame, Options]] = own_cells
    """From the validated keys: the table for the estimate, and any arguments to replace."""
    additions: Callable[[Options], Additions] | None = None
    """From the keys as written, not yet validated: every command needs it, before any estimate."""
    file_keys: Sequence[str] = ()
    """The keys that may name a file. `counts` and the estimate get its rows."""
    study_keys: type[Section] = Section
    """The keys that only a study has, or that take more forms there than in the function."""
    view: Callable[[OpenStudy, Options], Request] | None = None
    """From the validated keys: a request whose steps `query` and `install` are to have. They get
    those of the study's first analysis that has one."""

    def load(self, module: str, name: str) -> Any:
        return getattr(import_module(f"atrisk.analyses.{self.name}.{module}"), name)

    def exported(self, name: str) -> Any:
        """As the package's `__getattr__`, this lets its function be imported from it."""
        if name != self.name:
            raise AttributeError(f"module 'atrisk.analyses.{self.name}' has no attribute {name!r}")
        return self.load("estimate", name)
