"""What some kinds of analysis need besides their own step: other cells, made in SQL."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from atrisk.errors import Doubt, StudyError, counted, suggestion
from atrisk.spec.definitions import AGGREGATE, BUNDLED_DEFINITIONS, Definition
from atrisk.spec.section import validated
from atrisk.spec.sections import Cells, FollowUp
from atrisk.spec.sites import DEATH, overlapping
from atrisk.spec.study import Spec
from atrisk.study.reference_files import population_standard
from atrisk.study.session import Session

Options = dict[str, Any]
_OF_THE_REGISTER = {"start", "end", "max_age", "censor_at_emigration"}


def _names(value: Any) -> list[str]:
    return (
        [value]
        if isinstance(value, str)
        else list(map(str, value))
        if isinstance(value, list | tuple)
        else []
    )


def _standardised(session: Session, options: Options) -> pd.DataFrame:
    if isinstance(year := options.get("standard"), int):
        grid = session.compiled.grid
        options["standard"] = pd.DataFrame({"age": grid.ages, "weight": 1})
        if not session.is_rehearsal:
            options["standard"] = population_standard(
                session.step("standard_population"), year, grid
            )
    return session.step("cells")


def _sir(session: Session, options: Options) -> pd.DataFrame:
    from atrisk.analyses.sir import as_table  # It brings SciPy, which is slow to import.

    if definitions := _names(options.get("reference")):
        strata = _names(options.pop("strata", "sex"))
        given = {key: options.pop(f"reference_{key}", None) for key in ("age", "period")}
        bands = validated(Cells, given, "reference_age or reference_period")
        reference = _register_rates(session, definitions, strata, bands)
        cells = _cut_to_meet(session, reference)
        options["reference"] = _with_empty_strata(reference, cells, strata)
        return cells
    if isinstance(options.get("reference"), dict):
        options["reference"] = as_table(options["reference"])
    if not session.spec.is_register or not isinstance(options.get("reference"), pd.DataFrame):
        return session.step("cells")
    return _cut_to_meet(session, options["reference"])


def _cut_to_meet(session: Session, reference: pd.DataFrame) -> pd.DataFrame:
    """The cohort's cells, on the reference's strata and bands where those are finer."""
    from atrisk.analyses.sir import FINE, NOT_STRATA, bounded

    spec, grid, theirs = session.spec, session.compiled.grid, bounded(reference)[1]

    def cuts(name: str, own: Any, last: float) -> list[int]:
        return sorted({*own, *(int(cut) for cut in theirs.get(name, ()) if own[0] < cut <= last)})

    table = session.compiled.tables.get("persons") or session.compiled.tables["diagnoses"]
    offered = [name for name in reference if name not in (*NOT_STRATA, *session.compiled.keys)]
    strata = [name for name in offered if name in table.source.recode or table.find(name)]
    finer = {
        "age": cuts("age", grid.ages, 130 if grid.max_age is None else grid.max_age),
        "period": cuts("period", grid.periods, grid.end.year),
    }
    if not strata and finer == {"age": list(grid.ages), "period": list(grid.periods)}:
        return session.step("cells")
    cells = session.other_cells(
        spec.changed(cells=finer | {"by": [*_own_factors(session), *strata]})
    )
    for name, bounds in (("age", grid.ages), ("period", grid.periods)):
        cells[FINE[name]] = cells[name]
        cells[name] = cells[name].map(lambda value, own=bounds: max(b for b in own if b <= value))
    return cells


def _with_empty_strata(
    reference: pd.DataFrame, cells: pd.DataFrame, strata: list[str]
) -> pd.DataFrame:
    """Where the register has no time in one of the cohort's periods, it lends its rate in all."""
    from atrisk.analyses.ages import Bands
    from atrisk.analyses.sir import FINE

    if reference.empty or cells.empty:
        return reference
    keys = ["site", *strata, "age"]
    wanted = cells[keys[:-1]].copy()
    for name, attribute in (("age", "age_bands"), ("period", "periods")):
        own = cells[FINE[name] if FINE[name] in cells else name]
        wanted[name] = Bands(reference.attrs[attribute]).place(own)
    timed = reference[reference["person_years"] > 0]
    sums = ["events", "person_years"]
    pooled = timed.groupby(["definition", *keys], dropna=False)[sums].sum().reset_index()
    offered = wanted.drop_duplicates().merge(pooled, on=keys)
    labels = ["definition", *keys, "period"]
    is_lacking = offered.merge(timed[labels], "left", labels, indicator=True)["_merge"] != "both"
    if not is_lacking.any():
        return reference
    Doubt(
        "sparse_reference",
        "The register, as a reference, has no time at risk in "
        f"{counted(int(is_lacking.sum()), 'stratum', 'strata')} where the cohort has some.",
        "Each takes the rate of its age band in all periods together. To use wider bands "
        "throughout, set reference_age or reference_period.",
    ).warn()
    whole = pd.concat([timed, offered[is_lacking]], ignore_index=True)
    whole.attrs = reference.attrs
    return whole


