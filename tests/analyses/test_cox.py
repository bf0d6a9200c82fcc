"""Cox models, log-rank tests and curves from counts, against R and by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from atrisk import cox
from support.small import loaded, rows, shared, table

# (start, stop], event, x: (0, 2, 1, 1) (0, 4, 1, 0) (3, 5, 1, 1) (0, 6, 0, 0)
LATE_ENTRY = """x,time,at_risk,events
    1,1,1,0
    1,2,1,1
    1,3,0,0
    1,4,1,0
    1,5,1,1
    0,1,2,0
    0,4,2,1
    0,5,1,0
    0,6,1,0"""


def test_late_entry():
    found = cox(table(LATE_ENTRY), "x")
    assert np.log(found["estimate"][1]) == approx(1.174359)


def test_cumulative_incidence_with_tied_causes():
    counts = pd.DataFrame(
        {
            "x": 0,
            "time": [1, 2, 3],
            "at_risk": [4, 2, 1],
            "events": [1, 1, 0],
            "competing": [1, 0, 0],
        }
    )
    curves = cox(counts, "x").parts["curves"]
    assert rows(curves, "measure", "time", "estimate") == [
        ("survival", 1, 0.75),
        ("survival", 2, 0.375),
        ("cumulative_incidence", 1, 0.25),
        ("cumulative_incidence", 2, 0.5),
    ]


def test_level_with_no_events_is_named():
    counts = pd.DataFrame(
        {"x": list("aabb"), "time": [1, 2] * 2, "at_risk": [9, 7, 9, 9], "events": [2, 3, 0, 0]}
    )
    found = cox(counts, "x").iloc[1]
    assert (found["estimate"], found["lower"], found["note"]) == (0, 0, "no events at this level")
    assert 0.5 < found["upper"] < 1.5


def test_billions_of_ties_are_not_expanded():
    # With constant hazards h and 2h over one step, Efron's estimate tends to the true ratio.
    events = 1e10 * (1 - np.exp([-0.01, -0.02]))
    counts = pd.DataFrame({"x": [0, 1], "time": 1, "at_risk": 1e10, "events": events})
    assert cox(counts, "x")["estimate"][1] == approx(2, rel=1e-3)
    assert cox(counts, "x", ties="breslow")["estimate"][1] == approx(events[1] / events[0])


def test_thorotrast_matches_r(engine):
    folder = shared("outside/thorotrast")
    expected, settings = json.loads((folder / "expected.json").read_text()), loaded(folder)
    options = {
        "time_since_entry_efron": {"factors": ["contrast", "sex"]},
        "time_since_entry_breslow": {"factors": ["contrast", "sex"], "ties": "breslow"},
        "age_in_days_efron": {"formula": "contrast * sex", "time_scale": "age"},
        "stratified": {"factors": ["contrast"], "strata": ["sex"]},
    }
    settings["cells"]["sites"] = ["death", "liver"]
    settings["analysis"] = [{"name": name, "kind": "cox", **own} for name, own in options.items()]
    tables = engine.run(settings).tables

    def of_death(name):
        return tables[name].query("site == 'death'")

    def tested(name):
        return of_death(f"{name}_tests").set_index(["test", "term"])["statistic"]

    for name in list(options)[:3]:
        fitted, theirs = of_death(name).query("note == ''"), expected[f"death_cox_{name}"]
        assert list(np.log(fitted["estimate"])) == approx(list(theirs["log_hazard_ratio"].values()))
        assert list(fitted["se"]) == approx(list(theirs["se"].values()))
        assert tested(name)["minus_2_log_likelihood", ""] == approx(
            theirs["minus_2_log_likelihood"]
        )
    plain = tested("time_since_entry_efron")
    assert plain["log_rank", "contrast"] == approx(expected["death_log_rank_contrast"])
    assert tested("stratified")["log_rank", "contrast"] == approx(
        expected["death_log_rank_contrast_stratified_by_sex"]
    )

    # R 4.2, survival 3.5: cox.zph, coxph with strata(sex), survfit with conf.type = "log-log"
    assert list(plain["proportional_hazards"]) == approx([24.2331595, 5.14857914, 31.5875589])
    assert np.log(of_death("stratified")["estimate"].iloc[1]) == approx(0.307263847)
    curves = tables["stratified_curves"].query(
        "group == 'sex male, contrast thorotrast' and time <= 10000"
    )
    survival = curves.query("site == 'death' and measure == 'survival'").iloc[-1]
    assert list(survival[["estimate", "lower", "upper"]]) == approx(
        [0.341227081, 0.301972531, 0.380804827]
    )
    incidence = curves.query("site == 'liver' and measure == 'cumulative_incidence'").iloc[-1]
    assert list(incidence[["estimate", "lower", "upper"]]) == approx(
        [0.0235954896, 0.013244286, 0.0389166448], rel=1e-3
    )


@pytest.mark.parametrize(
    ("radix", "coverage"), [("observed", (0.92, 0.99)), ("population", (0, 0.5))]
)
def test_life_table_cohort_is_as_uncertain_as_its_cases(radix, coverage):
    rng = np.random.default_rng(2001)
    cells = pd.DataFrame({"x": [0] * 4 + [1] * 4, "age": [0, 20, 40, 60] * 2})
    cells["person_years"] = [4e6, 2e6, 4e5, 5e4] * 2
    means = cells["person_years"] * ([2e-6, 2e-5, 2e-4, 2e-3] * 2) * (1 + cells["x"])
    cells.attrs["years"] = 5
    found = pd.DataFrame(
        cox(cells.assign(events=rng.poisson(means)), "x", cohort="life_table", radix=radix).iloc[1]
        for _ in range(120)
    )
    assert found["estimate"].median() == approx(2, rel=0.03)
    assert coverage[0] < ((found["lower"] < 2) & (found["upper"] > 2)).mean() < coverage[1]
