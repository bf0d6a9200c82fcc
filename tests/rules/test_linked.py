"""Conditions, covariates, exposures, washout and censoring, as a few persons counted by hand."""

import json
import tomllib

import duckdb
import pytest

import atrisk
from atrisk import StudyError
from atrisk.report.methods import methods
from support.small import ROOT, chain, register, rows, shared, study, table, totals

MEN = "1,male,1950-01-01\n2,male,1950-01-01"
FAULTS = ROOT / "tests/cases/faults"


def linked(records, persons=MEN, keys=None, window=None, cells=None, **sections):
    """A study of 2001, with one table of records, of the outcome death."""
    header = "" if "person_id" in records else "person_id,date,code\n"
    tables = register(persons) | {
        "records": {"hospital": {"source": table(header + records), **(keys or {})}}
    }
    cut = {"sites": ["death"], "age": [0]} | (cells or {})
    return study(tables, "2001-01-01", "2001-12-31", window, **cut) | sections


def outcome(records, keys=None, persons=MEN, **condition):
    cells = {"sites": ["own"], "definitions": ["all_tumours"]}
    conditions = {"own": {"codes": ["I21"], **condition}}
    return linked(records, persons, keys, cells=cells, conditions=conditions)


def event_days(settings):
    found = atrisk.Study(settings).query("FROM outcomes WHERE excluded IS NULL ORDER BY ALL")
    return [(person, str(day)[5:]) for person, day in rows(found, "person_id", "diagnosis_date")]


def case(name):
    settings = tomllib.loads((FAULTS / name / "study.toml").read_text())
    files = settings["register"].items()
    return settings | {"register": {role: str(FAULTS / name / file) for role, file in files}}


def test_hospital_rows_are_two_episodes():
    settings = case("hospital-rows-as-events")
    stays = {"source": settings["register"].pop("diagnoses"), "columns": {"date": "diagnosis_date"}}
    settings["register"]["records"] = {"stays": stays}
    settings["conditions"] = settings.pop("sites")
    assert any("within 28 days" in text for text in atrisk.Study(settings).run().warnings)
    settings["conditions"]["mi"]["episode_days"] = 28
    results = atrisk.Study(settings).run()
    assert totals(results, "definition")["all_tumours"] == (2, 4 * 1827 - 2 * 28)
    lost = chain(results, "tumours", definition="all_tumours")
    assert lost == {"input": 4, "in_episode": 2, "in_cells": 2}
    assert not any("within 28 days" in text for text in results.warnings)


def test_an_immigrants_first_year_is_washed_out():
    settings = case("latency-skips-immigrants")
    settings["follow_up"]["resident_years"] = 1
    results = atrisk.Study(settings).run()
    # The immigrant's diabetes is now prevalent, so only the other man has time.
    assert totals(results, "since_entry") == {1: (0, 1461)}
    assert chain(results, "tumours") == {"input": 1, "in_washout": 1, "in_cells": 0}
    assert not any("arrived later" in text for text in results.warnings)


def test_an_episode_counts_from_its_event_and_not_from_the_last_record():
    days = ["03-01", "03-29", "03-30", "04-20", "04-27", "04-28"]
    settings = outcome("\n".join(f"1,2001-{day},I21" for day in days), episode_days=28)
    assert event_days(settings) == [("1", "03-01"), ("1", "03-30"), ("1", "04-28")]


@pytest.mark.slow
def test_a_second_record_must_be_of_another_day():
    records = "1,2001-03-01,I21 I210\n1,2001-03-01,I21\n2,2001-03-01,I21\n2,2001-05-01,I219"
    results = atrisk.Study(outcome(records, occurrence=2)).run()
    assert chain(results, "tumours") == {"input": 3, "before_occurrence": 2, "in_cells": 1}
    assert event_days(outcome(records, occurrence=2)) == [("2", "05-01")]


def test_codes_as_registers_write_them(engine):
    written = ["i21.0", "DI219", "E11 I21", "E11,I21", " I21-", "I22", "I20.9", "NA", "I25", "I252"]
    records = "\n".join(f'1,2001-01-{n:02},"{text}"' for n, text in enumerate(written, 1))
    found = engine.study(outcome(records, codes=["I21", "I25.2"])).query("FROM history")
    assert sorted(day.day for day in found["on_day"]) == [1, 2, 3, 4, 5, 10]


