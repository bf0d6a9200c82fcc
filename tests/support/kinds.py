"""A small study for each kind of analysis."""

import numpy as np
import pandas as pd

from support.patients import life_table, other_causes, simulated
from support.small import study

_N = 400
_RNG = np.random.default_rng(1)
_DAYS = pd.to_timedelta(_RNG.integers(0, 4000, (2, _N)).ravel(), "D")
_PERSONS = pd.DataFrame(
    {
        "person_id": range(_N),
        "birth_date": pd.Timestamp("1935-01-01") + _DAYS[:_N],
        "sex": _RNG.choice(["female", "male"], _N),
        "region": _RNG.choice(["north", "south"], _N),
    }
)
_DIAGNOSES = pd.DataFrame(
    {
        "person_id": range(_N),
        "diagnosis_date": pd.Timestamp("2000-01-01") + _DAYS[_N:],
        "code": _RNG.choice(["C18", "C34", "C61"], _N),
    }
).head(_N // 2)
REGISTER = study(
    {"persons": _PERSONS, "diagnoses": _DIAGNOSES},
    by=["sex", "region"],
    age=[50, 65],
    period=[2000],
    definitions=["site_specific", "first_ever"],
)
PATIENTS = study(simulated(_N)[0])
_LIFE_TABLE = life_table(other_causes)
_COLUMNS = {name: _RNG.integers(0, 2, _N) for name in ("is_case", "drinks", "smokes")}
SUBJECTS = {"subjects": {"source": pd.DataFrame(_COLUMNS), "cases": "is_case"}}
_AGES_BY_YEARS = pd.MultiIndex.from_product(
    [range(50, 90, 5), range(1990, 2020)], names=["age", "period"]
).to_frame(index=False)
_SERIES = _AGES_BY_YEARS.assign(events=_RNG.poisson(_AGES_BY_YEARS["age"]), person_years=1e5)
SERIES = {"cells": {"source": _SERIES}}
_FUTURE = _SERIES.drop(columns="events").assign(period=_SERIES["period"] + 30)

# Each kind's study and keys. Where a kind can ask for counts besides the cells, it does so here.
EXAMPLES = {
    "rates": (REGISTER, {"standard": 2005}),
    "compare_definitions": (REGISTER, {"standard": 2005}),
    "compare_groups": (REGISTER, {"factor": "region", "standard": 2005, "by": "sex"}),
    "sir": (REGISTER, {"reference": "all_tumours", "by": "region"}),
    "poisson": (REGISTER, {"factors": ["sex", "age"], "select": True, "avoid": {"sex": "male"}}),
    "life_table": (REGISTER, {"mortality": "none"}),
    "cox": (REGISTER, {"formula": "sex * region"}),
    "describe_cohort": (REGISTER, {"by": "sex", "age": [50, 65]}),
    "survival": (PATIENTS, {"by": "stage", "standard": "icss", "mortality": _LIFE_TABLE}),
    "excess_hazard": (PATIENTS, {"factors": ["sex", "stage"], "mortality": _LIFE_TABLE}),
    "describe_cases": (REGISTER, {"by": "sex"}),
    "prevalence": (REGISTER, {"by": "sex", "on": ["2005-12-31", "2010-12-31"]}),
    "trend": (SERIES, {"standard": "europe_2013", "age_range": [50]}),
    "age_period_cohort": (SERIES, {}),
    "projection": (SERIES, {"population": _FUTURE}),
    "interaction": (SUBJECTS, {"exposures": ["drinks", "smokes"]}),
    "linear_model": (SUBJECTS, {"exposures": ["drinks", "smokes"]}),
}


def example(*kinds):
    """One study with an analysis of each of these kinds, named after it."""
    analyses = [{"name": kind, "kind": kind, **EXAMPLES[kind][1]} for kind in kinds]
    return EXAMPLES[kinds[0]][0] | {"analysis": analyses}
