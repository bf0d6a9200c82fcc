"""Life tables and the West model, against the printed tables and a simulated register."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

import atrisk
from atrisk import StudyError, life_table
from atrisk.analyses.life_table.mortality import west
from atrisk.demo import mazandaran
from atrisk.demo.common import fixture
from support.small import ROOT, rows, shared


def cells_of(time=1e6, ages=(0, 5), **rates):
    parts = [
        pd.DataFrame({"site": site, "age": ages, "events": np.multiply(own, time)})
        for site, own in rates.items()
    ]
    return pd.concat(parts).assign(person_years=time)


def test_probability_is_never_above_one():
    found = life_table(cells_of(100, death=[0.6, 0.6]))
    assert list(found["q"]) == approx([0.9502, 1], abs=5e-5)


def test_crude_net_and_partial_crude_by_hand():
    cells = cells_of(a=[0.01, 0.02], b=[0.03, 0.02], death=[0.06, 0.16])
    found = life_table(cells, eliminate=["death"], open_band="constant_rate").query("site == 'a'")
    q, without_death = 1 - np.exp(-0.5), 1 - np.exp(-0.2)
    assert list(found["crude"]) == approx([q / 10, 0.1])
    assert list(found["net"]) == approx([1 - np.exp(-0.05), 1])
    assert list(found["partial_crude"]) == approx([without_death / 4, 0.5])
    assert list(found["survival"]) == approx([1, 1 - without_death])
    assert list(found["expected_time"]) == approx(
        [5 * (1 - without_death / 2) + (1 - without_death) * 25, 25]
    )
    risk = life_table(cells).parts["risk"].query("site == 'a'")
    assert rows(risk, "age", "to_age", "estimate") == [
        (0, 5, approx(q / 10)),
        (0, np.inf, approx(q / 10 + (1 - q) / 10)),
        (5, np.inf, approx(0.1)),
    ]


def test_forms_of_a_mortality_table_agree():
    cells = cells_of(a=[0.01, 0.02])
    expected = list(life_table(cells_of(a=[0.01, 0.02], death=[0.002, 0.05]))["crude"])
    for mortality in (
        {"age": [0, 1, 5], "rate": [600, 100, 5000]},
        {"age": [0, 5], "deaths": [2, 5], "population": [1000, 100]},
        {"age": [0, 5, 10], "q": [1 - np.exp(-0.01), 1 - np.exp(-0.25), 1]},
    ):
        assert list(life_table(cells, mortality)["crude"]) == approx(expected)


def test_overlapping_causes_and_values_outside_west_are_refused():
    with pytest.raises(StudyError, match="colon and intestine overlap"):
        life_table(cells_of(colon=[0.1, 0.1], intestine=[0.1, 0.1]))
    with pytest.raises(StudyError, match="range for females is 20 to 80"):
        life_table(cells_of(a=[0.1, 0.1]).assign(sex="female"), {"life_expectancy": {"female": 84}})


def test_band_with_no_time_is_empty_with_a_reason():
    cells = cells_of(a=[0.01, 0.02, 0.1], ages=[0, 5, 10]).assign(person_years=[1e6, 0, 1e6])
    found = life_table(cells)
    assert list(found["crude"].isna()) == [False, True, False]
    assert list(found["expected_time"].isna()) == [True, True, False]
    assert set(found["note"]) == {"no time at risk for age 5-9"}


def test_west_matches_the_published_checks():
    checks = pd.read_csv(shared("reference/coale_demeny_west_published_checks.csv"))
    for check in checks.query("level > 1").itertuples():
        table = west(
            check.sex, "life_expectancy", min(check.e0, {"female": 80, "male": 76.64}[check.sex])
        )
        dead = 1 - np.exp(-np.cumsum(table["rate"][:-1] * np.diff(table["age"])))
        assert dead[0] == approx(check.q1, abs=0.00073 + 0.0005)  # e0 is printed to one decimal
        assert list(dead[1:5]) == approx(
            [check.q5, check.q10, check.q15, check.q20], abs=0.0014 + 0.0005
        )
    assert 1 - np.exp(-west("male", "infant_mortality", 0.1)["rate"][0]) == approx(0.1)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_table_3_of_the_mazandaran_study(sex):
    printed = pd.read_csv(shared("papers/mazandaran_life_tables.csv"))
    printed = printed[(printed["group"] == sex) & (printed["site"] != "all_digestive")]
    q = pd.read_csv(shared("papers/mazandaran_implied_q.csv")).query("group == @sex")[
        "q_all_causes"
    ]
    for site, table in printed.groupby("site"):
        own, total = table.query("50 <= age < 85"), -np.log1p(-q.to_numpy()) / 5
        rate = own["crude"].to_numpy() / q.to_numpy() * total
        cells = cells_of(ages=range(50, 90, 5), cause=[*rate, 1], death=[*(total - rate), 1])
        found = life_table(cells)[:-1]
        assert list(found["crude"]) == approx(list(own["crude"]))
        assert list(found["partial_crude"]) == approx(list(own["partial_crude"]), abs=0.00012)
        if (site, sex) != ("oesophagus", "female"):  # misprinted
            rate = -np.log1p(-table["partial_crude"].to_numpy()[:-1]) / 5
            cells = cells_of(ages=table["age"], cause=[*rate, 1])
            found = life_table(cells, open_band=table["expected_time"].iloc[-1])
            assert list(found["expected_time"])[1:] == approx(
                list(table["expected_time"])[1:], abs=0.15
            )


@pytest.mark.slow
def test_lifetime_risk_interval_covers_the_truth():
    rng, rates = np.random.default_rng(3), {"a": [0.002, 0.01, 0.02], "death": [0.01, 0.03, 0.2]}
    exact = cells_of(3000, [0, 30, 60], **rates)

    def lifetime(cells):
        return life_table(cells).parts["risk"].query("age == 0").iloc[-1]

    truth = lifetime(exact)["estimate"]
    found = pd.DataFrame(
        lifetime(exact.assign(events=rng.poisson(exact["events"]))) for _ in range(150)
    )
    assert 0.91 < ((found["lower"] < truth) & (truth < found["upper"])).mean() < 0.995


def test_register_agrees_with_aalen_johansen_and_the_truth():
    rng, size = np.random.default_rng(7), 60_000
    birth = np.datetime64("1900-01-01") + rng.integers(0, 3650, size).astype("timedelta64[D]")
    cancer, death = (
        birth + (rng.exponential(years, size) * 365.25).astype("timedelta64[D]")
        for years in (100, 25)
    )
    last = np.datetime64("1980-12-31")
    persons = pd.DataFrame({"person_id": range(size), "sex": "male", "birth_date": birth})
    tumours = persons[["person_id"]].assign(diagnosis_date=cancer, code="C16")[
        cancer <= np.minimum(death, last)
    ]
    settings = {
        "register": {
            "persons": persons.assign(death_date=np.minimum(death, last + 1)),
            "diagnoses": tumours,
        },
        "follow_up": {"start": "1905-01-01", "end": "1980-12-31"},
        "cells": {"sites": ["stomach"], "age": list(range(0, 70, 10)), "period": 100},
        "analysis": [
            {"name": "table", "kind": "life_table"},
            {"name": "cox", "kind": "cox", "factors": "sex", "time_scale": "age"},
        ],
    }
    tables = atrisk.Study(settings).run().tables
    curve = tables["cox_curves"].query("measure == 'cumulative_incidence'")
    ages, found = tables["table"]["age"][1:], list(tables["table"]["cumulative_incidence"][1:])
    assert found == approx(list(0.2 * (1 - np.exp(-0.05 * ages))), abs=0.005)
    assert found == approx(
        list(np.interp(ages * 365.25, curve["time"], curve["estimate"])), abs=0.002
    )


def test_mazandaran_cases_and_their_ages(engine):
    simulated = mazandaran.simulate(mazandaran.PERSONS, 1)
    settings = tomllib.loads((ROOT / "fixtures/mazandaran.toml").read_text())
    tumours = simulated["diagnoses"].reset_index(drop=True).astype({"diagnosis_date": str})
    tumours.loc[0, "age"] = 999
    settings |= {
        "register": simulated | {"diagnoses": tumours},
        "analysis": settings["analysis"][:1],
    }
    found = engine.run(settings).tables["cases"]
    table_1 = found.astype({"residence": object}).merge(
        fixture("mazandaran_published").astype({"residence": object}),
        on=["site", "residence", "sex"],
    )
    assert len(table_1) == 24
    assert list(table_1["cases_x"]) == list(table_1["cases_y"])
    assert found.query("site == 'oesophagus'")["unknown_ages"].sum() == 1

    known, tests = tumours[1:], found.parts["tests"].set_index(["site", "term"])
    t_test = stats.ttest_ind(*(rows["age"] for _, rows in known.groupby("sex")))
    assert tuple(tests.loc["all_digestive", "sex"][["statistic", "p_value"]]) == approx(
        tuple(t_test)
    )
    anova = stats.f_oneway(*(rows["age"] for _, rows in known.groupby("code")))
    assert list(tests.query("test == 'anova'")["statistic"]) == approx([anova.statistic])
