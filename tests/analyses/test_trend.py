"""Trends: by arithmetic, and against NCI's Joinpoint, Rcan and R."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import atrisk
from support.small import rows, shared

LIMITS = ["estimate", "lower", "upper"]


def series(events, years=None, **more):
    years = range(2000, 2000 + len(events)) if years is None else years
    return pd.DataFrame({"age": 0, "period": years, "events": events, "person_years": 1e5, **more})


RISE_AND_FALL = series(1000 * np.cumprod([1, *[1.05] * 8, *[0.98] * 12]))


def test_exact_segments_are_found_with_no_more_joinpoints_than_they_have():
    found = atrisk.trend(RISE_AND_FALL)
    spans = [("apc", 2000, 2008), ("apc", 2008, 2020), ("aapc", 2000, 2020)]
    assert rows(found, "measure", "from_year", "to_year") == spans
    assert list(found["estimate"]) == pytest.approx([5, -2, 100 * (1.05**0.4 * 0.98**0.6 - 1)])
    assert list(found.parts["fitted"]["fitted"]) == pytest.approx(list(RISE_AND_FALL["events"]))
    assert rows(found.parts["selection"].query("note == 'chosen'"), "at_years") == [("2008",)]


def test_one_line_is_a_regression_of_the_log_rates():
    events = [12, 15, 11, 19, 22, 18]
    line = stats.linregress(range(6), np.log(events))
    reach = stats.t.ppf(0.95, 4) * line.stderr
    expected = 100 * np.expm1(line.slope + np.array([0, -reach, reach]))
    for row in rows(
        atrisk.trend(series(events), weights="equal", confidence=0.9), *LIMITS, "p_value"
    ):
        assert row == pytest.approx((*expected, line.pvalue))
    weighted = np.polyfit(range(6), np.log(events), 1, w=np.sqrt(events))[0]
    assert atrisk.trend(series(events))["estimate"][0] == pytest.approx(100 * np.expm1(weighted))


def test_years_can_be_left_out():
    cells = RISE_AND_FALL.assign(events=lambda t: t["events"].mask(t["period"] == 2015, 0))
    found = atrisk.trend(cells, skip=2015, year_range=[2010, 2019])
    assert rows(found, "from_year", "to_year") == [(2010, 2019)] * 2
    assert list(found["estimate"]) == pytest.approx([-2, -2])
    assert rows(found.parts["fitted"].query("note != ''"), "period") == [(2015,)]
    absent = atrisk.trend(cells.query("period != 2015"))
    assert list(absent["estimate"][:2]) == pytest.approx([5, -2])


def test_wider_periods_give_the_change_in_one_year():
    labels = ["1990-1999", "2000-2004", "2005-2009", "2010-2011"]
    found = atrisk.trend(series(100 * 1.03 ** np.array([5, 12.5, 17.5, 21]), labels))
    assert rows(found, "from_year", "to_year", "estimate")[0] == (1990, 2011, pytest.approx(3))


def test_counts_allow_years_with_no_events():
    """With three years, the likelihood's equation is a quadratic in the yearly ratio."""
    ratio = np.roots([2 - 14 / 9, 1 - 14 / 9, -14 / 9]).max()
    cells = pd.concat([series([0, 4, 5]), series([0, 0, 0], age=50)])
    assert atrisk.trend(cells, fit="counts")["estimate"][0] == pytest.approx(100 * (ratio - 1))
    by_age = atrisk.trend(cells, by="age", fit="counts")
    assert list(by_age["note"]) == ["", "", "no events", "no events"]


