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
    analyses = MODELS | {"by_sex": {"kind": "cox", "factors": ["sex"]}}
    settings = {
        "register": {"persons": FOLDER / "persons.csv"},
        "follow_up": {"start": "2000-01-01", "end": "2006-12-31"},
        "sites": {"stroke": {"date": "stroke_date"}},
        "cells": {"sites": ["stroke"], "by": ["sex", "dose"], "since_entry": [0, 1]},
        "analysis": [{"name": name, **keys} for name, keys in analyses.items()],
    }
    return atrisk.Study(settings).run().tables


@pytest.mark.parametrize("name", MODELS)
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


def test_joint_exposure():
    subjects = pd.read_csv(FOLDER / "subjects.csv")
    parts = atrisk.interaction(subjects, ["smokes", "drinks"], ["age_group"]).parts
    assert values(parts["risks"].query("method == 'model'")[1:]) == as_in_r("logistic")
    pooled = "exposure == 'drinks' and within == 'all' and method == 'mantel_haenszel'"
    assert values(parts["effects"].query(pooled)) == as_in_r("mantel_haenszel")
