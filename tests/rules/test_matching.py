"""How comparators are drawn. tests/equivalence holds their follow-up to the day-by-day count."""

from collections import Counter
from datetime import date, timedelta
from itertools import combinations

import pandas as pd
import pytest
from scipy.stats import chisquare

import atrisk
from support.small import chain, register, rows, study, totals

SETS = "SELECT * FROM matched_sets ORDER BY matched_set, person_id"


def matched(persons, diagnoses, **matching):
    window = {"entry_after": ["breast"]}
    cells = {"sites": ["death"], "age": [0], "period": 20}
    return study(register(persons, diagnoses), follow_up=window, **cells) | {"matching": matching}


def crowd(exposed, eligible, dead=0, **matching):
    """All the exposed have one index date, so none of them can be drawn."""
    persons = [f"e{n},female,1950-01-01" for n in range(exposed)]
    persons += [f"c{n},female,1950-01-01" for n in range(eligible)]
    persons += [f"c{n}d,female,1950-01-01,1999-01-01" for n in range(dead)]
    diagnoses = "\n".join(f"e{n},2005-01-01,C50" for n in range(exposed))
    return matched("\n".join(persons), diagnoses, **matching)


def drawn(settings):
    return atrisk.Study(settings).query(SETS).query("cohort == 'comparator'")


@pytest.mark.parametrize(
    ("exposed", "eligible", "dead"),
    [(2000, 10_000, 500), (3000, 2000, 500), (3000, 40, 10)],
    ids=["first draws", "further draws", "whole stratum"],
)
@pytest.mark.slow
def test_each_eligible_person_is_drawn_equally_often(exposed, eligible, dead):
    found = drawn(crowd(exposed, eligible, dead, ratio=10))
    assert set(found.groupby("matched_set")["person_id"].nunique()) == {10}
    counts = found["person_id"].value_counts().reindex([f"c{n}" for n in range(eligible)])
    assert counts.sum() == 10 * exposed
    # Drawing without replacement makes the counts more even, by this factor.
    statistic = chisquare(counts.fillna(0)).statistic / (1 - 10 / eligible)
    assert abs(statistic - eligible) < 4 * (2 * eligible) ** 0.5


@pytest.mark.slow
def test_each_pair_is_drawn_equally_often():
    """Persons on neighbouring lines must not come together."""
    counts = Counter()
    for seed in range(3):
        for _, own in drawn(crowd(60, 400, ratio=100, seed=seed)).groupby("matched_set"):
            lines = sorted(own["person_id"])
            counts.update(combinations(lines, 2))
    ids = sorted(f"c{n}" for n in range(400))
    expected = 180 * 100 * 99 / (400 * 399)
    for apart in (1, 2, 7):
        mean = sum(counts[pair] for pair in zip(ids, ids[apart:], strict=False)) / (400 - apart)
        assert mean == pytest.approx(expected, rel=0.07)
    spread = pd.Series([counts[pair] for pair in combinations(ids, 2)]).var()
    assert spread == pytest.approx(expected * (1 - expected / 180), rel=0.1)


