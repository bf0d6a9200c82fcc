"""From a study and its tables to the plan of all its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlglot import exp

from atrisk.compiler.inputs import input_steps
from atrisk.compiler.parameters import Grid, labels, parameters
from atrisk.compiler.plan import Plan, Step, located, parse_step
from atrisk.compiler.rules import add_rules
from atrisk.compiler.table import Catalog, Table
from atrisk.errors import StudyError
from atrisk.studyfile.definitions import AGGREGATE
from atrisk.studyfile.sections import CELL_COLUMNS
from atrisk.studyfile.spec import Spec

DEFAULT_AGES = range(0, 90, 5)


@dataclass(frozen=True)
class Compiled:
    plan: Plan
    grid: Grid
    tables: Mapping[str, Table]

    @property
    def keys(self) -> list[str]:
        """The columns that identify a cell, in the order that cells are sorted by."""
        return ["site", "definition", *self.grid.factors, "age", "period"]


def compile_study(spec: Spec, catalog: Catalog, needs_standard: bool = False) -> Compiled:
    """`needs_standard`: an analysis takes the register's population as its standard."""
    is_aggregate = not spec.is_ready_table and AGGREGATE in spec.used_definitions
    needs_population = is_aggregate or needs_standard
    tables = {
        role: Table(role, source, catalog)
        for role, source in spec.sources.items()
        if role != "population" or needs_population
    }
    factors = _factors(spec, tables)
    plan = Plan(labels=labels(spec))
    plan.add(*input_steps(spec, tables, factors))
    for role, table in tables.items():
        comment = f"One row per row of the {role} table, as delivered."
        plan.add(Step(f"source_{role}", table.select([exp.Star()]), comment))

    def distinct(role: str, column: str, condition: str = "TRUE") -> list[int]:
        query = parse_step(
            f"SELECT DISTINCT {column} FROM input_{role} "
            f"WHERE is_selected AND {column} IS NOT NULL AND {condition}"
        )
        step = plan.steps[f"input_{role}"]
        inline = located(query, lambda _: exp.Table(this=step.query.subquery()))
        return sorted(map(int, catalog.fetch(inline)[column]))

    if "cells" in tables:
        label = tables["cells"].label
        grid = _table_grid(
            spec, label, factors, distinct("cells", "age"), distinct("cells", "period")
        )
        folders = ["ready_cells"]
    else:
        start, end = spec.follow_up.start, spec.follow_up.end
        assert start
        assert end
        ages = spec.cells.age or _up_to_max_age(spec, DEFAULT_AGES)
        folders = [] if "persons" in tables else ["tumour_rows"]
        if "population" in tables:
            folders.append("population_table")
            given = distinct("population", "age", f"period BETWEEN {start.year} AND {end.year}")
            ages = _population_ages(spec, tables["population"].label, ages, given)
        grid = Grid(factors, ages, _periods(spec, start.year, end.year), start, end)
    plan.add(*parameters(spec, grid, needs_population and "population" not in tables))
    add_rules(plan, folders, factors)
    return Compiled(plan, grid, tables)


def _factors(spec: Spec, tables: Mapping[str, Table]) -> list[str]:
    if spec.cells.by is not None:
        return list(spec.cells.by)
    if "cells" not in tables:
        return ["sex"]
    names = [name for name in tables["cells"].names if name.strip().lower() not in CELL_COLUMNS]
    return ["sex" if name.strip().lower() == "sex" else name for name in names]


def _up_to_max_age(spec: Spec, ages: Sequence[int]) -> list[int]:
    highest = spec.follow_up.max_age
    return [age for age in ages if highest is None or age <= highest]


def _periods(spec: Spec, first: int, last: int) -> Sequence[int]:
    period = spec.cells.period or 1
    return period if isinstance(period, list) else range(first, last + 1, period)


def _age_cuts(spec: Spec, ages: Sequence[int]) -> dict[str, Sequence[int]]:
    highest = spec.follow_up.max_age
    return {"cells.age": ages, "follow_up.max_age": [] if highest is None else [highest + 1]}


def _check_cuts(label: str, key: str, cuts: Sequence[int], given: Sequence[int]) -> None:
    """A table's band cannot be split: all of it would land on one side of the cut."""
    for cut in cuts:
        if cut not in given:
            raise StudyError(
                f"{label}: {key} cuts at {cut}, where none of the table's bands starts. "
                f"They start at {', '.join(map(str, given))}."
            )


def _population_ages(spec: Spec, label: str, ages: Sequence[int], given: list[int]) -> list[int]:
    """The default bands shrink to those that a population table can fill."""
    if not given:
        return list(ages)  # The steps report the missing years, or the unreadable rows.
    if spec.cells.age is None:
        ages = [age for age in ages if age in given or age == given[0]] or given
        ages = sorted({given[0], *ages})
    for key, cuts in _age_cuts(spec, ages).items():
        _check_cuts(label, key, cuts, given)
    return list(ages)


def _table_grid(
    spec: Spec, label: str, factors: Sequence[str], ages: list[int], years: list[int]
) -> Grid:
    """A ready table keeps its own bands, unless the study gives wider ones."""
    bands = spec.cells.age or _up_to_max_age(spec, ages) or [0]
    cuts = _age_cuts(spec, bands)
    for key in cuts if ages else ():
        _check_cuts(label, key, [cut for cut in cuts[key] if ages[0] < cut < ages[-1]], ages)
    if not years:
        return Grid(factors, bands, [], date(2000, 1, 1), date(2000, 12, 31))
    periods = years if spec.cells.period is None else _periods(spec, years[0], years[-1])
    _check_cuts(label, "cells.period", [p for p in periods if years[0] < p < years[-1]], years)
    return Grid(factors, bands, periods, date(periods[0], 1, 1), date(years[-1], 12, 31))
