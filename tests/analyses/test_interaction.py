"""Joint exposure, against the printed figures, R and simulation."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError, attributable_fraction, interaction
from atrisk.demo import oral
from atrisk.demo.common import fixture
from support.small import ROOT, chain, rows, shared

LIMITS = ["estimate", "lower", "upper"]
PAIR = ["a", "b"]


def fourfold(**columns):
    return pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], **columns})


def measured(result, measure, method="delta"):
    return list(result.set_index(["measure", "method"]).loc[measure, method][LIMITS])


def test_printed_figures_of_rothman_and_keller():
    table_1 = fourfold(relative_risk=[1, 1.23, 1.53, 5.71], share=[0.09, 0.10, 0.15, 0.66])
    found = interaction(table_1, PAIR)
    assert list(found.parts["excess"]["estimate"]) == approx([4.71, 0.76])
    assert measured(found, "reri", "")[0] == approx(3.95)
    assert round(found.parts["attributable"]["estimate"][0], 2) == 0.76
    assert round(attributable_fraction(table_1)["estimate"][0], 2) == 0.76
    table_2 = interaction(fixture("oral_published"), ["alcohol", "smoking"]).parts["excess"]
    assert list(table_2.query("alcohol == '1.6+' and smoking == '40+'")["estimate"]) == approx(
        [14.5, 2.76]
    )


def test_attributable_fraction_without_an_unexposed_group():
    table = pd.DataFrame({"relative_risk": [1.1, 1.2], "share": 0.5})
    assert attributable_fraction(table)["estimate"][0] == approx(0.130435, abs=5e-7)
    with pytest.raises(StudyError, match=r"add up to 0\.6"):
        attributable_fraction(table.assign(share=0.3))


def test_cohort_cells():
    found = interaction(fourfold(events=[10, 20, 30, 80], person_years=1000), PAIR)
    assert measured(found, "reri") == approx([4, 1.093, 6.907], abs=5e-4)
    assert (measured(found, "ap")[0], measured(found, "synergy_index")[0]) == approx((0.5, 7 / 3))
    fractions = found.parts["attributable"]
    assert list(fractions["estimate"]) == approx(
        [100 / 140, 60 / 140, 80 / 140, 100 / 420, 200 / 420]
    )
    # What is left is four times the unexposed's share of 140 cases, a binomial proportion.
    spread = np.exp(1.959964 * np.sqrt(1 / 10 - 1 / 140))
    assert list(fractions.loc[0, LIMITS[1:]]) == approx(
        [1 - 40 / 140 * spread, 1 - 40 / 140 / spread], rel=1e-4
    )
    within = found.parts["effects"].query("method == 'model'")
    assert list(within["estimate"]) == approx([2, 80 / 30, 3, 4])


def test_published_subset_of_the_oral_cancer_study():
    table = pd.read_csv(shared("reference/rothman_keller_1972.csv"))
    found = interaction(table, ["alcohol", "smoking"])
    risks = found.parts["risks"].query("method == 'model'")[LIMITS].to_numpy()
    named = {"or_smoking_only": risks[1], "or_alcohol_only": risks[2], "or_both": risks[3]}
    measures = {"s": "synergy_index", "multiplicative_interaction": "multiplicative"}
    for row in pd.read_csv(shared("reference/rothman_keller_1972_expected.csv")).itertuples():
        method = "mover" if row.ci_method == "mover" else "delta"
        ours = named.get(row.measure)
        ours = (
            measured(found, measures.get(row.measure, row.measure), method)
            if ours is None
            else ours
        )
        tolerance = 1e-4 if row.status == "computed only" else 0.0051
        assert list(ours) == approx([row.estimate, row.lower, row.upper], abs=tolerance), row


def test_oesophageal_cancer_matches_r():
    folder = shared("outside/oesophagus_france")
    expected = json.loads((folder / "expected.json").read_text())
    found = atrisk.Study(folder / "study.toml").run().tables["joint"]
    for ours, theirs in {
        "reri": "reri",
        "ap": "apab",
        "synergy_index": "s",
        "multiplicative": "multiplicative",
    }.items():
        tolerance = 1e-2 if ours == theirs == "multiplicative" else 1e-4
        assert measured(found, ours) == approx(
            list(expected["interaction"][theirs][0].values()), rel=tolerance
        )
    overall = found.parts["effects"].query("exposure == 'drinks' and method == 'mantel_haenszel'")
    [by_age] = overall.loc[overall["within"].str.startswith("ignoring"), LIMITS].to_numpy()
    assert list(by_age) == approx(expected["mantel_haenszel_alcohol"])


def test_standardised_to_the_controls_ages():
    young, old = (
        fourfold(cases=[2, 4, 4, 9], controls=[20, 10, 10, 10]),
        fourfold(cases=[5, 4, 4, 20], controls=5),
    )
    found = interaction(pd.concat([young.assign(age=0), old.assign(age=1)]), PAIR, "age")
    both = found.parts["risks"].query("method == 'standardised'").iloc[-1]
    assert both["estimate"] == approx((50 * 0.9 + 20 * 4) / (50 * 0.1 + 20 * 1))


@pytest.mark.parametrize(
    ("cases", "measure", "note", "has_estimate"),
    [
        ([20, 10, 25, 60], "reri", "protective", True),
        ([20, 10, 25, 60], "synergy_index", "undefined: an excess risk is not above 0", False),
        ([20, 0, 25, 60], "reri", "undefined: a cell has no cases", False),
    ],
)
def test_what_cannot_be_read_as_usual_says_so(cases, measure, note, has_estimate):
    found = (
        interaction(fourfold(cases=cases, controls=50), PAIR).query("measure == @measure").iloc[0]
    )
    assert note in found["note"]
    assert pd.notna(found["estimate"]) == has_estimate


@pytest.mark.slow
def test_under_additivity_the_intervals_cover_the_truth():
    rng, controls = np.random.default_rng(1972), np.array([300, 200, 200, 300])
    cases, covered = controls * [1, 2, 3, 4] * 0.4, []
    for _ in range(200):
        found = interaction(
            fourfold(cases=rng.poisson(cases), controls=rng.poisson(controls)), PAIR
        )
        limits = [measured(found, "reri", method)[1:] for method in ("delta", "mover")]
        fraction = found.parts["attributable"].iloc[0]
        covered.append(
            [*(low < 0 < high for low, high in limits), fraction["lower"] < 0.6 < fraction["upper"]]
        )
    assert all(0.92 <= share <= 0.985 for share in np.mean(covered, axis=0))


def test_subjects_are_counted_and_their_linear_model_equals_least_squares(engine):
    subjects = oral.simulate(3000, 1)["subjects"]
    settings = tomllib.loads((ROOT / "fixtures/oral.toml").read_text())
    settings["subjects"]["source"] = subjects
    results = engine.run(settings)
    complete = subjects.dropna().eval("equivalents = cigarettes + 4 * cigars + 2 * pipes")
    kept = complete["is_case"].sum()
    assert chain(results, "cases") == {
        "input": 1500,
        "missing_factor": 1500 - kept,
        "in_cells": kept,
    }
    heavy = results.cells.query("alcohol == '1.6+' and smoking == '40+'")
    assert (
        heavy["cases"].sum()
        == complete.query("ounces >= 1.6 and equivalents >= 40")["is_case"].sum()
    )

    found = results.tables["linear"]
    for model, mark in (("additive", "+"), ("with_product", "*")):
        fit = smf.ols(f"is_case ~ age + ounces {mark} equivalents", complete).fit()
        own = found[found["model"] == model]
        assert np.array(rows(own, "estimate", "t_ratio")) == approx(np.c_[fit.params, fit.tvalues])
    assert found["estimate"].iloc[-1] == approx(complete["ounces"].corr(complete["equivalents"]))


def test_two_crude_levels_show_synergy_where_there_is_none():
    """Risks add exactly at every dose, but those who both drink and smoke do more of each."""
    doses = pd.DataFrame([(a, b) for a in range(3) for b in range(3)], columns=PAIR)
    doses["controls"] = [900, 300, 20, 300, 300, 200, 20, 200, 700]
    doses["cases"] = doses["controls"] * (1 + doses["a"] ** 2 + doses["b"] ** 2)
    assert list(interaction(doses, PAIR).query("measure == 'reri'")["estimate"]) == approx(
        [0] * 8, abs=1e-7
    )
    assert (
        measured(interaction(doses.assign(a=doses["a"] > 0, b=doses["b"] > 0), PAIR), "reri")[1] > 2
    )
