"""The models against R's, on simulated data. cases/against_r/answers.R makes data and answers."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from support.small import ROOT

FOLDER = ROOT / "tests/cases/against_r"
LIMITS = ["estimate", "lower", "upper"]
BOTH = {"factors": ["sex", "dose"]}
MODELS = {
    "efron": {"kind": "cox", **BOTH},
    "breslow": {"kind": "cox", "ties": "breslow", **BOTH},
    "age_scale": {"kind": "cox", "time_scale": "age", **BOTH},
    "stratified": {"kind": "cox", "factors": ["dose"], "strata": ["sex"]},
    "over_time": {"kind": "cox", "formula": "sex * since_entry"},
    "linear_dose": {"kind": "cox", "formula": "sex + linear(dose)"},
    "period": {"kind": "cox", "factors": ["sex", "period"]},
    "spline_age": {
        "kind": "cox",
        "formula": "spline(age)",
        "knots": {"age": [55, 62, 70]},
        "baseline": {"age": 65},
        "at": {"age": [55, 75]},
    },
    "poisson": {"kind": "poisson", "table": ["sex", "dose"], **BOTH},
    "quasipoisson": {"kind": "poisson", "table": ["sex", "dose"], "quasi": True, **BOTH},
}


def as_in_r(name):
    answers = pd.read_csv(FOLDER / "answers.csv")
    return approx(list(answers.loc[answers["name"] == name, "value"]), rel=1e-6)


def values(table):
    return list(table[LIMITS].to_numpy().ravel())


@pytest.fixture(scope="module")
def tables():
    analyses = MODELS | {
        "by_sex": {"kind": "cox", "factors": ["sex"], "times": [1, 3], "against_whole": True},
        "everyone": {"kind": "cox", "times": 2},
    }
    settings = {
        "register": {"persons": FOLDER / "persons.csv"},
        "follow_up": {"start": "2000-01-01", "end": "2006-12-31"},
        "sites": {"stroke": {"date": "stroke_date"}},
        "cells": {
            "sites": ["stroke"],
            "by": ["sex", "dose"],
            "since_entry": [0, 1],
            "period": [2000, 2003, 2005],
        },
        "analysis": [{"name": name, **keys} for name, keys in analyses.items()],
    }
    return atrisk.Study(settings).run().tables


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_ratios_and_limits(tables, name):
    assert values(tables[name].query("note != 'baseline'")) == as_in_r(name)


def test_tests(tables):
    tests = tables["efron_tests"]
    assert list(tests.query("test == 'log_rank' and term == 'dose'")["statistic"]) == as_in_r(
        "log_rank"
    )
    hazards = tests.query("test == 'proportional_hazards'")
    assert list(hazards["statistic"]) == as_in_r("proportional_hazards")
    fit = tables["poisson_tests"].query("test == 'goodness_of_fit'")
    assert list(fit["statistic"]) == as_in_r("deviance")


def test_curves_on_day_1000(tables):
    men = tables["by_sex_curves"].query("group == 'sex male' and time <= 1000")
    assert values(men.query("measure == 'survival'").tail(1)) == as_in_r("kaplan_meier")
    incidence = men.query("measure == 'cumulative_incidence'").tail(1)
    assert list(incidence["estimate"]) == as_in_r("aalen_johansen")


def test_curves_at_chosen_times(tables):
    survival = tables["by_sex_times"].query("measure == 'survival'")
    assert list(survival["at_risk"]) == as_in_r("at_risk")
    assert values(survival) == as_in_r("survival_at_times")
    incidence = tables["by_sex_times"].query("measure == 'cumulative_incidence'")
    assert list(incidence["estimate"]) == as_in_r("incidence_at_times")
    differences = tables["by_sex_differences"].query("measure == 'survival'")
    assert values(differences) == as_in_r("survival_difference")
    assert values(tables["by_sex_medians"]) == as_in_r("medians")
    assert values(tables["everyone_times"].query("measure == 'survival'")) == as_in_r("one_curve")


def test_what_stands_beside_a_ratio(tables):
    levels = tables["efron"]
    crude = levels.query("note != 'baseline'")[["crude", "crude_lower", "crude_upper"]]
    assert list(crude.to_numpy().ravel()) == as_in_r("crude")
    for name in ("efron", "poisson"):
        observed = tables[name].query("term == 'sex'")[["events", "person_years"]]
        assert list(observed.to_numpy(float).ravel()) == as_in_r("observed")


def test_a_group_against_the_whole(tables):
    men = tables["by_sex_whole"].query("level == 'male'")
    assert list(men["estimate"]) == as_in_r("against_whole")


def test_joint_exposure():
    subjects = pd.read_csv(FOLDER / "subjects.csv")
    parts = atrisk.interaction(subjects, ["smokes", "drinks"], ["age_group"]).parts
    assert values(parts["risks"].query("method == 'model'")[1:]) == as_in_r("logistic")
    pooled = "exposure == 'drinks' and within == 'all' and method == 'mantel_haenszel'"
    assert values(parts["effects"].query(pooled)) == as_in_r("mantel_haenszel")
