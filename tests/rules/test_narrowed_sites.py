"""A site's condition `where` chooses its events, and leaves the history whole."""

import random

import pandas as pd
import pytest

import atrisk
from support import generated
from support.small import chain, register, rows, study, table

SITES = {
    "early": {"codes": "C18", "where": "stage < 3"},
    "late": {"codes": "C18", "where": "stage >= 3"},
    "unstaged": {"codes": "C18", "where": "stage IS NULL"},
}
DIAGNOSES = table("""person_id,diagnosis_date,code,stage
    1,2000-01-10,C18,1
    1,2000-01-20,C18,4
    2,2000-01-15,C18,4
    3,1990-01-01,C50,1
    3,2000-01-05,C18,4
    4,2000-01-25,C18,
    5,2000-01-12,C18,1
    5,2000-01-12,C18,3""").astype({"stage": "Int64"})


def staged(follow_up=None, **cells):
    persons = "\n".join(f"{n},female,1950-01-01" for n in range(1, 7))
    made = study(
        register(persons) | {"diagnoses": DIAGNOSES}, end="2000-01-31", follow_up=follow_up, **cells
    )
    return made | {"sites": SITES}


def test_an_earlier_tumour_of_another_stage_ends_the_time_at_risk(engine):
    made = staged(sites=["late"], definitions=["site_specific", "first_ever", "all_tumours"])
    made["analysis"] = [{"name": "alive", "kind": "survival", "estimator": "observed"}]
    results = engine.run(made)
    days = 10 + 15 + 5 + 25 + 12 + 31
    assert rows(results.cells, "definition", "events", "person_days") == [
        ("all_tumours", 4, 6 * 31),
        ("first_ever", 2, days - 5),
        ("site_specific", 3, days),
    ]
    lost = {
        "input": 8,
        "other_site": 1,
        "unmet_condition": 3,
        "previous_diagnosis": 1,
        "in_cells": 3,
    }
    assert chain(results, "tumours", definition="site_specific") == lost
    del lost["other_site"]
    assert chain(results, "patients") == lost | {"input": 7}


def test_such_a_tumour_is_a_competing_event():
    made = staged(sites=["late"]) | {"analysis": [{"name": "c", "kind": "cox", "factors": "sex"}]}
    opened = atrisk.Study(made)
    ended = opened.query("FROM risk_sets WHERE events + competing > 0 ORDER BY time")
    assert rows(ended, "time", "events", "competing") == [
        (5, 1, 0),
        (10, 0, 1),
        (12, 1, 0),
        (15, 1, 0),
        (25, 0, 1),
    ]
    events = opened.query("SELECT person_id FROM time_at_risk WHERE is_event ORDER BY 1")
    assert list(events["person_id"].astype(int)) == [2, 3, 5]


def test_a_cohort_enters_at_a_tumour_that_meets_the_condition():
    made = staged({"entry_after": "late"}, sites=["lung"])
    assert atrisk.Study(made).cells()["person_days"].sum() == 11 + 16 + 26 + 19


def test_tumour_rows():
    tumours = DIAGNOSES.assign(sex="female", age="50")
    population = table("period,sex,age,population\n2000,female,0,1000")
    made = study({"diagnoses": tumours, "population": population}, end="2000-12-31", sites=[*SITES])
    cells = atrisk.Study(made | {"sites": SITES}).cells()
    assert rows(cells, "site", "events") == [("early", 2), ("late", 4), ("unstaged", 1)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_stages_add_up_to_the_site_on_both_routes(duck, seed):
    rng = random.Random(seed)
    made = generated.random_study(rng)
    tables = generated.tables(generated.random_register(rng, made, 300), rng)
    # Tumours of one person and day share a stage. Two stages on one day would each have an event.
    keys = tables["diagnoses"]["person_id"] + tables["diagnoses"]["diagnosis_date"]
    stages = {key: rng.choice([1, 4, None]) for key in keys}
    tables["diagnoses"]["stage"] = keys.map(stages).astype("Int64")
    made["definitions"]["own"] = {"lookback_years": 1}
    made["cells"] |= {"sites": ["colon", *SITES], "by": [], "age": [0], "period": 10}
    made["cells"]["definitions"] = ["site_specific", "first_ever", "all_tumours", "own"]
    opened = duck.study(made | {"register": tables, "sites": SITES})
    for cells in (opened.cells(), duck.script(opened.sql(plain=True))):
        wide = cells.pivot(index="definition", columns="site")
        assert wide["events"]["colon"].min() > 0
        assert list(wide["events"][[*SITES]].sum(axis=1)) == list(wide["events"]["colon"])
        assert (wide["person_days"].nunique(axis=1) == 1).all()


def test_a_small_stage_cannot_be_had_by_subtraction():
    size = {1: 30, 4: 20, None: 2}
    stages = [stage for stage, n in size.items() for _ in range(n)]
    ids = range(len(stages))
    tables = register("\n".join(f"{n},male,1950-01-01" for n in ids))
    diagnoses = {"person_id": ids, "diagnosis_date": "2005-01-01", "code": "C18", "stage": stages}
    made = study(
        tables | {"diagnoses": pd.DataFrame(diagnoses)},
        sites=["colon", "early", "late"],
        age=[0],
        period=20,
    )
    cells = atrisk.Study(made | {"sites": SITES, "output": {"threshold": 5}}).run().cells
    assert rows(cells.fillna(-1), "site", "events") == [("colon", 52), ("early", 30), ("late", -1)]


@pytest.mark.parametrize(
    ("site", "message"),
    [
        ({"codes": "C18", "where": "stge = 4"}, "sites.own.where: no column 'stge'"),
        ({"codes": "C18", "where": "stage"}, "must be true or false"),
        ({"date": "death_date", "where": "stage = 4"}, "needs codes"),
    ],
)
def test_wrong_conditions(site, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(staged(sites=["own"]) | {"sites": {"own": site}}).cells()
