"""Projections: on rates that follow the model exactly, and against the R package nordpred."""

import json

import numpy as np
import pandas as pd
import pytest

import atrisk
from support.small import rows, shared

AGES, PAST, FUTURE = range(50, 90, 5), range(1990, 2020, 5), range(2020, 2045, 5)
KEPT = np.array([1, 1.75, 2.25, 2.5, 2.75])
"""The periods' worth of trend that the default cuts leave, in each future period."""


def crossed(ages, periods, person_years):
    index = pd.MultiIndex.from_product([ages, periods], names=["age", "period"])
    return index.to_frame(index=False).assign(person_years=person_years)


def exact(by_period=(0, 0.002, 0.004, 0.006, 0.008, 0.01)):
    """The rates' fifth roots are 0.2 at age 50 in the first period, and 0.01 more in each band."""
    cells = crossed(AGES, PAST, 1e7)
    roots = 0.1 + cells["age"] / 500 + np.tile(by_period, len(AGES))
    return cells.assign(events=1e7 * roots**5)


POPULATION = crossed(AGES, FUTURE, 1.2e7)


def at_age(found, age):
    return list((found.query("age == @age")["estimate"] / 1e5) ** 0.2)


def test_the_drift_is_cut_and_lower_ages_keep_their_last_two_rates():
    found = atrisk.projection(exact(), POPULATION, "age", fit_from_age=55, use_from_age=60)
    assert at_age(found, 70) == pytest.approx(list(0.25 + 0.002 * KEPT))
    assert at_age(found, 55) == pytest.approx([((0.218**5 + 0.22**5) / 2) ** 0.2] * 5)
    assert list(found["cases"]) == pytest.approx(list(found["estimate"] * 120))
    assert rows(found.parts["model"], "base_periods", "slope") == [(6, "average")]


def test_after_a_bend_the_recent_slope_goes_on():
    found = atrisk.projection(exact([0, 0.004, 0.008, 0.012, 0.012, 0.01]), POPULATION, "age")
    assert at_age(found, 70) == pytest.approx(list(0.25 - 0.002 * KEPT))
    assert rows(found.parts["model"], "slope", "fit_from_age") == [("recent", 50)]


@pytest.mark.parametrize(("period", "base"), [(1990, 5), (1995, 4)])
def test_periods_that_fit_badly_are_dropped(period, base):
    cells = exact()
    cells.loc[(cells["period"] == period) & (cells["age"] == 60), "events"] *= 1.5
    found = atrisk.projection(cells, POPULATION, "age")
    assert list(found.parts["model"]["base_periods"]) == [base]
    assert at_age(found, 70) == pytest.approx(list(0.25 + 0.002 * KEPT))


def test_a_cell_with_no_events_may_have_a_negative_root():
    """Rates rise so fast that the youngest age starts with three such cells, which fit exactly."""
    cells = exact(np.arange(6) * 0.02)
    roots = np.arange(6) * 0.02 - 0.05
    cells.loc[cells["age"] == 50, "events"] = 1e7 * roots.clip(0) ** 5
    found = atrisk.projection(cells, POPULATION, "age", fit_from_age=50)
    assert found.parts["model"]["deviance"][0] == pytest.approx(0, abs=1e-6)
    assert at_age(found, 70) == pytest.approx(list(0.34 + 0.02 * KEPT), rel=1e-4)


def test_single_years_and_ages_are_summed_back_from_the_last_year():
    def split(table):
        parts = [
            table.assign(age=table["age"] + older, period=table["period"] + later)
            for older in range(5)
            for later in range(5)
        ]
        whole = pd.concat(parts)
        return whole.assign(**{n: whole[n] / 25 for n in ("events", "person_years") if n in whole})

    cells, population = split(exact()), split(POPULATION).query("period < 2042")
    cells = pd.concat([cells, cells.query("period == 1990").assign(period=1989, events=9999)])
    found = atrisk.projection(cells, population.rename(columns={"person_years": "population"}))
    expected = atrisk.projection(exact(), POPULATION)
    assert list(found["cases"]) == pytest.approx(list(expected["cases"][:4]))
    assert list(found.parts["observed"]["period"]) == list(PAST)


def test_a_site_of_one_sex_takes_that_sex_from_the_population():
    population = pd.concat([POPULATION.assign(sex=sex) for sex in ("female", "male")])
    cells = [
        exact().assign(site=s, sex=x) for s, x in [("a", "male"), ("b", "male"), ("b", "female")]
    ]
    found = atrisk.projection(pd.concat(cells), population, model="constant")
    cases = 1.2 * exact().query("period == 2015")["events"].sum()
    assert list(found["cases"]) == pytest.approx([cases] * 5 + [2 * cases] * 5)


