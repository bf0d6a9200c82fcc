"""The underlying cause of death is read from either table, and cleaned like a diagnosis."""

import pytest

import atrisk
from support.small import register, rows, study

PERSONS = """person_id,sex,birth_date,death_date,cause_of_death
    1,male,1950-01-01,2005-01-01,c18.7
    2,male,1950-01-01,2005-01-01,DC619
    3,male,1950-01-01,2005-01-01,NA
    4,male,1950-01-01,2005-01-01,I21.9 Acute myocardial infarction"""
DEATHS = """person_id,death_date,cause_of_death
    1,2005-01-01,C187
    3,2005-01-01,C34
    4,2005-01-01,C50"""


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (register(PERSONS), [("1", "C187", False), ("2", "C619", False), ("4", "I219", False)]),
        (
            register(PERSONS, deaths=DEATHS),
            [("1", "C187", False), ("2", "C619", False), ("3", "C34", False), ("4", "I219", True)],
        ),
        (
            register("3,male,1950-01-01", deaths=DEATHS),
            [("1", "C187", False), ("3", "C34", False), ("4", "C50", False)],
        ),
    ],
)
def test_causes_come_from_persons_and_deaths(tables, expected):
    found = atrisk.Study(study(tables)).query(
        "SELECT person_id, cause_of_death, is_disputed FROM causes_of_death ORDER BY person_id"
    )
    assert rows(found.astype({"person_id": str}), *found) == expected
