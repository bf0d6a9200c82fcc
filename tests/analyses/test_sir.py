"""Standardised incidence ratios."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError, sir
from support.small import register, rows, shared, study

CELLS = pd.DataFrame(
    {"dose": [0, 1, 2], "sex": "male", "age": 40, "events": [5, 10, 21], "person_years": 10_000}
)
REFERENCE = {"sex": ["male"], "age": [40], "rate": [100]}


def test_nickel_workers_match_r():
    folder = shared("outside/nickel")
    expected = json.loads((folder / "expected.json").read_text())
    [found] = atrisk.Study(folder / "study.toml").run().tables["smr"].to_dict("records")
    assert found["observed"] == expected["observed"]
    assert [found[name] for name in ("expected", "estimate", "lower", "upper")] == approx(
        [expected["expected"], expected["smr"], *expected["exact_interval"]], rel=1e-3
    )


def test_limits_excess_and_tests():
    found = sir(CELLS, REFERENCE, "dose")
    # R: poisson.test(10, 10)
    assert list(found.loc[1, ["estimate", "lower", "upper"]]) == approx([1, 0.4795389, 1.8390356])
    assert list(found.parts["excess"]["estimate"]) == approx([-50, 0, 110])
    observed = np.array([5, 10, 21])
    assert rows(found.parts["tests"], "test", "statistic", "df") == [
        ("homogeneity", approx(2 * observed @ np.log(observed / 12)), 2),
        ("trend", approx((21 - 5) ** 2 / 24), 1),
    ]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        (REFERENCE | {"sex": ["female"]}, "no rate for sex male, age 40"),
        (REFERENCE | {"period": [2000]}, "no column 'period'"),
        ({"age": [40, 50], "rate": [1, 2]}, "changes at age 50, inside a band"),
        ({"age": [40, 40], "town": "a b".split(), "rate": [1, 2]}, "the cells have no town"),  # noqa: SIM905
    ],
)
def test_reference_that_cannot_serve(reference, message):
    with pytest.raises(StudyError, match=message):
        sir(CELLS, reference)


def test_study_counts_on_the_references_own_bands_and_strata():
    reference = {"sex": ["male"] * 2, "age": [0, 52], "period": [2000] * 2, "rate": [1e5, 3e5]}
    settings = study(register("1,male,1950-01-01"), end="2002-12-31", by=[], age=[0], period=5)
    analysis = {"name": "s", "kind": "sir", "reference": reference, "by": ["age"]}
    found = atrisk.Study(settings | {"analysis": [analysis]}).run().tables["s"]
    assert rows(found, "age", "expected") == [(0, approx((731 + 3 * 365) / 365.25))]


@pytest.mark.slow
def test_cohort_against_its_own_register_under_two_definitions(engine):
    people = register(
        "1,male,1938-01-01\n2,male,1938-01-01\n3,male,1938-01-01\n4,male,1938-01-01",
        "1,2000-12-31,C18\n2,1990-01-01,C18\n2,2000-06-01,C18",
    )
    settings = study(people, end="2000-12-31", follow_up={"eligible": "person_id = '1'"}, age=[0])
    analysis = {"name": "s", "kind": "sir", "reference": ["aggregate", "site_specific"]}
    found = engine.run(settings | {"analysis": [analysis]}).tables["s"]
    assert rows(found, "reference", "observed", "expected") == [
        ("aggregate", 1, approx(2 / 4 * 366 / 365.25)),
        ("site_specific", 1, approx(1 / 3)),
    ]


@pytest.mark.parametrize(("rate", "is_questioned"), [(2, True), (200, False), (2e5, True)])
def test_ratio_that_suggests_another_unit(caplog, rate, is_questioned):
    sir(CELLS, REFERENCE | {"rate": [rate]})
    assert ("more than fiftyfold" in caplog.text) == is_questioned
