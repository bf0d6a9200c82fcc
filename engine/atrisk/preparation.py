"""What some kinds of analysis need besides their own step: other cells, made in SQL."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from atrisk.errors import StudyError, suggestion
from atrisk.evaluation import Session
from atrisk.lookups import population_standard
from atrisk.studyfile.definitions import AGGREGATE, BUNDLED_DEFINITIONS
from atrisk.studyfile.sections import FollowUp
from atrisk.studyfile.sites import DEATH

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
        grid, max_age = session.compiled.grid, session.spec.follow_up.max_age
        options["standard"] = pd.DataFrame({"age": grid.ages, "weight": 1})
        if not session.is_rehearsal:
            options["standard"] = population_standard(
                session.step("standard_population"), year, grid, max_age
            )
    return session.step("cells")


def _sir(session: Session, options: Options) -> pd.DataFrame:
    from atrisk.analyses.sir import FINE, NOT_STRATA  # It brings SciPy, which is slow to import.

    if definitions := _names(options.get("reference")):
        options["reference"] = _register_rates(
            session, definitions, _names(options.pop("strata", "sex"))
        )
    elif isinstance(options.get("reference"), dict):
        options["reference"] = pd.DataFrame(options["reference"])
    reference, spec, grid = options.get("reference"), session.spec, session.compiled.grid
    if not spec.is_register or not isinstance(reference, pd.DataFrame):
        return session.step("cells")

    # Where the reference has more strata or finer bands than the study, count the cohort on those.
    def cuts(name: str, own: Any, last: float) -> list[int]:
        theirs = (
            pd.to_numeric(reference[name], errors="coerce").dropna() if name in reference else ()
        )
        return sorted({*own, *(int(cut) for cut in theirs if own[0] < cut <= last)})

    table = session.compiled.tables.get("persons") or session.compiled.tables["diagnoses"]
    offered = [name for name in reference if name not in (*NOT_STRATA, *session.compiled.keys)]
    strata = [name for name in offered if name in table.source.recode or table.find(name)]
    finer = {
        "age": cuts(
            "age", grid.ages, 130 if spec.follow_up.max_age is None else spec.follow_up.max_age
        ),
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


def _own_factors(session: Session) -> list[str]:
    return [name for name in session.compiled.factors if name not in session.spec.time_factors]


def _register_rates(session: Session, definitions: list[str], strata: list[str]) -> pd.DataFrame:
    """The cells of the whole register, before the study chooses its cohort."""
    spec = session.spec
    known = BUNDLED_DEFINITIONS | spec.definitions
    for name in (name for name in definitions if name not in known):
        raise StudyError(
            f"reference: {name!r} is neither a file nor a definition. {suggestion(name, known)}"
        )
    if not spec.is_register or (not spec.tables.persons and definitions != [AGGREGATE]):
        raise StudyError("reference: rates under a definition need register.persons")
    window = FollowUp(**spec.follow_up.model_dump(include=_OF_THE_REGISTER))
    cells = {"definitions": definitions, "by": strata, "age": list(session.compiled.grid.ages)}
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
        name: rule.model_copy(
            update={
                "stop_at_site": True,
                "stop_at": list(dict.fromkeys([*rule.stop_at, *causes])),
                "ignore": [s for s in rule.ignore if s not in causes],
            }
        )
        for name, rule in spec.used_definitions.items()
        if name != AGGREGATE
    }
    uses_deaths = mortality is None or (isinstance(mortality, str) and mortality == "register")
    cells = {
        "sites": [*causes, *[DEATH] * uses_deaths],
        "by": list(dict.fromkeys([*_own_factors(session), "sex"])),
    }
    return session.other_cells(spec.changed(cells=cells, definitions=definitions))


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
