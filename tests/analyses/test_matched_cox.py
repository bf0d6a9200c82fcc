"""Cox's model stratified by matched set, against R's on the exported sets."""

import random
import sys
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

import atrisk

ANSWERS = Path(__file__).parents[1] / "cases/matched_against_r/answers.csv"
BY_SET = {"kind": "cox", "strata": ["matched_set"], "factors": ["cohort"]}
MODELS = {
    "crude": BY_SET,
    "adjusted": BY_SET | {"factors": ["cohort", "smoking", "drug"]},
    "breslow": BY_SET | {"factors": ["cohort", "drug"], "ties": "breslow"},
    "strata": BY_SET | {"strata": ["matched_set", "smoking"]},
    "age": BY_SET | {"time_scale": "age"},
}
INTERVALS = """
SELECT
    t.matched_set, s.cohort, t.by_smoking AS smoking, t.by_drug AS drug,
    date_diff('day', s.index_date, t.first_day) - 1 AS start,
    date_diff('day', s.index_date, t.last_day) AS stop,
    date_diff('day', t.birth_date, s.index_date) + 1 AS age,
    CAST(t.is_event AS INTEGER) AS event
FROM time_at_risk AS t
JOIN matched_sets AS s ON t.matched_set = s.matched_set AND t.person_id = s.person_id
"""


def settings(**models):
    """Days are multiples of 100, so that events within a set are often tied."""
    rng, persons, records = random.Random(5), [], []

    def day(most):
        return date(2000, 1, 1) + timedelta(100 * int(most * rng.random()))

    for n in range(1500):
        birth = date(1950, 1, 1) + timedelta(int(700 * rng.random()))
        persons.append((f"P{n}", "male" if n % 2 else "female", str(birth), str(day(60))))
        shares = {"K50": 0.25, "F17": 0.4, "Z79": 0.7}
        records += [(f"P{n}", str(day(15)), c) for c, p in shares.items() if rng.random() < p]
    tables = {
        "persons": pd.DataFrame(persons, columns=["person_id", "sex", "birth_date", "death_date"]),
        "records": {"all": pd.DataFrame(records, columns=["person_id", "date", "code"])},
    }
    codes = {"ibd": "K50", "smoking": "F17", "drug": "Z79"}
    return {
        "register": tables,
        "follow_up": {"start": "2000-01-01", "end": "2010-12-31", "entry_after": "ibd"},
        "cells": {"sites": "death"},
        "conditions": {name: {"codes": code} for name, code in codes.items()},
        "covariates": {"smoking": {"condition": "smoking"}},
        "exposures": {"drug": {"condition": "drug", "days": 500}},
        "matching": {"ratio": 4},
        "analysis": [{"name": name, **keys} for name, keys in models.items()],
    }


@pytest.mark.slow
def test_models_equal_those_of_r(engine):
    tables = engine.run(settings(**MODELS)).tables
    for row in pd.read_csv(ANSWERS, keep_default_na=False).itertuples():
        if row.term:
            own = tables[row.model]
            [found] = own[row.figure][own["term"] + own["level"].astype(str) == row.term]
        else:
            tests = tables[f"{row.model}_tests"]
            found = tests["statistic"][tests["test"] == row.figure].iloc[-1]
        assert found == pytest.approx(row.value, rel=1e-6), row


@pytest.mark.slow
def test_what_is_matched_on_has_no_ratio_and_changes_no_other():
    models = {"crude": BY_SET, "sex": BY_SET | {"factors": ["cohort", "sex"]}}
    models["by"] = BY_SET | {"by": ["sex"]}
    models["within"] = {"kind": "cox", "strata": "matched_set", "formula": "cohort * sex"}
    tables = atrisk.Study(settings(**models)).run().tables
    crude, both = (tables[name].set_index("level")["estimate"] for name in ("crude", "sex"))
    assert both["exposed"] == pytest.approx(crude["exposed"])
    assert both[["male", "female"]].isna().sum() == 1
    by_sex = tables["by"].query("level == 'exposed'")["estimate"]
    assert by_sex.min() < crude["exposed"] < by_sex.max()
    [within] = tables["within"].query("level == 'exposed'")["estimate"]
    assert min(abs(by_sex - within)) < 1e-8


@pytest.mark.slow
def test_rates_poisson_and_the_description_take_the_cohort():
    kinds = {"rates": {"by": "cohort"}, "poisson": {"factors": "cohort"}}
    kinds["describe_cohort"] = {"by": "cohort", "factors": ["smoking", "drug"]}
    study = atrisk.Study(settings(**{kind: {"kind": kind, **own} for kind, own in kinds.items()}))
    tables, rows = study.run().tables, study.query(INTERVALS)
    sums = rows.assign(days=rows["stop"] - rows["start"]).groupby("cohort")[["event", "days"]].sum()
    rates = sums["event"] / sums["days"]
    assert list(tables["rates"]["estimate"]) == pytest.approx(list(rates * 365.25e5))
    ratios = tables["poisson"].query("term == 'cohort'")["estimate"]
    assert list(ratios) == pytest.approx(list(rates / rates.iloc[0]))
    described = tables["describe_cohort"].query("factor == 'smoking'")
    places = rows[rows["start"] == 0].groupby(["cohort", "smoking"]).size()
    assert list(described["persons"]) == list(places)
    assert not study.check()["stops_run"].any()


@pytest.mark.slow
def test_disclosure_control_withholds_a_model_of_few_events():
    shown, hidden = (
        atrisk.Study(settings(m=BY_SET) | {"output": {"threshold": least}}).run().tables["m"]
        for least in (5, 500)
    )
    assert shown["estimate"].notna().all()
    assert hidden.query("level == 'exposed'")["estimate"].isna().all()


@pytest.mark.parametrize(
    ("keys", "change", "message"),
    [({"factors": ["cohort", "age"]}, {}, "neither age nor"), ({}, {"matching": None}, "needs")],
)
def test_what_is_refused(keys, change, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(settings(m=BY_SET | keys) | change).run()


if __name__ == "__main__":
    atrisk.Study(settings()).query(INTERVALS).to_csv(sys.argv[1], index=False)
