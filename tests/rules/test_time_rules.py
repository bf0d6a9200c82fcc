"""The time rules, each as a few persons with an answer worked out by hand. Run on every engine."""

from datetime import date

import pandas as pd
import pytest

from support.small import EDGES, chain, loaded, register, rows, shared, study, totals

WINDOW = 4018  # days in 2000-2010


def between(first, last):
    return (date.fromisoformat(last) - date.fromisoformat(first)).days + 1


@pytest.mark.parametrize("name", ["edges", "thorotrast"])
def test_expected_cells(engine, name):
    folder = EDGES if name == "edges" else shared("outside/thorotrast")
    expected = pd.read_csv(folder / "expected_cells.csv")
    cells = engine.run(loaded(folder)).cells
    assert list(cells) == [*expected, "person_years"]
    assert rows(cells, *expected) == rows(expected, *expected)
    assert list(cells["person_years"]) == list(expected["person_days"] / 365.25)


def test_table_1_of_the_swedish_study(engine):
    settings = loaded(EDGES)
    published = {
        "aggregate": [0, 1, 1, 1, 1, 1, 2],
        "site_specific": [0, 1, 1, 1, 0, 1, 1],
        "first_except_nmsc": [0, 1, 1, 0, 0, 1, 1],
        "first_ever": [0, 1, 0, 0, 0, 1, 1],
    }
    settings["cells"] |= {"sites": ["breast"], "definitions": list(published)}
    found = totals(engine.run(settings), "definition", "person_id")
    counted = {name: [found.get((name, who), [0])[0] for who in "ABCDEFG"] for name in published}
    assert counted == published


def test_leap_day_births_age_on_1_march_in_common_years(engine):
    # On 28 February only 365 days have passed since 1 March, and the year is not complete.
    # 1900 is a common year and 2000 a leap year.
    people = register("1,male,1896-02-29\n2,male,1996-02-29")
    cells = engine.run(study(people, "1900-01-01", "2000-12-31", age=[0, 3, 4, 5])).cells
    assert rows(
        cells.query("period in (1900, 2000) and age in (3, 4)"), "age", "period", "person_days"
    ) == [
        (3, 1900, 59),
        (3, 2000, 59),
        (4, 1900, 306),
        (4, 2000, 307),
    ]


def test_diagnosis_in_latency_is_a_previous_cancer(engine):
    people = register(
        "1,male,1950-01-01,,2001-01-01\n2,male,1950-01-01,,2001-01-01",
        "1,2001-03-01,C18\n1,2003-06-01,C18",
    )
    results = engine.run(study(people, follow_up={"latency_days": 180}, by=["person_id"]))
    assert totals(results, "person_id") == {"2": (0, between("2001-06-30", "2010-12-31"))}
    assert chain(results, "tumours") == {
        "input": 2,
        "in_latency": 1,
        "previous_diagnosis": 1,
        "in_cells": 0,
    }


def test_latency_longer_than_observation_leaves_nobody(engine):
    people = register("1,male,1950-01-01,,2001-01-01,2001-06-30")
    results = engine.run(study(people, follow_up={"latency_years": 1}))
    assert results.cells.empty
    assert chain(results, "persons") == {"input": 1, "in_latency": 1, "in_cells": 0}
    assert chain(results, "days")["in_cells"] == 0
    assert "Nobody has time at risk" in results.warnings[-1]


@pytest.mark.parametrize(("censor", "days"), [(False, 31 + 28 + 365), (True, 31)])
def test_three_spells_are_one_person(engine, censor, days):
    people = register(
        "1,male,1950-01-01",
        "1,2002-02-10,C34\n1,2001-06-01,C18",
        residence="""person_id,start_date,end_date
        1,1950-01-01,1990-01-01
        1,2001-01-01,2001-01-31
        1,2002-02-01,2002-02-28
        1,2010-01-01,""",
    )
    settings = study(
        people, follow_up={"censor_at_emigration": censor}, definitions=["all_tumours"]
    )
    settings["cells"]["sites"] = ["lung"]
    results = engine.run(settings)
    assert chain(results, "persons") == {"input": 1, "in_cells": 1}
    assert totals(results, "site") == {"lung": (0 if censor else 1, days)}
    assert chain(results, "tumours").get("after_emigration", 0) == censor


