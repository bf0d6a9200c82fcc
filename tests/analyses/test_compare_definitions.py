"""The limits of differences and ratios between definitions."""

from hashlib import md5

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy.stats import t

import atrisk
from atrisk.demo import sweden
from support.kinds import REGISTER
from support.small import study

COMPARED = {"name": "compared", "kind": "compare_definitions"}


def test_limits_are_those_of_leaving_out_each_group_of_persons(engine):
    tables = engine.run(REGISTER | {"analysis": [COMPARED]}).tables
    persons, diagnoses = (REGISTER["register"][role] for role in ("persons", "diagnoses"))
    stop = persons.merge(diagnoses, "left", "person_id")
    days = (stop["diagnosis_date"] - pd.Timestamp("2000-01-01")).dt.days.fillna(4017) + 1
    is_case = stop["code"] == "C18"
    digits = [md5(str(n).encode()).hexdigest() for n in stop["person_id"]]
    sums = pd.DataFrame({"cases": is_case, "first": days, "own": days.where(is_case, 4018)})
    sums = sums.groupby([[d[0] for d in digits], [d[1] < "8" for d in digits]]).sum()
    left = sums.sum() - sums
    rates = [1e5 * 365.25 * left["cases"] / left[name] for name in ("first", "own")]
    half = [
        t.ppf(0.975, 31) * np.sqrt(31 * np.var(values))
        for values in (rates[0] - rates[1], np.log(rates[0] / rates[1]))
    ]
    difference, ratio = tables["compared"][["estimate", "upper"]].to_numpy()
    assert [difference[1] - difference[0], np.log(ratio[1] / ratio[0])] == approx(half, rel=0.03)
    assert tables["compared"]["note"].str.contains("fewer than 10 cases differ").all()


def test_cells_alone_give_no_limits_and_say_why():
    results = atrisk.Study(REGISTER | {"analysis": [COMPARED | {"jackknife": False}]}).run()
    assert list(results.scripts) == ["study.sql"]
    for found in (results.tables["compared"], atrisk.compare_definitions(results.cells)):
        assert found["estimate"].notna().all()
        assert found[["lower", "upper"]].isna().all(axis=None)
        assert found["note"].str.contains("need a jackknife").all()


def coverage(samples, size):
    """A simulated register is divided into samples. The truth is the value in all of them."""
    tables = sweden.simulate(samples * size, 1)
    tables = {role: tables[role] for role in ("persons", "residence", "diagnoses")}
    tables["persons"] = tables["persons"].assign(sample=np.arange(samples * size) % samples)
    definitions = ["aggregate", "site_specific", "first_ever"]
    keys = {"sites": ["prostate", "breast"], "by": ["sample"], "age": [0, 45, 65, 75]}
    settings = study(tables, definitions=definitions, period=11, **keys)
    compared = COMPARED | {"by": "sample", "standard": "nordic_2000"}
    results = atrisk.Study(settings | {"analysis": [compared]}).run()
    series = ["site", "definition", "measure"]
    truth = atrisk.compare_definitions(results.cells, standard="nordic_2000")
    found = results.tables["compared"].merge(truth, on=series, suffixes=("", "_true"))
    is_covered = found["estimate_true"].between(found["lower"], found["upper"])
    return is_covered.groupby([found[key] for key in series]).mean()


@pytest.mark.slow
def test_limits_cover_the_truth_for_prostate_as_for_breast():
    covered = coverage(samples=60, size=15_000)
    assert len(covered) == 8
    assert covered.min() >= 0.85
    assert covered.groupby("site").mean().between(0.9, 0.985).all()
