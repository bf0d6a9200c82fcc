"""Persons who just are, or just are not, resident throughout or counted in a group."""

import random
from datetime import date
from itertools import product

import pytest

import atrisk
from support.day_by_day import DAY, Person
from support.generated import assert_as_counted, random_register, tables
from support.small import chain, register, rows, study

pytestmark = pytest.mark.slow


def around(*days):
    return [day + n * DAY for day in days for n in (-1, 0, 1)]


@pytest.mark.parametrize("by", ["sex", "region"])
def test_every_residence_about_birth_and_the_ends_of_the_studys_years(by):
    opening, born, closing = date(2000, 12, 31), date(2001, 3, 3), date(2001, 12, 31)
    long_spells = product(around(opening, born), [*around(closing), None])
    short_spells = [[], *([(day, day)] for day in around(opening - 2 * DAY, closing + 2 * DAY))]
    lives = product([date(1950, 6, 1), born], long_spells, short_spells)
    people = [
        Person(number, "male", "north", birth, spells=[spell, *more])
        for number, (birth, spell, more) in enumerate(lives)
    ]
    settings = {
        "follow_up": {"start": date(2001, 1, 1), "end": date(2001, 4, 30)},
        "cells": {
            "sites": ["colon"],
            "definitions": ["aggregate", "site_specific"],
            "by": [by],
            "age": [0, 50],
            "period": 1,
        },
    }
    results = atrisk.Study({"register": tables(people, random.Random(1)), **settings}).run()
    assert_as_counted(results, people, settings)


def test_each_person_in_a_group_is_in_the_flow_table():
    births = ["2011-01-01"] * 2 + ["1999-01-01"] * 3 + ["1900-01-01"] * 4 + ["1960-01-01"] * 5
    persons = "\n".join(f"{number},male,{birth}" for number, birth in enumerate(births))
    results = atrisk.Study(study(register(persons), age=[20], follow_up={"max_age": 89})).run()
    assert chain(results, "persons") == {
        "input": 14,
        "before_birth": 2,
        "below_lowest_age": 3,
        "above_max_age": 4,
        "in_cells": 5,
    }


@pytest.mark.parametrize(
    ("dialect", "is_grouped"), [(None, True), ("postgres", True), ("spark", False)]
)
def test_a_script_for_spark_has_no_groups_to_plan(dialect, is_grouped):
    script = atrisk.Study(study(register("1,male,1960-01-01"))).sql(dialect)
    assert ("atrisk_uneventful_groups" in script) == is_grouped


@pytest.mark.parametrize(
    "cohort",
    [
        {"closed": True},
        {"min_age_at_entry": 2, "max_age_at_entry": 42},
        {"eligible": "region = 'north'"},
        {"entry_after": "breast"},
    ],
    ids=lambda cohort: next(iter(cohort)),
)
def test_a_cohort_is_the_same_grouped_or_not(cohort, monkeypatch):
    rng = random.Random(7)
    window = {"start": date(2000, 3, 1), "end": date(2003, 6, 30), **cohort}
    given = tables(random_register(rng, {"follow_up": window}, 300), rng)
    cells = {"sites": ["colon"], "definitions": ["aggregate", "first_ever"]}
    settings = {"register": given, "follow_up": window, "cells": cells}
    grouped = atrisk.Study(settings).run()
    monkeypatch.setattr("atrisk.compiler.compile._can_group", lambda *_: False)
    apart = atrisk.Study(settings).run()
    assert "atrisk_uneventful_groups" in grouped.sql
    assert "atrisk_uneventful_groups" not in apart.sql
    assert grouped.cells["events"].sum() > 0
    assert rows(grouped.cells, *grouped.cells) == rows(apart.cells, *grouped.cells)
    assert grouped.flow.equals(apart.flow)
    assert grouped.warnings == apart.warnings
