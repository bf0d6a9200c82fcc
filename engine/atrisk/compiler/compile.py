"""From a study and its tables to the plan of all its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import pandas as pd
from sqlglot import exp

from atrisk.compiler.grid import Counts, Grid, check_labelled_bands, register_grid, table_grid
from atrisk.compiler.parameters import labels, lookup, outcome_code, parameters, reference_tables
from atrisk.compiler.steps import Factors, Rules
from atrisk.errors import StudyError
from atrisk.inputs.fields import own_dates
from atrisk.inputs.steps import Inputs, exposure_factors, read_inputs
from atrisk.inputs.table import Table
from atrisk.plan import Plan, Step, located, parse_step
from atrisk.plan.relations import Catalog
from atrisk.spec.definitions import AGGREGATE
from atrisk.spec.sections import CELL_COLUMNS
from atrisk.spec.study import Spec

_OF_EVERY_RUN = ("row_problems", "link_problems", "cells", "flow", "unknown_ages")
# The steps that are known to count a pool of persons rightly. Asking for any other turns pooling
# off, since a step that counts rows would take a pool of 100 persons for one.
_COUNT_POOLS = {*_OF_EVERY_RUN, "standard_population", "case_sums"}
MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Needs:
    """What a study's analyses ask of its SQL, besides the cells."""

    steps: Sequence[str] = ()
    """Only these and the steps of every run are compiled, which saves time."""
    has_every_step: bool = False
    """Compile all steps that apply to the study, for queries and views."""
    lookups: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Small tables for steps to read. Each takes the place of the file of its name in `sql/`."""
    factors: Sequence[str] = ()
    """The columns to count subjects by, if the study has no `cells.by`."""
    measures: Sequence[str] = ()
    """Columns of subjects to read as numbers, named `measure_1`, `measure_2` and so on."""
    is_for_spark: bool = False
    """Spark plans a script's steps anew wherever they are read, and pools double that work."""

    @property
    def can_pool(self) -> bool:
        """Where only counts are wanted, persons who fare alike need no rows of their own."""
        return not self.has_every_step and set(self.steps) <= _COUNT_POOLS and not self.is_for_spark


@dataclass(frozen=True)
class Compiled:
    plan: Plan
    grid: Grid
    factors: Sequence[str]
    tables: Mapping[str, Table]
    inputs: Inputs

    @property
    def keys(self) -> list[str]:
        """The columns that identify a cell, in the order that cells are sorted by."""
        if "subjects" in self.tables:
            return list(self.factors)
        return ["site", "definition", *self.factors, "age", "period"]


def compile_study(spec: Spec, catalog: Catalog, needs: Needs) -> Compiled:
    is_aggregate = AGGREGATE in spec.used_definitions
    needs_population = is_aggregate or "standard_population" in needs.steps
    tables = {
        role: Table(role, source, catalog, spec.tables.table_schema)
        for role, source in spec.sources.items()
        if role != "population" or needs_population
    }
    columns, exposures = _factor_columns(spec, tables, needs), exposure_factors(spec, tables)
    varying = [*exposures, *(name for name in spec.time_factors if name == "since_entry")]
    factors = Factors([*columns, *spec.time_factors], exposures, varying)
    if (is_aggregate and varying) or ("population" in tables and (varying or _is_cohort(spec))):
        raise StudyError(
            "a mean population cannot be cut by time since entry or exposure, nor a population "
            'table by a cohort\'s entry. For a cohort against aggregate rates, use kind = "sir"'
        )
    inputs = read_inputs(spec, tables, columns, needs.measures)
    plan = Plan(labels=labels(spec)).with_steps(*inputs.steps, *_stand_ins(spec, tables))
    for role, table in tables.items():
        comment = f"One row per row of the {role} table, as delivered."
        plan.add(Step(f"source_{role}", table.select([exp.Star()]), comment))

    grid = _grid(spec, plan, catalog, tables, inputs)
    for role, scales in inputs.scales.items():
        if "age" in scales:
            check_labelled_bands(grid, tables[role].label, scales["age"])
    sizes = [len(spec.site_names), len(spec.used_definitions), len(grid.ages), len(grid.periods)]
    if prod(sizes) > MOST_CELLS:
        raise StudyError(f"the study asks for more than {MOST_CELLS:,} cells; use wider bands")
    counts_population = needs_population and "population" not in tables
    plan.add(*parameters(spec, grid, exposures, counts_population))
    lookups = {"time_scales": pd.DataFrame({"time_scale": ["time_since_entry", "age"]})}
    plan.add(*(lookup(name, rows) for name, rows in {**lookups, **needs.lookups}.items()))

    if needs.has_every_step:
        plan.add(*reference_tables())

    lacking = {"population_time": not is_aggregate, "cell_days": bool(spec.subjects)}
    lacking["unknown_ages"] = bool(spec.subjects or spec.tables.persons)
    lacking["cross_products"] = not needs.measures
    rules = Rules(plan, factors, [name for name in lacking if lacking[name]])
    # With more factors, few persons would share both a stratum and a date of birth.
    can_pool = needs.can_pool and set(factors.names) <= {"sex"} and not varying
    for folder in _folders(spec, tables, inputs, can_pool):
        if folder == "dated_outcomes":
            plan.add(_outcome_dates(spec))
        rules.apply(folder)
    rules.add(None if needs.has_every_step else [*_OF_EVERY_RUN, *needs.steps])
    return Compiled(plan, grid, factors.names, tables, inputs)


