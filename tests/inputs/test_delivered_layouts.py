"""Registers laid out otherwise than as persons, spells and ICD-10 diagnoses."""

from datetime import date

import duckdb
import pytest

import atrisk
from atrisk import StudyError
from support.registers import OMOP, SWEDEN
from support.small import chain, register, rows, study, table, totals

WHOLE = 4018  # The days of 2000-2010.


def days(first, last):
    return (date.fromisoformat(last) - date.fromisoformat(first)).days + 1


def test_partial_dates_deaths_and_migrations(engine):
    tables = register(
        """person_id,sex,birth_date
        no_day,1,20100300
        no_month,1,2010
        born_by_diagnosis,1,2010-00-00
        diagnosed_after_birth,1,20.12.2010
        diagnosed_before_death,1,19500101
        alive_at_diagnosis,1,19500101
        two_rows,1,01JAN1950
        left,1,19500101
        came,1,19500101
        returned,1,19500101
        left_twice,1,19500101
        day_trip,1,19500101""",
        """born_by_diagnosis,2010-02-01,C18
        diagnosed_after_birth,20101200,C18
        diagnosed_before_death,2000,C18
        alive_at_diagnosis,2000-01-28,C18""",
        deaths="""person_id,death_date
        diagnosed_before_death,20000110
        alive_at_diagnosis,20000100
        two_rows,20000000
        two_rows,20001000
        stranger,20000101""",
        migrations="""person_id,date,direction
        left,20000131,Utv
        came,20101201,Inv
        returned,20000110,emigration
        returned,20101222,immigration
        left_twice,20000105,out
        left_twice,20000205,out
        day_trip,20050505,out
        day_trip,20050505,in""",
    )
    results = engine.run(study(tables, by=["person_id"], definitions=["all_tumours"]))
    assert totals(results, "person_id") == {
        "no_day": (0, days("2010-03-15", "2010-12-31")),
        "no_month": (0, days("2010-07-01", "2010-12-31")),
        "born_by_diagnosis": (1, days("2010-02-01", "2010-12-31")),
        "diagnosed_after_birth": (1, 12),
        "diagnosed_before_death": (1, 10),
        "alive_at_diagnosis": (1, 28),
        "two_rows": (0, days("2000-01-01", "2000-10-15")),
        "left": (0, 31),
        "came": (0, 31),
        "returned": (0, 20),
        "left_twice": (0, 5),
        "day_trip": (0, WHOLE),
    }
    warnings = "\n".join(results.warnings)
    assert "'birth_date': dates that lack a day or a month: 3." in warnings
    assert "'diagnosis_date': dates that lack a day or a month: 2." in warnings
    assert "last direction in 1 row" in warnings
    assert "no selected person has the id of 1 row" in warnings


@pytest.mark.parametrize(("rule", "lived"), [("first", (32, 1)), ("last", (60, 366))])
def test_other_rules_of_filling(rule, lived):
    tables = register("a,m,1950-01-01,2000-02-00\nb,m,1950-01-01,2000") | {"fill_dates": rule}
    found = totals(atrisk.Study(study(tables, by=["person_id"])).run(), "person_id")
    assert found == {"a": (0, lived[0]), "b": (0, lived[1])}


def test_the_more_exact_of_two_tables_of_death_counts():
    tables = register("a,m,1950-01-01,2000-01-03", deaths="person_id,death_date\na,20000100")
    assert atrisk.Study(study(tables)).cells()["person_days"].sum() == 3
    tables["deaths"] = table("person_id,death_date\na,20000200")
    with pytest.raises(StudyError, match="different dates of death"):
        atrisk.Study(study(tables)).cells()


