"""A study's settings as the small relations that the steps read."""

import re
from calendar import isleap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import get_args

import pandas as pd
from sqlglot import exp

from atrisk import reference
from atrisk.compiler import linked
from atrisk.compiler.grid import Grid
from atrisk.compiler.rewrites import factor_column
from atrisk.inputs.fields import own_dates
from atrisk.plan import Step, labelled
from atrisk.plan.sql_files import holds, sql_files
from atrisk.plan.values import typed
from atrisk.spec.definitions import AGGREGATE
from atrisk.spec.section import MAX_AGE
from atrisk.spec.sites import Coding, morphology_ranges
from atrisk.spec.sources import RecordCoding
from atrisk.spec.study import Spec

_LAGS = {"lag_years", "lag_days"}
_CAST = re.compile(r" AS ([A-Z]+(?:\(.*?\))?)\) AS (\w+)")
Rows = list[Sequence[object]]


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
    casts = {name: typed(exp.column(name), types[name]) for name in types}
    if is_labelled:
        casts = {name: labelled(cast, name) for name, cast in casts.items()}
    query = exp.select(*(cast.as_(name) for name, cast in casts.items())).from_(table, copy=False)
    return Step(name, query if values else query.where(exp.false()), comment)


def supplied(
    name: str, rows: Iterable[Sequence[object]], is_labelled: bool = True, **types: str
) -> Step:
    """The file of this name in `sql/`, with these rows in place of its example rows."""
    file = sql_files()[name]
    columns = "; ".join(f"{c} {sql_type}" for c, sql_type in (_types(name) | types).items())
    return replace(relation(name, file.summary, columns, rows, is_labelled), file=file.path)


def lookup(name: str, table: pd.DataFrame) -> Step:
    """A step with the rows of an analysis's table, which has the columns of that file."""
    rows = table[list(_types(name))]
    values = rows.astype(object).where(rows.notna(), None).itertuples(index=False)
    return supplied(name, values, is_labelled=False)


def _types(name: str) -> dict[str, str]:
    """The type that a file's SELECT casts each of its columns to."""
    return {column: sql_type for sql_type, column in _CAST.findall(sql_files()[name].sql)}


def _literal(value: object) -> exp.Expr:
    if isinstance(value, date):
        return exp.Literal.string(value.isoformat())
    return exp.Literal.number(str(value)) if isinstance(value, Decimal) else exp.convert(value)


def parameters(
    spec: Spec,
    grid: Grid,
    exposures: Sequence[str],
    facts: Mapping[str, bool],
    settings: Mapping[str, object],
) -> list[Step]:
    """The relations of `sql/0_settings/` that apply to this study.

    `settings` are the columns of `study` that depend on more than the study file.
    """
    rows = {"age_bands": _age_bands(grid), "years": _years(grid), **_definitions(spec)}
    if spec.is_register:
        rows |= _sites(spec) | {"entry_age_bands": _entry_age_bands(spec)} | linked.settings(spec)
    if facts["multiple_primaries"]:
        rows |= _primary_groups()
    if spec.is_register and not (facts["fast"] or facts["icdo3"] or facts["death_outcome"]):
        # A plain script is for reading, so it lists only the one coding that the diagnoses have.
        used = (spec.tables.coding, "dated")
        rows["site_codes"] = [row for row in rows["site_codes"] if row[1] in used]
    steps = [_study(spec, grid, {**settings, **linked.study_values(spec, facts)})]
    steps += [supplied(name, rows[name]) for name in rows if holds(sql_files()[name].when, facts)]
    if since := spec.cells.since_entry:
        sql_type = "INTEGER" if all(years == int(years) for years in since) else "DOUBLE"
        bands = [(years, round(12 * years)) for years in since]
        steps.append(supplied("since_entry_bands", bands, since_entry=sql_type))
    if spec.tables.exposures:
        level = typed(_literal(spec.tables.exposures.unexposed), "VARCHAR")
        steps.append(_one_row("unexposed", [level.as_(factor_column(n)) for n in exposures]))
    return steps


def _one_row(name: str, columns: Sequence[exp.Expr]) -> Step:
    file = sql_files()[name]
    return Step(name, exp.select(*columns), file.summary, file=file.path)


def _dated_sites(spec: Spec) -> dict[str, tuple[str, str]]:
    """For each outcome with a date: its code in the coding `dated`, and its column of persons."""
    columns = {given: own for own, given in own_dates(spec).items() if own != "cohort_date"}
    return {
        name: (f"E{number:04}", columns.get(site.date, "death_date"))
        for number, (name, site) in enumerate(spec.used_sites.items())
        if site.date
    }


def outcome_date(spec: Spec) -> exp.Expr:
    """What the placeholder in `dated_outcomes` stands for."""
    columns = sorted({column for _, column in _dated_sites(spec).values()})
    dates = [exp.If(this=_literal(name), true=exp.column(name, "p")) for name in columns]
    return exp.Case(this=exp.column("date_column", "o"), ifs=dates)


def _entry_age_bands(spec: Spec) -> Rows:
    window, bands = spec.follow_up, spec.cells.age_at_entry or [0]
    oldest = MAX_AGE if window.max_age_at_entry is None else window.max_age_at_entry
    ages = range(max(window.min_age_at_entry or 0, bands[0]), oldest + 1)
    return [(age, _band(age, bands)) for age in ages]


