"""The small tables that an analysis names, such as a standard population in a file."""

from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd
from sqlglot import exp

from atrisk.engines.duckdb.backend import DuckDB
from atrisk.errors import Doubt, StudyError, counted
from atrisk.inputs import scales, sums
from atrisk.inputs.fields import TABULATED_SEX
from atrisk.inputs.table import Table, folded
from atrisk.inputs.value_labels import check_sex_labels
from atrisk.labels.bands import Scale
from atrisk.labels.metadata import Metadata
from atrisk.plan.values import fill
from atrisk.spec.section import validated
from atrisk.spec.sources import Lookup

_COUNTS = ("events", "deaths", "population")
_OF_MORTALITY = ("q", "life_expectancy", "infant_mortality")
_NUMBERS = (*_COUNTS, *_OF_MORTALITY, "weight", "rate", "per", "person_years", "value")
_LABELS = ("site", "definition", "sex", "age", "period")


def read_table(
    key: str, given: Any, folder: Path, max_age: int | None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A file's rows, read as the register's are, and the paths that they came from.

    A value that cannot be read stays as it was written, for the analysis to name.
    """
    source = validated(Lookup, given if isinstance(given, dict) else {"source": given}, key)
    with DuckDB.open(None, folder) as backend:
        table = Table("lookup", source, backend)
        rows, paths = _rows(table, max_age), table.paths
        if source.denominator is not None:
            second = source.model_copy(update={"source": source.denominator})
            with backend.scope():
                other = Table("lookup", second, backend)
                rows = _with_denominator(rows, _rows(other, max_age), table.label, other.label)
            paths += other.paths
    if source.per is not None:
        if "rate" not in rows:
            raise StudyError(
                f"{table.label}: `per` is the unit of a column `rate`, and it has none"
            )
        rows["per"] = source.per
    rows.attrs = Metadata(label=table.label).as_attrs()
    return rows, paths


def _rows(table: Table, max_age: int | None) -> pd.DataFrame:
    sums.leave_out_marked_totals(table)
    columns, ages = [], Scale({})
    for name in table.names:
        known, value = folded(name), table.require(name)
        sql: exp.Expr = table.text(value)
        if known == "sex":
            check_sex_labels(table, value)
            sql = fill(f"coalesce({TABULATED_SEX.template}, :x)", sql)
        elif known in _NUMBERS:
            number = table.number(name, value, is_whole=known in _COUNTS)
            sql = fill("coalesce(:number, :x)", sql, number=number)
        elif known == "age":
            ages, missing = scales.read_ages(table, value)
            scales.question_ages(table, ages, max_age)
            unknown = set(missing)
        elif known != "period":
            sql = table.factor(value).sql
        columns.append(sql.as_(known if known in (*_NUMBERS, *_LABELS) else name, quoted=True))
    rows = table.catalog.fetch(table.selected(columns))
    if "age" not in rows:
        return rows
    is_unknown = rows["age"].isin(unknown) | rows["age"].str.upper().isin(unknown)
    if count := int(is_unknown.sum()):
        message = f"{table.column_label('age')}: is unknown in {counted(count, 'row')}."
        Doubt("unknown_age", message, "Those rows are not used.", column="age", count=count).warn()
    rows = rows[~is_unknown].reset_index(drop=True)
    return rows.assign(age=rows["age"].replace(_usual_labels(ages)))


def _usual_labels(ages: Scale) -> Mapping[str, str]:
    """Each label as `60-64`, `85+` or a plain lower bound, whatever the file wrote."""
    stated = {
        band.first: str(band) if band.last == inf else f"{band.first}-{band.last:g}"
        for band in ages.stated
    }
    if len(stated) < len(ages.stated):
        return {}  # Two bands start alike, which the analysis will refuse by their own labels.
    return {label: stated.get(first, str(first)) for label, first in ages.starts.items()}


def _with_denominator(
    counts: pd.DataFrame, time: pd.DataFrame, label: str, other: str
) -> pd.DataFrame:
    """Two files with the same labels, as one table of `events` and `person_years`."""
    sides = []
    for rows, name, file in ((counts, "events", label), (time, "person_years", other)):
        values = [column for column in rows if column in _NUMBERS]
        if len(values) != 1:
            raise StudyError(
                f"{file}: with `denominator`, each file needs one column of values: `events` or "
                "`deaths`; `person_years` or `population`; or a column for each sex."
            )
        sides.append(rows.rename(columns={values[0]: name}))
    keys = [column for column in sides[0] if column != "events"]
    if {*keys, "person_years"} != set(sides[1]):
        raise StudyError(f"{label} and {other} must have the same columns besides their values")
    for rows, file in zip(sides, (label, other), strict=True):
        if rows.duplicated(keys).any():
            raise StudyError(f"{file}: has more than one row for the same {', '.join(keys)}")
    joined = sides[0].merge(sides[1], "left", keys, indicator=True)
    if len(alone := joined.loc[joined.pop("_merge") != "both", keys]):
        stratum = ", ".join(f"{key} {value}" for key, value in alone.iloc[0].items())
        raise StudyError(f"{other}: has no row for {stratum}, which {label} has")
    return joined
