"""The SQL against the day-by-day reference."""

import os
import random

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

import atrisk
from support.generated import assert_as_counted, random_register, random_study, tables

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("ATRISK_EXAMPLES", "30"))


@seed(20000229)
@settings(
    max_examples=EXAMPLES,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(rng=st.randoms(use_true_random=True), size=st.integers(20, 50))
def test_cells_and_flow_equal_the_day_by_day_count(rng, size):
    study = random_study(rng)
    people = random_register(rng, study, size)
    results = atrisk.Study({"register": tables(people, rng), **study}).run()
    assert_as_counted(results, people, study)


@pytest.mark.parametrize("by", [["region", "sex"], ["sex"]])
def test_every_rule_at_once(engine, by):
    rng = random.Random(1900)
    study = random_study(rng)
    study["follow_up"] = {
        "start": study["follow_up"]["start"].replace(1999, 7, 15),
        "end": study["follow_up"]["start"].replace(2004, 2, 29),
        "censor_at_emigration": True,
        "max_age": 89,
        "latency_days": 30,
    }
    study["definitions"] = {"own": {"stop_at": ["colon", "prostate"], "lookback_years": 1}}
    study["cells"] = {
        "sites": ["breast", "colon", "colon_rectum_anus", "any_malignant"],
        "definitions": ["aggregate", "all_tumours", "first_except_nmsc", "site_specific", "own"],
        "by": by,
        "age": [1, 2, 5, 40, 43, 85],
        "period": [1999, 2000, 2003],
    }
    people = [p for _ in range(8) for p in random_register(rng, study, 40) if p.spells is not None]
    for number, person in enumerate(people):
        person.id = number
    results = engine.run({"register": tables(people, rng), **study})
    assert results.cells["events"].sum() > 100
    assert ("atrisk_uneventful_groups" in results.sql) == (engine.name != "spark")
    assert_as_counted(results, people, study)
