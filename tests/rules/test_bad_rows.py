"""Faults in the data stop a run, with the table, the column and the cause. Run on every engine."""

import random
from calendar import monthrange
from itertools import product

import pandas as pd
import pytest

from atrisk import Study, StudyError
from support.small import register, study

MAN = "1,male,1950-01-01"
SPELLS = "person_id,start_date,end_date\n"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (register("person_id,sex,birth_dates\n" + MAN), "no column 'birth_date'. Did you mean"),
        (register(f"{MAN}\n{MAN}"), "'person_id': duplicate person '1'"),
        (register("1,male,1950-02-30"), "'birth_date': '1950-02-30' is not a real date"),
        (register("1,male,50-01-01"), "set date_order"),
        (register("1,male,1000-01-01"), "'1000-01-01' is not a real date"),
        (register("1,male,"), "'birth_date': is empty in 1 row"),
        (register(",male,1950-01-01"), "'person_id': is empty"),
        (register("1,0,1950-01-01"), "'sex': '0' is not male, female"),
        (register(MAN + ",1949-12-31"), "'death_date': death is before birth"),
        (register(MAN + ",,2002-01-01,2001-01-01"), "'exit_date': exit is before entry"),
        (register(MAN, "1,1949-12-31,C18"), "diagnosis is before birth"),
        (register(MAN, "1,,C18"), "'diagnosis_date': is empty"),
        (register(MAN, "1,2001-01-01,1530"), "cannot read code 1530 as icd10"),
        (register(MAN, residence=SPELLS + "1,2001-01-02,2001-01-01"), "end is before the start"),
    ],
)
@pytest.mark.slow
def test_fault_is_named(engine, tables, message):
    with pytest.raises(StudyError, match=message) as caught:
        engine.run(study(tables))
    assert any(role in str(caught.value) for role in tables)


def test_filter_can_leave_faulty_rows_out(engine):
    tables = register(f"{MAN}\n2,male,soon\n1,female,1950-01-01")
    tables["persons"] = {
        "source": tables["persons"],
        "where": "birth_date <> 'soon' AND sex = 'male'",
    }
    assert engine.run(study(tables)).cells["person_days"].sum() == 4018


def test_exactly_the_real_dates_are_read(engine):
    parts = list(product([1900, 1904, 1999, 2000, 2100], range(14), range(33)))
    # A month or day of 00 is unknown, not wrong.
    real = sum(m <= 12 and d <= (monthrange(y, m)[1] if m else 31) for y, m, d in parts)
    dates = [f"{y}{mark}{m:02}{mark}{d:02}" for y, m, d in parts for mark in ("", "-")]
    persons = pd.DataFrame({"person_id": range(len(dates)), "sex": "f", "birth_date": dates})
    with pytest.raises(StudyError, match=f"{len(dates) - 2 * real} rows"):
        engine.run(study(register(MAN) | {"persons": persons}))


@pytest.mark.parametrize("order", ["rising", "falling", "two files, each rising", "shuffled"])
def test_repeated_ids_are_found_in_any_order(order):
    # More rows than one of DuckDB's row groups, with repeats where its vectors and groups end.
    ids, repeated = list(range(130_000)), [0, 2046, 122_877, 129_999]
    ids = {
        "rising": sorted(ids + repeated),
        "falling": sorted(ids + repeated, reverse=True),
        "two files, each rising": ids + repeated,
        "shuffled": random.Random(1).sample(ids + repeated, 130_004),
    }[order]
    persons = pd.DataFrame(
        {"person_id": ids, "sex": "male", "birth_date": pd.Timestamp(1950, 1, 1)}
    )
    with pytest.raises(StudyError, match="4 ids on more than one row"):
        Study(study(register(MAN) | {"persons": persons})).cells()
