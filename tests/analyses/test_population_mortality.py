"""The forms in which a life table may come, and the faults that it may have."""

from math import exp

import numpy as np
import pandas as pd
import pytest

import atrisk
from support.patients import diagnosed_together, life_table
from support.small import shared

# A woman of 60 in all of 2001, and 61 in all of 2002. Two years of follow-up have a day of 2003.
WOMAN = "person_id,sex,birth_date,death_date,region\n1,female,1941-01-01,,north"
TABLE = life_table(lambda sex, age, year: 100 * age + 10 * (year - 2000) + 7 * (sex == "male"))
EXPECTED = (365 * 6010 + 365 * 6120 + 6230) / 365.25e5
RATES = TABLE["rate"] / 1e5
KEYS = TABLE.drop(columns="rate")


def expected_deaths(mortality, persons=WOMAN):
    study = diagnosed_together(persons, mortality=mortality, times=2)
    return atrisk.Study(study).query("SELECT sum(expected) AS n FROM survival_sums")["n"].item()


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        KEYS.assign(rate=RATES, per=1),
        KEYS.assign(q=np.where(TABLE["age"] == 100, 1, -np.expm1(-RATES))),
        KEYS.assign(deaths=TABLE["rate"], person_years=1e5),
        KEYS.assign(prob=np.exp(-RATES), rate=RATES).rename(
            columns={"age": "_age", "period": "_year"}
        ),
        pd.concat([TABLE.assign(region="north"), TABLE.assign(region="south", rate=1)]),
    ],
    ids=["rate", "per", "q", "counts", "strs", "regions"],
)
@pytest.mark.slow
def test_forms(table):
    assert expected_deaths(table) == pytest.approx(EXPECTED)


def test_bands_of_age_and_of_years():
    bands = {"sex": "female", "age": ["0-59", "60-64", "65-84", "85+"], "period": "2000-2004"}
    table = pd.DataFrame(bands | {"q": [0.1, 1 - exp(-0.05), 0.6, 1]})
    assert expected_deaths(table) == pytest.approx(0.01 * 731 / 365.25)


def test_the_human_mortality_databases_rates(tmp_path):
    lines = ["Nowhere, Death rates (period 1x1)", "", "  Year   Age   Female   Male   Total"]
    for (year, age), own in TABLE.assign(rate=RATES).groupby(["period", "age"]):
        values = [f"{rate:.6f}" for rate in own["rate"]] if age < 100 else [".", "."]
        lines.append(f"  {year}   {age}{'+' * (age == 100)}   {'   '.join(values)}   0.5")
    (tmp_path / "Mx_1x1.txt").write_text("\n".join(lines))
    assert expected_deaths(str(tmp_path / "Mx_1x1.txt")) == pytest.approx(EXPECTED)


@pytest.mark.slow
def test_delivered_life_tables():
    files = {"source": "Deaths_1x1.txt", "denominator": "Exposures_1x1.txt"}
    files = {key: str(shared("deliveries/hmd") / name) for key, name in files.items()}
    deaths, time = (
        pd.read_csv(path, sep=r"\s+", skiprows=2, index_col=["Year", "Age"])["Female"]
        for path in files.values()
    )
    rates = (deaths / time)[[(2001, "60"), (2002, "61"), (2003, "62")]]
    assert expected_deaths(files) == pytest.approx(rates @ [365, 365, 1] / 365.25)
    path = shared("deliveries/dickman-stata/popmort.dta")
    last = pd.read_stata(path).query("sex == 2 and _year == 2000").set_index("_age")["prob"]
    hazard = -np.log(last[[60, 61, 62]]) @ [365, 365, 1] / 365.25
    assert expected_deaths(str(path)) == pytest.approx(hazard, rel=1e-4)


@pytest.mark.slow
def test_later_years_take_the_last_with_a_warning():
    study = diagnosed_together(WOMAN, mortality=TABLE.query("period <= 2001"), times=2)
    assert any(
        "into 2003, but the life table ends in 2001" in w
        for w in atrisk.Study(study).run().warnings
    )
    found = expected_deaths(TABLE.query("period <= 2001"))
    assert found == pytest.approx((365 * 6010 + 365 * 6110 + 6210) / 365.25e5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.query("age != 57"), "no rate for age 57, between"),
        (TABLE.query("period != 2002"), "no rates for 2002, between"),
        (TABLE.query("age != 57 or period != 2002"), "for sex female, period 2002, age 57"),
        (TABLE.query("period > 2001"), "no rate for sex female, age 60, year 2001"),
        (TABLE.query("period > 2015"), "starts in 2016, after follow-up"),
        (TABLE.query("age > 20"), "starts at age 21, and patients at 15"),
        (TABLE.query("sex == 'male'"), "no rate for sex female"),
        (TABLE.assign(region="south"), "no rate for sex female, region north"),
        (pd.concat([TABLE, TABLE.query("age == 70")]), "more than one row for sex female"),
        (pd.concat([TABLE.assign(race=1), TABLE.assign(race=2)]), "They differ in race"),
        (TABLE.rename(columns={"sex": "gender"}), "Map it"),
        (TABLE.assign(rate=-1), "not a number of 0 or more"),
        (TABLE.assign(per=1), "State the unit"),
        (KEYS.assign(q=2), "no probability"),
        (KEYS.assign(lx=2), "needs one of these columns"),
    ],
)
@pytest.mark.slow
def test_faults(table, message):
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(diagnosed_together(WOMAN, mortality=table, times=2)).run()


def test_the_view_has_no_expected_deaths_where_a_rate_is_lacking():
    assert pd.isna(expected_deaths(TABLE.query("period > 2001")))


def test_the_registers_own_rates_need_time_in_every_year():
    study = diagnosed_together(WOMAN, "1999-06-01", diagnosed=["1999-01-01", "2005-12-31"])
    with pytest.raises(
        atrisk.StudyError, match="no time at risk for sex female, age 58, year 1999"
    ):
        atrisk.Study(study).run()
