"""Linked and matched studies against the day-by-day reference, and against the plain route."""

import os
import random
from datetime import date

import pandas as pd
import pytest

from support.linked_generated import (
    WINDOW,
    assert_as_counted,
    checked_sets,
    linked_people,
    linked_study,
    matched,
    with_tables,
)

pytestmark = pytest.mark.slow
SEEDS = range(int(os.environ.get("ATRISK_EXAMPLES", "30")) // 10)
SETS = "SELECT * FROM matched_sets ORDER BY matched_set, person_id"


def assert_plain_is_equal(engine, study, cells):
    plain = engine.script(study.sql(plain=True))
    pd.testing.assert_frame_equal(plain, cells, check_dtype=False)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_linked_study_equals_the_day_by_day_count(duck, seed):
    rng, has_residence = random.Random(seed), seed % 5 > 0
    people, settings = linked_people(rng, 50, has_residence), linked_study(rng, has_residence)
    study = duck.study(with_tables(settings, people, rng))
    results = study.run()
    assert_as_counted(results, people, settings)
    assert_plain_is_equal(duck, study, results.cells)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_matched_study_equals_the_day_by_day_count(duck, seed):
    rng, has_residence = random.Random(-seed - 1000), seed % 5 > 0
    people = linked_people(rng, 60, has_residence)
    settings = matched(linked_study(rng, has_residence), rng)
    study = duck.study(with_tables(settings, people, rng))
    results = study.run()
    assert_as_counted(results, people, settings, checked_sets(study.query(SETS), people, settings))
    assert_plain_is_equal(duck, study, results.cells)


def test_risk_sets_and_persons_leave_out_the_episodes(duck):
    rng = random.Random(28)
    people, settings = linked_people(rng, 150), linked_study(rng)
    settings["conditions"]["infarct"] |= {"episode_days": 28, "occurrence": 1}
    settings["follow_up"] = WINDOW | {"entry_after": ["infarct"]}
    settings["analysis"] = [
        {"name": "c", "kind": "cox"},
        {"name": "d", "kind": "describe_cohort", "factors": ["sex"]},
    ]
    results = duck.run(with_tables(settings, people, rng))
    assert_as_counted(results, people, settings)
    own = "site == 'infarct' and definition == 'own'"
    years = results.cells.query(own)["person_years"].sum()
    assert results.tables["c"].query(own)["person_years"].sum() == pytest.approx(years)
    persons = results.flow.query(own + " and unit == 'persons'")["remaining"].iloc[-1]
    assert results.tables["d"].query(own + " and factor == 'sex'")["persons"].sum() == persons


def test_every_linked_rule_at_once(engine, duck):
    """The sets are read from DuckDB, so another engine agrees only if it draws the same ones."""
    rng, settings = random.Random(18), {"covariates": {}, "exposures": {}}
    people = linked_people(rng, 200)
    for person in (person for person in people[:40] if person.birth.year < 1999):
        person.spells = [(person.birth, date(2000, 12, 1)), (date(2001, 1, 1), None)]
    while len(settings["covariates"]) + len(settings["exposures"]) < 7:
        settings = linked_study(rng)
    settings["follow_up"].pop("entry", None)
    settings["follow_up"] |= {"resident_years": 1, "censor_at": ["stoma", "prostate"]}
    settings["conditions"]["infarct"] |= {"episode_days": 28, "occurrence": 1}
    settings = matched(settings, rng)
    settings["matching"] |= {"ratio": 3, "on": ["sex", "region"]}
    sets = duck.study(with_tables(settings, people, rng)).query(SETS)
    results = engine.run(with_tables(settings, people, rng))
    assert results.cells["events"].sum() > 20
    assert {"in_episode", "in_washout", "censored", "became_exposed"} < set(results.flow["reason"])
    assert_as_counted(results, people, settings, checked_sets(sets, people, settings))