def _is_cohort(spec: Spec) -> bool:
    window = spec.follow_up
    chosen = (
        window.closed,
        window.eligible,
        window.entry,
        window.entry_after,
        _has_entry_age(spec),
    )
    return any(chosen)


def _has_entry_age(spec: Spec) -> bool:
    limits = (spec.follow_up.min_age_at_entry, spec.follow_up.max_age_at_entry)
    return any(key is not None for key in (*limits, spec.cells.age_at_entry))


def _folders(spec: Spec, tables: Mapping[str, Table], inputs: Inputs, can_pool: bool) -> list[str]:
    """The folders of `sql/` that apply to this study, in the order in which they do."""
    has_persons, has_rows = "persons" in tables, spec.is_register and "persons" not in tables
    population, window = spec.tables.population, spec.follow_up
    applies = {
        "subjects": spec.subjects,
        "ready_cells": spec.is_ready_table,
        "fractional_events": inputs.has_fractions,
        "tumour_rows": has_rows,
        "population_table": "population" in tables,
        "year_end_counts": "population" in tables
        and population
        and population.counted == "year_end",
        "tumour_filling": has_rows and inputs.has_ranges,
        "tumour_exclusion": has_rows and spec.tables.exclude_impossible,
        "death_table": "deaths" in tables,
        "filling": has_persons and inputs.has_ranges,
        "migrations": "migrations" in tables,
        "exclusion": has_persons and spec.tables.exclude_impossible,
        "dated_outcomes": has_persons and any(site.date for site in spec.used_sites.values()),
        "own_entry": window.entry,
        "index_entry": window.entry_after,
        "closed_cohort": window.closed,
        "entry_age": _has_entry_age(spec),
        "exposure": "exposures" in tables,
        "since_entry": spec.cells.since_entry,
        "pooling": has_persons and can_pool,
        "cohort_emigration": spec.has_cohort_entry and window.censor_at_emigration,
    }
    return [folder for folder in applies if applies[folder]]


def _factor_columns(spec: Spec, tables: Mapping[str, Table], needs: Needs) -> list[str]:
    if spec.cells.by is not None:
        return list(spec.cells.by)
    if spec.subjects:
        names = list(needs.factors or [*spec.subjects.recode] or [*spec.subjects.derive])
    elif spec.is_ready_table:
        names = [name for name in tables["cells"].names if not _is_cell_column(name)]
    else:
        names = ["sex"]
    return ["sex" if name.lower() == "sex" else name for name in names]


def _is_cell_column(name: str) -> bool:
    return name.lower().replace(" ", "_").replace("-", "_") in CELL_COLUMNS


def _grid(
    spec: Spec, plan: Plan, catalog: Catalog, tables: Mapping[str, Table], inputs: Inputs
) -> Grid:
    def counts(role: str) -> Counts:
        def distinct(column: str, condition: str) -> list[int]:
            query = parse_step(
                f"SELECT DISTINCT {column} FROM input_{role} "
                f"WHERE left_out IS NULL AND {column} IS NOT NULL AND {condition}"
            )
            inline = located(query, lambda name: exp.Table(this=plan.steps[name].query.subquery()))
            return sorted(map(int, catalog.fetch(inline)[column]))

        return Counts(tables[role].label, inputs.scales[role], distinct)

    if spec.subjects:
        return Grid()
    if spec.is_ready_table:
        return table_grid(spec, counts("cells"))
    return register_grid(spec, counts("population") if "population" in tables else None)


def _stand_ins(spec: Spec, tables: Mapping[str, Table]) -> list[Step]:
    """An empty relation for each table that a register may go without."""

    def dated(*names: str) -> list[str]:
        return [
            f"birth_date AS {name}{end}" for name in names for end in ("", "_earliest", "_latest")
        ]

    codes = [f"CAST(NULL AS VARCHAR) AS {name}" for name in ("code", "coding")]
    codes += [f"CAST(NULL AS INTEGER) AS {name}" for name in ("morphology", "behaviour")]
    columns = {
        "residence": dated("start_date", "end_date"),
        "diagnoses": dated("diagnosis_date") + codes,
    }
    return [
        Step(
            f"input_{role}",
            parse_step(
                f"SELECT person_id, {', '.join(own)}, left_out, fault "
                "FROM input_persons WHERE FALSE"
            ),
            f"One row per row of the {role} table: none, as the study has no such table.",
        )
        for role, own in columns.items()
        if "persons" in tables and role not in tables
    ]


def _outcome_dates(spec: Spec) -> Step:
    columns = {column: name for name, column in own_dates(spec).items() if name != "cohort_date"}
    selects = [
        f"SELECT person_id, {column} AS on_day, '{outcome_code(spec, name)}' AS code "
        f"FROM input_persons WHERE left_out IS NULL AND {column} IS NOT NULL"
        for name, site in spec.used_sites.items()
        if site.date and (column := columns.get(site.date, "death_date"))
    ]
    comment = "One row per person and outcome whose date is a column of the persons table."
    return Step("outcome_dates", parse_step(" UNION ALL ".join(selects)), comment)
