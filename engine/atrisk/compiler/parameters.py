"""A study's settings as the small relations that the steps read."""

from calendar import isleap
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import get_args

import pandas as pd
from sqlglot import exp

from atrisk import reference
from atrisk.compiler.grid import Grid
from atrisk.compiler.rewrites import factor_column
from atrisk.plan import Step, labelled
from atrisk.plan.values import typed
from atrisk.spec.definitions import AGGREGATE
from atrisk.spec.section import MAX_AGE
from atrisk.spec.sites import Coding, morphology_ranges
from atrisk.spec.study import Spec

_LAGS = {"lag_years", "lag_days"}


def relation(
    name: str,
    comment: str,
    columns: str,
    rows: Iterable[Sequence[object]],
    is_labelled: bool = True,
) -> Step:
    """A step of literal rows. `columns` is like `site VARCHAR; age INTEGER`."""
    types = dict(column.strip().split(" ", 1) for column in columns.split(";"))
    values = [tuple(map(_literal, row)) for row in rows]
    table = exp.values(values or [(exp.null(),) * len(types)], alias="t", columns=list(types))
    casts = [labelled(typed(exp.column(c), types[c]), c * is_labelled).as_(c) for c in types]
    query = exp.select(*casts).from_(table, copy=False)
    return Step(name, query if values else query.where(exp.false()), comment)


def lookup(name: str, rows: pd.DataFrame) -> Step:
    """A step with the rows of a small table. Its columns are text, numbers or truth values."""
    types = {"b": "BOOLEAN", "i": "BIGINT", "u": "BIGINT", "f": "DOUBLE"}
    columns = "; ".join(f"{c} {types.get(rows[c].dtype.kind, 'VARCHAR')}" for c in rows)
    values = rows.astype(object).where(rows.notna(), None).itertuples(index=False)
    return relation(name, "A table that an analysis supplies.", columns, values, is_labelled=False)


def _literal(value: object) -> exp.Expr:
    if isinstance(value, date):
        return exp.Literal.string(value.isoformat())
    return exp.Literal.number(str(value)) if isinstance(value, Decimal) else exp.convert(value)


def parameters(
    spec: Spec,
    grid: Grid,
    exposures: Sequence[str],
    counts_population: bool,
) -> list[Step]:
    steps = [_study(spec, grid, counts_population), _age_bands(grid), _years(grid)]
    steps += _definitions(spec)
    if spec.is_register:
        steps += _sites(spec) + _cohort(spec, exposures)
    return steps


def outcome_code(spec: Spec, site: str) -> str:
    """The code that an outcome with a date has in the coding `dated`."""
    return f"E{list(spec.used_sites).index(site):04}"


def _cohort(spec: Spec, exposures: Sequence[str]) -> list[Step]:
    window, bands = spec.follow_up, spec.cells.age_at_entry or [0]
    oldest = MAX_AGE if window.max_age_at_entry is None else window.max_age_at_entry
    entry_ages = range(max(window.min_age_at_entry or 0, bands[0]), oldest + 1)
    since = spec.cells.since_entry or []
    since_type = "INTEGER" if all(years == int(years) for years in since) else "DOUBLE"
    level = typed(_literal(spec.tables.exposures and spec.tables.exposures.unexposed), "VARCHAR")
    needed = {
        "entry_age_bands": (
            window.min_age_at_entry,
            window.max_age_at_entry,
            spec.cells.age_at_entry,
        )
        != (None,) * 3,
        "index_sites": spec.index_sites,
        "since_entry_bands": since,
        "unexposed": exposures,
    }
    steps = [
        relation(
            "entry_age_bands",
            "One row per age at which the study lets persons enter, with its band.",
            "exact_age INTEGER; age INTEGER",
            [(age, _band(age, bands)) for age in entry_ages if needed["entry_age_bands"]],
        ),
        relation(
            "index_sites",
            "One row per site whose first tumour brings a person into the cohort.",
            "site VARCHAR; sex VARCHAR",
            [(name, spec.used_sites[name].sex) for name in spec.index_sites],
        ),
        relation(
            "since_entry_bands",
            "One row per band of time since entry, with its start in years and in months.",
            f"since_entry {since_type}; months INTEGER",
            [(years, round(12 * years)) for years in since],
        ),
        Step(
            "unexposed",
            exp.select(*(level.as_(factor_column(name)) for name in exposures)),
            "One row: the level of each exposure outside its spells.",
        ),
    ]
    return [step for step in steps if needed.get(step.name, True)]


@cache
def reference_tables() -> list[Step]:
    """The bundled tables, for use in queries."""
    sites, standards = reference.table("cancer_sites"), reference.table("standard_populations")
    return [
        relation(
            "cancer_sites",
            "One row per range of codes in a bundled site. Cut a code, without its dot, to the\n"
            "length of `code_from`; both ends are included.",
            "site VARCHAR; coding VARCHAR; code_from VARCHAR; code_to VARCHAR; sex VARCHAR",
            [
                (s["site"], s["coding"], s["code_from"], s["code_to"], s["sex"] or None)
                for s in sites
            ],
            is_labelled=False,
        ),
        relation(
            "standard_populations",
            "One row per bundled standard and age band. Divide by the sum of its weights.",
            "standard VARCHAR; age INTEGER; weight DOUBLE",
            [(s["standard"], int(s["age"]), Decimal(s["weight"])) for s in standards],
        ),
    ]


def labels(spec: Spec) -> dict[str, Collection[str]]:
    if not spec.is_register:
        return {}
    return {
        "sex": ("female", "male", "unknown"),
        "coding": (*get_args(Coding), "dated"),
        "site": spec.used_sites,
        "definition": spec.used_definitions,
    }