@pytest.mark.parametrize(
    ("cells", "keys", "note"),
    [
        (series([5, 6]), {}, "3 periods are needed for a trend, and there are 2"),
        (series([5, 6, 7, 8, 9]), {"joinpoints": 1}, "6 periods are needed for 1 joinpoint"),
        (series([5, 0, 7]), {}, "the rate of 2001 is 0"),
        (series([0, 0, 7]), {"fit": "counts"}, "too few years"),
        (series([5, 0, 7], person_years=[9, 0, 9]), {}, "no rate in 2001: no time at risk"),
    ],
)
def test_a_series_that_cannot_carry_a_trend_gets_a_reason(cells, keys, note):
    both = pd.concat([cells.assign(site="a"), RISE_AND_FALL.assign(site="b")])
    found = atrisk.trend(both, **keys).set_index("site")
    assert found.loc["a", "estimate"].isna().all()
    assert all(note in text for text in found.loc["a", "note"])
    assert found.loc["b", "estimate"].notna().all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"skip": [1999]}, "skip: no period of the cells starts in 1999"),
        ({"year_range": [2005, 2030]}, "no period of the cells ends in 2030"),
        ({"joinpoints": 6}, "joinpoints"),
        ({"joinpoints": 1, "max_joinpoints": 2}, "not both"),
        ({"joinpoints": 1, "fit": "counts"}, "takes no joinpoints"),
        ({"by": "period"}, "cannot be a factor"),
    ],
)
def test_wrong_keys(keys, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.trend(RISE_AND_FALL, **keys)


def test_disclosure_withholds_a_trend_with_a_small_year():
    cells = pd.concat([series([20, 3, 30, 40], site="a"), series([20, 25, 30, 40], site="b")])
    analysis = [{"name": "t", "kind": "trend"}]
    study = {"cells": {"source": cells}, "analysis": analysis, "output": {"threshold": 5}}
    tables = atrisk.Study(study).run().tables
    assert list(tables["t"]["estimate"].isna()) == [True, True, False, False]
    assert list(tables["t_fitted"]["fitted"].isna()) == [True] * 4 + [False] * 4
    assert list(tables["t_fitted"]["events"].isna()) == [False, True] + [False] * 6
    assert set(tables["t_selection"]["site"]) == {"b"}


def outside(name):
    folder = shared(f"outside/{name}")
    return pd.read_csv(folder / "cells.csv"), json.loads((folder / "expected.json").read_text())


def assert_as_joinpoint(found, expected, tolerance):
    spans = [(segment["start"], segment["end"]) for segment in expected["segments"]]
    assert rows(found, "from_year", "to_year")[:-1] == spans
    pairs = zip(found.to_dict("records"), [*expected["segments"], expected["aapc"]], strict=True)
    for ours, theirs in pairs:
        assert [ours[n] for n in LIMITS] == pytest.approx(
            [theirs[n] for n in LIMITS], abs=tolerance
        )
        assert ours["p_value"] == pytest.approx(theirs.get("p_value", ours["p_value"]), abs=1e-6)


def test_against_joinpoint_with_its_choice_of_joinpoints():
    cells, expected = outside("joinpoint_england")
    found = atrisk.trend(cells, weights="equal")
    for site, own in expected["series"].items():
        assert_as_joinpoint(found[found["site"] == site], own, 1e-4)
        selection = found.parts["selection"].query("site == @site")
        for name in ("sse", "weight", "wbic"):
            theirs = [model[name] for model in own["selection"]]
            assert list(selection[name]) == pytest.approx(theirs, abs=1e-6)


def test_against_joinpoint_with_standardised_rates_and_weights():
    cells, expected = outside("joinpoint_us_overdose")
    standard = pd.read_csv(shared("outside/joinpoint_us_overdose/standard.csv"))
    for group, own in expected["published"]["series"].items():
        chosen = cells[cells["group"] == group]
        found = atrisk.trend(chosen, standard=standard, joinpoints=own["number_of_joinpoints"])
        assert_as_joinpoint(found, own, 1e-3)
        assert list(found.parts["selection"]["sse"]) == pytest.approx([own["sse"]], abs=1e-4)
        models = expected["weighted_bic"]["series"][group]["selection"]
        selection = atrisk.trend(chosen, standard=standard).parts["selection"]
        assert list(selection["wbic"]) == pytest.approx([m["wbic"] for m in models], abs=1e-6)


@pytest.mark.parametrize(
    ("block", "keys"),
    [
        ("rcan_all_years", {"weights": "equal", "interval": "normal"}),
        ("rcan_1998_2007", {"weights": "equal", "interval": "normal", "year_range": [1998]}),
        ("weighted_t_1998_2007", {"year_range": [1998, 2007]}),
        ("poisson_1998_2007", {"year_range": [1998], "fit": "counts", "age_range": [30]}),
    ],
)
def test_against_rcan_and_r(block, keys):
    cells, expected = outside("eapc_liver_nordic")
    found = atrisk.trend(cells, ["country", "sex"], "world_segi_1966", joinpoints=0, **keys)
    theirs = pd.DataFrame(expected[block]).set_index(["country", "sex"]).sort_index()
    ours = found.query("measure == 'apc'")[LIMITS].to_numpy()
    assert ours == pytest.approx(theirs[LIMITS].to_numpy(), abs=1e-6)
