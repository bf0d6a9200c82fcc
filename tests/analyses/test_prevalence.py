"""Prevalence: by hand, against the day-by-day reference, and against NORDCAN's program."""

import json
import random
from datetime import date

import pandas as pd
import pytest

import atrisk
from atrisk.compiler.compile import Needs, compile_study
from support.day_by_day import DAY, count_prevalence
from support.generated import day_in, random_register, random_study, tables
from support.small import register, rows, shared, study, table

RULES = ["persons", "latest_tumour", "first_cancer", "tumours"]
PERSONS = """that_day,female,1950-01-01
    five_years,female,1950-01-01
    over_five,female,1950-01-01
    dies_that_day,female,1950-01-01,2010-12-31
    dies_next_day,female,1950-01-01,2011-01-01
    leaves_that_day,female,1950-01-01,,,2010-12-31
    twice,female,1945-12-31
    colon_first,female,1946-01-01
    next_day,female,1950-01-01
    healthy,female,1950-01-01"""
DIAGNOSES = """that_day,2010-12-31,C50
    five_years,2006-01-01,C50
    over_five,2005-12-31,C50
    dies_that_day,2010-01-01,C50
    dies_next_day,2008-01-01,C50
    leaves_that_day,2010-01-01,C50
    twice,1995-06-01,C50
    twice,2010-06-01,C50
    colon_first,2001-01-01,C18
    colon_first,2009-01-01,C50
    next_day,2011-01-01,C50"""


def asked(settings, **keys):
    return settings | {"analysis": [{"name": "p", "kind": "prevalence", **keys}]}


def women(**cells):
    return study(register(PERSONS, DIAGNOSES), **{"sites": ["breast"], "age": [60, 65]} | cells)


def found(settings, **keys):
    return atrisk.Study(asked(settings, **keys)).run().tables["p"]


def under_each_rule(settings, **keys):
    analyses = [{"name": rule, "kind": "prevalence", "count": rule, **keys} for rule in RULES]
    return settings | {"analysis": analyses}


def test_the_four_ways_of_counting():
    results = atrisk.Study(under_each_rule(women(), within=[1, 5], per=100)).run()
    assert {rule: list(results.tables[rule]["cases"]) for rule in RULES} == {
        "persons": [1, 4, 6],
        "latest_tumour": [2, 5, 6],
        "first_cancer": [1, 3, 5],
        "tumours": [2, 5, 7],
    }
    total = results.tables["persons"].iloc[-1]
    assert list(total[["date", "population", "estimate"]]) == ["2010-12-31", 8, 75]
    # R: binom.test(6, 8)
    assert list(total[["lower", "upper"]]) == pytest.approx([34.91442, 96.81460])
    assert total["note"] == "total of a register that begins in 1995"
    assert any("11% of the population ends on 2010-12-31" in w for w in results.warnings)


def test_standardised_by_the_age_on_the_day():
    standard = {"age": [60, 65], "weight": [1, 3]}
    total = found(women(), within=[], standard=standard, per=1)
    assert list(total["estimate"]) == pytest.approx([1 / 4 * 5 / 7 + 3 / 4 * 1 / 1])


def test_a_factor_that_varies_over_time_splits_no_count():
    assert list(found(women(since_entry=[0, 1]), within=[1, 5])["cases"]) == [1, 4, 6]


def test_a_window_longer_than_the_register_has_no_count():
    main = found(women(), on=["2010-12-30", "2010-12-31"], within=[15, 16, 17])
    assert list(main["cases"].isna()) == [False, True, True, False, False, False, True, False]
    assert main["note"].iloc[1] == "the register's diagnoses begin only in 1995"
    assert list(found(women(), registered_from=2006)["cases"].isna()) == [0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("counted", "expected"), [("mean", [2000, 2000]), ("year_end", [1500, 2000])]
)
@pytest.mark.slow
def test_a_population_table_is_the_denominator(counted, expected):
    """Many registries have only their patients as persons."""
    population = table("period,sex,age,population\n2009,female,60,1000\n2010,female,60,2000")
    settings = women(age=[60]) | {"follow_up": {"start": "2010-01-01", "end": "2010-12-31"}}
    settings["register"]["population"] = {"source": population, "counted": counted}
    main = found(settings, on=["2010-06-30", "2010-12-31"], within=[])
    assert rows(main, "cases", "population") == list(zip([7, 6], expected, strict=True))


