"""Survival: cases worked by hand, a known truth, notes, standards and disclosure."""

from functools import cache
from math import exp, log, sqrt

import numpy as np
import pandas as pd
import pytest

import atrisk
from atrisk.analyses.survival.standards import icss_for
from atrisk.spec.sites import Site, bundled_sites
from support.patients import (
    diagnosed_together,
    life_table,
    other_causes,
    simulated,
    with_analysis,
)
from support.small import chain, register, rows

# Men have a hazard of 0.001 a day, and women none.
TABLE = life_table(lambda sex, age, year: 36_525 * (sex == "male"))
ESTIMATORS = ["observed", "ederer2", "pohar_perme"]
BY_HAND = {"mortality": TABLE, "estimator": ESTIMATORS, "times": [1 / 12, 2 / 12], "min_at_risk": 1}
COUPLE = "1,male,1950-01-01,2001-02-15\n2,female,1950-01-01"


def sums_of(study):
    return atrisk.Study(study).query("FROM survival_sums")


def by_month(sums, *columns):
    return sums.groupby("month")[list(columns)].sum().to_numpy()


@pytest.mark.slow
def test_a_death_on_the_day_of_diagnosis_has_one_day():
    women = "1,female,1950-01-01,2001-01-01\n2,female,1950-01-01\n3,female,1950-01-01"
    table = atrisk.Study(diagnosed_together(women, **BY_HAND)).run().tables["own"]
    first = table[table["time"] == 1 / 12].set_index("estimator")
    assert first[["estimate", "se"]].to_numpy() == pytest.approx(
        np.tile([0.611364, 0.30083], (3, 1)), 1e-5
    )
    # Log limits for net survival, which may pass 1, and log-log limits for a proportion.
    spread = 1.959964 * 31 / 63
    assert first["upper"]["pohar_perme"] == pytest.approx(exp(-31 / 63 + spread))
    assert first["lower"]["observed"] == pytest.approx(exp(-31 / 63 * exp(1.959964)))
    assert set(first["note"]) == {"imprecise: the standard error is above 0.2"}


def test_a_man_who_dies_on_day_45_beside_a_woman_who_lives():
    sums = sums_of(diagnosed_together(COUPLE, **BY_HAND))
    found = by_month(sums, "person_days", "expected", "weighted_days", "weighted_expected")
    expected = [[62, 0.031, 62.488025, 0.031486], [45, 0.015, 45.589199, 0.015589]]
    assert found == pytest.approx(np.array(expected), abs=1e-6)
    assert by_month(sums, "weighted_deaths", "squared_weights")[1] == pytest.approx(
        [1.047074, 1.096365]
    )
    result = atrisk.survival(sums, ESTIMATORS, times=BY_HAND["times"], min_at_risk=1)
    expected = [1, 0.513417, 1.015621, 0.526678, 1.015742, 0.515226]
    assert list(result["estimate"]) == pytest.approx(expected, abs=1e-6)
    assert result["se"].iloc[-1] == pytest.approx(0.355005, abs=1e-6)
    assert result[["lower", "note"]].iloc[0].fillna("none").tolist() == [
        "none",
        "no deaths to give limits",
    ]
    dead = result.parts["probabilities"].query("time > 0.1")
    assert list(dead["estimate"]) == pytest.approx([0.463784, 0.022799], abs=1e-6)
    given = atrisk.survival(sums, times=2 / 12, given=1 / 12, min_at_risk=1)
    assert given["estimate"].item() == pytest.approx(0.507241, abs=1e-6)


def test_weights_count_from_diagnosis_after_a_late_entry():
    late = COUPLE.replace("02-15", "02-15,2001-02-01")
    result = atrisk.Study(diagnosed_together(late, **BY_HAND)).run().tables["own"]
    assert result["estimate"].iloc[-1] == pytest.approx(0.507241, abs=1e-6)


def test_a_birthday_on_29_february_falls_on_1_march():
    daily = {(60, 2000): 0.0001, (60, 2001): 0.0002, (61, 2001): 0.0004}
    table = life_table(lambda sex, age, year: daily.get((age, year), 0.5 / 365) * 365.25e5)
    study = diagnosed_together("1,male,1940-02-29", "2000-12-31", mortality=table, times=2 / 12)
    assert sums_of(study)["expected"].sum() == pytest.approx(0.0123, abs=1e-10)


