"""A register's risk sets, or the cells for a life table's cohort."""

import pandas as pd

from atrisk.analyses.kind import Additions, OpenStudy, Options, Request
from atrisk.errors import StudyError

DEFAULT_TIME_SCALE = "time_since_entry"


def additions(given: Options) -> Additions:
    scales = pd.DataFrame({"time_scale": [str(given.get("time_scale") or DEFAULT_TIME_SCALE)]})
    steps = [] if given.get("cohort") == "life_table" else ["risk_sets"]
    return Additions(steps, lookups={"time_scales": scales})


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    if options["cohort"] == "life_table":
        return study.count(Request("cells")), {}
    if not any(rule.stop_at_site for rule in study.spec.used_definitions.values()):
        raise StudyError(
            "needs register.persons and a definition that stops at the site. "
            'From cells alone, set cohort = "life_table"'
        )
    return study.count(Request("risk_sets")), {}
