"""The small tables that an analysis names, such as a standard population in a file."""

from pathlib import Path

import pandas as pd

from atrisk.backends.duck import DuckDB
from atrisk.compiler import values
from atrisk.compiler.parameters import Grid
from atrisk.compiler.table import Table
from atrisk.errors import StudyError
from atrisk.studyfile.sections import Source


def read_table(source: str, folder: Path) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A file's rows, read as the register's are, and the paths that they came from."""
    with DuckDB.open(None, folder) as backend:
        table = Table("lookup", Source(source=source), backend)
        columns = []
        for name in table.names:
            known = name.strip().lower()
            sql = table.factor(name).sql
            if known == "sex":
                text = values.as_text(table.require(name))
                sql = values.fill(f"coalesce({values.TABULATED_SEX.from_text}, :x)", text)
            is_ours = known in ("sex", "age", "weight")
            columns.append(sql.as_(known if is_ours else name, quoted=True))
        return backend.fetch(table.select(columns)), table.paths


def population_standard(
    populations: pd.DataFrame, year: int, grid: Grid, max_age: int | None
) -> pd.DataFrame:
    """One year of `sql/standard_population.sql` as weights on the study's age bands."""
    rows = populations[populations["year"] == year]
    if rows.empty:
        years = ", ".join(f"{y:.0f}" for y in sorted(set(populations["year"].dropna())))
        raise StudyError(f"standard: the study has no population in {year}, only in: {years}")
    ends = [*grid.ages[1:], float("inf") if max_age is None else max_age + 1]
    weights = [
        rows.loc[rows["age"].between(start, end, inclusive="left"), "weight"].sum()
        for start, end in zip(grid.ages, ends, strict=True)
    ]
    return pd.DataFrame({"age": grid.ages, "weight": weights})
