"""The Danish study: the census cohort of 1970, followed for ten years.

Shares of the population, numbers of cases and the true rate ratios are those of the paper's
Tables 1, 2 and 5. The census's variables are drawn independently of one another.
"""

import numpy as np
import pandas as pd
from rich.console import Console

from atrisk.analyses.results import Results
from atrisk.demo import lives
from atrisk.demo.common import drawn, fixture, formatted, show, with_limits

PERSONS = 2_400_894
_CENSUS, _END = np.datetime64("1970-11-09"), np.datetime64("1980-11-08")
_AGE_SHARES = np.array([12.7, 11.6, 11.8, 12.6, 12.1, 11.9, 11.0, 9.1, 7.1])
_SHARES: dict[str, dict[str, float]] = {
    "dwelling": {"house": 63.5, "apartment": 35.1, "other": 1.4},
    "region": {"copenhagen": 36.4, "islands": 20.4, "jutland": 43.2},
    "urbanisation": {"urban": 51, "rural": 49},
    "marital_status": {"married": 76.5, "single": 9.5, "widowed": 7.8, "divorced": 6.2},
}
# Men's and women's shares.
_OCCUPATIONS = {
    "farmer": (10.8, 0.3),
    "self_employed": (11.8, 1.7),
    "family_farm": (0.1, 3.9),
    "family_other": (0.1, 3.8),
    "long_education": (12.4, 4.3),
    "short_education": (17.6, 16.9),
    "skilled": (13.6, 0.3),
    "unskilled": (26.9, 16.6),
    "other_worker": (0.9, 0.2),
    "housewife": (0, 43.5),
    "pensioner": (5.9, 8.5),
}
# For each site: its ICD-10 code, and the published numbers of cases in men and in women.
_SITES = {
    "right_colon": ("C182", 2233, 3113),
    "left_colon": ("C187", 3029, 3285),
    "rectum": ("C209", 5158, 3675),
    "colon_unspecified": ("C189", 531, 632),
}
_SLOPE = 0.08
_YEARS_BEFORE = 3


def simulate(persons: int, seed: int) -> dict[str, pd.DataFrame]:
    rng, truth = np.random.default_rng(seed), fixture("denmark_published")
    is_female = rng.random(persons) < 0.513
    band = rng.choice(len(_AGE_SHARES), persons, p=_AGE_SHARES / _AGE_SHARES.sum())
    age = 30.01 + 5 * band + 4.98 * rng.random(persons)
    people = pd.DataFrame({name: drawn(rng, shares, persons) for name, shares in _SHARES.items()})
    jobs = [drawn(rng, {k: v[n] for k, v in _OCCUPATIONS.items()}, persons).codes for n in (0, 1)]
    job = np.where(age < 65, np.where(is_female, jobs[1], jobs[0]), -1)
    people["occupation"] = pd.Categorical.from_codes(job, list(_OCCUPATIONS))
    years_left = lives.age_at_death(rng, is_female, age) - age
    census = np.full(persons, _CENSUS)

    found = []
    for site, (code, *cases) in _SITES.items():
        # The rate grows exponentially with age, and is scaled to give the published cases.
        rate = np.exp(_SLOPE * (age - 60))
        for row in truth[truth["site"] == site].itertuples():
            is_met = (is_female == (row.sex == "female")) & (people[row.term] == row.level)
            rate[is_met.to_numpy()] *= row.ratio
        cumulative_rate = rate * np.expm1(_SLOPE * np.minimum(years_left, 10)) / _SLOPE
        for is_of_sex, count in zip((~is_female, is_female), cases, strict=True):
            rate[is_of_sex] *= count * persons / PERSONS / cumulative_rate[is_of_sex].sum()
        # Draw the time to diagnosis from before the census, so that some have a previous cancer.
        start = np.exp(-_SLOPE * _YEARS_BEFORE)
        years = np.log(start + _SLOPE * rng.exponential(size=persons) / rate) / _SLOPE
        who = np.flatnonzero(years < np.minimum(years_left, 10))
        days = np.floor(years[who] * 365.25).astype("timedelta64[D]")
        morphology = rng.choice([8140, 8240, 8890], len(who), p=[0.985, 0.01, 0.005])
        columns = {"person_id": who + 1, "diagnosis_date": _CENSUS + days, "code": code}
        found.append(pd.DataFrame(columns | {"morphology": morphology}))
    people = people.assign(
        person_id=np.arange(persons) + 1,
        sex=pd.Categorical.from_codes(is_female.astype(int), ["male", "female"]),
        birth_date=_CENSUS - (age * 365.25).astype("timedelta64[D]"),
        death_date=lives.on_day(census, years_left, _END),
    )
    return {"persons": people, "diagnoses": pd.concat(found), "truth": truth}


def summarise(results: Results, console: Console) -> None:
    tables, keys = results.tables, ["site", "sex"]
    fits = tables["models_tests"].query("test == 'goodness_of_fit'")
    models = tables["models_model"].merge(fits, on=keys).to_dict("records")
    show(
        console,
        "\nSimulated Denmark, 1970-1980: the accepted models and their fit (Tables 2 to 4)",
        ["site", "sex", "model, besides age", "cases", "cells", "deviance", "df"],
        (
            [
                *(m["site"], m["sex"], " ".join(m["formula"].split(" + ")[1:]) or "-"),
                *(f"{m['events']:,}", m["cells"], formatted(m["statistic"], ".0f"), m["df"]),
            ]
            for m in models
        ),
        labels=3,
    )
    ratios = tables["models"].query("term not in ('intercept', 'age_at_entry')")
    ratios = ratios[ratios["note"] != "baseline"].merge(fixture("denmark_published"), how="left")
    show(
        console,
        "Rate ratios, and the truth that they estimate (Table 5)",
        ["site", "sex", "level", "ratio (95% interval)", "truth"],
        (
            [r["site"], r["sex"], r["level"], with_limits(r), formatted(r["ratio"])]
            for r in ratios.fillna({"ratio": 1}).to_dict("records")
        ),
        labels=3,
    )
    avoided = tables["models_avoided"].query("measure == 'share'").dropna(subset="estimate")
    show(
        console,
        "Cases avoided if everyone had the risk of farmers",
        ["site", "sex", "share"],
        ([r["site"], r["sex"], with_limits(r, ".0%")] for r in avoided.to_dict("records")),
        labels=2,
    )