def test_a_registry_of_patients_with_population_counts(engine):
    """Merging, deaths by cause and prevalence together. Woman 1 has one cancer, of 2009."""
    persons = """person_id,sex,birth_date,death_date,cause_of_death
        1,female,1950-01-01,,
        2,female,1950-01-01,2010-06-01,C509"""
    diagnoses = """person_id,diagnosis_date,code,morphology
        1,2009-01-01,C504,8500/3
        1,2010-01-01,C502,8500/3
        2,2010-01-01,C504,8500/3"""
    counts = table("period,sex,age,population\n2009,female,0,1000\n2010,female,0,2000")
    given = register(persons, diagnoses) | {"coding": "icdo3", "multiple_primaries": "iarc_2004"}
    given["population"] = {"source": counts, "counted": "year_end"}
    cells = {"sites": ["breast"], "definitions": ["aggregate"], "outcome": "death"}
    settings = study(given, "2010-01-01", "2010-12-31", **cells)
    results = engine.run(
        asked(settings, on=["2010-03-31", "2010-12-31"], within=1, count="tumours")
    )
    assert rows(results.cells, "events", "person_years") == [(1, 1500)]
    expected = [(1, 1500), (2, 1500), (0, 2000), (1, 2000)]
    assert rows(results.tables["p"], "cases", "population") == expected


def test_a_stratum_that_the_population_table_lacks_gets_no_proportion():
    population = table("period,sex,age,population\n2010,female,60,2000\n2010,male,65,2000")
    settings = women() | {"follow_up": {"start": "2010-01-01", "end": "2010-12-31"}}
    settings["register"]["population"] = population
    main = found(settings, within=[])
    assert main["estimate"].isna().all()
    assert list(main["note"]) == ["more cases than population"]


@pytest.mark.parametrize(
    ("settings", "keys", "message"),
    [
        (women(), {"on": "2011-12-31"}, "2011-12-31 is outside the study"),
        (women(), {"on": 2010}, "on: must be dates"),
        (women(), {"within": [0]}, "within"),
        (women(), {"count": "people"}, "count: must be 'persons'"),
        (women(), {"by": "period"}, "cannot be a factor"),
        (women(sites=["death"]), {}, "a site other than death"),
        (women(since_entry=[0, 1]), {"by": "since_entry"}, "no column 'since_entry'"),
        ({"cells": {"source": table("age,events,person_years\n0,1,1")}}, {}, "register.persons"),
    ],
)
@pytest.mark.slow
def test_refusals(settings, keys, message):
    with pytest.raises(atrisk.StudyError, match=message):
        found(settings, **keys)


def assert_as_counted(engine, rng, settings, people, on):
    by, within = [*settings["cells"]["by"], "age"], [1, 2]
    keys = {"by": by, "on": on, "within": within, "registered_from": 1800}
    results = engine.run(under_each_rule({"register": tables(people, rng), **settings}, **keys))
    for rule in RULES:
        main = results.tables[rule].query("population > 0 or cases > 0")
        main = main.astype(object).where(main.notna(), None)
        counts = zip(
            rows(main, "site", *by, "date", "within"),
            rows(main, "cases", "population"),
            strict=True,
        )
        assert dict(counts) == count_prevalence(people, settings, on, within, rule)
    return results


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_random_studies_equal_the_day_by_day_count(duck, seed):
    rng = random.Random(seed)
    settings = random_study(rng)
    start, end = (settings["follow_up"][side] for side in ("start", "end"))
    days = {start - DAY, end, *(day_in(rng, rng.randint(start.year, end.year)) for _ in range(5))}
    on = sorted(day for day in days if start - DAY <= day <= end)
    assert_as_counted(duck, rng, settings, random_register(rng, settings, 150), on)


