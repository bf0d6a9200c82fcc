"""Rates against arithmetic, R, and published figures."""

from math import exp, isnan

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError, compare_definitions, rates
from support.small import register, rows, shared, study


def cells(*lines, columns="age events person_years"):
    return pd.DataFrame(lines, columns=columns.split())


def weights(**by_age):
    return {"age": [int(age[1:]) for age in by_age], "weight": list(by_age.values())}


def one(table, *columns):
    [row] = rows(table, *(columns or ["estimate"]))
    return row if len(row) > 1 else row[0]


def test_crude_rate_with_exact_limits():
    # R: poisson.test(10, 1000) and poisson.test(10, 1000, conf.level = 0.9)
    table = cells((0, 4, 400), (50, 6, 600))
    assert one(rates(table), "estimate", "lower", "upper") == approx((1000, 479.5389, 1839.0356))
    assert one(rates(table, confidence=0.9), "lower", "upper") == approx((542.5406, 1696.2219))


def test_gamma_limits():
    # R: epitools::ageadjust.direct(c(10, 40), c(2000, 500), stdpop = c(3, 1))
    found = rates(cells((0, 10, 2000), (50, 40, 500)), standard=weights(a0=3, a50=1), per=1)
    assert one(found, "estimate", "lower", "upper") == approx((0.02375, 0.0175964988, 0.0313845863))


def test_weights_join_by_age_not_position():
    table = cells((50, 40, 1000), (0, 10, 1000))
    assert one(rates(table, standard=weights(a0=0.75, a50=0.25), per=1)) == approx(0.0175)
    assert one(rates(table, standard=weights(a50=0.25, a0=0.75), per=1)) == approx(0.0175)


def test_truncation_rescales_the_weights():
    table = cells((0, 10, 1000), (30, 20, 1000), (60, 90, 1000))
    found = rates(table, standard=weights(a0=0.5, a30=0.3, a60=0.2), age_range=[0, 59], per=1)
    assert one(found, "estimate", "events", "note") == (approx(0.01375), 30, "ages 0-59")


def test_standard_is_pooled_to_the_last_band():
    found = rates(cells((0, 0, 1000), (75, 10, 1000)), standard="world_segi_1966", per=1)
    assert one(found, "estimate", "note") == (approx(0.02 * 0.01), "standard pooled to 75+")


def test_cells_finer_than_the_standard_are_pooled():
    table = cells((0, 1, 100), (1, 3, 300), (50, 5, 100), (90, 5, 400))
    assert one(rates(table, standard=weights(a0=1, a50=1), per=1)) == approx(0.015)


def test_group_with_no_time_in_a_band_is_empty_with_a_reason():
    table = cells(
        ("a", 0, 1, 100), ("a", 50, 3, 100), ("b", 0, 1, 100),
        (None, 0, 2, 100), (None, 50, 2, 100),
        columns="group age events person_years",
    )  # fmt: skip
    found = rates(table, "group", weights(a0=1, a50=1), per=1)
    assert list(found["estimate"]) == approx([0.02, float("nan"), 0.02], nan_ok=True)
    assert found.loc[1, ["lower", "upper"]].isna().all()
    assert list(found["note"]) == ["", "no time at risk for age 50+", ""]


def test_band_that_nobody_in_a_study_reaches_is_not_pooled_away():
    table = atrisk.Study(study(register("1,male,2000-01-01"))).cells()
    estimate, note = one(rates(table, standard="europe_2013"), "estimate", "note")
    assert isnan(estimate)
    assert note == "no time at risk for age 15-19 and 14 more"


def test_no_events():
    found = rates(cells((0, 0, 1000), (50, 0, 1000)), standard=weights(a0=1, a50=1), per=1)
    assert one(found, "estimate", "lower", "upper") == approx((0, 0, 0.001844), abs=5e-7)


def test_sites_and_definitions_never_add_up():
    table = cells(
        *((s, d, 1, 100) for s in "abc" for d in "xy"),
        columns="site definition events person_years",
    )
    assert list(rates(table)["person_years"]) == [100] * 6


def test_wider_age_groups_crude_and_standardised():
    table = cells((0, 1, 100), (5, 6, 200), (10, 4, 100))
    assert rows(rates(table, age=[0, 10], per=1), "age", "estimate") == [(0, 7 / 300), (10, 0.04)]
    found = rates(table, "age", weights(a0=3, a5=1, a10=1), age=[0, 10], per=1)
    assert list(found["estimate"]) == approx([0.015, 0.04])


def test_cumulative_rate_and_risk():
    table = cells((0, 1, 1000), (50, 10, 1000), (75, 500, 1000))
    total = 50 * 0.001 + 25 * 0.01
    rate = one(rates(table, measure="cumulative_rate"), "estimate", "lower", "upper")
    risk = one(rates(table, measure="cumulative_risk"), "estimate", "lower", "upper")
    assert rate[0] == approx(total)
    assert risk == approx([1 - exp(-value) for value in rate])