def test_a_population_in_the_wrong_unit_is_questioned(caplog):
    atrisk.projection(exact(), POPULATION.assign(person_years=2e6))
    assert "has 0.2 times the person-years of the cells' last" in caplog.text


def without_events(cells, condition):
    return cells.assign(events=cells["events"].mask(cells.eval(condition), 0))


@pytest.mark.parametrize(
    ("cells", "keys", "note"),
    [
        (
            exact().query("period >= 2010"),
            {},
            "3 periods of five years are needed, and there are 2",
        ),
        (without_events(exact(), "age == 50 and period == 2015"), {"fit_from_age": 50}, "youngest"),
        (
            without_events(exact(), "age == 85 and period == 1990"),
            {},
            "oldest cohort has no events",
        ),
        (without_events(exact(), "age == 85"), {}, "no events at age 85"),
        (exact().assign(events=3), {}, "no age band has 5 events in every period"),
        (exact(-0.03 * np.arange(6)), {"fit_from_age": 50}, "a projected rate falls below 0"),
    ],
)
def test_a_series_that_cannot_carry_a_projection_gets_a_reason(cells, keys, note):
    found = atrisk.projection(cells, POPULATION, **keys)
    assert list(found["period"]) == list(FUTURE)
    assert found[["cases", "estimate"]].isna().all(axis=None)
    assert all(note in text for text in found["note"])


@pytest.mark.parametrize(
    ("population", "keys", "message"),
    [
        (POPULATION.query("period > 2020"), {}, "must cover 2020-2024"),
        (POPULATION.drop(index=7), {}, "has no row for age 55, period 2030"),
        (POPULATION.query("age != 60"), {}, "none starts at 60"),
        (pd.concat([POPULATION] * 2), {}, "more than one row for age 50, period 2020"),
        (POPULATION.rename(columns={"person_years": "population"}), {}, "'person_years'"),
        (POPULATION, {"by": "sex"}, "no column 'sex' in the population"),
        (POPULATION.assign(sex="female"), {}, "has no rows for sex male"),
        (POPULATION, {"fit_from_age": 52}, "no five-year age band starts at 52"),
        (POPULATION, {"fit_from_age": 60, "use_from_age": 55}, "cannot be below"),
    ],
)
def test_wrong_keys_and_populations(population, keys, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.projection(exact().assign(sex="male"), population, **keys)


@pytest.mark.parametrize("control", ["threshold", "round_to"])
def test_disclosure_withholds_a_projection_from_a_small_count(control):
    large = exact().round()
    small = large.assign(events=large["events"].mask(large["period"] == 2015, 0))
    small.loc[5, "events"] = 3
    cells = pd.concat([small.assign(site="a"), large.assign(site="b")])
    analysis = [{"name": "p", "kind": "projection", "population": POPULATION, "model": "constant"}]
    study = {"cells": {"source": cells}, "analysis": analysis, "output": {control: 5}}
    found = atrisk.Study(study).run().tables["p"]
    assert found.groupby("site")["cases"].count().to_dict() == {"a": 0, "b": 5}
    assert found["cases"].iloc[-1] % 100 == 0


@pytest.mark.parametrize(
    ("block", "keys"),
    [
        ("default", {}),
        ("four_periods_average_drift", {"base_periods": 4, "slope": "average"}),
        ("four_periods_no_cut", {"base_periods": 4, "slope": "average", "cuts": [0]}),
        ("log_link", {"base_periods": 4, "slope": "recent", "link": "log"}),
    ],
)
@pytest.mark.slow
def test_against_nordpred(block, keys):
    folder = shared("outside/nordpred_colon_norway")
    expected = json.loads((folder / "expected.json").read_text())["computed"][block]
    keys = keys | {"kind": "projection", "fit_from_age": 20, "use_from_age": 25}
    keys["population"] = folder / "future_population.csv"
    analyses = [
        {"name": "all", "standard": "world_segi_1966", **keys},
        {"name": "by_age", "by": "age", **keys},
    ]
    study = {"cells": {"source": folder / "cells.csv"}, "analysis": analyses}
    tables = atrisk.Study(study).run().tables
    assert list(tables["all"]["period"]) == expected["periods"]
    assert list(tables["all"]["cases"]) == pytest.approx(expected["total_cases"], rel=1e-5)
    rates = expected["world_rate_per_100000"]
    assert list(tables["all"]["estimate"]) == pytest.approx(rates, rel=1e-5)
    for age, cases in expected["cases_by_age"].items():
        ours = tables["by_age"].query(f"age == {age}")["cases"]
        assert list(ours) == pytest.approx(cases, rel=1e-4)
    names = ["base_periods", "deviance", "df", "drift", "fit_p_value"]
    ours = rows(tables["all"].parts["model"], *names, "bend_p_value")[0]
    assert ours == pytest.approx([expected[n] for n in (*names, "recent_p_value")], rel=1e-4)