@pytest.mark.parametrize(
    ("coding", "codes", "inside", "outside"),
    [
        ("icd10", ["C43-C45"], "C4A1 C459", "C46 C42"),
        ("icd10", ["C49-C50"], "C509", "C4A1"),
        ("icd9", ["410-412", "V43.4"], "410A 41291 V434", "413 V43"),
        ("atc", ["C10AA", "A10"], "C10AA01 A10BA02", "C10AB01 C10A A11"),
        ("other", ["JFH", "5-455"], "JFH10 5-455.01", "JF JFG 5-456"),
    ],
)
@pytest.mark.slow
def test_a_code_is_matched_by_its_start(coding, codes, inside, outside):
    written = [*inside.split(), *outside.split()]
    records = "\n".join(f"1,2001-01-{n:02},{code}" for n, code in enumerate(written, 1))
    found = event_days(outcome(records, {"coding": coding}, codes=codes))
    assert len(found) == len(inside.split()) == int(found[-1][1][3:])


def test_a_column_gives_each_rows_coding():
    records = "person_id,date,code,revision\n1,2001-01-01,E850,ICD-9\n2,2001-01-02,E850,icd10"
    keys = {"coding": "revision"}
    assert event_days(outcome(records, keys, codes={"icd10": ["E85"], "icd9": []})) == [
        ("2", "01-02")
    ]
    with pytest.raises(StudyError, match="no codes for the condition own in icd9"):
        atrisk.Study(outcome(records, keys, codes=["E85"])).run()


def test_a_record_is_put_within_a_life_that_is_partly_known():
    persons = "1,male,2001-03\n2,male,1950-01-01,2001-06"
    settings = outcome("1,2001-03-02,I21\n2,2001-06-20,I21", persons=persons)
    assert event_days(settings) == [("1", "03-15"), ("2", "06-15")]


def test_a_covariate_is_of_the_days_before_the_origin():
    days = ["1995-12-31", "1996-01-01", "2000-12-31", "2001-01-01"]
    persons = "\n".join(f"{n},male,1950-01-01" for n in range(4))
    settings = linked(
        "\n".join(f"{n},{day},E11" for n, day in enumerate(days)),
        persons,
        conditions={"diabetes": {"codes": ["E11"]}},
        covariates={"had": {"condition": "diabetes", "lookback_years": 5}},
    )
    found = atrisk.Study(settings).query("SELECT by_had FROM persons ORDER BY person_id")
    assert list(found["by_had"]) == ["no", "yes", "yes", "no"]


@pytest.mark.parametrize("weights", [1987, 2011])
@pytest.mark.slow
def test_charlsons_index_of_us_discharges(weights):
    folder = shared("outside/us_discharges")
    expected, file = json.loads((folder / "expected.json").read_text()), folder / "discharges.csv"
    stays = {"source": file, "columns": {"date": "admitted"}, "code_columns": "dx*"}
    tables = {"persons": file, "records": {"stays": stays | {"coding": "icd9"}}}
    settings = study(tables, "2011-01-01", "2011-01-01", sites=["none"], by=[], age=[0])
    settings["conditions"] = {"none": {"codes": ["000"]}}
    settings["covariates"] = {"score": {"index": "charlson", "weights": weights}}
    found = atrisk.Study(settings).cells()
    scores = {str(score): days for score, days in rows(found, "score", "person_days")}
    assert scores == expected[f"score_{weights}"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        # Covered: 1 March to 9 April, and 1 to 30 December. Each takes effect a day later.
        ({}, {"never": 60 + 365, "current": 70, "former": 235}),
        ({"grace_days": 10}, {"never": 425, "current": 80, "former": 225}),
        ({"lag_days": 0}, {"never": 424, "current": 70, "former": 236}),
        ({"form": "ever"}, {"never": 425, "ever": 305}),
        ({"form": "cumulative", "cut": [1, 40, 41]}, {0: 425, 1: 39, 40: 236, 41: 30}),
    ],
)
@pytest.mark.slow
def test_exposure_from_dispensings(keys, expected):
    settings = linked(
        "1,2001-03-01,C10AA01\n1,2001-03-11,C10AA05\n1,2001-12-01,C10AA01\n2,2001-02-01,C10AB01",
        keys={"coding": "atc"},
        conditions={"statin": {"codes": ["C10AA"]}},
        exposures={"use": {"condition": "statin", "days": 30, **keys}},
    )
    found = totals(atrisk.Study(settings).run(), "use")
    assert {level: days for level, (_, days) in found.items()} == expected