def test_time_outside_the_ages_is_in_the_flow_table(engine):
    people = register("1,male,1962-05-05,,2000-05-05,2008-05-04")
    results = engine.run(study(people, age=[40], follow_up={"max_age": 42}))
    assert chain(results, "days") == {
        "input": WINDOW,
        "before_entry": between("2000-01-01", "2000-05-04"),
        "after_exit": between("2008-05-05", "2010-12-31"),
        "below_lowest_age": 730,
        "above_max_age": between("2005-05-05", "2008-05-04"),
        "in_cells": 1096,
    }


def test_days_beyond_32_bits(engine):
    persons = pd.DataFrame({"person_id": range(100_000), "sex": "male"})
    people = register("1,male,1950-01-01") | {
        "persons": persons.assign(birth_date=date(1950, 1, 1))
    }
    results = engine.run(study(people, "1950-01-01", "2019-12-31", age=[0], period=100))
    assert list(results.cells["person_days"]) == [2_556_700_000]


def test_every_tumour_is_accounted_for(engine):
    people = register(
        """1,female,1950-01-01,2008-01-01
        2,male,1950-01-01
        3,female,1950-01-01
        4,female,1950-01-01""",
        """1,2001-01-01,C504
        1,2001-01-01,C509
        1,2002-01-01,C509
        1,2009-01-01,C509
        1,2011-01-01,C509
        1,2001-01-01,D05
        1,2001-01-01,
        1,2001-01-01,C34
        2,2001-01-01,C509
        3,2001-01-01,C509
        4,1999-01-01,C509
        4,2005-05-05,C509
        9,2001-01-01,C509""",
    )
    people["persons"] = {"source": people["persons"], "where": "person_id <> '3'"}
    people["diagnoses"] = {"source": people["diagnoses"], "where": "diagnosis_date <> '2005-05-05'"}
    results = engine.run(study(people, sites=["breast"]))
    assert list(chain(results, "tumours").items()) == [
        ("input", 13),
        ("filtered_out", 1),
        ("person_left_out", 1),
        ("no_such_person", 1),
        ("no_code", 1),
        ("not_malignant", 1),
        ("other_site", 1),
        ("before_study", 1),
        ("after_study", 1),
        ("after_death", 1),
        ("other_sex", 1),
        ("previous_diagnosis", 1),
        ("same_day_repeat", 1),
        ("in_cells", 1),
    ]
    assert chain(results, "persons") == {
        "input": 4,
        "filtered_out": 1,
        "other_sex": 1,
        "previous_diagnosis": 1,
        "in_cells": 1,
    }
    assert len(results.warnings) == 2


def test_lookback_counts_from_the_first_day_at_risk(engine):
    people = register(
        "1,male,1950-01-01\n2,male,1950-01-01\n3,male,1950-01-01,,2003-01-01",
        """1,1994-12-31,C18
        2,1995-01-01,C18
        3,1997-12-31,C18
        1,2004-01-01,C18
        2,2004-01-01,C18
        3,2004-01-01,C18""",
    )
    settings = study(people, definitions=["five_years"], by=["person_id"])
    results = engine.run(settings | {"definitions": {"five_years": {"lookback_years": 5}}})
    assert totals(results, "person_id") == {"1": (1, 1462), "3": (1, 366)}


def test_aggregate_is_the_mean_of_two_year_end_counts(engine):
    people = register(
        "1,male,1950-06-01\n2,male,1950-06-01,2000-02-01\n3,male,2000-12-31",
        "2,2000-01-15,C18\n2,2000-01-15,C18",
    )
    cells = engine.run(study(people, end="2000-12-31", definitions=["aggregate"])).cells
    assert rows(cells, "age", "events", "person_years", "person_days") == [
        (0, 0, 0.5, 183),
        (45, 2, 1.0, 365),
        (50, 0, 0.5, 183),
    ]


def test_register_that_opens_on_the_first_day_warns_of_a_low_first_year(engine):
    people = register("1,male,1950-06-01,,2000-01-01")
    [warning] = engine.run(study(people, definitions=["aggregate"])).warnings
    assert "mean population is too low" in warning
