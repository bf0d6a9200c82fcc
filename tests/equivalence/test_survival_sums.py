"""The sums of patient survival equal a count of each patient's days, on generated registers."""

import os
import random
from itertools import product

import pandas as pd
import pytest

from atrisk.analyses.shared.patients import SUMS
from support import generated, patients_day_by_day
from support.day_by_day import DAY, age_on

pytestmark = pytest.mark.slow

SITES = ["colon", "colon_rectum_anus", "breast"]
KEYS = ["site", "sex", "region", "stage", "age", "period", "month"]
TOP_AGE = 101


def random_keys(rng, start, end, has_own_rates):
    first = start if has_own_rates else generated.day_in(rng, start.year - rng.randint(1, 2))
    keys = {
        "by": ["region", "stage", "period"],
        "estimator": ["pohar_perme", "cause_specific"],
        "times": [rng.choice([0.25, 2, 3, 10])],
        "diagnosed": [first, rng.choice([end, end - 200 * DAY])],
        "age": [1, 40, 43],
        "age_range": [1, rng.choice([99, 103])],
        "period": [first.year, first.year + 2],
        "exclude_zero_survival": rng.random() < 0.5,
    }
    approach = rng.choice(["cohort", "period", "hybrid"])
    if approach != "cohort":
        keys["window"] = [generated.day_in(rng, start.year + 1), generated.near(rng, end - DAY)]
    if approach == "hybrid":
        keys["hybrid_from"] = generated.day_in(rng, start.year)
    return keys


def random_case(seed, has_own_rates):
    """A study, and the sums and losses that its days come to."""
    rng = random.Random(seed)
    start = generated.day_in(rng, rng.choice([1898, 1998, 2003]))
    end = generated.day_in(rng, start.year + 4)
    people = generated.random_register(rng, {"follow_up": {"start": start, "end": end}}, 300)
    keys, register = random_keys(rng, start, end, has_own_rates), generated.tables(people, rng)
    if has_own_rates:
        # Before a late entry, a small register may have nobody of the patient's age.
        for person in people:
            person.entry = None
        register["persons"] = register["persons"].drop(columns="entry_date")
        rate = patients_day_by_day.own_rates(people, start, end)
    else:
        levels = (["male", "female", "unknown"], ["north", "south", None], range(TOP_AGE + 1))
        cells = product(*levels, range(start.year - 2, end.year))
        rates = {cell: rng.choice([0, 1, 50, 900]) * rng.randrange(170) for cell in cells}
        columns = ["sex", "region", "age", "period", "rate"]
        keys["mortality"] = pd.DataFrame([(*c, r) for c, r in rates.items()], columns=columns)

        def rate(person, day):
            age = min(age_on(person.birth, day), TOP_AGE)
            return rates[person.sex, person.region, age, min(day.year, end.year - 1)]

    tumours = {
        person.id: [
            {"day": day, "code": code, "stage": rng.choice(["i", "ii", None])}
            | {"certificate": rng.random() < 0.06, "autopsy": rng.random() < 0.06}
            for day, code in person.diagnoses
        ]
        for person in people
    }
    rows = [(number, *own.values()) for number in tumours for own in tumours[number]]
    rng.shuffle(rows)
    columns = ["person_id", "diagnosis_date", "code", "stage", "death_certificate_only", "autopsy"]
    register["diagnoses"] = pd.DataFrame(rows, columns=columns).astype("string")
    causes = {p.id: rng.choice(["C189", "C20", "C509", "I21", None]) for p in people}
    ids = register["persons"]["person_id"].astype(int)
    register["persons"]["cause_of_death"] = ids.map(causes).astype("string")
    study = {
        "register": register,
        "follow_up": {"start": start, "end": end},
        "cells": {"sites": SITES},
        "analysis": [{"name": "net", "kind": "survival", **keys}],
    }
    return study, *patients_day_by_day.count(people, tumours, causes, SITES, keys, end, rate)


def assert_sums(found, expected):
    assert len(expected) > 20
    labels = found[KEYS].astype(object).where(found[KEYS].notna(), None)
    values = found[list(SUMS[1:])].to_dict("records")
    found = dict(zip(labels.itertuples(index=False, name=None), values, strict=True))
    assert found.keys() == expected.keys()
    for key, own in expected.items():
        assert found[key] == pytest.approx(dict(own), rel=1e-8, abs=1e-8), key


@pytest.mark.parametrize("has_own_rates", [False, True])
def test_sums_on_every_engine(engine, has_own_rates):
    study, sums, _ = random_case(1, has_own_rates)
    assert_sums(engine.study(study).query("FROM survival_sums"), sums)


@pytest.mark.parametrize("engine", ["duck", "postgres"], indirect=True)
def test_a_run_and_its_script(engine):
    study, sums, flow = random_case(2, has_own_rates=False)
    results = engine.run(study)
    assert_flow(results.flow, flow)
    assert_sums(engine.script(results.scripts["net.survival_sums.sql"]()), sums)


def assert_flow(found, expected):
    own = found[(found["definition"] == "net") & (found["removed"] > 0)]
    assert own.set_index(["site", "reason"])["removed"].to_dict() == expected


@pytest.mark.parametrize("seed", range(3, 3 + int(os.environ.get("ATRISK_EXAMPLES", "6"))))
def test_more_registers(duck, seed):
    study, sums, flow = random_case(seed, has_own_rates=seed % 3 == 0)
    opened = duck.study(study)
    assert_sums(opened.query("FROM survival_sums"), sums)
    assert_flow(opened.query("SELECT *, 'net' AS definition FROM survival_flow"), flow)
