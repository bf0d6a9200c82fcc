"""A step that is added to sql/, or mistyped there, cannot give a wrong number unnoticed."""

import pytest

import atrisk
from atrisk.compiler import steps
from atrisk.compiler.compile import Needs, compile_study
from support.small import register, rows, study

MEN = register("\n".join(f"{number},male,1950-01-01" for number in range(100)))


def with_file(monkeypatch, name, sql):
    read = steps.read_folder
    own = {name: ("One row.", sql)}
    monkeypatch.setattr(steps, "read_folder", lambda f: read(f) | own if f == "" else read(f))


def test_new_step_sees_every_person(monkeypatch):
    with_file(monkeypatch, "heads", "SELECT count(*) AS n, sum(days) AS days FROM time_at_risk")
    with atrisk.Study(study(MEN))._session() as session, session.backend.scope():
        plan = compile_study(session.spec, session.backend, Needs(steps=["heads"])).plan
        found = session.backend.evaluate(plan, ["heads"])["heads"]
    assert rows(found, "n", "days") == [(100, 100 * 4018)]


def test_misspelt_table_is_an_error(monkeypatch):
    sql = steps.read_folder("")["stops"][1].replace("earliest_stops", "earliest_stop")
    with_file(monkeypatch, "stops", sql)
    with pytest.raises(LookupError, match="no step 'earliest_stop'"):
        atrisk.Study(study(MEN)).cells()