def test_explain_names_records_spells_and_episodes():
    settings = outcome("1,2001-05-01,I21\n1,2001-08-01,Z79", episode_days=28)
    settings["conditions"]["drug"] = {"codes": ["Z79"]}
    settings["exposures"] = {"use": {"condition": "drug", "days": 10}}
    text = atrisk.Study(settings).explain(1)
    assert "2001-05-01  own at age 51" in text
    assert "use: 2001-08-02 to 2001-08-11" in text
    assert "at risk 2001-05-30 (end of episode) to 2001-08-01 (change of exposure)" in text
    assert "not at risk, in episode: 28 days" in text


def test_the_day_of_censoring_is_the_last_at_risk():
    persons = "1,male,1950-01-01,2001-01-10\n2,male,1950-01-01,2001-01-11\n3,male,1950-01-01"
    settings = linked(
        "1,2001-01-10,Z93\n2,2001-01-10,Z93\n3,1990-01-01,Z93",
        persons,
        window={"censor_at": "stoma"},
        conditions={"stoma": {"codes": ["Z93"]}},
    )
    results = atrisk.Study(settings).run()
    assert totals(results, "site") == {"death": (1, 20)}
    assert chain(results, "persons") == {"input": 3, "censored": 1, "in_cells": 2}
    assert chain(results, "tumours") == {"input": 2, "censored": 1, "in_cells": 1}
    assert "to 2001-01-10 (censored)" in atrisk.Study(settings).explain(2)


def test_the_omop_preset_offers_its_drugs_and_procedures():
    tables = {
        "person": "person_id,gender_concept_id,year_of_birth\n1,8507,1950",
        "observation_period": "person_id,observation_period_start_date,observation_period_end_date"
        "\n1,2000-01-01,2002-01-01",
        "death": "person_id,death_date\n1,2001-12-31",
        "condition_occurrence": "person_id,condition_start_date,condition_source_value"
        "\n1,2001-01-01,I21",
        "drug_exposure": "person_id,drug_exposure_start_date,drug_source_value,days_supply"
        "\n1,2001-01-01,0071-0155-23,9.5",
        "procedure_occurrence": "person_id,procedure_date,procedure_source_value"
        "\n1,2001-02-01,44150",
    }
    connection = duckdb.connect()
    for name, text in tables.items():
        connection.from_df(table(text)).create(name)
    window = {"censor_at": "colectomy"}
    settings = study({"preset": "omop"}, "2001-01-01", "2001-12-31", window, sites=["death"])
    settings["conditions"] = {
        "statin": {"records": "drug_exposure", "codes": "0071-0155"},
        "colectomy": {"records": "procedure_occurrence", "codes": "4415"},
    }
    settings["exposures"] = {"use": {"condition": "statin", "days": "days_supply"}}
    found = totals(atrisk.Study(settings, connection=connection).run(), "use")
    assert found == {"never": (0, 1), "current": (0, 10), "former": (0, 21)}


@pytest.mark.parametrize(
    ("records", "message", "warning"),
    [
        ("1,2001-02-30,I21", "column 'date': '2001-02-30' is not a real date", "cannot be read"),
        ("1,,I21", "column 'date': is empty", "is empty or"),
        ("1,2001-01-01,410", "cannot read code 410 as icd10", "count for no condition"),
        ("1,1949-01-01,I21", "is before birth for 1 code", "are not used"),
    ],
)
@pytest.mark.slow
def test_an_impossible_record_stops_a_run_or_is_left_out_alone(records, message, warning):
    settings = outcome(f"{records}\n1,2001-05-01,I21\n2,2001-05-01,I21")
    with pytest.raises(StudyError, match=f"records_hospital DataFrame.*{message}"):
        atrisk.Study(settings).run()
    found = atrisk.Study(settings).check()
    assert list(found.query("stops_run")["table"]) == ["records_hospital"]
    for examples in found["examples"]:
        assert len(atrisk.Study(settings).query(examples))
    settings["register"]["exclude_impossible"] = True
    results = atrisk.Study(settings).run()
    assert totals(results, "site") == {"own": (2, 730)}
    assert any(warning in text for text in results.warnings)