def test_a_birthday_after_february_is_a_day_later_in_a_leap_year():
    """From 1 February 2000, a man born on 1 March has 29 days at age 59, and then 2 at age 60."""
    table = life_table(lambda sex, age, year: 36_525 * (age >= 60))
    study = diagnosed_together("1,male,1940-03-01", "2000-02-01", mortality=table, times=1 / 12)
    assert sums_of(study)["expected"].sum() == pytest.approx(0.002)


def one_month(*groups):
    """Sums with a row for each age, patients, survival and its standard error."""
    made = []
    for age, patients, value, se in groups:
        deaths = (log(value) * value / se) ** 2
        days = -31 * deaths / log(value)
        made.append((age, 0, patients, patients, patients, days, deaths))
    columns = ["age", "month", "patients", "diagnosed", "at_risk", "person_days", "deaths"]
    return pd.DataFrame(made, columns=columns)


def test_both_ways_to_standardise():
    sums = one_month((15, 10, 0.8, 0.02), (60, 90, 0.5, 0.04))
    keys = {"times": 1 / 12, "standard": {"age": [15, 60], "weight": [30, 70]}}
    found = atrisk.survival(sums, "observed", **keys)
    assert rows(found, "estimate", "se") == [pytest.approx((0.59, 0.028636), abs=1e-6)]
    scale = np.array([3, 7 / 9])
    days, value = (
        scale @ sums["person_days"],
        atrisk.survival(sums, "observed", weighting="brenner", **keys),
    )
    assert value["estimate"].item() == pytest.approx(exp(-31 * (scale @ sums["deaths"]) / days))
    assert (value["se"] / value["estimate"]).item() == pytest.approx(
        31 * sqrt(scale**2 @ sums["deaths"]) / days
    )
    narrow = atrisk.survival(sums, "observed", confidence=0.5, **keys)
    assert found["lower"].item() < narrow["lower"].item() < 0.59


@pytest.mark.parametrize(
    ("sizes", "keys", "note"),
    [
        ((4, 5), {"standard": None}, "fewer than 10 at risk"),
        ((4, 6), {"standard": None}, ""),
        ((14, 15), {}, "fewer than 30 patients to standardise"),
        ((2, 90), {}, "an age group has fewer than 3 patients"),
        ((2, 90), {"weighting": "brenner"}, "an age group has fewer than 3 patients"),
        ((3, 27), {}, ""),
        ((50, 50), {"times": 2 / 12}, "nobody is at risk in some month up to this time"),
    ],
)
def test_too_few_patients_give_a_note_and_no_number(sizes, keys, note):
    sums = one_month((15, sizes[0], 0.8, 0.02), (60, sizes[1], 0.5, 0.04))
    keys = {"times": 1 / 12, "standard": {"age": [15, 60], "weight": [3, 7]}} | keys
    found = atrisk.survival(sums, "observed", **keys)
    assert (found["note"].item(), found["estimate"].isna().item()) == (note, bool(note))


def test_an_age_group_that_dies_out_ends_the_traditional_estimate_but_not_brenners():
    sums = one_month((15, 50, 0.8, 0.02), (60, 50, 0.5, 0.04))
    sums = pd.concat([sums, sums.head(1).assign(month=1, patients=0, diagnosed=0)])
    keys = {"times": 2 / 12, "standard": {"age": [15, 60], "weight": [3, 7]}}
    assert (
        atrisk.survival(sums, "observed", **keys)["note"].item()
        == "an age group has nobody left at risk"
    )
    assert atrisk.survival(sums, "observed", weighting="brenner", **keys)["estimate"].item() > 0


@pytest.mark.slow
def test_a_very_old_survivor_is_noted():
    young = "\n".join(f"{n},female,1950-01-01,200{2 + n % 8}-06-01" for n in range(2, 100))
    study = diagnosed_together(f"1,male,1905-01-01\n{young}", mortality=TABLE, times=[1, 7])
    results = atrisk.Study(study).run()
    assert ["tenth of the weight" in note for note in results.tables["own"]["note"]] == [
        False,
        True,
    ]
    assert any("very old survivors" in warning for warning in results.warnings)


@cache
def simulation():
    tables, excess = simulated(60_000)
    keys = {"mortality": life_table(other_causes), "by": "stage"}
    study = with_analysis(
        tables, end="2015-12-31", estimator=[*ESTIMATORS, "cause_specific"], **keys
    )
    return sums_of(study), excess


