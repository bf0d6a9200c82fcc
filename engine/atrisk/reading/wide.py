"""Tables of counts with a column for each year, as tables with a row for each."""

import re
from dataclasses import replace

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.reading.relations import Relation
from atrisk.reading.values import Kind, Value, as_text
from atrisk.studyfile.sources import Source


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