def large_study():
    rng, window = random.Random(3), {"start": date(2000, 1, 1), "end": date(2004, 12, 31)}
    cells = {"sites": ["breast", "colon", "any_malignant"], "by": ["region", "sex"]}
    settings = {"follow_up": window | {"max_age": 89}, "cells": cells | {"age": [1, 5, 41, 85]}}
    people = [
        p for _ in range(8) for p in random_register(rng, settings, 60) if p.spells is not None
    ]
    for number, person in enumerate(people):
        person.id = number
    on = [date(1999, 12, 31), date(2000, 2, 29), date(2001, 2, 28), date(2003, 3, 1), window["end"]]
    return rng, settings, people, on


def test_every_engine_equals_the_day_by_day_count(engine):
    results = assert_as_counted(engine, *large_study())
    assert results.tables["persons"]["cases"].sum() > 500


def test_the_plain_route_gives_the_same_counts(duck):
    rng, settings, people, on = large_study()
    opened, counts = duck.study({"register": tables(people, rng), **settings}), []
    lookups = {"census_days": pd.DataFrame({"on_day": on})}
    with opened._session(has_every_step=False) as session:
        for is_plain in (True, False):
            needs = Needs(steps=["prevalence_counts"], lookups=lookups, is_plain=is_plain)
            with session.backend.scope():
                plan = compile_study(session.spec, session.backend, needs).plan
                [sums] = session.backend.evaluate(plan, needs.steps).values()
                counts.append(sorted(rows(sums, *sums), key=repr))
    assert len(counts[0]) > 1000
    assert list(map(repr, counts[0])) == list(map(repr, counts[1]))


def test_disclosure_hides_a_small_difference_between_windows():
    """There are 30 cases within one year, 32 within five, and 60 in all."""
    days = ["2010-06-01"] * 30 + ["2008-06-01"] * 2 + ["2000-06-01"] * 28
    persons = "\n".join(f"{n},male,1950-01-01" for n in range(200))
    diagnoses = "\n".join(f"{n},{day},C18" for n, day in enumerate(days))
    settings = asked(study(register(persons, diagnoses)), within=[1, 5])
    settings["analysis"].append({"name": "other", "kind": "prevalence", "within": [2]})
    results = atrisk.Study(settings | {"output": {"threshold": 5}}).run()
    assert list(results.tables["p"]["cases"].fillna(-1)) == [-1, 32, 60]
    assert list(results.tables["p"]["estimate"].isna()) == [True, False, False]
    assert set(results.tables["other"]["note"]) == {"withheld"}


def test_against_nordcans_program_and_a_count_by_hand():
    folder = shared("outside/prevalence_hand")
    expected = json.loads((folder / "expected.json").read_text())
    given = {role: folder / f"{role}.csv" for role in ("persons", "diagnoses", "residence")}
    settings = study(given, "2020-01-01", "2020-12-31", sites=["breast", "colon", "either"])
    settings["sites"] = {"either": {"codes": ["C18", "C50"]}}
    results = atrisk.Study(under_each_rule(settings, within=[1, 5, 10])).run()
    answers = {
        "persons": expected["computed"]["persons_by_first_of_site"],
        "tumours": expected["computed"]["tumours"],
        "latest_tumour": expected["by_hand"]["persons_with_any_in_window"],
        "first_cancer": expected["by_hand"]["persons_by_first_cancer_ever"],
    }
    for rule, answer in answers.items():
        assert results.tables[rule].groupby("site")["cases"].agg(list).to_dict() == answer
        assert set(results.tables[rule]["population"]) == {10}