def test_warnings_of_a_condition_with_no_record_and_of_records_with_no_person():
    settings = outcome("1,2001-05-01,I21\n9,2001-05-01,I21")
    settings["conditions"]["rare"] = {"codes": ["Q99"]}
    results = atrisk.Study(settings).run()
    assert [text.split(": ")[-1].split(". ")[0] for text in results.warnings] == [
        "no record of anyone in the study has a code of rare",
        "no person has the id of 1 code of a condition",
    ]
    assert chain(results, "tumours") == {"input": 2, "no_such_person": 1, "in_cells": 1}


def test_a_code_too_short_to_place_is_not_counted_and_is_warned_of():
    settings = outcome(
        "1,2001-05-01,I21\n1,2001-06-01,I25\n2,2001-05-01,I252", codes=["I21", "I25.2"]
    )
    results = atrisk.Study(settings).run()
    assert totals(results, "site") == {"own": (2, 730)}
    [warning] = results.warnings
    assert "such as I25 for own (1 pair of code and condition)" in warning


@pytest.mark.parametrize("days", ["", "0", "-30", "many"])
@pytest.mark.slow
def test_a_dispensing_needs_its_days(days):
    settings = linked(
        f"person_id,date,code,supply\n1,2001-01-01,C10AA01,{days}\n1,2001-01-01,N02BE01,",
        keys={"coding": "atc"},
        conditions={"statin": {"codes": ["C10AA"]}},
        exposures={"use": {"condition": "statin", "days": "supply"}},
    )
    with pytest.raises(StudyError, match="no positive number of days for 1 code of the exposure"):
        atrisk.Study(settings).run()


def test_a_spell_must_not_end_before_it_starts():
    spells = table("person_id,start_date,end_date\n1,2001-02-01,2001-01-01")
    with pytest.raises(StudyError, match="the end is before the start in 1 row"):
        atrisk.Study(linked("", exposures={"job": {"source": spells}})).run()


OWN = {"condition": "own"}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"exposures": {"x": OWN | {"days": 9, "lag_days": -1}}}, "lag_days: must be greater"),
        ({"exposures": {"x": OWN | {"days": 9, "lag_days": 0}}}, "would make itself exposed"),
        ({"exposures": {"x": OWN}}, "days is required"),
        ({"exposures": {"x": OWN | {"days": 9, "form": "cumulative"}}}, "needs cut"),
        ({"exposures": {"x": {"condition": "owm", "days": 9}}}, "Did you mean 'own'"),
        ({"covariates": {"age": OWN}}, "covariates.age: that name is taken"),
        ({"covariates": {"x'": OWN}}, "letters, digits and underscores"),
        ({"covariates": {"x": OWN | {"cut": [1]}}}, "cut is only for an index"),
        ({"conditions": {"colon": {"codes": "C18"}}}, "a site has that name"),
        ({"conditions": {"x": {"codes": "410"}}}, "If hospital is not in icd10, set its coding"),
        ({"conditions": {"x": {"codes": "I21", "records": "hosp"}}}, "Did you mean 'hospital'"),
        ({"follow_up": {"resident_years": 1}}, "needs register.residence"),
        ({"covariates": {"x": OWN}, "cells": {"definitions": "aggregate"}}, "not aggregate"),
        ({"matching": {}}, "needs follow_up.entry_after"),
        (
            {"matching": {"on": "death_date"}, "follow_up": {"entry_after": "own"}},
            "not known before",
        ),
    ],
)
def test_what_is_refused(sections, message):
    settings = outcome("1,2001-05-01,I21")
    for name, keys in sections.items():
        settings[name] = settings.get(name, {}) | keys
    with pytest.raises(StudyError, match=message):
        atrisk.Study(settings)


def test_the_methods_state_each_rule():
    settings = outcome("1,2001-05-01,I21", occurrence=2, episode_days=28)
    settings["covariates"] = {"score": {"index": "charlson", "lookback_years": 5}}
    settings["exposures"] = {"use": OWN | {"days": 90, "grace_days": 30}}
    text = dict(methods(atrisk.Study(settings).run(), []))["Linked registers"]
    for words in ("code of I21", "2 different days", "28 days", "5 years", "30 days of grace"):
        assert words in text
