"""The order of a factor's levels, and what in a model depends on it."""

import random

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError
from atrisk.stats.levels import ordered_levels


@pytest.mark.parametrize(
    "order",
    [
        ["none", "low", "medium", "high", "very high"],
        ["Never", "Former", "Current"],
        ["never smoker", "ex-smoker", "current smoker"],
        ["none", "<5", "5-9", "10", ">10"],
        ["under 20", "20-39", "≥40"],
        ["(-inf,0]", "(0,5]", "(5,10]", "(10,Inf]"],
        ["0-999", "1,000-1,999", "10,000+"],
        ["0", "0,1-0,9", "1,0-1,9", "2+"],
        ["Q1", "Q2", "Q10"],
        ["stage IIa", "stage IIb", "stage V", "stage IX", "unknown"],
        ["mild", "moderate", "severe"],
    ],
    ids=lambda order: order[1],
)
def test_order_that_the_labels_state(order):
    assert ordered_levels(pd.Series(random.Random(1).sample(order, len(order)))) == order


def doubling(levels):
    return pd.DataFrame({"age": 0, "x": levels, "events": [100, 200, 400], "person_years": 1e4})


def trend(table):
    return table.parts["tests"].query("test == 'trend'").iloc[0]


@pytest.mark.parametrize("kind", [list, pd.Categorical])
def test_no_trend_by_the_alphabet(kind):
    cells = doubling(kind(["town", "city", "capital"]))
    with pytest.raises(StudyError, match=r"state no order.*recode\.x\.levels"):
        atrisk.poisson(cells, ["x"], trend=["x"])
    test = trend(atrisk.sir(cells, {"age": [0], "rate": [2000]}, ["x"]))
    assert pd.isna(test["p_value"])
    assert "no stated order" in test["note"]


def test_trend_in_the_studys_order():
    recode = {"x": {"levels": {name: name for name in ("town", "city", "capital")}}}
    source = {"source": doubling(["town", "city", "capital"]), "recode": recode}
    cells = atrisk.Study({"cells": source}).cells()
    assert trend(atrisk.poisson(cells, ["x"], trend=["x"]))["note"] == (
        "rate ratio 2 per level, in the order town, city, capital"
    )
    # Breslow and Day's statistic, with scores -1, 0, 1 and a third of the 700 expected at each.
    found = trend(atrisk.sir(cells, {"age": [0], "rate": [2000]}, ["x"]))
    assert found["statistic"] == approx(300**2 / (2 * 700 / 3))


def test_default_baseline_is_the_lowest_level():
    found = atrisk.poisson(doubling(["low", "medium", "high"]), ["x"])
    assert list(found["estimate"][1:]) == approx([1, 2, 4])


def test_baseline_with_no_events_is_warned_of(caplog):
    atrisk.poisson(doubling([0, 5, 10]).assign(events=[0, 3, 9]), ["x"])
    # Once PySpark is loaded, `caplog.text` is JSON, in which quotes are escaped.
    [warning] = caplog.messages
    assert "the baseline of x, 0, has no events" in warning
    assert 'baseline = { x = "10" }' in warning
