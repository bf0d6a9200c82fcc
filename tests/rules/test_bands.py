"""Both ends of a band count, in every table that has bands."""

from math import exp, inf

import duckdb
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError
from atrisk.labels.bands import age_band, age_scale, period_band
from support.small import chain, command, register, rows, study, table

MAN_OF_68 = register("1,male,1932-01-01")
TUMOURS = "diagnosis_date,sex,age,code\n2000-03-01,1,7,C18\n2000-03-01,1,40,C18"


def run(settings, **analysis):
    analyses = [{"name": "a", "kind": "rates"} | analysis]
    return atrisk.Study(settings | {"analysis": analyses}).run()


def ready(text, **keys):
    return {"cells": {"source": table(text), **keys}}


def registry(population, tumours=TUMOURS, end="2000-12-31", follow_up=None, **keys):
    source = {"source": table("period,sex,age,population\n" + population), **keys}
    return study({"diagnoses": table(tumours), "population": source}, end=end, follow_up=follow_up)


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("Y_LT5", (0, 4)),
        ("Y5-9", (5, 9)),
        ("Y_GE85", (85, inf)),
        ("Y42", (42, 42)),
        ("From 5 to 9 years", (5, 9)),
        ("Less than 1 year", (0, 0)),
        ("85 years or over", (85, inf)),
        ("< 1 year", (0, 0)),
        ("1 bis unter 5 Jahre", (1, 4)),
        ("85 Jahre und mehr", (85, inf)),
        ("100+ år", (100, inf)),
        ("De 15 à 19 ans", (15, 19)),
        ("[85, Inf)", (85, inf)),
    ],
)
def test_age_labels(label, band):
    assert age_band(label) == band


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("1990 - 1994", (1990, 1994)),
        ("[1960,1965)", (1960, 1964)),
        ("1998-02", (1998, 2002)),
        ("2023 (provisional)", (2023, 2023)),
        ("2015-03", None),
        ("2005-2001", None),
    ],
)
def test_period_labels(label, band):
    assert period_band(label) == band


def test_eurostats_open_class_starts_where_the_others_end():
    scale = age_scale(["Y_LT1", "Y1", "Y2", "Y_OPEN"])
    assert (scale.starts["Y_OPEN"], scale.end) == (3, inf)


def test_ready_cells_with_bands_and_fractions(engine):
    counts = """period,age,events,person_years,area
        2001-2005,0-4,1.5,1000,a
        2001-2005,0-4,1,3000,b
        2006-2010,10-14,4,1000,a
        2006-2010,Not stated,2,0,a"""
    crude = {"name": "crude", "kind": "rates", "per": 1000}
    standardised = crude | {"name": "asr", "standard": "world_segi_1966"}
    results = engine.run(ready(counts, by=[]) | {"analysis": [crude, standardised]})
    assert rows(results.cells, "period", "age", "events") == [(2001, 0, 2.5), (2006, 10, 4)]
    assert list(results.tables["crude"]["estimate"]) == [approx(8.5 / 5)]
    assert rows(results.tables["asr"], "note") == [("no time at risk for age 5-9",)]
    assert any("no row for age 5-9" in warning for warning in results.warnings)


def test_no_cut_inside_a_period_band():
    with pytest.raises(StudyError, match="cuts at 2003, inside the table's period band 2001-2005"):
        run(ready("period,age,events,person_years\n2001-2005,0,1,10", period=2))


@pytest.mark.parametrize("column", ["age", "period"])
def test_bands_that_overlap(column):
    labels = {"age": ("0-9", "5"), "period": ("2001-2005", "2003")}[column]
    counts = pd.DataFrame({"age": "0", "period": "2000", "events": 1, "person_years": [9, 10]})
    with pytest.raises(StudyError, match=f"two {column} bands hold"):
        run({"cells": {"source": counts.assign(**{column: labels})}})


def test_gap_in_a_population():
    with pytest.raises(StudyError, match="no row for age 5-9"):
        run(registry("2000,1,0-4,100\n2000,1,10+,100"))


def test_population_whose_last_band_is_closed():
    population = "2000,1,0-4,100\n2000,1,5-9,100\n2000,1,10-14,200"
    results = run(registry(population), standard="world_segi_1966", per=1)
    assert rows(results.tables["a"], "estimate", "note") == [(approx(10 / 31 / 100), "ages 0-14")]
    assert chain(results, "tumours")["above_max_age"] == 1
    assert "ends at 14, which leaves out 1 tumour" in results.warnings[0]
    assert run(registry(population, follow_up={"max_age": 14})).warnings == []
    with pytest.raises(StudyError, match="max_age cuts at 65"):
        run(registry(population, follow_up={"max_age": 64}))


@pytest.mark.parametrize(("counted", "years"), [("mean", 500), ("person_years", 100)])
def test_population_by_periods(engine, counted, years):
    settings = registry("2000-2004,1,0+,100", end="2004-12-31", counted=counted)
    assert rows(engine.run(settings).cells, "period", "events", "person_years") == [
        (2000, 2, years)
    ]


def test_population_by_periods_asks_what_it_counts():
    [warning] = run(registry("2000-2004,1,0+,100", end="2004-12-31")).warnings
    assert 'counted = "person_years"' in warning


def test_ages_numbered_from_one_with_19_for_unknown():
    lines = [f"{group},1,1000" for group in range(1, 19)]
    counts = "\n".join(["age,events,person_years", *lines, "19,9,0"])
    assert "age_groups" in run(ready(counts)).warnings[0]
    settings = ready(counts, age_groups="five_year")
    assert list(run(settings).cells["age"]) == list(range(0, 90, 5))
    found = run(settings, standard="world_segi_1966", unknown_age="redistribute").tables["a"]
    assert rows(found, "events", "estimate") == [(18, approx(100 * 27 / 18))]