def _own_factors(session: Session) -> list[str]:
    return [name for name in session.compiled.factors if name not in session.spec.time_factors]


def _register_rates(
    session: Session, definitions: list[str], strata: list[str], bands: Cells
) -> pd.DataFrame:
    """The cells of the whole register, before the study chooses its cohort.

    Their bands do not follow the study's, so bands chosen for display change no expected count.
    """
    spec = session.spec
    known = BUNDLED_DEFINITIONS | spec.definitions
    for name in (name for name in definitions if name not in known):
        raise StudyError(
            f"reference: {name!r} is neither a file nor a definition. {suggestion(name, known)}"
        )
    if not spec.is_register or (not spec.tables.persons and definitions != [AGGREGATE]):
        raise StudyError("reference: rates under a definition need register.persons")
    window = FollowUp(**spec.follow_up.model_dump(include=_OF_THE_REGISTER))
    has_population = "population" in session.compiled.tables
    ages = bands.age or (list(session.compiled.grid.default_ages) if has_population else None)
    cells = {"definitions": definitions, "by": strata, "age": ages, "period": bands.period}
    cells |= {"age_at_entry": None, "since_entry": None, "exclude_missing": False}
    whole = spec.changed(tables={"exposures": None}, cells=cells).model_copy(
        update={"follow_up": window}
    )
    return session.other_cells(whole)


def _life_table(session: Session, options: Options) -> pd.DataFrame:
    """In a register, follow-up ends at the first of the causes, so that they are exclusive."""
    spec, mortality = session.spec, options.get("mortality")
    if not spec.tables.persons:
        return session.step("cells")
    causes = _names(options.get("causes")) or [s for s in spec.site_names if s != DEATH] or [DEATH]
    for name in (name for name in causes if name not in spec.site_names):
        raise StudyError(
            f"causes: {name!r} is not among cells.sites. {suggestion(name, spec.site_names)}"
        )
    definitions = {
        name: _stopping_at(causes, rule, spec)
        for name, rule in spec.used_definitions.items()
        if name != AGGREGATE
    }
    uses_deaths = mortality is None or (isinstance(mortality, str) and mortality == "register")
    cells = {
        "sites": [*causes, DEATH] if uses_deaths else causes,
        "by": list(dict.fromkeys([*_own_factors(session), "sex"])),
    }
    return session.other_cells(spec.changed(cells=cells, definitions=definitions))


def _stopping_at(causes: list[str], rule: Definition, spec: Spec) -> Definition:
    """The definition, made to stop at every cause; but never at the tumour that began follow-up."""
    lookback = rule.lookback_years
    if spec.index_sites and not (rule.stop_at_site or rule.stop_at):
        lookback = 0
    elif lookback != 0:
        pairs = overlapping(spec.used_sites, [*causes, *spec.index_sites], spec.tables.coding)
        alike = {site for pair in pairs if set(pair) & set(spec.index_sites) for site in pair}
        causes = [cause for cause in causes if cause not in {*alike, *spec.index_sites}]
    changes = {
        "stop_at_site": True,
        "stop_at": list(dict.fromkeys([*rule.stop_at, *causes])),
        "ignore": [site for site in rule.ignore if site not in causes],
        "lookback_years": lookback,
    }
    return rule.model_copy(update=changes)


def _cox(session: Session, options: Options) -> pd.DataFrame:
    if options.get("cohort") == "life_table":
        return session.step("cells")
    if not any(rule.stop_at_site for rule in session.spec.used_definitions.values()):
        raise StudyError(
            "needs register.persons and a definition that stops at the site. "
            'From cells alone, set cohort = "life_table"'
        )
    return session.step("risk_sets")


def _linear_model(session: Session, options: Options) -> pd.DataFrame:
    exposures = _names(options.get("exposures"))
    if not session.spec.subjects:
        raise StudyError("needs [subjects]")
    if len(exposures) != 2 or session.is_rehearsal:
        return pd.DataFrame(columns=["first_variable", "second_variable", "total"])
    needs = replace(
        session.needs, measures=[*exposures, *(_names(options.get("covariate")) or exposures[:1])]
    )
    with session.other(session.spec, needs) as other:
        other.check_rows()
        return other.backend.evaluate(other.compiled.plan, ["cross_products"])["cross_products"]


# Each takes the analysis's options, may change them, and returns the table for its function.
PREPARATIONS: dict[str, Callable[[Session, Options], pd.DataFrame]] = {
    "rates": _standardised,
    "compare_definitions": _standardised,
    "sir": _sir,
    "life_table": _life_table,
    "cox": _cox,
    "linear_model": _linear_model,
}
