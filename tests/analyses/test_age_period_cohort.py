"""Age-period-cohort models: on rates made from known curves, and against the R package Epi."""

import json

import numpy as np
import pandas as pd
import pytest

import atrisk
from support.small import shared

LIMITS = ["estimate", "lower", "upper"]
BEND = np.array([1, -1, 0, 0, -1, 1]) * 0.1
"""Log rate ratios of the six periods, with no level and no slope."""


def known(last_age=69):
    """Rates are 10 per 100,000 at age 42.5 for those born in 1930. They rise 8% with each year of
    age, and 2% with each year of birth."""
    index = pd.MultiIndex.from_product([range(40, 70, 5), range(1970, 2000, 5)])
    cells = index.to_frame(index=False, name=["age", "period"]).assign(person_years=1e6)
    rate = 1e-4 * 1.08 ** (cells["age"] - 40) * 1.02 ** (cells["period"] - cells["age"] - 1930)
    cells["events"] = 1e6 * rate * np.exp(np.tile(BEND, 6))
    cells.attrs["max_age"] = last_age
    return cells


def curve(found, effect):
    return found[found["effect"] == effect].set_index("at")["estimate"]


def test_known_curves_are_recovered():
    found = atrisk.age_period_cohort(known(), terms="factors", reference=1931)
    assert dict(curve(found, "age")) == pytest.approx(
        {42.5 + n: 10 * 1.08**n for n in range(0, 30, 5)}
    )
    cohorts = {year: 1.02 ** (year - 1930) for year in range(1905, 1960, 5)}
    assert dict(curve(found, "cohort")) == pytest.approx(cohorts)
    assert list(curve(found, "period")) == pytest.approx(list(np.exp(BEND)))
    assert list(curve(found, "drift")) == pytest.approx([1.02])
    assert found["note"].iloc[-1] == "reference cohort 1930; person-years weights; ages 40-69"
    tests = found.parts["tests"]
    assert list(tests["df"]) == [30, 29, 20, 16, 25, 29]
    assert list(tests["deviance"] < 1e-6) == [False, False, False, True, True, False]


def test_the_drift_can_go_into_the_periods():
    found = atrisk.age_period_cohort(known(), terms="factors", drift_in="period", reference=1972.5)
    ratios = np.exp(BEND - BEND[0]) * 1.02 ** np.arange(0, 30, 5)
    assert list(curve(found, "period")) == pytest.approx(list(ratios))
    assert list(curve(found, "cohort")) == pytest.approx([1] * 11)


def test_splines_are_anchored_at_the_median_event():
    cells = known()
    found = atrisk.age_period_cohort(cells, knots={"period": np.arange(1972.5, 2000, 5).tolist()})
    births = np.repeat(cells["period"] - cells["age"], cells["events"].round().astype(int))
    assert curve(found, "cohort")[np.median(births)] == 1
    assert list(curve(found, "period")) == pytest.approx(list(np.exp(BEND)))


def test_an_open_band_is_left_out_unless_it_has_a_midpoint():
    assert curve(atrisk.age_period_cohort(known(None)), "age").index[-1] == 62.5
    assert curve(atrisk.age_period_cohort(known(None), open_band=7), "age").index[-1] == 72


@pytest.mark.parametrize(
    ("cells", "keys", "note"),
    [
        (known().query("period < 1980"), {}, "3 age bands and 3 periods are needed"),
        (known().assign(events=0), {}, "no events"),
        (known().assign(events=np.arange(36) % 7 == 0), {"knots": 2}, "the knots of cohort all"),
        (known().assign(events=np.arange(36) % 8 == 0), {}, "too few cells have events"),
        (known().assign(events=np.arange(36) != 30), {"terms": "factors"}, "at cohort 1905"),
        (known(), {"reference": 1990}, "the reference 1990 is outside the cohorts"),
    ],
)
def test_cells_that_cannot_carry_the_model_get_a_reason(cells, keys, note):
    [row] = atrisk.age_period_cohort(cells.astype({"events": float}), **keys).itertuples()
    assert np.isnan(row.estimate)
    assert note in row.note


def test_factors_need_bands_of_one_width():
    cells = known().assign(period=lambda table: (table["period"] - 1970) // 5 + 1970)
    with pytest.raises(atrisk.StudyError, match="the ages have 5 and the periods 1"):
        atrisk.age_period_cohort(cells, terms="factors")


def test_disclosure_withholds_a_model_with_a_small_cohort():
    large = known().round()
    small = large.assign(events=large["events"].mask(large.index == 30, 2))
    cells = pd.concat([small.assign(site="a"), large.assign(site="b")])
    analysis = [{"name": "m", "kind": "age_period_cohort", "terms": "factors"}]
    study = {"cells": {"source": cells}, "follow_up": {"max_age": 69}, "analysis": analysis}
    found = atrisk.Study(study | {"output": {"threshold": 5}}).run().tables["m"]
    assert found.groupby("site")["estimate"].count().to_dict() == {"a": 0, "b": 24}


@pytest.mark.parametrize(
    ("block", "keys"),
    [
        ("splines_drift_in_cohort", {"reference": 1940}),
        (
            "splines_drift_in_period",
            {"drift_in": "period", "reference": 1970.5, "knots": {"age": 8, "cohort": 10}},
        ),
        ("splines_case_weights", {"weights": "events"}),
        ("splines_equal_weights", {"weights": "equal"}),
        ("factors", {"terms": "factors", "reference": 1938}),
    ],
)
@pytest.mark.slow
def test_against_epi(block, keys):
    folder = shared("outside/apc_testis_denmark")
    expected = json.loads((folder / "expected.json").read_text())[block]
    source = folder / ("cells_5x5.csv" if block == "factors" else "cells.csv")
    analysis = [{"name": "m", "kind": "age_period_cohort", **keys}]
    study = {"cells": {"source": source}, "follow_up": {"max_age": 64}, "analysis": analysis}
    found = atrisk.Study(study).run().tables["m"]

    tests, theirs = found.parts["tests"], expected["deviance_table"]
    assert list(tests["df"]) == theirs["df"]
    assert list(tests["deviance"]) == pytest.approx(theirs["deviance"], abs=1e-4)
    assert list(tests["p_value"][1:]) == pytest.approx(theirs["p_value"][1:], rel=1e-3, abs=0)
    drifts = pd.DataFrame(expected["drift_rate_ratio_per_year"]).T[LIMITS].to_numpy()
    assert found.parts["drift"][LIMITS].to_numpy() == pytest.approx(drifts, rel=1e-7)
    assert found[LIMITS].to_numpy()[-1] == pytest.approx(drifts[0], rel=1e-7)
    for effect, knots in expected.get("knots", {}).items():
        ours = found.parts["knots"].set_index("effect").loc[effect, "at"]
        assert list(ours) == pytest.approx(knots)
    for name in expected.keys() & {"age_rate_per_100000", "period_rate_ratio", "cohort_rate_ratio"}:
        effect = name.split("_")[0]
        ours = found.query("effect == @effect")[["at", *LIMITS]].to_numpy()
        theirs = pd.DataFrame(expected[name])[[effect, *LIMITS]].to_numpy()
        assert ours == pytest.approx(theirs, rel=1e-5)
