"""Reshapes a table of counts from wide to long: from a column per year or sex to a row for each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.labels.words import is_total, sex_of
from atrisk.plan.relations import Relation
from atrisk.plan.values import Kind, Value, as_text
from atrisk.spec.sources import Source


def year_columns(names: Iterable[str]) -> dict[str, int]:
    """The columns named after a year, such as `2005` or `pop_2005`, each with its year."""
    matches = (re.fullmatch(r"\D{0,12}((?:18|19|20|21)\d\d)\s*", name) for name in names)
    return {match[0]: int(match[1]) for match in matches if match}


def sex_columns(names: Iterable[str]) -> dict[str, str]:
    """The columns named after a sex, each with its sex. A name as short as `M` is too unsure."""
    return {name: sex for name in names if len(name) > 2 and (sex := sex_of(name))}


def one_row_per_year(relation: Relation, source: Source) -> Relation:
    """A population table with a column per year, as one with `period` and `population`."""
    years = year_columns(relation.columns)
    named = {name.strip().lower() for name in (*relation.columns, *source.columns, *source.derive)}
    if not years or "population" in named:
        return relation
    if len(set(years.values())) < len(years):
        raise StudyError(f"{relation.label}: has more than one column for a year")
    return _long(relation, "period", years, "population")


def one_row_per_sex(relation: Relation, source: Source, value: str) -> Relation:
    """A table with the columns `Female` and `Male`, as one with `sex` and a column of values.

    A column for both sexes together is left out, since it would count everyone twice.
    """
    sexes = sex_columns(relation.columns)
    named = {name.strip().lower() for name in (*relation.columns, *source.columns, *source.derive)}
    is_wide = sorted(sexes.values()) in (["female", "male"], ["female", "male", "unknown"])
    if not is_wide or "sex" in named or value in named or sexes.keys() & source.columns.values():
        return relation
    parts = {name: kind for name, kind in relation.columns.items() if not is_total(name)}
    return _long(replace(relation, columns=parts), "sex", sexes, value)


def _long(relation: Relation, key: str, levels: Mapping[str, int | str], value: str) -> Relation:
    """`levels` gives the value of `key` that each of the wide columns stands for."""
    kept = {name: kind for name, kind in relation.columns.items() if name not in levels}
    cases = exp.Case(this=exp.column(key, "atrisk_levels"))
    for column, level in levels.items():
        own = Value(exp.column(column, quoted=True), relation.columns[column])
        cases = cases.when(exp.convert(level), as_text(own))
    listed = exp.values([(level,) for level in levels.values()], "atrisk_levels", [key])
    columns = [exp.column(name, quoted=True) for name in kept]
    long = exp.select(*columns, exp.column(key, "atrisk_levels"), cases.as_(value))
    long = long.from_(relation.sql.copy()).join(listed, join_type="cross")
    kinds = kept | {key: Kind.INTEGER if key == "period" else Kind.TEXT, value: Kind.UNTYPED}
    return replace(relation, sql=long.subquery("atrisk_long"), columns=kinds)
