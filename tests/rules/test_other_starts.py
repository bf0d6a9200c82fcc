"""Studies that start from tumour rows and a population table, or from ready cells."""

import pytest

from atrisk import StudyError
from support.small import chain, register, rows, study, table

POPULATION = """period,sex,age,population
    2000,1,0,1000.5
    2000,1,50,500
    2000,2,0,900
    2000,2,50,600
    2001,1,0,1010
    2001,1,50,510
    2001,2,0,910
    2001,2,50,610"""
TUMOURS = """diagnosis_date,sex,age,code
    2000-03-01,1,49,C18
    2001-03-01,1,50,C18
    2001-03-01,1,50,C18
    2001-03-01,2,999,C18
    2002-01-01,2,70,C18"""
READY = """region,age,period,events,person_years
    north,40,1990,1,100.25
    north,45,1990,2,200
    north,50,1991,4,300
    south,45,1992,8,400
    south,,1992,16,0
    south,35,1992,32,500"""


def registry(tumours=TUMOURS, population=POPULATION, end="2001-12-31", **cells):
    return study({"diagnoses": table(tumours), "population": table(population)}, end=end, **cells)


def test_tumour_rows_with_a_population_table(engine):
    results = engine.run(registry(period=2))
    assert rows(results.cells, "definition", "sex", "age", "events", "person_years") == [
        ("aggregate", "female", 0, 0, 1810),
        ("aggregate", "female", 50, 0, 1210),
        ("aggregate", "male", 0, 1, 2010.5),
        ("aggregate", "male", 50, 2, 1010),
    ]
    assert chain(results, "tumours") == {
        "input": 5,
        "after_study": 1,
        "unknown_age": 1,
        "in_cells": 3,
    }
    assert chain(results, "days")["in_cells"] == results.cells["person_days"].sum()
    assert "unknown in 1 row" in results.warnings[0]


def test_age_from_a_birth_date_and_part_of_a_year(engine):
    tumours = """diagnosis_date,sex,birth_date,code
        2001-03-01,m,1951-03-01,C61
        2001-03-01,m,1951-03-02,C61"""
    cells = engine.run(registry(tumours, end="2001-03-14", sites=["prostate"])).cells
    assert rows(cells.query("period == 2001"), "age", "events", "person_years") == [
        (0, 1, pytest.approx(1010 * 73 / 365)),
        (50, 1, pytest.approx(510 * 73 / 365)),
    ]


def test_population_table_replaces_the_registers_own_counts(engine):
    people = register("1,male,1940-01-01", "1,2000-01-31,C18", population=POPULATION)
    settings = study(people, end="2000-12-31", definitions=["aggregate", "site_specific"], by=[])
    assert rows(engine.run(settings).cells, "definition", "age", "events", "person_years") == [
        ("aggregate", 0, 0, 1900.5),
        ("aggregate", 50, 1, 1100),
        ("site_specific", 50, 1, 31 / 365.25),
    ]


def test_tumour_of_unknown_sex_is_shown_without_time(engine):
    results = engine.run(registry("diagnosis_date,sex,age,code\n2000-03-01,9,60,C18"))
    assert rows(results.cells.query("sex == 'unknown'"), "events", "person_years") == [(1, 0)]
    assert "cells with no person-time" in results.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"end": "2002-12-31"}, "no population for 2002"),
        ({"age": [0, 45]}, "cuts at 45, where none of the table's bands starts"),
        ({"population": POPULATION.replace("2001,1,50,510", "")}, "no row for 2001, male, age 50"),
        ({"population": POPULATION + "\n2000,3,0,1900"}, "'3' is not male, female"),
        ({"population": POPULATION.replace("900", "-900")}, "'-900' is not a number of 0 or more"),
        ({"definitions": ["first_ever"]}, "'first_ever' needs register.persons"),
    ],
)
def test_population_that_cannot_serve(engine, change, message):
    with pytest.raises(StudyError, match=message):
        engine.run(registry(**change))


def test_population_gap_without_tumours_is_a_warning(engine):
    results = engine.run(registry(population=POPULATION.replace("2000,2,0,900", "")))
    assert any("no row for 2000, female, age 0" in warning for warning in results.warnings)


def test_ready_cells_are_summed_into_the_studys_bands(engine):
    results = engine.run({"cells": {"source": table(READY), "age": [40, 50], "period": 2}})
    assert rows(results.cells, "region", "age", "period", "events", "person_years") == [
        ("north", 40, 1990, 3, 300.25),
        ("north", 50, 1990, 4, 300),
        ("south", 40, 1992, 8, 400),
    ]
    assert chain(results, "tumours") == {
        "input": 63,
        "unknown_age": 16,
        "below_lowest_age": 32,
        "in_cells": 15,
    }


def test_ready_cells_keep_sites_apart_and_need_no_period(engine):
    ready = table("site,age,events,person_years\na,0,1,100\nb,0,2,100\nc,0,3,100")
    analysis = [{"name": "r", "kind": "rates", "per": 100}]
    results = engine.run({"cells": {"source": ready, "by": []}, "analysis": analysis})
    assert results.cells["period"].isna().all()
    assert rows(results.tables["r"], "site", "person_years", "estimate") == [
        ("a", 100, 1),
        ("b", 100, 2),
        ("c", 100, 3),
    ]


def test_band_of_a_ready_table_is_never_split(engine):
    with pytest.raises(StudyError, match="cuts at 42"):
        engine.run({"cells": {"source": table(READY), "age": [35, 42]}})


def test_population_of_a_year_as_the_standard(engine):
    analysis = {"name": "asr", "kind": "rates", "by": "sex", "standard": 2001, "per": 1}
    asr = engine.run(registry(sites=["prostate", "colon"]) | {"analysis": [analysis]}).tables["asr"]
    both_sexes = (1920 * 1 / 2010.5 + 1120 * 2 / 1010) / 3040
    assert list(asr.query("site == 'colon' and sex == 'male'")["estimate"]) == [
        pytest.approx(both_sexes)
    ]