def test_a_seed_gives_the_same_sets_in_any_order_and_type_of_id(engine):
    persons = "\n".join(f"{n},female,{1950 + n % 2}-01-01" for n in range(5, 300))
    days = (date(2001, 1, 1) + timedelta(n // 20) for n in range(300))
    diagnoses = "\n".join(f"{n},{day},C50" for n, day in enumerate(days) if n > 5 and n % 3)
    settings = matched(persons, diagnoses, ratio=20, seed=7)
    first = atrisk.Study(settings).query(SETS)
    other = atrisk.Study(settings | {"matching": {"ratio": 20, "seed": 8}}).query(SETS)
    assert list(other["person_id"]) != list(first["person_id"])
    for role, frame in settings["register"].items():
        settings["register"][role] = frame.sample(frac=1, random_state=1).astype({"person_id": int})
    again = engine.study(settings).query(SETS).astype({"person_id": str})
    assert sorted(rows(again, *first)) == sorted(rows(first, *first))


@pytest.mark.parametrize("on", [[], ["sex"], ["sex", "birth_year", "entry_date"]])
def test_postgres_matches_on_any_number_of_columns(postgres, on):
    settings = crowd(5, 20, ratio=3, on=on)
    found, expected = postgres.study(settings).query(SETS), atrisk.Study(settings).query(SETS)
    assert len(found) == 20
    assert rows(found, *found) == rows(expected, *found)


@pytest.fixture
def small():
    persons = """
        early,female,1950-01-01
        late,female,1950-06-01,2008-01-01
        dead,female,1950-01-01,2001-12-31
        man,male,1950-01-01
        alone,female,1960-01-01
        gone,female,1970-01-01,2001-01-01"""
    diagnoses = (
        "early,2002-01-01,C50\nlate,2002-01-11,C50\nalone,2010-12-30,C50\ngone,2001-02-01,C50"
    )
    return matched(persons, diagnoses, ratio=2)


def test_someone_exposed_later_is_a_comparator_until_then(small):
    sets = atrisk.Study(small).query(SETS).astype(str)
    assert rows(sets, *sets) == [
        ("1", "early", "exposed", "2002-01-01"),
        ("1", "late", "comparator", "2002-01-01"),
        ("2", "late", "exposed", "2002-01-11"),
        ("3", "alone", "exposed", "2010-12-30"),
    ]
    results = atrisk.Study(small).run()
    assert totals(results, "cohort") == {"comparator": (0, 10), "exposed": (1, 3286 + 2181 + 1)}
    assert chain(results, "persons") == {
        "input": 6,
        "not_eligible_at_index": 1,
        "not_in_cohort": 2,
        "drawn_again": -1,
        "in_cells": 4,
    }
    assert [text.split(": ")[1].split(". ")[0] for text in results.warnings] == [
        "has no eligible comparator at all for 2 sets",
        "has too few eligible comparators for 3 sets",
    ]


def test_an_exposed_person_with_no_set_is_counted_even_if_drawn_earlier(engine):
    persons = "case,female,1950-01-01\ndrawn,female,1950-01-01,2004-01-01\nman,male,1950-01-01"
    settings = matched(persons, "case,2002-01-01,C50\ndrawn,2004-02-01,C50", ratio=1)
    assert chain(engine.run(settings), "persons") == {
        "input": 3,
        "not_eligible_at_index": 1,
        "not_in_cohort": 1,
        "drawn_again": -1,
        "in_cells": 2,
    }


def test_the_stable_steps_have_the_persons_own_id_and_the_set(small):
    found = atrisk.Study(small).query(
        "SELECT matched_set, by_cohort, days FROM time_at_risk WHERE person_id = 'late' ORDER BY 1"
    )
    assert rows(found, *found) == [(1, "comparator", 10), (2, "exposed", 2181)]


@pytest.mark.slow
def test_explain_tells_of_each_place(small):
    text = atrisk.Study(small).explain("late")
    assert "Matched set 1, index date 2002-01-01" in text
    assert "at risk 2002-01-02 (entry) to 2002-01-11 (became exposed): 10 days" in text
    assert "at risk 2002-01-12 (entry) to 2008-01-01 (diagnosis): 2,181 days" in text
    assert "is in no matched set" in atrisk.Study(small).explain("man")


@pytest.mark.slow
def test_the_reference_of_a_matched_study_is_the_whole_register(small):
    small["analysis"] = [{"name": "s", "kind": "sir", "reference": "site_specific", "by": "cohort"}]
    found = atrisk.Study(small).run().tables["s"]
    assert rows(found, "cohort", "observed") == [("comparator", 0), ("exposed", 1)]


def test_a_script_for_spark_comes_with_a_warning(small, caplog):
    atrisk.Study(small).sql("postgres")
    assert "planning" not in caplog.text
    atrisk.Study(small).sql("spark")
    assert "may never finish planning" in caplog.text


def test_check_looks_at_everyone_who_could_be_drawn(small):
    small["register"]["persons"].loc[3, "death_date"] = "1940-01-01"
    found = atrisk.Study(small).check()
    assert {"death_before_birth", "short_sets", "diagnosis_after_death"} <= set(found["finding"])
