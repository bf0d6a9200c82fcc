"""The small tables that an analysis names, such as a standard population in a file."""

from pathlib import Path
from typing import Any

import pandas as pd
from sqlglot import exp

from atrisk.backends.duck import DuckDB
from atrisk.compiler.grid import Grid
from atrisk.errors import StudyError
from atrisk.reading.age_labels import age_band
from atrisk.reading.fields import TABULATED_SEX
from atrisk.reading.table import Table
from atrisk.reading.values import fill
from atrisk.studyfile.section import validated
from atrisk.studyfile.sources import Source

_COUNTS = ("period", "events", "deaths", "population")
_NUMBERS = (*_COUNTS, "weight", "rate", "q", "person_years", "life_expectancy", "infant_mortality")


def read_table(key: str, given: Any, folder: Path) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A file's rows, read as the register's are, and the paths that they came from.

    A value that cannot be read stays as it was written, for the analysis to name.
    """
    source = validated(Source, given if isinstance(given, dict) else {"source": given}, key)
    with DuckDB.open(None, folder) as backend:
        table = Table("lookup", source, backend)
        columns = []
        for name in table.names:
            known, value = name.lower().replace(" ", "_"), table.require(name)
            sql: exp.Expr = table.text(value)
            if known == "sex":
                sql = fill(f"coalesce({TABULATED_SEX.template}, :x)", sql)
            elif known in _NUMBERS:
                number = table.number(name, value, is_whole=known in _COUNTS)
                sql = fill("coalesce(:number, :x)", sql, number=number)
            elif known != "age":
                sql, known = (
                    table.factor(value).sql,
                    known if known in ("site", "definition") else name,
                )
            columns.append(sql.as_(known, quoted=True))
        query = table.select(columns)
        rows = backend.fetch(query.where(table.filter) if table.filter else query)
    if "age" in rows:
        rows["age"] = rows["age"].map(
            lambda text: (age_band(text) or [text])[0], na_action="ignore"
        )
    return rows, table.paths


def population_standard(
    populations: pd.DataFrame, year: int, grid: Grid, max_age: int | None
) -> pd.DataFrame:
    """One year of `sql/standard_population.sql` as weights on the study's age bands."""
    rows = populations[populations["year"] == year]
    if rows.empty:
        years = ", ".join(f"{y:.0f}" for y in sorted(set(populations["year"].dropna())))
        raise StudyError(f"standard: the study has no population in {year}, only in: {years}")
    ends = [*grid.ages[1:], float("inf") if max_age is None else max_age + 1]
    rows = rows.sort_values("age")
    weights = [
        rows.loc[rows["age"].between(start, end, inclusive="left"), "weight"].sum()
        for start, end in zip(grid.ages, ends, strict=True)
    ]
    return pd.DataFrame({"age": grid.ages, "weight": weights})
