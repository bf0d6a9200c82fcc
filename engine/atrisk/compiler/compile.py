"""From a study and its tables to the plan of all its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from datetime import date, timedelta
from math import prod

import pandas as pd
from sqlglot import exp

from atrisk.compiler import linked
from atrisk.compiler.grid import Counts, Grid, check_labelled_bands, register_grid, table_grid
from atrisk.compiler.parameters import labels, lookup, outcome_date, parameters, reference_tables
from atrisk.compiler.places import Places
from atrisk.compiler.steps import Builder, Factors, file_for
from atrisk.errors import StudyError
from atrisk.inputs.patient_columns import life_table_stratum
from atrisk.inputs.steps import Inputs, exposure_factors, has_causes_of_death, read_inputs
from atrisk.inputs.table import Table
from atrisk.plan import Plan, Step, located, parse_step
from atrisk.plan.relations import Catalog
from atrisk.spec.definitions import AGGREGATE
from atrisk.spec.patients import Patients
from atrisk.spec.sections import CELL_COLUMNS
from atrisk.spec.study import Spec

_OF_EVERY_RUN = ("row_problems", "link_problems", "cells", "flow", "unknown_ages")
MOST_CELLS = 50_000_000
_NEED_OWN_IDS = ("censor_at", "resident_years", "matching", "episode_outcomes")
_STABLE_WITH_IDS = ("persons", "follow_up", "tumours", "outcomes", "time_at_risk", "explained_time")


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
    patients: Patients | None = None
    """What to read for following patients from their diagnosis, if any are."""
    dialect: str = "duckdb"
    """The engine that the SQL is for."""
    is_plain: bool = False
    """Use none of `sql/speed/`, and compile only `steps`, with no checks and no flow table."""


@dataclass(frozen=True)
class Compiled:
    plan: Plan
    grid: Grid
    factors: Sequence[str]
    tables: Mapping[str, Table]
    inputs: Inputs
    builder: Builder

    def narrowed(self, step: str, factors: Sequence[str]) -> "Compiled":
        """A copy in which one step, which no other reads, is cut by only these of the factors."""
        plan, own = self.plan.with_steps(), self.builder.factors
        del plan.steps[step]
        varying = ([name for name in names if name in factors] for names in astuple(own)[1:])
        places = self.builder.places and replace(self.builder.places, plan=plan)
        replace(self.builder, plan=plan, factors=Factors(factors, *varying), places=places).add(
            step
        )
        return replace(self, plan=plan)

    @property
    def keys(self) -> list[str]:
        """The columns that identify a cell, in the order that cells are sorted by."""
        if "subjects" in self.tables:
            return list(self.factors)
        return ["site", "definition", *self.factors, "age", "period"]


def compile_study(spec: Spec, catalog: Catalog, needs: Needs) -> Compiled:
    is_aggregate = AGGREGATE in spec.used_definitions
    needs_population = is_aggregate or "standard_population" in needs.steps
    has_census = "census_days" in needs.lookups
    tables = {
        role: Table(role, source, catalog, spec.tables.table_schema)
        for role, source in spec.sources.items()
        if role != "population" or needs_population or has_census
    }
    columns, exposures = _factor_columns(spec, tables, needs), exposure_factors(spec, tables)
    time_bands = [name for name in spec.time_factors if name == "since_entry"]
    factors = Factors(
        [*dict.fromkeys([*columns, *spec.own_factors]), *spec.time_factors],
        [*exposures, *spec.exposures],
        time_bands,
        spec.matching.on if spec.matching else (),
    )
    columns = [name for name in columns if name not in spec.own_factors]
    varying = factors.varying
    if (is_aggregate and varying) or ("population" in tables and (varying or _is_cohort(spec))):
        raise StudyError(
            "a mean population cannot be cut by time since entry or exposure, nor a population "
            'table by a cohort\'s entry. For a cohort against aggregate rates, use kind = "sir"'
        )
    inputs = read_inputs(spec, tables, columns, needs.measures, needs.is_plain, needs.patients)
    plan = Plan(labels=labels(spec)).with_steps(*inputs.steps)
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
    facts = _facts(spec, tables, inputs, needs)
    asked = [*needs.steps] if needs.is_plain else [*_OF_EVERY_RUN, *needs.steps]
    facts["grouped"] = _can_group(asked, facts, factors, needs)
    counts_population = needs_population and "population" not in tables
    has_causes = "deaths" in tables and tables["deaths"].find("cause_of_death")
    settings = {
        "counts_population": counts_population,
        "causes_from": "deaths" if has_causes else "persons",
        # A count at the end of the study's last year needs to know who stays another day.
        "resident_until": date(grid.end.year, 12, 31) + timedelta(has_census),
        "has_year_end_counts": facts["year_end_counts"],
    }
    plan.add(*parameters(spec, grid, exposures, facts, settings))
    plan.add(*(lookup(name, rows) for name, rows in needs.lookups.items()))

    places = Places(plan) if spec.matching else None
    values = {"outcome_date": outcome_date(spec)}
    if needs.patients:
        values["life_table_stratum"] = life_table_stratum(needs.patients)
    builder = Builder(
        plan, facts, factors, values, inputs.placeholders, linked.repeats(spec), places
    )
    for name in asked:
        builder.add(name)
    if needs.has_every_step:
        plan.add(*reference_tables())
        builder.add_all()
        if places:
            places.name_persons(_STABLE_WITH_IDS)
    return Compiled(plan, grid, factors.names, tables, inputs, builder)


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


def _facts(
    spec: Spec, tables: Mapping[str, Table], inputs: Inputs, needs: Needs
) -> dict[str, bool]:
    """The facts that the headers in `sql/` can name. sql/README.md says what each means."""
    window, population, sites = spec.follow_up, spec.tables.population, spec.used_sites.values()
    diagnoses, has_population = tables.get("diagnoses"), "population" in tables
    roles = ("persons", "residence", "diagnoses", "deaths", "migrations", "exposures")
    facts = {
        **{role: role in tables for role in roles},
        "register": spec.is_register,
        "tumour_rows": spec.is_register and "persons" not in tables,
        "ready_cells": spec.is_ready_table,
        "subjects": spec.subjects,
        "population_table": has_population,
        "year_end_counts": has_population and population and population.counted == "year_end",
        "fractional_events": inputs.has_fractions,
        "partial_dates": inputs.has_ranges,
        "exclude_impossible": spec.tables.exclude_impossible,
        "icdo3": diagnoses and (spec.tables.coding == "icdo3" or diagnoses.find("coding")),
        "site_morphologies": any(site.morphology or site.exclude_morphology for site in sites),
        "narrowed_sites": diagnoses and spec.site_conditions,
        "dated_outcomes": "persons" in tables and any(site.date for site in sites),
        "causes_of_death": has_causes_of_death(tables),
        "death_outcome": spec.death_definitions,
        "multiple_primaries": spec.tables.multiple_primaries,
        "own_entry": window.entry,
        "index_entry": window.entry_after,
        "closed": window.closed,
        "entry_age": _has_entry_age(spec),
        "latency": window.latency_years or window.latency_days,
        "since_entry": spec.cells.since_entry,
        "censor_at_emigration": window.censor_at_emigration,
        "lookback": any(d.lookback_years is not None for d in spec.used_definitions.values()),
        "aggregate": AGGREGATE in spec.used_definitions,
        "measures": needs.measures,
        "patient_survival": needs.patients,
        "own_mortality": needs.patients and needs.patients.has_own_mortality,
        "cancer_deaths": needs.patients and needs.patients.uses_causes,
        "fast": not needs.is_plain,
        "duckdb": needs.dialect == "duckdb",
        "spark": needs.dialect == "spark",
        **linked.facts(spec),
        "grouped": False,
    }
    return {name: bool(value) for name, value in facts.items()}


def _can_group(
    asked: Sequence[str], facts: Mapping[str, bool], factors: Factors, needs: Needs
) -> bool:
    """Whether persons who fare alike can share a row, and patients be known by a number.

    A step that counts rows would take a group of 100 for one person, so each step asked for must
    say that it allows this. Exposures and time since entry are joined by the persons' own ids.
    Spark plans a script's steps anew wherever they are read, and groups would double that work.
    """
    if needs.has_every_step or needs.is_plain or factors.varying or needs.dialect == "spark":
        return False
    if any(facts[name] for name in _NEED_OWN_IDS):
        return False
    files = [file_for(name, facts) for name in asked]
    return facts["persons"] and all(file.grouping == "allowed" for file in files if file)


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
