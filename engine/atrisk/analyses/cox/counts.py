"""A register's risk sets, or the cells for a life table's cohort."""

from collections.abc import Iterable, Sequence

import pandas as pd

from atrisk.analyses.kind import Additions, OpenStudy, Options, Request
from atrisk.errors import StudyError
from atrisk.stats.formulas import terms_of
from atrisk.stats.terms import Term, factors_in

DEFAULT_TIME_SCALE = "time_since_entry"
CALENDAR = ("age", "period")


def model_terms(factors: Sequence[str], formula: str | None, columns: Iterable[str]) -> list[Term]:
    """With no factor there is no model, but there is still a curve."""
    return terms_of(factors, formula, columns) if factors or formula else []


def additions(given: Options) -> Additions:
    steps = [] if given.get("cohort") == "life_table" else ["risk_sets"]
    return Additions(steps, lookups=_time_scales(given))


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    if options["cohort"] == "life_table":
        return study.count(Request("cells")), {}
    if not any(rule.stop_at_site for rule in study.spec.used_definitions.values()):
        raise StudyError(
            "needs register.persons and a definition that stops at the site. "
            'From cells alone, set cohort = "life_table"'
        )
    columns = [*study.by, *study.spec.time_factors, *CALENDAR]
    used = factors_in(model_terms(options["factors"], options["formula"], columns))
    is_cut = {name: name in (*used, *options["strata"], *options["by"]) for name in CALENDAR}
    if not any(is_cut.values()):
        return study.count(Request("risk_sets")), {}
    bands = pd.DataFrame({f"is_by_{name}": [value] for name, value in is_cut.items()})
    lookups = {"risk_set_bands": bands, **_time_scales(options)}
    return study.count(Request("banded_risk_sets", lookups=lookups)), {}


def _time_scales(options: Options) -> dict[str, pd.DataFrame]:
    scale = str(options.get("time_scale") or DEFAULT_TIME_SCALE)
    return {"time_scales": pd.DataFrame({"time_scale": [scale]})}
