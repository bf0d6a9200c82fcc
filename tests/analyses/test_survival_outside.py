"""Survival on real patients, against popEpi, relsurv, survival and Stata's strs."""

import json
from functools import cache

import numpy as np
import pytest

import atrisk
from support.small import shared

pytestmark = pytest.mark.slow

# For each set: the start of its diagnoses, and the end of follow-up.
SETS = {
    "slovenia_colorectal": ("1994-01-01", "2017-12-31"),
    "dickman_colon": ("1975-01-01", "1995-12-31"),
}
FACTORS = {"age_group": "age", "sex": "sex", "stage": "stage"}


def expected(name):
    return json.loads((shared(f"outside/{name}") / "expected.json").read_text())


def outside_study(name, analyses):
    folder, (start, end) = shared(f"outside/{name}"), SETS[name]
    site = {"codes": ["C18", "C20"]}
    return {
        "register": {role: str(folder / f"{role}.csv") for role in ("persons", "diagnoses")},
        "follow_up": {"start": start, "end": end},
        "sites": {"bowel": site},
        "cells": {"sites": ["bowel"]},
        "analysis": [
            {"name": name, "kind": "survival", "mortality": str(folder / "mortality.csv"), **keys}
            for name, keys in analyses.items()
        ],
    }


@cache
def sums_of(name, approach):
    """Counted once for each approach, by every factor, and then given to the function."""
    keys = {"by": "stage", "estimator": ["pohar_perme"]}
    keys["estimator"] += ["cause_specific"] if name == "dickman_colon" else []
    if dates := expected(name)["conventions"].get(approach):
        keys["window"] = [dates["first_day"], dates["last_day"]]
    if approach == "hybrid":
        keys["hybrid_from"] = dates["followed_from_diagnosis_if_diagnosed_from"]
        keys["diagnosed"] = [SETS[name][0], dates["diagnosed_to"]]
    return atrisk.Study(outside_study(name, {"net": keys})).query("FROM survival_sums")


def estimated(name, row):
    measure, keys = row["measure"], {"times": row["years"]}
    if "standard" in row:
        keys["standard"], keys["weighting"] = row["standard"].split("_")
    levels = {factor: row[key] for key, factor in FACTORS.items() if key in row}
    estimator = measure.removesuffix("_given_1_year")
    if measure.startswith("death_from"):
        estimator = "cause_specific" if measure.endswith("by_cause") else "ederer2"
        levels["cause"] = measure.split("_")[2]
    by = [name for name in levels if name != "cause"]
    sums = sums_of(name, row["approach"])
    table = atrisk.survival(sums, estimator, by=by, given=int("given" in measure), **keys)
    table = table.parts["probabilities"] if "cause" in levels else table
    for factor, level in levels.items():
        table = table[table[factor].astype(str) == level]
    return table


@pytest.mark.parametrize("name", SETS)
def test_every_published_estimate_is_met(name):
    answers = expected(name)
    assert sums_of(name, "cohort")["patients"].sum() == answers["patients"]
    for row in answers["survival"]:
        found = estimated(name, row)
        assert list(found["estimate"]) == pytest.approx(row["estimate"], abs=row["tolerance"]), row
        if "se" in row:
            assert list(found["se"]) == pytest.approx(
                row["se"], rel=row["se_relative_tolerance"]
            ), row


def test_strs_counts_and_estimates_of_localised_colon_cancer():
    published, both = expected("dickman_colon")["published_strs"], ["ederer2", "pohar_perme"]
    keys = {"estimator": both, "times": list(range(1, 11)), "age_range": [0, 99]}
    analyses = {
        "periods": keys | {"by": ["stage", "period"], "period": [1975, 1985]},
        "icss": {"estimator": both, "by": ["stage", "sex"], "standard": "icss"},
    }
    tables = atrisk.Study(outside_study("dickman_colon", analyses)).run().tables
    curves = tables["periods_curves"].query("stage == 'localised'")
    curves = curves.set_index(["period", "estimator", np.rint(12 * curves["time"]).astype(int)])
    for row in published["by_period"]:
        period, month = int(row["diagnosed"][:4]), 12 * row["years"]
        own = curves.loc[period, "ederer2"]
        assert own["at_risk"][month - 11] == row["at_start"]
        assert own["deaths"][month] - own["deaths"].get(month - 12, 0) == row["deaths"]
        for name in both:
            found = curves["estimate"][period, name, month]
            assert found == pytest.approx(row[name], abs=published["tolerance"])
    table = tables["icss"].set_index(["stage", "sex", "estimator", "time"])["estimate"]
    for row in published["icss1_traditional"]:
        for name in both:
            found = table["localised", row["sex"], name, row["years"]]
            assert found == pytest.approx(row[name], abs=published["tolerance"])


def model_of(name, **keys):
    study = outside_study(name, {"model": {"kind": "excess_hazard", **keys}})
    return atrisk.Study(study).run().tables["model"]


def by_level(table):
    """The rows under the names that the answers give them."""
    terms = table["term"].replace({"since_diagnosis": "follow_up_year", "age": "age_group"})
    return table.set_index((terms + "=" + table["level"]).str.rstrip("="))


@pytest.mark.parametrize("name", SETS)
def test_excess_hazard_against_glm(name):
    answers, first = expected(name)["excess_hazard_model"], {"sex": "male"}
    table = atrisk.excess_hazard(sums_of(name, "cohort"), ["sex", "age", "stage"], baseline=first)
    found = by_level(table).query("note != 'baseline'")
    assert np.log(found["estimate"]).to_dict() == pytest.approx(
        answers["log_ratio"], abs=answers["tolerance"]
    )
    assert found["se"].to_dict() == pytest.approx(answers["se"], abs=answers["tolerance"])
    [model] = table.parts["model"].to_dict("records")
    days = round(365.25 * model["person_years"])
    assert {"cells": model["cells"], "deaths": model["events"], "person_days": days} == answers[
        "exact"
    ]
    totals = [model["expected"], table.parts["tests"]["statistic"].iloc[0]]
    assert totals == pytest.approx(
        [answers["expected_deaths"], answers["deviance"]], rel=answers["totals_relative_tolerance"]
    )


def test_strs_excess_hazard_ratios():
    answers = expected("dickman_colon")["published_strs"]["excess_hazard_ratios"]
    keys = {"age": [0, 45, 60, 75], "period": [1975, 1985], "baseline": {"sex": "male"}}
    table = model_of("dickman_colon", factors=["sex", "period", "age"], by="stage", **keys)
    found = by_level(table.query("stage == 'localised' and note != 'baseline'"))["estimate"]
    names = {"period=1985": "diagnosed=1985-1994", "age_group=75": "age=75+"}
    names |= {"age_group=45": "age=45-59", "age_group=60": "age=60-74"}
    assert found.rename(names).to_dict() == pytest.approx(
        answers["ratio"], rel=answers["relative_tolerance"]
    )
    fit = table.parts["tests"].query("stage == 'localised'").iloc[0]
    assert fit["statistic"] == pytest.approx(answers["deviance"], abs=answers["deviance_tolerance"])
    assert fit["df"] == answers["residual_df"]
