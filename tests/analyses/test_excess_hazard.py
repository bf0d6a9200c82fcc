"""Models of excess mortality: by hand, against a known truth, and where there is no excess."""

from functools import cache
from math import log, sqrt

import numpy as np
import pandas as pd
import pytest

import atrisk
from support.patients import life_table, other_causes, simulated, with_analysis

TABLE = life_table(other_causes)


def cells(*rows):
    """Each row is a stage, a sex, the deaths, and those expected in 100 person-years."""
    table = pd.DataFrame(rows, columns=["stage", "sex", "deaths", "expected"])
    return table.assign(month=0, person_days=36_525)


def ratios(sums, *factors, **keys):
    return atrisk.excess_hazard(sums, factors, times=1, **keys)


def test_two_cells_by_hand():
    found = ratios(cells(("a", "male", 30, 10), ("b", "male", 50, 10)), "stage")
    assert list(found["estimate"]) == pytest.approx([0.2, 1, 2])
    assert found["se"].iloc[2] == pytest.approx(sqrt(30 / 400 + 50 / 1600))
    test = found.parts["tests"].set_index("test")["statistic"]["stage"]
    assert test == pytest.approx(2 * (30 * log(30 / 40) + 50 * log(50 / 40)))


@pytest.mark.parametrize("deaths", [0, 7, 10])
def test_a_level_with_no_excess_has_a_ratio_of_0_and_no_limits(deaths):
    others = [("a", "male", 30, 10), ("a", "female", 20, 10), ("b", "male", 50, 10)]
    sums = cells(*others, ("c", "male", deaths, 10), ("c", "female", deaths, 10))
    found = ratios(sums, "sex", "stage").set_index("level")
    assert (found["estimate"]["c"], found["note"]["c"]) == (0, "no excess deaths at this level")
    assert found.loc["c", ["lower", "upper", "se"]].isna().all()
    assert list(found["estimate"][["male", "b"]]) == pytest.approx([2, 2])
    against = ratios(sums, "sex", "stage", baseline={"stage": "c"}).set_index("level")
    assert against["estimate"]["a"] == np.inf
    assert against["estimate"]["male"] == pytest.approx(2)


def test_a_trace_of_excess_has_no_limits():
    found = ratios(cells(("a", "male", 30, 10), ("b", "male", 10, 9.9)), "stage").iloc[2]
    assert (found["estimate"], found["note"]) == (
        pytest.approx(0.005, rel=1e-4),
        "too few excess deaths to give limits",
    )
    assert np.isnan(found["upper"])


def test_no_excess_at_all():
    found = ratios(cells(("a", "male", 5, 10), ("b", "male", 8, 10)), "stage")
    assert found["estimate"].iloc[0] == 0
    assert found["note"].iloc[2] == "no excess deaths on either side of the comparison"


def test_a_million_deaths_converge():
    found = ratios(
        cells(("a", "male", 3e5, 1e5), ("b", "male", 7e5, 1e5), ("c", "male", 3, 1)), "stage"
    )
    assert list(found["estimate"][2:]) == pytest.approx([3, 1e-5], rel=1e-4)


def test_patients_who_lack_a_factor_are_warned_of(caplog):
    found = ratios(
        cells(("a", "male", 30, 10), ("b", "male", 50, 10), (None, "male", 9, 1)), "stage"
    )
    assert found.parts["model"]["events"].item() == 80
    assert "patients with no stage are not in the model, nor are their 9 deaths" in caplog.text


@cache
def simulation():
    keys = {"factors": ["stage", "age"], "age": [40, 55, 70], "mortality": TABLE}
    study = with_analysis(simulated(40_000)[0], "excess_hazard", **keys)
    return atrisk.Study(study).query("FROM survival_sums")


def test_the_true_ratios_are_recovered():
    found = atrisk.excess_hazard(simulation(), ["sex", "age", "stage"]).query("note != 'baseline'")
    truth = {"": 0.04, "male": 1, "55": 1, "70": 2, "distant": 3} | dict.fromkeys("1234", 1)
    assert list(found["level"]) == list(truth)
    assert (np.abs(np.log(found["estimate"] / list(truth.values()))) < 2.5 * found["se"]).all()
    assert found["se"].max() < 0.04


def test_a_curve_in_time_stands_at_the_middles_of_the_bands():
    months = {"month": [0, 12, 36], "deaths": [74, 42, 14], "expected": 10, "person_days": 36_525}
    found = atrisk.excess_hazard(
        pd.DataFrame(months), formula="linear(since_diagnosis)", times=[1, 2, 7]
    )
    # The excess halves with each year: 64 at 0.5 years, 32 at 1.5 and 4 at 4.5.
    assert found["estimate"].iloc[1] == pytest.approx(0.5)


def test_a_report_with_interactions_curves_and_disclosure_control():
    tables = simulated(1500)[0]
    tables["persons"]["region"] = np.where(tables["persons"].index < 8, "island", "mainland")
    keys = {"formula": "stage * since_diagnosis + spline(age)", "by": "region", "times": [1, 5]}
    study = with_analysis(tables, "excess_hazard", mortality=TABLE, knots={"age": 3}, **keys)
    results = atrisk.Study(study | {"output": {"threshold": 10}}).run()
    for part in ("own", "own_joint", "own_smooth"):
        table = results.tables[part]
        assert set(table["region"][table["estimate"].notna()]) == {"mainland"}
    assert results.tables["own"]["events"].isna().all()
    assert set(results.tables["own_smooth"]["region"]) == {"mainland"}
    assert set(results.figures()) == {"own", "own_smooth"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"factors": "stge"}, "Did you mean 'stage'"),
        ({}, "give either factors or formula"),
        ({"factors": "stage", "baseline": {"stage": "iv"}}, "stage has no level 'iv'"),
        ({"factors": "stage", "standard": "icss"}, "unknown key 'standard'"),
    ],
)
@pytest.mark.slow
def test_wrong_keys(keys, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(
            with_analysis(simulated(50)[0], "excess_hazard", mortality=TABLE, **keys)
        ).run()
