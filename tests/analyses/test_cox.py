"""Cox models, log-rank tests and curves from counts, against R and by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from atrisk import Study, StudyError, cox
from support.small import loaded, register, rows, shared, study, table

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
@pytest.mark.slow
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


def test_a_time_beyond_follow_up_has_no_estimate():
    counts = pd.DataFrame({"time": [1, 400, 800], "at_risk": [4, 4, 3], "events": [0, 1, 0]})
    found = cox(counts, times=[1, 2, 3])
    survival = found.parts["times"].query("measure == 'survival'").fillna(-1)
    assert rows(survival, "at_risk", "estimate", "note") == [
        (4, 1, "no events yet"),
        (4, 0.75, ""),
        (0, -1, "nobody is followed so long"),
    ]
    assert list(found.parts["medians"]["note"]) == ["not reached"]


def test_periods_that_the_time_since_entry_tells_are_refused():
    people = register("1,male,1950-01-01\n2,male,1950-01-01", "1,2001-05-01,C18")
    analysis = {"name": "model", "kind": "cox", "factors": ["period"]}
    with pytest.raises(StudyError, match='time_scale = "age"'):
        Study(study(people) | {"analysis": [analysis]}).run()


@pytest.mark.slow
def test_limits_against_the_whole_allow_for_the_overlap():
    """Half of the persons have three times the hazard, so 1.5 times that of everyone."""
    rng = np.random.default_rng(2005)
    counts = pd.DataFrame({"x": [0] * 3 + [1] * 3, "time": [1, 2, 3] * 2, "at_risk": 100_000})
    found = pd.DataFrame(
        cox(counts.assign(events=rng.poisson(20 + 40 * counts["x"])), "x", against_whole=True)
        .parts["whole"]
        .iloc[1]
        for _ in range(150)
    )
    assert found["estimate"].median() == approx(1.5, rel=0.01)
    assert 0.9 < ((found["lower"] < 1.5) & (found["upper"] > 1.5)).mean() < 0.99


def test_ratios_between_sites_have_no_limits():
    counts = pd.DataFrame({"site": ["a", "b"], "time": 1, "at_risk": 100, "events": [3, 12]})
    ratio = cox(counts, against_site="b").parts["sites"].iloc[0]
    assert (ratio["site"], ratio["against"], ratio["estimate"]) == ("a", "b", approx(0.25))
    assert ratio[["lower", "upper"]].isna().all()
    assert "share persons" in ratio["note"]


def test_mazandaran_sexes_against_the_whole_from_the_printed_life_tables():
    printed = pd.read_csv(shared("papers/mazandaran_life_tables.csv"))
    bands = printed.query("site == 'all_digestive' and group in ('female', 'male') and age < 85")
    rates = -np.log1p(-bands["partial_crude"]) / 5
    cells = bands[["age"]].assign(sex=bands["group"], events=1e5 * rates, person_years=1e5)
    whole = cox(cells, "sex", cohort="life_table", against_whole=True).parts["whole"]
    assert list(whole["estimate"]) == approx([0.69, 1.31], abs=0.005)
