"""Survival on real patients, against popEpi, relsurv, survival and Stata's strs."""

import json
from functools import cache

import numpy as np
import pytest

import atrisk
from support.small import shared

# For each set: the start of its diagnoses, and the end of follow-up.
SETS = {
    "slovenia_colorectal": ("1994-01-01", "2017-12-31"),
    "dickman_colon": ("1975-01-01", "1995-12-31"),
}
FACTORS = {"age_group": "age", "sex": "sex", "stage": "stage"}


def expected(name):
    return json.loads((shared(f"outside/{name}") / "expected.json").read_text())


def outside_study(name, analyses, where=None):
    folder, (start, end) = shared(f"outside/{name}"), SETS[name]
    site = {"codes": ["C18", "C20"]} | ({"where": where} if where else {})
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
