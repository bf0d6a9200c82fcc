"""A step that is added to sql/, or mistyped there, cannot give a wrong number unnoticed."""

from dataclasses import replace

import pytest

import atrisk
from atrisk.compiler.compile import Needs, compile_study
from atrisk.plan.sql_files import parse_file, sql_files
from support.small import register, rows, study

MEN = register("\n".join(f"{number},male,1950-01-01" for number in range(100)))


def edit(monkeypatch, name, **changes):
    monkeypatch.setitem(sql_files(), name, replace(sql_files()[name], **changes))


def test_new_step_sees_every_person(monkeypatch):
    sql = "SELECT count(*) AS n, sum(days) AS days FROM time_at_risk"
    file = parse_file("heads.sql", f"-- One row.\n--\n-- when: persons\n{sql}")
    monkeypatch.setitem(sql_files(), "heads", file)
    with atrisk.Study(study(MEN))._session() as session, session.backend.scope():
        plan = compile_study(session.spec, session.backend, Needs(steps=["heads"])).plan
        found = session.backend.evaluate(plan, ["heads"])["heads"]
    assert rows(found, "n", "days") == [(100, 100 * 4018)]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (
            "stops",
            {"sql": "SELECT 1 AS n UNION ALL SELECT 2 FROM look_back"},
            "no step 'look_back'",
        ),
        ("stops", {"sql": "SELECT * FROM moves"}, "applies to this study, but 'moves' does not"),
        ("closed_cohort", {"when": "closed and presons"}, "presons"),
        ("closed_cohort", {"otherwise": "index_cohorts"}, "no step 'index_cohorts'"),
        ("input_deaths", {"when": "persons"}, "nothing supplies its rows"),
    ],
)
def test_a_slip_in_a_file_is_an_error(monkeypatch, name, changes, message):
    edit(monkeypatch, name, **changes)
    with pytest.raises(LookupError, match=message):
        atrisk.Study(study(MEN)).cells()


def test_two_files_cannot_replace_one_step(monkeypatch):
    edit(monkeypatch, "mean_of_year_ends", when="persons")
    with pytest.raises(LookupError, match="both replace 'mean_population'"):
        atrisk.Study(study(MEN, definitions=["aggregate"])).cells()


@pytest.mark.parametrize("name", ["partial_residence", "full_residence"])
def test_a_run_obeys_an_edited_file(monkeypatch, name):
    """Two men are resident throughout, one in two spells. Without either file's rows, one is."""
    spells = "person_id,start_date,end_date\n1,1950-01-01,\n2,1950-01-01,2004-12-31\n2,2005-01-01,"
    people = register("1,male,1950-01-01\n2,male,1950-01-01", residence=spells)
    edit(monkeypatch, name, sql=sql_files()[name].sql.replace("WHERE", "WHERE FALSE AND (") + ")")
    assert atrisk.Study(study(people)).cells()["person_days"].sum() == 4018