def _study(spec: Spec, grid: Grid, counts_population: bool) -> Step:
    window, exposures = spec.follow_up, spec.tables.exposures
    settings = {
        "start_date DATE": grid.start,
        "end_date DATE": grid.end,
        "days BIGINT": (grid.end - grid.start).days + 1,
        "previous_year_end DATE": date(grid.start.year - 1, 12, 31),
        "last_year_end DATE": date(grid.end.year, 12, 31),
        "min_age INTEGER": grid.ages[0],
        "top_age INTEGER": grid.ages[-1],
        "max_age INTEGER": grid.max_age,
        "latency_years INTEGER": window.latency_years,
        "latency_days INTEGER": window.latency_days,
        "censor_at_emigration BOOLEAN": window.censor_at_emigration,
        "has_cohort_entry BOOLEAN": spec.has_cohort_entry,
        "has_latency BOOLEAN": bool(window.latency_years or window.latency_days),
        "has_stated_lag BOOLEAN": bool(exposures and _LAGS & exposures.model_fields_set),
        "has_residence BOOLEAN": bool(spec.tables.residence or spec.tables.migrations),
        "lag_years INTEGER": exposures.lag_years if exposures else 0,
        "lag_days INTEGER": exposures.lag_days if exposures else 0,
        "counts_population BOOLEAN": counts_population,
    }
    comment = "One row: the study's settings. `top_age` is where its last age band starts."
    casts = []
    for column, value in settings.items():
        name, sql_type = column.split()
        is_plain = value is not None and sql_type in ("INTEGER", "BOOLEAN")
        casts.append((_literal(value) if is_plain else typed(_literal(value), sql_type)).as_(name))
    return Step("study", exp.select(*casts), comment)


def _band(value: int, bounds: Sequence[int]) -> int:
    return max(bound for bound in bounds if bound <= value)


def _age_bands(grid: Grid) -> Step:
    ages = range(grid.ages[0], min(grid.ages[-1], MAX_AGE) + 1)
    return relation(
        "age_bands",
        "One row per age up to the last band's first, with the lower bound of its band.",
        "exact_age INTEGER; age INTEGER",
        [(age, _band(age, grid.ages)) for age in ages],
    )


def _years(grid: Grid) -> Step:
    rows = []
    for year in range(grid.start.year, grid.end.year + 1) if grid.periods else []:
        days = (min(grid.end, date(year, 12, 31)) - max(grid.start, date(year, 1, 1))).days + 1
        share = round(Decimal(days) / (365 + isleap(year)), 12).normalize()
        rows.append((year, _band(year, grid.periods), int(isleap(year)), share))
    return relation(
        "years",
        "One row per calendar year: its period, and the share of its days that the study covers.",
        "year INTEGER; period INTEGER; leap_day INTEGER; share DECIMAL(13, 12)",
        rows,
    )


def _definitions(spec: Spec) -> list[Step]:
    used = spec.used_definitions
    return [
        relation(
            "definitions",
            "One row per definition of the population at risk.",
            "definition VARCHAR; is_aggregate BOOLEAN; stops_at_site BOOLEAN; "
            "lookback_years INTEGER",
            [
                (name, name == AGGREGATE, d.stop_at_site, d.lookback_years)
                for name, d in used.items()
            ],
        ),
        relation(
            "definition_sites",
            "One row per definition and site whose tumours stop all follow-up, or are ignored.",
            "definition VARCHAR; site VARCHAR; is_ignored BOOLEAN",
            [
                (name, site, site in d.ignore)
                for name, d in used.items()
                for site in dict.fromkeys([*d.stop_at, *d.ignore])
            ],
        ),
    ]


def _sites(spec: Spec) -> list[Step]:
    used = spec.used_sites.items()
    return [
        relation(
            "sites",
            "One row per site that gets cells, with the sex that it is restricted to.",
            "site VARCHAR; sex VARCHAR",
            [(name, spec.used_sites[name].sex) for name in spec.site_names],
        ),
        relation(
            "site_codes",
            "One row per range of codes in a site, both ends included.",
            "site VARCHAR; coding VARCHAR; code_from VARCHAR; code_to VARCHAR",
            [(name, *codes) for name, s in used for codes in s.code_ranges(spec.tables.coding)]
            + [(name, "dated", *[outcome_code(spec, name)] * 2) for name, s in used if s.date],
        ),
        relation(
            "morphology_codes",
            "One row per range of ICD-O-3 morphologies that decides the ICD-10 code, whatever the\n"
            "topography. Where ranges overlap, the lowest code wins.",
            "morph_from INTEGER; morph_to INTEGER; icd10 VARCHAR; only_in VARCHAR; "
            "outside_blood BOOLEAN",
            [
                (
                    int(m["morph_from"]),
                    int(m["morph_to"]),
                    m["icd10"],
                    m["only_in"] or None,
                    bool(m["outside_blood"]),
                )
                for m in reference.table("morphology_codes")
            ],
        ),
        relation(
            "site_behaviours",
            "One row per site and ICD-O behaviour that it takes; 3 is malignant.",
            "site VARCHAR; behaviour INTEGER",
            [(name, behaviour) for name, site in used for behaviour in site.behaviour],
        ),
        relation(
            "site_morphologies",
            "One row per range of morphologies that a site is restricted to, or leaves out.",
            "site VARCHAR; is_wanted BOOLEAN; morph_from INTEGER; morph_to INTEGER",
            [
                (name, is_wanted, *ends)
                for name, site in used
                for is_wanted, entries in (
                    (True, site.morphology),
                    (False, site.exclude_morphology),
                )
                for ends in morphology_ranges(entries)
            ],
        ),
    ]
