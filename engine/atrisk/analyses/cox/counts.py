"""A register's risk sets, or the cells for a life table's cohort."""

from collections.abc import Iterable, Sequence

import pandas as pd

from atrisk.analyses.kind import Additions, OpenStudy, Options, Request
from atrisk.errors import StudyError
from atrisk.spec.linked import MATCHED_SET
from atrisk.stats.formulas import terms_of
from atrisk.stats.terms import Term, factors_in

DEFAULT_TIME_SCALE = "time_since_entry"
CALENDAR = ("age", "period")


def model_terms(factors: Sequence[str], formula: str | None, columns: Iterable[str]) -> list[Term]:
    """With no factor there is no model, but there is still a curve."""
    return terms_of(factors, formula, columns) if factors or formula else []


def additions(given: Options) -> Additions:
    steps = [] if given.get("cohort") == "life_table" else ["risk_sets"]
    if steps and MATCHED_SET in str(given.get("strata")):
        steps.append("set_counts")
    return Additions(steps, lookups=_time_scales(given))


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    is_by_set = MATCHED_SET in options["strata"] and MATCHED_SET not in study.by
    if is_by_set and (not study.spec.matching or options["cohort"] == "life_table"):
        raise StudyError('strata = ["matched_set"] needs [matching], and cohort = "register"')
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
    if is_by_set and any(is_cut.values()):
        raise StudyError(
            "a model that is stratified by matched_set takes neither age nor period: a set's "
            "members share the date. For age, match on birth_year, or set cells.age_at_entry"
        )
    if not any(is_cut.values()):
        by_set = {"set_counts": study.count(Request("set_counts"))} if is_by_set else {}
        return study.count(Request("risk_sets")), by_set
    bands = pd.DataFrame({f"is_by_{name}": [value] for name, value in is_cut.items()})
    lookups = {"risk_set_bands": bands, **_time_scales(options)}
    return study.count(Request("banded_risk_sets", lookups=lookups)), {}


def _time_scales(options: Options) -> dict[str, pd.DataFrame]:
    scale = str(options.get("time_scale") or DEFAULT_TIME_SCALE)
    return {"time_scales": pd.DataFrame({"time_scale": [scale]})}
