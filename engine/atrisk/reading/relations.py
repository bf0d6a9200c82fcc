"""A source as a back end finds it, before any of its values is read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.reading.values import Kind, Value, as_text
from atrisk.studyfile.sources import Source

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Files:
    pattern: str
    paths: tuple[str, ...]
    delimiter: str | None = None
    is_plain: bool = True
    """Any engine that reads files can read these as they are."""


@dataclass(frozen=True)
class Relation:
    """A source as a back end found it."""

    label: str
    sql: exp.Expr
    columns: Mapping[str, Kind]
    files: Files | None = None
    is_temporary: bool = False
    """`sql` names something that lasts only as long as this session."""


class Catalog(Protocol):
    """What reading a table asks of a back end."""

    def relation(self, role: str, given: Source) -> Relation: ...
    def describe(self, query: exp.Query) -> dict[str, Kind]: ...
    def fetch(self, query: exp.Query) -> "pd.DataFrame": ...


def one_row_per_year(relation: Relation, source: Source) -> Relation:
    """A population table with a column per year, as one with `period` and `population`."""
    found = ((re.fullmatch(r"\D{0,12}((?:18|19|20|21)\d\d)\s*", c), c) for c in relation.columns)
    years = {column: int(match[1]) for match, column in found if match}
    named = {name.strip().lower() for name in (*relation.columns, *source.columns, *source.derive)}
    if not years or "population" in named:
        return relation
    if len(set(years.values())) < len(years):
        raise StudyError(f"{relation.label}: has more than one column for a year")
    kept = {name: kind for name, kind in relation.columns.items() if name not in years}
    cases = exp.Case(this=exp.column("period", "atrisk_years"))
    for column, year in years.items():
        value = Value(exp.column(column, quoted=True), relation.columns[column])
        cases = cases.when(exp.Literal.number(year), as_text(value))
    listed = exp.values([(year,) for year in years.values()], "atrisk_years", ["period"])
    columns = [exp.column(name, quoted=True) for name in kept]
    long = exp.select(*columns, exp.column("period", "atrisk_years"), cases.as_("population"))
    long = long.from_(relation.sql.copy()).join(listed, join_type="cross")
    kinds = kept | {"period": Kind.INTEGER, "population": Kind.UNTYPED}
    return replace(relation, sql=long.subquery("atrisk_long"), columns=kinds)
