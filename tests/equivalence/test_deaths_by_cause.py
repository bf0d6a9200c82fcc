"""Deaths by cause against the day-by-day reference, alone and beside incidence."""

import random
from datetime import date

import pytest

import atrisk
from support.day_by_day import count, count_deaths
from support.generated import CODES, by_cell, random_register, random_study, tables

pytestmark = pytest.mark.slow


def with_causes(rng, people):
    """The people's tables. A cause has nothing to do with a person's diagnoses."""
    for person in people:
        person.cause = rng.choice([*CODES, "I219", None]) if person.death else None
    given, causes = tables(people, rng), {str(p.id): p.cause for p in people}
    given["persons"]["cause_of_death"] = given["persons"]["person_id"].map(causes).astype("string")
    return given


def under(cells, definition, study):
    keys = ["site", *study["cells"]["by"], "age", "period"]
    return by_cell(cells[cells["definition"] == definition], keys, "person_days")


@pytest.mark.parametrize("seed", range(4))
def test_every_definition_counts_everyones_time(seed):
    rng = random.Random(seed)
    study = random_study(rng)
    study["cells"] |= {"outcome": "death", "sites": [*study["cells"]["sites"], "death"]}
    study["cells"]["definitions"] = ["site_specific", "all_tumours", "own", "aggregate"]
    people = random_register(rng, study, 90)
    cells = atrisk.Study({"register": with_causes(rng, people), **study}).run().cells
    for definition in ("site_specific", "all_tumours", "own"):
        assert under(cells, definition, study) == count_deaths(people, study)
    found, expected = under(cells, "aggregate", study), count_deaths(people, study, True)
    assert {k: n for k, (n, _) in found.items() if n} == {
        k: n for k, (n, _) in expected.items() if n
    }


def test_mortality_beside_incidence(engine):
    rng = random.Random(7)
    study = {
        "follow_up": {"start": date(1999, 7, 15), "end": date(2004, 2, 29), "max_age": 89},
        "definitions": {"mortality": {"outcome": "death"}},
        "cells": {
            "sites": ["breast", "colon", "any_malignant"],
            "definitions": ["first_ever", "mortality"],
            "by": ["region", "sex"],
            "age": [1, 5, 40, 85],
            "period": 2,
        },
    }
    people = [p for _ in range(8) for p in random_register(rng, study, 60) if p.spells is not None]
    for number, person in enumerate(people):
        person.id = number
    cells = engine.run({"register": with_causes(rng, people), **study}).cells
    assert cells.query("definition == 'mortality'")["events"].sum() > 20
    assert under(cells, "mortality", study) == count_deaths(people, study)
    study["cells"]["definitions"] = ["first_ever"]
    keys = ["site", "definition", "region", "sex", "age", "period"]
    incidence = by_cell(cells.query("definition == 'first_ever'"), keys, "person_days")
    assert incidence == count(people, study)[0]
