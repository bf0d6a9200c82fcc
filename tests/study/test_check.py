"""`check` finds every kind of fault at once, and its queries show the rows."""

import shutil

import pytest

import atrisk
from support.small import EDGES, command, register, rows, study, table

FAULTY = register(
    """man,m,1950-01-01
    twice,m,1950-01-01
    twice,m,1950-01-01
    dead,f,1950-01-01,2001-01-00
    unborn,f,1950-01-01,1949-01-01
    old,f,1850-01-01
    unreadable,f,soon
    reversed,f,1950-01-01
    abroad,f,1950-01-01""",
    """man,2001-01-01,C18
    man,2001-01-01,C18
    man,1949-01-01,C18
    man,2002-01-01,C539
    man,2003-01-01,C99
    man,2003-01-01,I10
    man,2003-01-01,??
    man,2003-01-01,
    dead,2002-01-01,C18
    old,2002-01-01,C18
    nobody,2001-01-01,C18
    nobody,2002-01-01,C18""",
    residence="""person_id,start_date,end_date
    man,1950-01-01,
    man,1960-01-01,1961-01-01
    dead,2005-01-01,
    old,1850-01-01,
    reversed,2002-01-01,2001-01-01
    stranger,2002-01-01,""",
)
IMPOSSIBLE = {
    ("persons", "duplicate_person"): 1,
    ("persons", "death_before_birth"): 1,
    ("persons", "unreadable"): 1,
    ("residence", "end_before_start"): 1,
    ("diagnoses", "malformed_code"): 1,
    ("diagnoses", "diagnosis_before_birth"): 1,
}
ODD = {
    ("persons", "partial_date"): 1,
    ("persons", "implausible_age"): 1,
    ("residence", "never_resident"): 1,
    ("residence", "overlapping_spell"): 1,
    ("residence", "outside_life"): 1,
    ("residence", "no_such_person"): 1,
    ("diagnoses", "no_such_person"): 2,
    ("diagnoses", "duplicate_tumour"): 1,
    ("diagnoses", "diagnosis_after_death"): 1,
    ("diagnoses", "implausible_age_at_diagnosis"): 1,
    ("diagnoses", "site_against_sex"): 1,
    ("diagnoses", "unknown_code"): 1,
    ("diagnoses", "not_a_cancer_code"): 1,
    ("diagnoses", "no_code"): 1,
}


def counts(found):
    return {(t, finding): n for t, finding, n in rows(found, "table", "finding", "count")}


def assert_examples(loaded, found):
    for finding, count, select in rows(found, "finding", "count", "examples"):
        assert len(loaded.query(select)) == count, finding


def test_every_kind_is_found_although_some_stop_a_run(engine):
    found = engine.study(study(FAULTY)).check()
    assert counts(found[found["stops_run"]]) == IMPOSSIBLE
    assert counts(found[~found["stops_run"]]) == ODD
    assert found[found["stops_run"]]["action"].str.contains("exclude_impossible").all()


def test_examples_can_be_seen_while_a_run_would_stop():
    loaded = atrisk.Study(study(FAULTY))
    found = loaded.check()
    assert_examples(loaded, found[found["finding"] != "implausible_age"].iloc[::3])


def test_excluded_rows_are_still_reported():
    loaded = atrisk.Study(study(FAULTY | {"exclude_impossible": True}))
    found = loaded.check()
    assert not found["stops_run"].any()
    assert counts(found) == IMPOSSIBLE | ODD
    assert counts(found[found["action"].str.startswith("Excludes")]) == IMPOSSIBLE
    kinds = ["duplicate_person", "implausible_age", "partial_date"]
    assert_examples(loaded, found[found["finding"].isin(kinds)])


def test_tumour_rows_and_population_gaps():
    tables = {
        "diagnoses": table("""person_id,sex,age,diagnosis_date,code
            1,f,50,2000-01-01,C61
            2,m,50,2000-01-01,C18
            2,m,50,2000-01-01,C18
            3,m,999,2000-01-01,C18
            4,m,200,2000-01-01,C18"""),
        "population": table("period,sex,age,population\n2000,m,0,10\n2000,f,50,10"),
    }
    found = atrisk.Study(study(tables, end="2000-12-31")).check()
    assert rows(found, "finding", "count", "stops_run") == [
        ("unreadable", 1, True),
        ("tumours_without_population", 1, True),
        ("duplicate_tumour", 1, False),
        ("site_against_sex", 1, False),
        ("unknown_age", 1, False),
        ("population_gap", 1, False),
    ]


def test_ready_cells():
    cells = table("age,events,person_years\n0,1,10\n5,-1,10\n,2,10")
    loaded = atrisk.Study({"cells": {"source": cells}})
    found = loaded.check()
    assert rows(found, "finding", "stops_run") == [("unreadable", True), ("unknown_age", False)]
    assert found["action"][0] == "Stops."
    assert_examples(loaded, found)


def test_subjects():
    subjects = {"source": table("cases,smokes\n1,yes\nperhaps,no")}
    found = atrisk.Study({"subjects": subjects, "cells": {"by": ["smokes"]}}).check()
    assert rows(found, "column", "finding") == [("cases", "unreadable")]


def test_a_run_warns_of_duplicate_tumours_only_where_they_count():
    tables = register("1,m,1950-01-01", "1,2001-01-01,C18\n1,2001-01-01,C18")
    assert atrisk.Study(study(tables)).run().warnings == []
    [warning] = atrisk.Study(study(tables, definitions=["all_tumours"])).run().warnings
    assert "duplicate tumour of person '1'" in warning


def test_a_wrong_analysis_is_found_too():
    settings = study(register("1,m,1950-01-01"))
    assert atrisk.Study(settings).check().empty
    with pytest.raises(atrisk.StudyError, match="standrad"):
        atrisk.Study(
            settings | {"analysis": [{"name": "a", "kind": "rates", "standrad": 1}]}
        ).check()


def test_exit_status(tmp_path):
    folder = shutil.copytree(EDGES, tmp_path / "edges")
    done = command("check", "study.toml", cwd=folder)
    assert done.returncode == 0
    assert "overlapping_spell (3)" in done.stdout
    assert 'atrisk query study.toml "SELECT * FROM unusual_rows' in done.stdout
    with (folder / "persons.csv").open("a") as file:
        file.write("A,female,1940-05-10,\n")
    done = command("check", "study.toml", cwd=folder)
    assert done.returncode == 2
    assert done.stdout.startswith("ERROR  duplicate_person (1)")
