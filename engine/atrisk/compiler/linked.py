"""The settings and facts of a study across linked registers, as the steps read them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from copy import deepcopy
from functools import partial

from sqlglot import exp

from atrisk import reference
from atrisk.plan.values import by_characters, string, typed
from atrisk.spec import links
from atrisk.spec.sources import Level
from atrisk.spec.study import Spec

Rows = list[Sequence[object]]
Repeats = Mapping[str, Mapping[str, Callable[[exp.Expr], exp.Expr]]]
"""For each placeholder that is repeated, its factors, and what is made of each one's number."""
_NO_CODES: Rows = [(None, None)]


def facts(spec: Spec) -> dict[str, object]:
    conditions, exposures = spec.conditions, spec.exposures.values()
    return {
        "records": links.readers_of_records(spec),
        "condition_sites": site_codes(spec),
        "occurrences": any(own.occurrence > 1 for own in conditions.values()),
        "episodes": any(own.episode_days for own in conditions.values()),
        "episode_outcomes": any(
            own.episode_days and name in spec.site_names for name, own in conditions.items()
        ),
        "recalled_sites": spec.is_register and spec.recalled_sites,
        "covariates": spec.covariates,
        "named_exposures": spec.exposures,
        "exposure_tables": any(not own.condition for own in exposures),
        "censor_at": spec.follow_up.censor_at,
        "resident_years": spec.follow_up.resident_years,
        "matching": spec.matching,
    }


def site_codes(spec: Spec) -> dict[str, str]:
    """For each condition that serves as a site, its code in the coding `dated`."""
    used = spec.used_sites if spec.conditions else {}
    return {name: f"R{n:04}" for n, name in enumerate(spec.conditions) if name in used}


def labels(spec: Spec) -> dict[str, Collection[str]]:
    if not links.readers_of_records(spec):
        return {}
    names = [*(row[0] for row in _conditions(spec)), *spec.recalled_sites]
    return {"condition": list(dict.fromkeys(map(str, names))), "source": spec.sources}


def study_values(spec: Spec, facts: Mapping[str, bool]) -> dict[str, object]:
    """The columns of `study` that only the steps of linked registers read."""
    window = spec.follow_up
    return {
        "has_records": facts["records"],
        "has_partial_dates": facts["partial_dates"],
        "resident_years": window.resident_years,
        "has_own_entry": facts["own_entry"],
        "has_index_entry": facts["index_entry"],
        "min_entry_age": max(window.min_age_at_entry or 0, (spec.cells.age_at_entry or [0])[0]),
        "max_entry_age": window.max_age_at_entry,
        "ratio": spec.matching.ratio if spec.matching else 0,
        "seed": spec.matching.seed if spec.matching else 0,
    }


def settings(spec: Spec) -> dict[str, Rows]:
    """The rows of the linked registers' relations in `sql/0_settings/`."""
    ratio = spec.matching.ratio if spec.matching else 0
    return {
        "conditions": _conditions(spec),
        "condition_codes": _condition_codes(spec),
        "recalled_sites": [(name, name) for name in spec.recalled_sites],
        "censoring_conditions": [(name,) for name in spec.censoring_sites],
        "covariate_terms": _covariate_terms(spec),
        "exposure_rules": [
            (name, own.condition, own.form, _days(own.days, own.form), own.grace_days, own.lag_days)
            for name, own in spec.exposures.items()
        ],
        "exposure_cuts": [
            (name, bound) for name, own in spec.exposures.items() for bound in (own.cut or [0])[1:]
        ],
        "draw_numbers": [(n,) for n in range(1, ratio + ratio // 2 + 2)],
    }


def _days(days: int | str | None, form: str) -> int | None:
    return 1 if form == "ever" else days if isinstance(days, int) else None


def _diseases(spec: Spec) -> list[tuple[str, str, Mapping[str, str]]]:
    """Each index's factor, with the name of each of its conditions, and their rows by coding."""
    return [
        (name, f"{name}: {row['condition']}", row)
        for name, own in spec.covariates.items()
        if own.index
        for row in reference.table("charlson_quan")
    ]


def _conditions(spec: Spec) -> Rows:
    codes = site_codes(spec)
    rows: Rows = [
        (name, own.occurrence, own.episode_days, codes.get(name), None)
        for name, own in spec.conditions.items()
    ]
    diseases = {condition: factor for factor, condition, _ in _diseases(spec)}
    return rows + [(condition, 1, None, None, factor) for condition, factor in diseases.items()]


def _condition_codes(spec: Spec) -> Rows:
    rows: Rows = [
        (name, role, coding, *ends)
        for name, own in spec.conditions.items()
        for role, table in links.tables_of(spec, own).items()
        for coding, ranges in own.code_ranges(links.coding_of(spec, table)).items()
        for ends in ranges or _NO_CODES
    ]
    for factor, condition, row in _diseases(spec):
        for role, table in links.tables_of(spec, spec.covariates[factor]).items():
            if links.coding_column(table) or table.coding == row["coding"]:
                rows += [(condition, role, row["coding"], p, p) for p in row["prefixes"].split()]
    return rows


def _covariate_terms(spec: Spec) -> Rows:
    rows: Rows = [
        (name, own.condition, own.condition, 1, own.lookback_years)
        for name, own in spec.covariates.items()
        if own.condition
    ]
    for factor, condition, row in _diseases(spec):
        own, family = spec.covariates[factor], row["superseded_by"] or row["condition"]
        weight = int(row[f"weight_{own.weights}"])
        rows.append((factor, condition, family, weight, own.lookback_years))
    return list(dict.fromkeys(rows))


def repeats(spec: Spec) -> Repeats:
    covariates = {
        name: partial(_banded, bounds=own.cut) if own.cut else partial(_named, levels=own.levels)
        for name, own in spec.covariates.items()
    }
    exposures = {
        name: partial(_named, levels=own.cut or own.levels) for name, own in spec.exposures.items()
    }
    return {
        "each_covariate": dict.fromkeys(covariates, deepcopy),
        "covariate_level": covariates,
        "each_exposure": dict.fromkeys(exposures, deepcopy),
        "exposure_level": exposures,
    }


def _named(number: exp.Expr, levels: Sequence[Level]) -> exp.Expr:
    """The level that has this number, counted from 0. With no levels, the number itself."""
    if not levels:
        return typed(number, "INTEGER")
    values = [string(level) if isinstance(level, str) else exp.convert(level) for level in levels]
    branches = [exp.If(this=exp.convert(n), true=value) for n, value in enumerate(values)]
    level = exp.Case(this=number, ifs=branches)
    return by_characters(level) if isinstance(levels[0], str) else level


def _banded(score: exp.Expr, bounds: Sequence[int]) -> exp.Expr:
    branches = [exp.If(this=score >= bound, true=exp.convert(bound)) for bound in bounds]
    return exp.Case(ifs=branches[::-1])