@pytest.mark.slow
def test_net_survival_recovers_the_truth_where_ederer_does_not():
    sums, excess = simulation()
    found = atrisk.survival(sums, ["pohar_perme", "ederer2"]).set_index(["estimator", "time"])
    for time in (1, 5, 10):
        own = found.loc["pohar_perme", time]
        assert abs(own["estimate"] - np.exp(-excess * time).mean()) < 2.5 * own["se"] < 0.008
    biased = found.loc["ederer2", 10]
    assert biased["estimate"] - np.exp(-excess * 10).mean() > 4 * biased["se"]


def test_the_probabilities_of_death_agree_by_both_methods_and_with_survival():
    result = atrisk.survival(simulation()[0], ["observed", "ederer2", "cause_specific"], times=10)
    dead = result.parts["probabilities"].set_index(["method", "cause"])
    alive = result["estimate"].iloc[0]
    assert list(dead["estimate"].groupby("method").sum()) == pytest.approx([1 - alive] * 2)
    assert list(dead["estimate"]["expected"]) == pytest.approx(
        list(dead["estimate"]["recorded"]), abs=0.005
    )
    # With nobody censored, a recorded cause's probability is a binomial proportion.
    own = dead.loc["recorded"]
    binomial = np.sqrt(own["estimate"] * (1 - own["estimate"]) / 60_000)
    assert list(own["se"]) == pytest.approx(list(binomial), rel=0.005)


@pytest.mark.slow
def test_the_error_of_the_excess_deaths_is_that_of_repeated_samples():
    rng, found = np.random.default_rng(1), []
    sums = pd.DataFrame(
        {"month": range(12), "at_risk": 500, "person_days": 15_000, "expected": 8.0}
    )
    for _ in range(300):
        drawn = sums.assign(patients=500, diagnosed=500, deaths=rng.poisson(30, 12))
        found.append(atrisk.survival(drawn, "ederer2", times=1).parts["probabilities"])
    found = pd.concat(found).groupby("cause")
    assert list(found["se"].mean()) == pytest.approx(list(found["estimate"].std()), rel=0.1)


def test_each_site_has_its_own_icss():
    own = {"all": Site(codes="C91.0"), "cll": Site(codes="C91.1"), "bone": Site(codes="C40-C41")}
    own["mixed"] = Site(codes="C43-C47")
    sites = {name: site for name, site in bundled_sites().items() if site.codes} | own
    table = icss_for(sites, "icd10")
    assert table[table["standard"] != "icss1"].groupby("standard")["site"].agg(set).to_dict() == {
        "icss2": {"nasopharynx", "melanoma", "cervix", "brain_cns", "thyroid", "bone"},
        "icss3": {"testis", "hodgkin", "all"},
    }
    for name, weights in {"icss2": [28, 17, 21, 20, 14], "icss3": [60, 10, 10, 10, 10]}.items():
        found = atrisk.survival(simulation()[0], standard=name).parts["weights"]
        assert list(100 * found["weight"]) == pytest.approx(weights)


def test_exclusions_are_in_the_flow_table(engine):
    persons = "\n".join(f"{n},female,1950-01-01,{'2005-01-01' * (n > 5)}" for n in range(1, 9))
    tables = register(
        persons + "\n9,female,1995-01-01\n10,female,1901-01-01",
        """person_id,diagnosis_date,code,dco,autopsy,t
        1,1980-01-01,C18,0,,1
        1,2002-01-01,C18,0,,1
        2,1980-01-01,C50,0,,1
        2,2002-01-01,C18,0,no,4
        2,2002-01-01,C18,0,no,2
        3,2002-01-01,C18,0,,9
        4,2002-01-01,C18,0,,
        5,2005-01-01,C18,1,yes,1
        6,2005-01-01,C18,0,yes,1
        7,2005-01-01,C18,0,,1
        8,2005-01-02,C18,0,,1
        9,2002-01-01,C18,0,,1
        10,2001-01-01,C18,0,,1""",
    )
    tables["diagnoses"] = {
        "source": tables["diagnoses"],
        "columns": {"death_certificate_only": "dco"},
        "recode": {"size": {"column": "t", "levels": {"small": [1, 2], "big": 4}, "exclude": 9}},
    }
    keys = {"estimator": "observed", "by": "size", "exclude_zero_survival": True}
    results = engine.run(with_analysis(tables, **keys))
    reasons = "before_study previous_diagnosis same_day_repeat death_certificate_only autopsy "
    reasons += "excluded_level below_lowest_age above_max_age after_death zero_survival"
    expected = {"input": 12, **dict.fromkeys(reasons.split(), 1), "in_cells": 2}
    assert list(chain(results, "patients", definition="own").items()) == list(expected.items())
    assert list(results.tables["own"]["size"].fillna("none").unique()) == ["big", "none"]


