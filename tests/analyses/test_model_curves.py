"""`linear()` and `spline()` terms, against R's `glm` with `ns`, and by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from atrisk import StudyError, poisson
from support.small import rows, shared

LIMITS = ["estimate", "lower", "upper"]
AGE = [40, 55, 65, 72, 80]


def fitted(formula, knots, **keys):
    folder = shared("outside/poisson_splines")
    cells = pd.read_csv(folder / "cells.csv")
    cells.attrs["max_age"] = 84
    answers = json.loads((folder / "expected.json").read_text())
    return poisson(cells, formula=formula, knots=knots, **keys), answers


def statistic(found, test, term=""):
    tests = found.parts["tests"]
    return list(tests.query("test == @test and term == @term").iloc[0][["statistic", "df"]])


@pytest.mark.parametrize(
    ("name", "term", "knots"),
    [
        ("linear_period", "linear", {"age": AGE}),
        ("spline_period", "spline", {"age": AGE, "period": [1980, 1988, 1998, 2005]}),
    ],
)
@pytest.mark.slow
def test_danish_liver_cancer(name, term, knots):
    formula = f"sex + spline(age) + {term}(period)"
    found, answers = fitted(formula, knots)
    theirs = answers[name]
    assert statistic(found, "goodness_of_fit") == approx([theirs["deviance"], theirs["df"]])
    assert list(found.query("level == 'male'").iloc[0][LIMITS]) == approx(theirs["male_rate_ratio"])
    if term == "linear":
        yearly = found.query("level == 'per year'").iloc[0]
        assert list(yearly[LIMITS]) == approx(theirs["rate_ratio_per_year"])
    else:
        test = theirs["test_against_linear"]
        assert statistic(found, "linearity", "spline(period)") == approx(
            [test["deviance"], test["df"]]
        )
    # The intercept is the rate at the reference values, which may lie beyond the last knot.
    for rate in pd.DataFrame(theirs["rate_per_100000"]).to_dict("records")[::13]:
        baseline = {key: rate[key] for key in ("sex", "age", "period")}
        intercept = fitted(formula, knots, baseline=baseline)[0].iloc[0]
        assert list(100_000 * intercept[LIMITS]) == approx([rate[side] for side in LIMITS])


def test_a_slope_for_each_sex():
    found, answers = fitted("sex * linear(period) + spline(age)", {"age": AGE})
    ratio = found.query("term == 'sex:linear(period)'").iloc[0]
    assert list(ratio[LIMITS]) == approx(
        answers["slope_by_sex"]["male_to_female_ratio_of_yearly_ratios"]
    )


def doubling(**levels):
    """Rates of 10, 20, 40 and 80 per 1,000."""
    return pd.DataFrame({**levels, "events": [10, 20, 40, 80], "person_years": 1000})


def test_a_band_stands_at_its_midpoint():
    cells = doubling(age=["40-49", "50-59", "60-69", "70-79"])
    found = poisson(cells, formula="linear(age)", baseline={"age": 45}, at={"age": [65]})
    assert rows(found, "level", "estimate") == [
        ("", approx(0.01)),
        ("per year", approx(2**0.1)),
        ("45", 1),
        ("65", approx(4)),
    ]
    curve = found.parts["smooth"]
    assert list(curve["estimate"]) == approx(list(2 ** ((curve["value"] - 45) / 10)))


def test_an_open_band_is_left_out_until_it_is_given_a_midpoint(caplog):
    cells = doubling(age=[40, 50, 60, 70])
    assert poisson(cells, formula="linear(age)").parts["model"]["events_left_out"][0] == 80
    assert "from 70, is open" in caplog.text
    found = poisson(cells, formula="linear(age)", midpoints={"age": {"70": 75}})
    assert (found.parts["model"]["events"][0], found["estimate"][1]) == (150, approx(2**0.1))


def test_levels_that_are_words_need_numbers():
    cells = doubling(dose=["0", "10", "20", "more"])
    with pytest.raises(StudyError, match="has the level 'more'"):
        poisson(cells, formula="linear(dose)")
    found = poisson(cells, formula="linear(dose)", midpoints={"dose": {"more": 30}})
    assert found["estimate"][1] == approx(2**0.1)


def test_cases_avoided_over_sites_together():
    cells = pd.DataFrame({"site": ["colon"] * 2 + ["lung"] * 2, "job": ["clerk", "farmer"] * 2})
    cells = cells.assign(events=[90, 30, 50, 40], person_years=1000)
    keys = {"avoid": {"job": "farmer"}, "avoid_sites": ["colon", "lung"]}
    both = poisson(cells, ["job"], **keys).parts["avoided"].query("site == 'colon + lung'")
    # The cases left are twice the farmers' 70 of 210, a binomial proportion.
    left = 140 / 210 * np.exp(np.array([0, 1, -1]) * 1.959964 * np.sqrt(1 / 70 - 1 / 210))
    assert both[LIMITS].to_numpy() == approx(np.array([1 - left, 210 * (1 - left)]))
    with pytest.raises(StudyError, match="overlap"):
        poisson(
            cells.replace("lung", "intestine"),
            ["job"],
            **keys | {"avoid_sites": ["colon", "intestine"]},
        )
