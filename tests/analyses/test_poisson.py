"""Poisson models against R, arithmetic and simulation."""

import json
import tomllib
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError, poisson
from atrisk.demo import denmark
from atrisk.demo.common import fixture
from atrisk.stats.glm import Counts
from support.small import ROOT, rows, shared

LIMITS = ["estimate", "lower", "upper"]


def crossed(events, **levels):
    table = pd.DataFrame(product(*levels.values()), columns=list(levels))
    return table.assign(events=events, person_years=1000.0)


def row(result, term, level):
    return result.set_index(["term", "level"]).loc[term, level]


def checked(result, test, term=""):
    return result.parts["tests"].set_index(["test", "term"]).loc[test, term]


SMALL = crossed([5, 19, 22, 30, 12, 70], a="xy", dose=[0, 1, 3])


@pytest.mark.slow
def test_testis_cancer_matches_r():
    folder = shared("outside/testis_denmark")
    expected = json.loads((folder / "expected.json").read_text())
    results = atrisk.Study(folder / "study.toml").run()
    found = results.tables["age_period"]
    fitted = found[found["note"] != "baseline"]
    assert list(np.log(fitted["estimate"])) == approx(list(expected["log_rate_ratio"].values()))
    assert list(fitted["se"]) == approx(list(expected["se"].values()))
    assert tuple(checked(found, "goodness_of_fit")[["statistic", "df"]]) == approx(
        (expected["deviance"], 90)
    )
    assert checked(found, "age", "age")["statistic"] == approx(expected["drop_age"])
    assert checked(found, "period", "period")["statistic"] == approx(expected["drop_period"])
    assert "overdispersed" in results.warnings[0]
    profile = row(poisson(results.cells, ["age", "period"], interval="profile"), "period", "1993")
    assert list(profile[LIMITS[1:]]) == approx(expected["profile_interval_period_1993"], rel=1e-3)


def test_thorotrast_controls_have_no_liver_cancer():
    cells = atrisk.Study(shared("outside/thorotrast/study.toml")).cells()
    found = poisson(cells, ["contrast", "sex"])
    exposed = row(found, "contrast", "thorotrast")
    assert (exposed["estimate"], exposed["upper"]) == (np.inf, np.inf)
    assert 40 < exposed["lower"] < 70
    assert "no events" in exposed["note"]
    assert row(found, "sex", "male")["estimate"] == approx((62 / 3890447) / (68 / 3443013))


def test_quasi_poisson_trend_and_contrast_match_r():
    # R: glm(events ~ a + factor(dose) + offset(log(person_years)), quasipoisson), and with `dose`
    options = {
        "trend": "dose",
        "contrasts": {"c": {"profile": {"a": "y", "dose": 3}, "against": {"dose": 1}}},
    }
    plain, quasi = (poisson(SMALL, ["a", "dose"], quasi=q, **options) for q in (False, True))
    assert tuple(row(quasi, "a", "y")[["se", "p_value"]]) == approx((0.560476909, 0.253278447))
    assert checked(quasi, "a", "a")["p_value"] == approx(0.237619409)
    assert checked(plain, "trend", "dose")["statistic"] == approx(36.70654)
    contrast = plain.parts["contrasts"].set_index("contrast").loc["c"]
    assert contrast["estimate"] == approx(112 / 46 * 92 / 31)
    assert contrast["se"] == approx(np.sqrt(1 / 112 + 1 / 46 + 1 / 92 + 1 / 31))


def test_level_with_no_events_gets_the_exact_limit():
    found = row(poisson(crossed([10, 0], group="ab"), "group"), "group", "b")
    assert list(found[[*LIMITS, "p_value"]]) == approx([0, 0, 0.025**-0.1 - 1, 2 * 0.5**10])
    assert found["upper"] == approx(0.446, abs=5e-4)
    assert found["note"] == "no events at this level"


def test_aliased_term_and_empty_group_are_named():
    table = pd.concat([SMALL.assign(twin=SMALL["a"], g=1), SMALL.assign(twin="x", g=2, events=0)])
    found = poisson(table, ["a", "twin", "dose"], by="g")
    assert rows(found[found["estimate"].isna()], "g", "term", "note") == [
        (1, "a", "aliased: the data cannot tell this from other terms"),
        (1, "twin", "aliased: the data cannot tell this from other terms"),
        (2, "", "no events"),
    ]
    assert row(found, "dose", "3")["estimate"] == approx(92 / 35)


def test_fit_that_does_not_converge_gives_no_estimate(monkeypatch):
    monkeypatch.setattr(Counts, "_estimated", lambda _, e, b, m, o: (np.zeros(m.shape[1]), False))
    found = row(poisson(SMALL, "a"), "a", "y")
    assert found[LIMITS].isna().all()
    assert found["note"] == "the fit did not converge"