def test_unknown_ages_are_shared_out_within_each_group():
    counts = """sex,age,events,person_years
        male,0,1,100
        male,50,3,100
        male,unknown,2,0
        female,0,5,100
        female,50,5,100"""
    cells = atrisk.Study(ready(counts)).cells()
    found = atrisk.rates(cells, ["sex", "age"], unknown_age="redistribute", per=100)
    assert list(found["estimate"]) == approx([5, 5, 1.5, 4.5])
    assert list(atrisk.rates(cells, ["sex", "age"], per=100)["estimate"]) == approx([5, 5, 1, 3])
    assert list(atrisk.rates(cells[cells["sex"] == "female"])["events"]) == [10]


def test_disclosure_control_withholds_a_rate_that_would_tell_the_unknown_ages():
    counts = "age,events,person_years\n0,500,10000\nunknown,1,0"
    settings = ready(counts) | {"output": {"threshold": 5}}
    assert (
        run(settings, by=["age"], unknown_age="redistribute").tables["a"]["estimate"].isna().all()
    )
    assert list(run(settings, by=["age"]).tables["a"]["estimate"]) == [5000]


def test_tumours_aged_99():
    tumours = "diagnosis_date,sex,age,code" + "\n2000-03-01,1,99,C18" * 3
    settings = registry("2000,1,0+,100", tumours)
    assert "missing_age = 99" in run(settings).warnings[0]
    settings["register"]["diagnoses"] = {"source": table(tumours), "missing_age": 99}
    assert chain(run(settings), "tumours")["unknown_age"] == 3


@pytest.mark.parametrize(
    ("key", "outside", "message"),
    [
        ("standard", {"age": ["0-59", "60-64"], "weight": [1, 1]}, "ends at age 64"),
        ("standard", {"age": ["0-59", "70+"], "weight": [1, 1]}, "no weight for age 60-69"),
        ("mortality", {"age": ["0-59", "60-64"], "rate": [9, 99]}, "ends at age 64"),
        ("mortality", {"age": ["0-59", "70+"], "rate": [9, 9999]}, "no rate for age 60-69"),
        ("reference", {"age": [0], "period": ["1990-1999"], "rate": [9]}, "no rate.*period 2000"),
        (
            "reference",
            {"age": [0, 0], "period": ["1990-1994", "2005-2009"], "rate": [9, 9]},
            "no rate.*period 1995",
        ),
    ],
)
@pytest.mark.parametrize("is_file", [False, True])
@pytest.mark.slow
def test_table_that_does_not_cover_the_cells(tmp_path, key, outside, message, is_file):
    if is_file:
        pd.DataFrame(outside).to_csv(tmp_path / "outside.csv", index=False)
        outside = tmp_path / "outside.csv"
    kind = {"standard": "rates", "mortality": "life_table", "reference": "sir"}[key]
    with pytest.raises(StudyError, match=message):
        run(study(MAN_OF_68, end="2000-12-31", age=[60, 65]), kind=kind, **{key: outside})


def test_probability_of_dying_is_over_the_bands_own_width():
    mortality = {"age": ["0-59", "60-69"], "q": [0.1, 0.2]}
    settings = study(MAN_OF_68, end="2000-12-31", follow_up={"max_age": 69}, age=[60])
    found = run(settings, kind="life_table", mortality=mortality).tables["a"]
    assert list(found["q"]) == [approx(0.2)]


@pytest.mark.slow
def test_mortality_with_a_unit():
    settings = study(MAN_OF_68, end="2000-12-31", follow_up={"max_age": 69}, age=[65])
    mortality = {"age": [0, 75], "rate": [20, 90]}
    assert "per 1,000" in run(settings, kind="life_table", mortality=mortality).warnings[0]
    found = run(settings, kind="life_table", mortality=mortality | {"per": 1000}).tables["a"]
    assert list(found["q"]) == [approx(1 - exp(-5 * 0.02))]


CLOSED = pd.DataFrame(
    {"age": ["35-44", "45-54", "55-64"], "events": [20, 100, 300], "person_years": 100_000}
)
TRUNCATED = (14_000 * 20 + 14_000 * 100 + 12_500 * 300) / 40_500


def test_labelled_cells_in_python():
    assert list(atrisk.rates(CLOSED, standard="europe_2013")["estimate"]) == [approx(TRUNCATED)]


def test_labelled_cells_in_the_macro(tmp_path):
    assert command("install", "--database", tmp_path / "tools.duckdb").returncode == 0
    with duckdb.connect(tmp_path / "tools.duckdb") as connection:

        def rate(cells, more=""):
            connection.register("mine", cells)
            call = f"atrisk.standardised_rate(mine, standard := 'europe_2013'{more})"
            return connection.sql(f"SELECT estimate, note FROM {call}").fetchall()[0]

        assert rate(CLOSED)[0] == approx(TRUNCATED)
        assert rate(CLOSED)[1].startswith("ages 35-64")
        assert rate(CLOSED.assign(age=[35, 45, 55]), ", max_age := 64")[0] == approx(TRUNCATED)
        assert rate(CLOSED.drop(index=1)) == (None, "no time at risk in an age band")
        with pytest.raises(duckdb.Error, match="overlap"):
            rate(CLOSED.assign(age=["35-44", "40-54", "55-64"]))
        with pytest.raises(duckdb.Error, match="overlap"):
            rate(CLOSED.assign(age=["35-44", "45-54", "55-62"]))
