"""Ratios and differences of rates between groups."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from atrisk import StudyError, compare_groups
from support.small import rows, shared

LIMITS = ["estimate", "lower", "upper"]
TWO = pd.DataFrame({"arm": ["a", "b"], "events": [23, 11], "person_years": [3011, 800]})


def test_nordic_standardised_ratios():
    folder = shared("outside/rate_ratio_nordic")
    expected = pd.DataFrame(json.loads((folder / "expected.json").read_text())["tiwari_ratio"])
    found = compare_groups(pd.read_csv(folder / "cells.csv"), "country", standard="world_segi_1966")
    ratios = found.query("measure == 'ratio'").set_index(["site", "level"])
    ours = ratios.loc[rows(expected, "site", "country"), LIMITS]
    assert ours.to_numpy() == approx(expected[LIMITS].to_numpy())


def test_crude_rates_get_the_exact_ratio_and_movers_difference():
    ratio, difference = compare_groups(TWO, "arm", per=1000)[LIMITS].to_numpy()
    # R's poisson.test(c(11, 23), c(800, 3011)), and its limits for each count alone.
    assert list(ratio) == approx([1.800054, 0.792205086, 3.84386274], rel=1e-6)
    b, a = np.array([11, 5.491160, 19.682039]) / 0.8, np.array([23, 14.580027, 34.511293]) / 3.011
    below, above = np.hypot(b[0] - b[1], a[2] - a[0]), np.hypot(b[2] - b[0], a[0] - a[1])
    assert list(difference) == approx(b[0] - a[0] + np.array([0, -below, above]), rel=1e-5)


def test_groups_with_no_cases_or_no_time_say_so():
    cells = pd.DataFrame({"sex": list("ffmmx"), "arm": list("ababa"), "person_years": 100})
    found = compare_groups(cells.assign(events=[0, 5, 5, 0, 1]), "arm", "sex", per=100)
    assert rows(found.fillna(-1), "sex", "measure", "estimate", "note") == [
        ("f", "ratio", -1, "a: the rate is 0"),
        ("f", "difference", 5, ""),
        ("m", "ratio", 0, ""),
        ("m", "difference", -5, ""),
        ("x", "ratio", -1, "no time at risk"),
        ("x", "difference", -1, "no time at risk"),
    ]


def test_the_baseline_can_be_chosen():
    found = compare_groups(TWO, "arm", baseline="b").iloc[0]
    assert (found["level"], found["against"]) == ("a", "b")
    assert found["estimate"] == approx(23 / 3011 * 800 / 11)


def test_standardised_limits_cover_the_truth():
    cells = pd.MultiIndex.from_product([range(1000), ["a", "b"], [0, 60]]).to_frame(
        False, [*"nx", "age"]
    )
    cells["person_years"] = np.tile([9000, 1000, 2000, 8000], 1000)
    rates = np.tile([1, 10, 2, 20], 1000) / 1000
    cells["events"] = np.random.default_rng(2006).poisson(rates * cells["person_years"])
    found = compare_groups(cells, "x", "n", {"age": [0, 60], "weight": [1, 1]}, per=1000)
    truth = found["measure"].map({"ratio": 2, "difference": 5.5})
    covered = truth.between(found["lower"], found["upper"]).groupby(found["measure"]).mean()
    assert covered.between(0.94, 0.98).all()


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        (TWO.rename(columns={"arm": "definition"}), {"factor": "definition"}, "share persons"),
        (TWO.replace("a", "Total"), {"factor": "arm"}, "with its whole"),
        (TWO.head(1), {"factor": "arm"}, "two levels"),
        (TWO, {"factor": "arm", "baseline": "c"}, "no level 'c'"),
        (TWO, {"factor": "arm", "by": "arm"}, "both the factor"),
        (TWO.assign(age=[0, 5]), {"factor": "age", "standard": "us_2000"}, "not comparable"),
    ],
)
def test_what_cannot_be_compared_is_refused(cells, keys, message):
    with pytest.raises(StudyError, match=message):
        compare_groups(cells, **keys)