def test_impossible_rows_are_excluded_and_counted(engine):
    tables = register(
        """sound,m,1950-01-01
        twice,m,1950-01-01
        twice,f,1950-01-01
        unborn,m,1950-01-01,1949-01-01
        unreadable,m,soon
        reversed,m,1950-01-01
        ,m,1950-01-01""",
        """sound,2001-01-01,C18
        sound,1940-01-01,C18
        sound,2000-13-01,C18
        sound,2000-01-01,?
        twice,2001-01-01,C18""",
        residence="""person_id,start_date,end_date
        sound,1950-01-01,
        twice,1950-01-01,
        reversed,1950-01-01,
        reversed,2002-01-01,2001-01-01""",
    )
    results = engine.run(study(tables | {"exclude_impossible": True}))
    assert totals(results, "site") == {"colon": (1, 367)}
    assert chain(results, "persons") == {"input": 7, "impossible": 6, "in_cells": 1}
    lost = {"input": 5, "impossible": 3, "person_left_out": 1, "in_cells": 1}
    assert chain(results, "tumours") == lost
    assert "Excluded as impossible: 6 persons. They are in the flow table." in results.warnings


def test_nordcan_with_icdo3_and_a_year_end_column_per_year(engine):
    tumours = table("""pat,sex,date_of_birth,date_of_incidence,topo,morpho,beh
        1,1,1950-01-01,2000-06-01,C169,8140,3
        2,1,1950-01-01,2000-06-01,169,8140/3,
        3,1,1950-01-01,2000-06-01,C16.9,9680,3
        4,1,1950-01-01,2000-06-01,C169,81402,
        5,1,1950-01-01,2000-06-01,C445,8720,3
        6,1,1950-01-01,2000-06-01,C445,8070,3
        7,1,1950-01-01,2000-06-01,C421,9823,3
        8,1,1950-01-01,2000-06-01,C779,9823,3
        9,1,1950-01-01,2000-06-01,C779,9650,3
        10,1,1950-01-01,2000-06-01,C421,9732,3
        11,1,2000-06-20,2000-06-00,C169,8140,3
        12,1,2001-01-01,2000-06-01,C169,8140,3""")
    counts = table("sex,agegroup,1999,2000\n1,1,1 000,2 000\n1,11,300,301")
    tables = {"preset": "nordcan", "diagnoses": tumours, "exclude_impossible": True}
    tables["population"] = {"source": counts, "counted": "year_end"}
    expected = {"stomach": 3, "non_hodgkin": 2, "hodgkin": 1, "leukaemia": 1, "myeloma": 1}
    expected |= {"melanoma": 1, "non_melanoma_skin": 1}
    results = engine.run(study(tables, end="2000-12-31", sites=[*expected]))
    assert results.cells.groupby("site")["events"].sum().to_dict() == expected
    stomach = results.cells[results.cells["site"] == "stomach"]
    assert rows(stomach, "age", "events", "person_years") == [(0, 1, 1500), (50, 2, 300.5)]
    assert chain(results, "tumours", site="stomach")["impossible"] == 1


@pytest.mark.parametrize(("counted", "mean"), [("mean", 50), ("year_end", 20)])
def test_nordcan_population(counted, mean):
    counts = table("year,sex,agegroup,pop_endofyear,pop_midyear\n1999,1,1,10,5\n2000,1,1,30,50")
    tumours = table("sex,age,date_of_incidence,topo,morpho\n1,3,2000-01-01,C189,8140")
    tables = {"diagnoses": tumours, "population": {"source": counts, "counted": counted}}
    cells = atrisk.Study(study(tables | {"preset": "nordcan"}, end="2000-12-31")).cells()
    assert rows(cells, "events", "person_years") == [(1, mean)]


def test_year_end_counts_need_the_year_before():
    counts = {"source": table("sex,age,2000\n1,0,10"), "counted": "year_end"}
    tumours = table("sex,age,diagnosis_date,code\n1,3,2000-01-01,C18")
    with pytest.raises(StudyError, match="no population for 2000"):
        atrisk.Study(study({"diagnoses": tumours, "population": counts}, end="2000-12-31")).cells()