@cache
def reference_tables() -> list[Step]:
    """The bundled tables, for use in queries."""
    sites = [
        (s["site"], s["coding"], s["code_from"], s["code_to"], s["sex"] or None)
        for s in reference.table("cancer_sites")
    ]
    weights = [
        (s["standard"], int(s["age"]), Decimal(s["weight"]))
        for s in reference.table("standard_populations")
    ]
    return [
        supplied("cancer_sites", sites, is_labelled=False),
        supplied("standard_populations", weights),
    ]


def labels(spec: Spec) -> dict[str, Collection[str]]:
    if not spec.is_register:
        return {}
    own = linked.labels(spec)
    return own | {
        "sex": ("female", "male", "unknown"),
        "coding": (*get_args(RecordCoding if own else Coding), "dated"),
        "site": spec.used_sites,
        "definition": spec.used_definitions,
    }


def _study(spec: Spec, grid: Grid, given: Mapping[str, object]) -> Step:
    window, exposures = spec.follow_up, spec.tables.exposures
    settings = {
        "start_date": grid.start,
        "end_date": grid.end,
        "days": (grid.end - grid.start).days + 1,
        "previous_year_end": date(grid.start.year - 1, 12, 31),
        "last_year_end": date(grid.end.year, 12, 31),
        "min_age": grid.ages[0],
        "top_age": grid.ages[-1],
        "max_age": grid.max_age,
        "latency_years": window.latency_years,
        "latency_days": window.latency_days,
        "censor_at_emigration": window.censor_at_emigration,
        "has_cohort_entry": spec.has_cohort_entry,
        "has_latency": bool(window.latency_years or window.latency_days),
        "has_stated_lag": bool(exposures and _LAGS & exposures.model_fields_set),
        "has_residence": bool(spec.tables.residence or spec.tables.migrations),
        "excludes_impossible": spec.is_register and spec.tables.exclude_impossible,
        "lag_years": exposures.lag_years if exposures else 0,
        "lag_days": exposures.lag_days if exposures else 0,
        **given,
    }
    columns = []
    for name, sql_type in _types("study").items():
        value = _literal(settings[name])
        needs_cast = settings[name] is None or sql_type not in ("INTEGER", "BOOLEAN")
        columns.append((typed(value, sql_type) if needs_cast else value).as_(name))
    return _one_row("study", columns)


def _band(value: int, bounds: Sequence[int]) -> int:
    return max(bound for bound in bounds if bound <= value)


def _age_bands(grid: Grid) -> Rows:
    ages = range(grid.ages[0], min(grid.ages[-1], MAX_AGE) + 1)
    return [(age, _band(age, grid.ages)) for age in ages]


def _years(grid: Grid) -> Rows:
    rows: Rows = []
    if not grid.periods:
        return rows
    for year in range(grid.start.year, grid.end.year + 1):
        days = (min(grid.end, date(year, 12, 31)) - max(grid.start, date(year, 1, 1))).days + 1
        share = round(Decimal(days) / (365 + isleap(year)), 12).normalize()
        rows.append((year, _band(year, grid.periods), int(isleap(year)), share))
    return rows


def _definitions(spec: Spec) -> dict[str, Rows]:
    used, of_deaths = spec.used_definitions.items(), spec.death_definitions
    return {
        "definitions": [
            (name, name == AGGREGATE, rule.stop_at_site, rule.lookback_years, name in of_deaths)
            for name, rule in used
        ],
        "definition_sites": [
            (name, site, site in rule.ignore)
            for name, rule in used
            if name not in of_deaths
            for site in dict.fromkeys([*rule.stop_at, *rule.ignore])
        ],
    }


def _primary_groups() -> dict[str, Rows]:
    sites, histologies = map(reference.table, ("iarc_site_groups", "iarc_histology_groups"))
    return {
        "site_groups": [(row["category"], row["joint_code"]) for row in sites],
        "histology_groups": [
            (int(r["morph_from"]), int(r["morph_to"]), int(r["histology"]), bool(r["systemic"]))
            for r in histologies
        ],
    }


def _sites(spec: Spec) -> dict[str, Rows]:
    used, dated = spec.used_sites, _dated_sites(spec)
    return {
        "sites": [(name, used[name].sex) for name in spec.site_names],
        "index_sites": [(name, used[name].sex) for name in spec.index_sites],
        "narrowed_sites": [(name, n) for n, name in enumerate(spec.site_conditions, 1)],
        "dated_sites": list(dated.values()),
        "site_codes": [
            *(
                (name, *ends)
                for name in used
                for ends in used[name].code_ranges(spec.tables.coding)
            ),
            *((name, "dated", code, code) for name, (code, _) in dated.items()),
            *((name, "dated", code, code) for name, code in linked.site_codes(spec).items()),
        ],
        "site_behaviours": [(name, value) for name in used for value in used[name].behaviour],
        "site_morphologies": [
            (name, is_wanted, *ends)
            for name, site in used.items()
            for is_wanted, entries in ((True, site.morphology), (False, site.exclude_morphology))
            for ends in morphology_ranges(entries)
        ],
        "morphology_codes": [
            (
                int(row["morph_from"]),
                int(row["morph_to"]),
                row["icd10"],
                row["only_in"] or None,
                bool(row["outside_blood"]),
            )
            for row in reference.table("morphology_codes")
        ],
    }
