"""Rows of counts are added up only where that can be right, and the result says so."""

import duckdb
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError
from atrisk.report.methods import methods
from support.small import register, rows, study, table

TUMOURS = table("diagnosis_date,sex,age,code\n2000-03-01,1,60,C18")


def counts(column, **amounts):
    """Two ages at each level. The older has twice the people."""
    return pd.DataFrame(
        [
            {column: level, "period": 2000, "sex": "male", "age": age, "population": amount * times}
            for level, amount in amounts.items()
            for age, times in ((0, 1), (50, 2))
        ]
    )


def as_population(frame):
    return study({"diagnoses": TUMOURS, "population": frame}, end="2000-12-31")


def as_cells(frame):
    cells = frame.rename(columns={"population": "person_years"}).assign(events=1)
    return {"cells": {"source": cells, "by": []}}


def with_outside(kind, key, frame):
    outside = frame.assign(deaths=1)
    settings = study(register("1,male,1940-01-01"), end="2000-12-31", age=[60])
    return settings | {"analysis": [{"name": "a", "kind": kind, key: outside}]}


def as_reference(frame):
    return with_outside("sir", "reference", frame)


def as_mortality(frame):
    return with_outside("life_table", "mortality", frame)


everywhere = pytest.mark.parametrize("use", [as_population, as_cells, as_reference, as_mortality])


@everywhere
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (counts("region", a=10, b=30, Total=40), "the level 'Total' beside its parts"),
        (counts("län", a=10, b=30, Riket=40), "the level 'Riket' beside its parts"),
        (counts("cause", heart=10, lung=10), "'cause' has the same population at each"),
        (pd.concat([counts("region", a=10)] * 2), "every row appears more than once"),
    ],
)
def test_sums_that_cannot_be_right(use, frame, message):
    with pytest.raises(StudyError, match=message):
        atrisk.Study(use(frame)).run()


@everywhere
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (counts("area", a=10, b=30, Sweden=40), "'Sweden', as large as all the others together"),
        (counts("source", first=10, second=10), "'source' has the same population at each"),
        (pd.concat([counts("area", a=10), counts("area", a=11)[:1]]), "earlier row in 1 row"),
    ],
)
def test_sums_that_are_doubtful(use, frame, message):
    assert any(message in warning for warning in atrisk.Study(use(frame)).run().warnings)


def test_population_counted_in_each_quarter():
    quarters = counts("quarter", first=1000, second=1004, third=1011)
    [warning] = atrisk.Study(as_population(quarters)).run().warnings
    assert "'quarter' has the same population at each of its levels, or nearly" in warning


def test_sound_sum_is_named(engine):
    frame = counts("region", a=10, b=30).assign(code=[1, 1, 2, 2], country="x")
    results = engine.run(as_population(frame))
    assert (results.cells["person_years"].sum(), results.warnings) == (120, [])
    assert "summed over region and code." in methods(results, [])[0][1]


def test_check_names_a_sound_sum():
    found = atrisk.Study(as_cells(counts("region", a=10, b=30))).check()
    assert rows(found, "finding", "stops_run") == [("summed_over", False)]


def test_reference_summed_over_a_column_warns():
    results = atrisk.Study(as_reference(counts("region", a=10, b=30))).run()
    assert list(results.tables["a"]["expected"]) == [approx(366 / 365.25 * 2 / 80)]
    assert "the cells have no region" in results.warnings[0]


def test_factor_with_a_total_warns_only_if_an_analysis_adds_over_it():
    settings = as_cells(counts("region", a=10, b=30, Total=40))
    settings["cells"]["by"] = ["region"]
    analysis = {"name": "a", "kind": "rates"}
    assert "'Total' beside" in atrisk.Study(settings | {"analysis": [analysis]}).run().warnings[0]
    assert not atrisk.Study(settings | {"analysis": [analysis | {"by": "region"}]}).run().warnings


def test_population_with_a_column_for_each_sex():
    wide = table("period,age,Men,Women,Total\n2000,0+,10,30,40")
    cells = atrisk.Study(as_population(wide)).cells()
    assert rows(cells, "sex", "person_years") == [("female", 30), ("male", 10)]


@pytest.mark.parametrize("bad", ["nan", "inf"])
def test_person_years_that_are_no_number_are_reported_as_such(tmp_path, bad):
    cells = f"""
        SELECT region, 0 AS age, 1 AS events, CAST(years AS DOUBLE) AS person_years
        FROM (VALUES ('a', '10'), ('b', '25'), ('c', '45'), ('d', '{bad}')) AS t (region, years)"""
    duckdb.sql(cells).to_parquet(str(tmp_path / "cells.parquet"))
    with pytest.raises(StudyError, match="person_years"):
        atrisk.Study({"cells": {"source": tmp_path / "cells.parquet", "by": []}}).cells()