@pytest.mark.parametrize("name", ["E", "C", "order", "Kön län", "weight"])
def test_factor_may_have_any_name(name):
    table = cells((0, 1, 100), (0, 3, 100)).assign(**{name: ["x", "y"]})
    assert list(rates(table, [name], weights(a0=1), per=100)["estimate"]) == approx([1, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"standard": "segi_1966"}, "Did you mean 'world_segi_1966'"),
        ({"standart": "x"}, "unknown key 'standart'. Did you mean 'standard'"),
        ({"by": "region"}, "no column 'region'"),
        ({"age_range": [0, 40]}, "cut at age 41"),
        ({"age_range": [50, 29]}, "ends .29. before it starts"),
        ({"standard": weights(a0=1, a40=1)}, "cut ages 0. differently"),
        ({"standard": weights(a30=1, a50=1)}, "standard starts at age 30"),
        ({"standard": weights(a0=1, a50=1), "age_range": [30]}, "inside one of the standard's"),
        ({"standard": weights(a0=-1, a50=2)}, "holds '-1'"),
        ({"standard": {"age": [0, 0], "weight": [1, 1]}}, "more than one weight for age 0"),
        ({"measure": "cumulative_risk", "age_range": [0]}, "needs a last age"),
        ({"standard": "us_2000", "interval": "exact"}, "no exact interval"),
        ({"confidence": 95}, "confidence: must be less than 1"),
    ],
)
def test_impossible_request_is_refused(options, message):
    with pytest.raises(StudyError, match=message):
        rates(cells((0, 1, 10), (30, 1, 10), (50, 1, 10)), **options)


def test_missing_events_are_not_read_as_none():
    with pytest.raises(StudyError, match="'events' of the cells holds an empty value"):
        rates(cells((0, None, 10), (5, 1, 10)))


def test_comparison_has_no_interval_and_explains_its_gaps():
    table = cells(
        ("aggregate", "f", 12, 1000), ("site_specific", "f", 9, 900), ("first_ever", "f", 4, 800),
        ("aggregate", "m", 1, 1000), ("site_specific", "m", 0, 900),
        columns="definition sex events person_years",
    )  # fmt: skip
    found = compare_definitions(table, "sex", per=1000)
    assert found[["lower", "upper"]].isna().all(axis=None)
    why = "no limits, which need a jackknife over the register's persons"
    assert rows(
        found.fillna({"estimate": -99}), "definition", "sex", "measure", "estimate", "note"
    ) == [
        ("aggregate", "f", "difference", approx(2), why),
        ("aggregate", "f", "ratio", approx(1.2), why),
        ("aggregate", "m", "difference", approx(1), why),
        ("aggregate", "m", "ratio", -99, "site_specific: the rate is 0"),
        ("first_ever", "f", "difference", approx(-5), why),
        ("first_ever", "f", "ratio", approx(0.5), why),
        ("first_ever", "m", "difference", -99, "no time at risk"),
        ("first_ever", "m", "ratio", -99, "site_specific: the rate is 0"),
    ]
    with pytest.raises(StudyError, match="reference definition 'all_tumours'"):
        compare_definitions(table, reference="all_tumours")


def test_iarc_liver_rates():
    data = pd.read_csv(shared("outside/iarc_liver_men_2007.csv")).dropna(subset="age_lo")
    expected = pd.read_csv(shared("outside/iarc_liver_men_2007_expected.csv"))
    assert len(expected) == 4
    for row in expected.itertuples():
        own = data[data["registry"] == row.registry].rename(columns={"cases": "events"})
        table = own.assign(
            age=own["age_lo"].clip(upper=own.query("person_years > 0")["age_lo"].max())
        )
        assert round(one(rates(table, standard="world_segi_1966")), 2) == row.asr_world_per_100000
        risk = one(rates(table, measure="cumulative_risk", per=100))
        assert round(risk, 2) == row.cum_risk_0_74_percent


def test_alaska_and_florida_standardised_by_age_and_sex(tmp_path):
    source = shared("outside/alaska_florida_deaths.csv")
    standard = pd.read_csv(source).query("state == 'Alaska'")
    standard = standard.rename(columns={"age_lo": "age", "standard_weight": "weight"})
    standard[["sex", "age", "weight"]].to_csv(tmp_path / "us.csv", index=False)
    common = {"kind": "rates", "by": ["state"], "per": 1000}
    settings = {
        "cells": {
            "source": source,
            "columns": {"age": "age_lo", "events": "deaths"},
            "by": ["state", "sex"],
        },
        "analysis": [
            {"name": "crude", **common},
            {"name": "dsr", "standard": tmp_path / "us.csv", **common},
        ],
    }
    found = atrisk.Study(settings).run().tables
    expected = pd.read_csv(shared("outside/alaska_florida_deaths_expected.csv"))
    values = ["estimate", "lower", "upper"]
    assert rows(found["crude"].round(4), *values) == rows(
        expected, "crude_per_1000", "crude_lower", "crude_upper"
    )
    assert rows(found["dsr"].round(4), *values) == rows(
        expected, "standardised_per_1000", "gamma_lower", "gamma_upper_epitools"
    )


def test_iarc_tumour_rows_and_population():
    settings = {
        "register": {
            "diagnoses": {
                "source": shared("outside/iarc_example_cases.csv"),
                "columns": {"diagnosis_date": "doi", "code": "site"},
            },
            "population": {
                "source": shared("outside/iarc_example_population.csv"),
                "columns": {"period": "year", "population": "pop"},
                "derive": {"age": "(age_group - 1) * 5"},
            },
        },
        "follow_up": {"start": "2008-01-01", "end": "2012-12-31"},
        "cells": {"sites": ["stomach", "liver", "prostate"], "by": []},
    }
    found = atrisk.Study(settings).cells().groupby("site")["events"].sum()
    expected = pd.read_csv(shared("outside/iarc_example_cases_expected.csv")).query(
        "age_group <= 18"
    )
    totals = expected.groupby(expected["site"].str.lower())["cases"].sum()
    assert found.to_dict() == totals[["liver", "prostate", "stomach"]].to_dict()
