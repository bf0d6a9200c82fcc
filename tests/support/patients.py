"""Small registers of patients, and life tables for them."""

from itertools import product

import numpy as np
import pandas as pd

from support.small import register, study


def life_table(rate, ages=range(101), years=range(1995, 2021)):
    """`rate` gives the deaths per 100,000 for a sex, an age and a year."""
    cells = product(["female", "male"], ages, years)
    return pd.DataFrame([(*c, rate(*c)) for c in cells], columns=["sex", "age", "period", "rate"])


def with_analysis(tables, kind="survival", start="2000-01-01", end="2010-12-31", **keys):
    return study(tables, start, end) | {"analysis": [{"name": "own", "kind": kind, **keys}]}


def diagnosed_together(persons, day="2001-01-01", **keys):
    """A study of these rows of persons, who all have colon cancer on one day."""
    ids = [line.split(",")[0].strip() for line in persons.strip().splitlines()]
    diagnoses = "\n".join(f"{n},{day},C18" for n in ids if n != "person_id")
    return with_analysis(register(persons, diagnoses), **keys)


def other_causes(sex, age, year):
    return 1e5 * np.exp(0.1 * age) * (3e-5 if sex == "male" else 2e-5)


def simulated(size, seed=1):
    """Patients of 2000-2004 who die of other causes by `other_causes`, and each one's excess rate.

    That is 0.04 a year, twice as much from age 70, and three times as much with distant disease.
    """
    rng = np.random.default_rng(seed)
    age, sex = rng.uniform(40, 85, size), rng.choice(["female", "male"], size)
    stage = rng.choice(["local", "distant"], size)
    excess = 0.04 * np.where(age >= 70, 2, 1) * np.where(stage == "distant", 3, 1)
    # The table's rate for an age is that at the middle of the year.
    rate = np.where(sex == "male", 3e-5, 2e-5) * np.exp(0.1 * (age - 0.5))
    other = 10 * np.log1p(0.1 * rng.exponential(size=size) / rate)
    cancer = rng.exponential(1 / excess)
    diagnosed = np.datetime64("2000-01-01") + rng.integers(0, 1827, size)

    def after(years):
        return diagnosed + np.floor(365.25 * years).astype("timedelta64[D]")

    persons = {
        "sex": sex,
        "birth_date": after(-age),
        "death_date": after(np.minimum(cancer, other)),
    }
    persons["cause_of_death"] = np.where(cancer < other, "C189", "I219")
    diagnoses = {"diagnosis_date": diagnosed, "code": "C18", "stage": stage}
    tables = {"persons": persons, "diagnoses": diagnoses}
    return {r: pd.DataFrame({"person_id": range(size), **t}) for r, t in tables.items()}, excess
