"""Rules that few registers reach, each on the smallest case that shows it."""

import pandas as pd
from pytest import approx  # noqa: PT013

import atrisk
from support.small import register, rows, study

LUNG_THEN_COLON = register("1,male,1950-01-01", "1,2002-01-01,C34\n1,2005-01-01,C18")


def days(settings):
    return atrisk.Study(settings).cells()["person_days"].sum()


def test_spells_that_touch_are_no_emigration():
    spells = "person_id,start_date,end_date\n1,1950-01-01,2004-12-31\n1,2005-01-01,"
    people = register("1,male,1950-01-01", residence=spells)
    assert days(study(people, follow_up={"censor_at_emigration": True})) == 4018


def test_another_cancer_competes_and_a_later_tumour_is_no_event():
    loaded = atrisk.Study(study(LUNG_THEN_COLON, definitions=["first_ever"]))
    sets = loaded.query("FROM risk_sets WHERE time_scale = 'age'")
    assert (sets["events"].sum(), sets["competing"].sum()) == (0, 1)


def test_entry_follows_the_first_index_tumour():
    people = register("1,female,1950-01-01", "1,2001-01-01,C50\n1,2008-01-01,C50")
    assert days(study(people, follow_up={"entry_after": "breast"})) == 3651


def test_nobody_is_at_risk_before_the_register_covers_them():
    people = register(
        "person_id,sex,birth_date,entry_date,hired\n1,m,1950-01-01,2005-01-01,2001-01-01"
    )
    assert days(study(people, follow_up={"entry": "hired"})) == 2191


def test_causes_of_a_life_table_exclude_each_other():
    settings = study(LUNG_THEN_COLON, sites=["colon", "lung"], age=[50])
    found = atrisk.Study(settings | {"analysis": [{"name": "t", "kind": "life_table"}]}).run()
    assert rows(found.tables["t"], "site", "events") == [("colon", 0), ("lung", 1)]


def test_p_value_of_an_sir_is_two_sided():
    cells = pd.DataFrame({"age": [0], "events": 17, "person_years": 10_000})
    # R: 2 * ppois(16, 10, lower.tail = FALSE)
    assert atrisk.sir(cells, {"age": [0], "rate": [100]})["p_value"][0] == approx(0.05408322)


def test_limits_of_a_stratified_rate_ratio():
    cells = pd.DataFrame(
        {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "events": [10, 20, 30, 80], "person_years": 1000}
    )
    risks = atrisk.interaction(cells, ["a", "b"]).parts["risks"].query("a == '1' and b == '1'")
    # 8 times exp(1.96 sqrt(1/80 + 1/10)), and 8 over that.
    assert (
        rows(risks, "lower", "upper")
        == [(approx(4.14560, abs=1e-4), approx(15.4381, abs=1e-3))] * 4
    )


def test_limits_of_a_mean_age():
    sums = {"cases": [100], "known_ages": 100, "age_sum": 6000, "age_squares": 370_000}
    found = atrisk.describe_cases(pd.DataFrame(sums | {"site": "a", "definition": "b"}))
    half = 1.984217 * (10_000 / 99 / 100) ** 0.5  # R: qt(0.975, 99)
    assert rows(found, "estimate", "lower", "upper") == [(60, approx(60 - half), approx(60 + half))]