@pytest.mark.parametrize("name", ["E", "C", "order", "Kön län", "a+b"])
def test_factor_may_have_any_name(name):
    found = poisson(
        SMALL.rename(columns={"a": name}), formula=f"`{name}` * dose", baseline={name: "y"}
    )
    assert row(found, name, "x")["estimate"] == approx(5 / 30)
    assert row(found, f"{name}:dose", "x:1")["estimate"] == approx((19 / 12) / (5 / 30))
    assert row(found.parts["joint"], f"{name}:dose", "x:3")["estimate"] == approx(22 / 30)


def test_elimination_respects_hierarchy_and_is_on_record():
    # a and b matter only together, and c not at all.
    table = crossed([100, 101, 200, 199, 200, 202, 100, 99], a="01", b="01", c="01")
    found = poisson(table, formula="a * b + c", select="backward")
    assert list(found.parts["model"]["formula"]) == ["a + b + a:b"]
    assert rows(found.parts["steps"], "step", "term", "action") == [
        (1, "c", "dropped"),
        (1, "a:b", "kept"),
        (2, "a:b", "kept"),
    ]
    assert checked(found, "added", "c")["p_value"] > 0.9


def test_extreme_groups_and_cases_avoided():
    table = crossed([10, 30, 20, 60], age=[40, 60], job=["farmer", "clerk"])
    found = poisson(table, ["age", "job"], avoid={"job": "farmer"})
    assert rows(found.parts["groups"], "group", "profile", "age", "estimate") == [
        ("highest", "job clerk", "40", 3000),
        ("highest", "job clerk", "60", 6000),
        ("lowest", "job farmer", "40", 1000),
        ("lowest", "job farmer", "60", 2000),
    ]
    # The cases left are twice the farmers' share of 120, a binomial proportion.
    left = 0.5 * np.exp(np.array([0, 1, -1]) * 1.959964 * np.sqrt(1 / 30 - 1 / 120))
    share, cases = found.parts["avoided"][LIMITS].to_numpy()
    assert (list(share), list(cases)) == (approx(1 - left), approx(120 * (1 - left)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "a + a:dose"}, "needs dose in the model too"),
        ({"factors": ["doses"]}, "Did you mean 'dose'"),
        ({"factors": ["a"], "baseline": {"a": "z"}}, "a has no level 'z'"),
        ({}, "either factors or formula"),
    ],
)
def test_impossible_model_is_refused(options, message):
    with pytest.raises(StudyError, match=message):
        poisson(SMALL, **options)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_95_times_in_100():
    rng, table = np.random.default_rng(1970), crossed(0, age=range(4), job="abc")
    means = 8 * 1.4 ** table["age"] * table["job"].map({"a": 1, "b": 1.5, "c": 0.8})
    covered = []
    for _ in range(150):
        found = poisson(table.assign(events=rng.poisson(means)), ["age", "job"])
        truth = [1.4, 1.4**2, 1.4**3, 1.5, 0.8]
        limits = found[found["note"] == ""]
        covered += list((limits["lower"] <= truth) & (truth <= limits["upper"]))
    assert 0.92 < np.mean(covered) < 0.98


@pytest.mark.slow
def test_danish_study_has_the_papers_tables_and_recovers_its_ratios():
    settings = tomllib.loads((ROOT / "fixtures/denmark.toml").read_text())
    simulated = denmark.simulate(denmark.PERSONS, 1)
    settings["register"]["persons"]["source"] = simulated["persons"]
    settings["register"]["diagnoses"] = simulated["diagnoses"]
    results = atrisk.Study(settings).run()
    tables = results.tables
    assert (
        sorted(rows(tables["models_model"], "sex", "cells"))
        == [("female", 108)] * 3 + [("male", 504)] * 3
    )
    ratios = tables["models"].merge(fixture("denmark_published"))
    assert len(ratios) >= 20
    assert ratios["ratio"].between(ratios["lower"], ratios["upper"]).mean() > 0.85

    published = {
        ("right_colon", "male"): ("occupation dwelling", 491),
        ("left_colon", "male"): ("occupation region", 490),
        ("rectum", "male"): ("occupation dwelling urbanisation", 490),
        ("right_colon", "female"): ("dwelling", 98),
        ("left_colon", "female"): ("region", 97),
        ("rectum", "female"): ("urbanisation", 98),
    }
    for (site, sex), (terms, df) in published.items():
        cells = results.cells[(results.cells["site"] == site) & (results.cells["sex"] == sex)]
        whole = [
            "age_at_entry",
            "dwelling",
            "region",
            "urbanisation",
            *["occupation"] * (sex == "male"),
        ]
        found = poisson(cells, ["age_at_entry", *terms.split()], table=whole)
        assert checked(found, "goodness_of_fit")["df"] == df