def test_a_site_finer_than_icdo3_can_tell_is_refused():
    tumours = "person_id,diagnosis_date,code,morphology\n1,2001-01-01,C421,9861"
    settings = study(register("1,m,1950-01-01", tumours) | {"coding": "icdo3"}, sites=["aml"])
    with pytest.raises(StudyError, match="'aml' would miss them"):
        atrisk.Study(settings | {"sites": {"aml": {"codes": "C92"}}}).cells()
    sites = {"aml": {"codes": ["C92", "C95"], "morphology": [9861]}}
    assert atrisk.Study(settings | {"sites": sites}).cells()["events"].sum() == 1


def test_sweden(tmp_path):
    for role, text in SWEDEN.items():
        (tmp_path / f"{role}.txt").write_text(text)
    tables = {role: tmp_path / f"{role}.txt" for role in SWEDEN} | {"preset": "sweden"}
    results = atrisk.Study(study(tables, sites=["breast"])).run()
    assert totals(results, "age") == {45: (1, 20), 50: (1, 15)}
    assert chain(results, "tumours")["not_malignant"] == 1


IN_OMOP = {"male": (1, 15), "female": (0, 31), "unknown": (0, 1)}


def test_omop(engine):
    roles = ("persons", "residence", "deaths", "diagnoses")
    frames = [duckdb.sql(sql).df(date_as_object=True) for sql in OMOP.values()]
    tables = dict(zip(roles, frames, strict=True)) | {"preset": "omop"}
    assert totals(engine.run(study(tables)), "sex") == IN_OMOP


def test_omop_as_tables_of_a_schema():
    connection = duckdb.connect().execute("CREATE SCHEMA cdm")
    for name, sql in OMOP.items():
        connection.execute(f"CREATE TABLE cdm.{name} AS {sql}")
    settings = study({"preset": "omop", "schema": "cdm"})
    assert totals(atrisk.Study(settings, connection=connection).run(), "sex") == IN_OMOP


def test_omop_as_a_schema_on_postgres(postgres):
    postgres.owner.execute("CREATE SCHEMA delivered_cdm")
    for name, sql in OMOP.items():
        postgres.load(name, duckdb.sql(sql).df(date_as_object=True), "delivered_cdm")
    settings = study({"preset": "omop", "schema": "delivered_cdm"})
    assert totals(postgres.run(settings), "sex") == IN_OMOP


def test_omop_as_files(tmp_path, monkeypatch):
    for name, sql in OMOP.items():
        duckdb.sql(sql).to_csv(str(tmp_path / f"{name.upper()}.csv"))
    monkeypatch.chdir(tmp_path)
    assert totals(atrisk.Study(study({"preset": "omop"})).run(), "sex") == IN_OMOP


def test_bare_names_stay_files_beside_a_runs_own_tables(tmp_path, monkeypatch):
    """A DataFrame becomes a temporary view, and an SIR reads the files again after the cells."""
    for name, sql in list(OMOP.items())[1:]:
        duckdb.sql(sql).to_csv(str(tmp_path / f"{name}.csv"))
    monkeypatch.chdir(tmp_path)
    tables = {"preset": "omop", "persons": duckdb.sql(OMOP["person"]).df()}
    sir = {"name": "sir", "kind": "sir", "reference": "site_specific"}
    results = atrisk.Study(study(tables) | {"analysis": [sir]}).run()
    assert totals(results, "sex") == IN_OMOP
    assert rows(results.tables["sir"], "observed", "estimate") == [(1, pytest.approx(1))]


def test_a_runs_own_tables_are_not_offered_for_a_missing_one():
    connection = duckdb.connect().execute("CREATE TABLE cancers (person_id INTEGER)")
    settings = study(register("1,male,1950-01-01") | {"diagnoses": "xyz"})
    with pytest.raises(StudyError, match=r"no table 'xyz'\. Choose from: cancers\.$"):
        atrisk.Study(settings, connection=connection).run()
