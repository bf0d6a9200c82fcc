"""A source as a back end finds it, before any of its values is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from sqlglot import exp

from atrisk.plan.values import Kind
from atrisk.spec.sources import Source

if TYPE_CHECKING:
    import pandas as pd


NO_PARTITION = ("__HIVE_DEFAULT_PARTITION__", "NULL")
"""How Spark, Arrow and DuckDB write a missing value in a folder's name."""


@dataclass(frozen=True)
class Files:
    pattern: str
    """The source, as a glob from the top of the file system, or as a URL."""
    paths: tuple[str, ...]
    delimiter: str | None = None
    is_plain: bool = True
    """Any engine that reads files can read these as they are."""
    form: str | None = None
    root: str = ""
    """The deepest folder that the source names without a wildcard."""
    globs: tuple[str, ...] = ()
    """Together these match `paths` and no other file."""
    partitions: Mapping[str, str] = field(default_factory=dict)
    """The SQL type of each column whose values are in the names of folders below `root`."""


def partition_pattern(column: str) -> str:
    """A regular expression that finds a column's value in the path of a file."""
    return rf"^.*[/\\]\Q{column}\E=([^/\\]*)[/\\]"


@dataclass(frozen=True)
class Relation:
    """A source as a back end found it."""

    label: str
    sql: exp.Expr
    columns: Mapping[str, Kind]
    files: Files | None = None
    is_temporary: bool = False
    """`sql` names something that lasts only as long as this session."""
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each column whose codes the file labels, each code's label, in the codes' order."""


class Catalog(Protocol):
    """What reading a table asks of a back end."""

    def relation(self, role: str, given: Source) -> Relation: ...
    def describe(self, query: exp.Query) -> dict[str, Kind]: ...
    def fetch(self, query: exp.Query) -> "pd.DataFrame": ...