@pytest.mark.slow
def test_cause_may_be_any_cancer_and_unreadable_causes_are_warned_of():
    causes = ["C18.7", "C34", "I21", "Cancer", "other", "tumour", ""]
    persons = "\n".join(f"{n},male,1950-01-01,2001-06-01,{c}" for n, c in enumerate(causes))
    persons = f"person_id,sex,birth_date,death_date,cause_of_death\n{persons}"
    for cause, deaths in ((None, 2), ("any_malignant", 3)):
        study = diagnosed_together(persons, estimator="cause_specific", times=1, cause=cause)
        results = atrisk.Study(study).run()
        assert rows(results.tables["own"], "deaths", "cancer_deaths") == [(7, deaths)]
        assert any("for 2 of the 7 patients who died" in text for text in results.warnings)


@pytest.mark.slow
def test_patients_are_no_population_and_deaths_at_diagnosis_are_warned_of():
    persons = "\n".join(f"{n},male,1950-01-01,2001-01-01" for n in range(11))
    study = diagnosed_together(persons) | {"cells": {"sites": ["colon", "lung"]}}
    warnings = " ".join(atrisk.Study(study).run().warnings)
    assert "No patient is followed for lung" in warnings
    assert "most of its persons are patients" in warnings
    assert "11 patients died on the day of diagnosis" in warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"by": "stge"}, "no column 'stge' in the persons DataFrame or the diagnoses"),
        ({"by": "age", "standard": "icss"}, "leave age out of `by`"),
        ({"standard": "world_segi_1966"}, "unknown standard"),
        ({"standard": "icss", "age_range": [0, 99]}, "the age groups start at 15"),
        ({"standard": "icss", "age": [15, 62]}, "62 lies inside one of the standard's bands"),
        ({"weighting": "brenner"}, "needs a standard"),
        ({"times": [0.3]}, "whole number of months"),
        ({"times": [5, 1]}, "each larger than the one before"),
        ({"times": 1, "given": 1}, "one must be above given"),
        ({"estimator": "cause_specific"}, "needs a column cause_of_death"),
        ({"cause": "colon"}, "cause is only for"),
        ({"hybrid_from": "2003-01-01"}, "hybrid_from needs a `window`"),
        ({"window": ["2012-01-01", "2013-01-01"]}, "after follow_up.end"),
        ({"diagnosed": ["2005-01-01", "2004-01-01"]}, "diagnosed ends"),
        ({"period": 5}, "period has no effect"),
        ({"mortality": "register"}, "leave the key out"),
    ],
)
@pytest.mark.slow
def test_wrong_keys(keys, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(diagnosed_together(COUPLE, **keys)).run()


def test_disclosure_control():
    """In the north 3 die in the first year and 8 in the second; elsewhere 6 or 30 die in each."""
    deaths = {"north": (3, 8), "south": (6, 6), "west": (30, 30)}
    people = [
        f"male,1950-01-01,{day},{region}"
        for region, (first, second) in deaths.items()
        for day in ["2001-06-01"] * first + ["2002-06-01"] * second + [""] * 41
    ]
    persons = "person_id,sex,birth_date,death_date,region\n"
    persons += "\n".join(f"{n},{row}" for n, row in enumerate(people))
    study = diagnosed_together(
        persons, mortality=TABLE, by="region", times=[1, 2], estimator="ederer2"
    )
    results = atrisk.Study(study | {"output": {"threshold": 5}}).run()
    table = results.tables["own"]
    # The south's first year goes too, or a total less the others would give the north's.
    assert list(table["note"] == "withheld") == [True, False, True, False, False, False]
    assert table[table["note"] == "withheld"][["patients", "deaths", "estimate"]].isna().all().all()
    assert rows(table.dropna(), "patients", "deaths") == [(50, 10), (50, 10), (100, 30), (100, 60)]
    assert results.tables["own_curves"].empty
    assert results.tables["own_probabilities"]["estimate"].notna().sum() == 8
    assert chain(results, "patients")["in_cells"] == 210
    assert results.analyses[0].flow is None
    assert set(results.figures()) == {"own"}
