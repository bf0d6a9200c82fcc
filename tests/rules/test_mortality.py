"""Deaths by underlying cause: where each death goes, and what is refused."""

import pytest

import atrisk
from atrisk.analyses.summary import scale
from support.small import chain, register, rows, study, table, totals

PERSONS = """person_id,sex,birth_date,death_date,cause_of_death
    of_it,male,1950-01-01,2000-01-10,C187
    undiagnosed,male,1950-01-01,2000-01-20,C18
    with_it,male,1950-01-01,2000-01-30,I219
    no_cause,male,1950-01-01,2000-01-05,
    abroad,male,1950-01-01,2000-01-15,C189
    earlier,male,1950-01-01,1999-12-31,C189
    later,male,1950-01-01,2000-02-01,C189
    alive,male,1950-01-01,,"""
DIAGNOSES = "of_it,1995-01-01,C187\nwith_it,2000-01-02,C187"


def january(persons=PERSONS, **cells):
    residence = table(persons)[["person_id"]].assign(start_date="1950-01-01")
    residence["end_date"] = residence["person_id"].map({"abroad": "2000-01-03"}).astype("string")
    tables = register(persons, DIAGNOSES) | {"residence": residence}
    return study(tables, "2000-01-01", "2000-01-31", **{"outcome": "death"} | cells)


def test_every_death_is_in_the_flow_table():
    results = atrisk.Study(january(sites=["colon", "death"])).run()
    days = 10 + 20 + 30 + 5 + 3 + 0 + 31 + 31
    assert totals(results, "site") == {"colon": (2, days), "death": (4, days)}
    assert chain(results, "tumours", site="colon") == {
        **{"input": 7, "no_code": 1, "other_site": 1, "before_study": 1, "after_study": 1},
        **{"not_resident": 1, "in_cells": 2},
    }
    assert scale(results).endswith("from 8 persons and 7 deaths")
    warnings = " ".join(results.warnings)
    assert "is empty for 1 person who died during follow-up" in warnings
    assert "over a tenth of the deaths in 1 year, such as 2000" in warnings


def test_causes_in_a_table_of_deaths_and_in_two_revisions_need_no_diagnoses():
    tables = {
        "persons": table("person_id,sex,birth_date\n1,male,1950-01-01\n2,male,1950-01-01"),
        "deaths": table("""person_id,death_date,cause_of_death,cause_coding
            1,1996-06-01,153.3,icd9
            2,1997-06-01,C18.7,icd10"""),
    }
    cells = atrisk.Study(study(tables, "1996-01-01", "1997-12-31", outcome="death")).cells()
    assert rows(cells, "period", "events") == [(1996, 1), (1997, 1)]


def test_explain_tells_of_the_death():
    assert "death on 2000-01-10 is an event" in atrisk.Study(january()).explain("of_it")


@pytest.mark.slow
def test_models_and_life_tables_take_the_deaths_once():
    analyses = [
        {"name": "cox", "kind": "cox", "factors": ["sex"]},
        {"name": "risk", "kind": "life_table"},
    ]
    tables = atrisk.Study(january(age=[0]) | {"analysis": analyses}).run().tables
    # Two of the four deaths are from colon cancer, and all die in the end.
    assert tables["risk"].parts["risk"]["estimate"].iloc[-1] == pytest.approx(0.5)
    # Five are at risk on day 10, and four on day 20.
    curve = tables["cox"].parts["curves"].query("measure == 'survival'")
    assert curve["estimate"].iloc[-1] == pytest.approx(4 / 5 * 3 / 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (january(PERSONS.replace("cause_of_death", "other")), "no column.*cause_of_death"),
        (january(PERSONS.replace("I219", "4109")), "cannot read the cause 4109 as icd10"),
        (
            january(sites=["own"]) | {"sites": {"own": {"codes": ["C18"], "morphology": ["8140"]}}},
            "no morphology",
        ),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(settings).run()


def test_two_causes_for_one_death_are_refused():
    settings = january()
    settings["register"]["deaths"] = table(
        "person_id,death_date,cause_of_death\nof_it,2000-01-10,C34"
    )
    with pytest.raises(atrisk.StudyError, match="different causes for 1 person, such as 'of_it'"):
        atrisk.Study(settings).run()


@pytest.mark.slow
def test_deaths_are_expected_from_the_registers_deaths_and_never_from_its_diagnoses():
    analysis = {"analysis": [{"name": "smr", "kind": "sir", "reference": "all_tumours"}]}
    found = atrisk.Study(january() | analysis).run().tables["smr"]
    assert rows(found, "observed", "expected") == [(2, pytest.approx(2))]
    mixed = january(outcome="diagnosis", definitions=["mortality"]) | analysis
    with pytest.raises(atrisk.StudyError, match="deaths would be compared with expected diagnoses"):
        atrisk.Study(mixed | {"definitions": {"mortality": {"outcome": "death"}}}).run()
