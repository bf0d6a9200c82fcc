"""Bowel disease and colorectal cancer, in hospital, drug and cancer registers with known hazards.

Diabetes makes both more likely, and so confounds. Statins go with diabetes, but have no effect.
"""

import numpy as np
import pandas as pd
from numpy.random import Generator
from rich.console import Console

from atrisk.analyses.results import Results
from atrisk.demo.common import formatted, show, with_limits

PERSONS = 300_000
TRUTH = {
    ("cohort", "exposed"): 2.0,
    ("diabetes", "yes"): 2.5,
    ("statin", "current"): 1.0,
    ("statin", "former"): 1.0,
}
_START, _YEARS = np.datetime64("2000-01-01"), 20
# Hazards a year at age 60, and how they rise with each year of age.
_DEATH, _CANCER = (0.007, 0.09), (0.0015, 0.05)
_IBD, _IBD_WITH_DIABETES = 0.0015, 0.008


def _dates(years: np.ndarray) -> np.ndarray:
    """Years from the study's start as dates. What comes after its end has none."""
    days = np.floor(np.minimum(years, _YEARS) * 365.25).astype("timedelta64[D]")
    return np.where(years < _YEARS, _START + days, np.datetime64("NaT")).astype("datetime64[s]")


def _wait(
    rng: Generator, age: np.ndarray, hazard: tuple[float, float], ratio: object
) -> np.ndarray:
    """The years until an event, under a hazard that rises with age."""
    rate, rise = hazard
    now = rate * np.exp(rise * (age - 60)) * np.asarray(ratio)
    return np.asarray(np.log1p(rise * rng.exponential(size=len(age)) / now) / rise)


def simulate(persons: int, seed: int) -> dict[str, pd.DataFrame]:
    rng, ids = np.random.default_rng(seed), np.arange(1, persons + 1)

    def some(share: float | np.ndarray) -> np.ndarray:
        return np.asarray(rng.random(persons) < share)

    age, has_diabetes = rng.uniform(30, 70, persons), some(0.15)
    death = _wait(rng, age, _DEATH, 1)
    arrival = np.where(some(0.1), rng.uniform(0, 1, persons) * np.minimum(death, 15), -age)
    leaving = np.maximum(arrival, 0) + rng.exponential(200, persons)
    ibd = rng.exponential(1 / np.where(has_diabetes, _IBD_WITH_DIABETES, _IBD))
    ratio = np.where(has_diabetes, TRUTH["diabetes", "yes"], 1)
    cancer = _wait(rng, age, _CANCER, ratio)
    later = ibd + _wait(
        rng, age + np.minimum(ibd, _YEARS), _CANCER, ratio * TRUTH["cohort", "exposed"]
    )
    cancer = np.where(cancer < ibd, cancer, later)

    def recorded(years: np.ndarray, is_due: np.ndarray, day: str, **more: object) -> pd.DataFrame:
        """The registers see only what happens to living residents."""
        rows = pd.DataFrame({"person_id": ids, day: _dates(years), **more})
        return rows[is_due & (arrival <= years) & (years < np.minimum(death, leaving))].dropna(
            subset=day
        )

    def stays(years: np.ndarray, is_due: np.ndarray, **codes: object) -> pd.DataFrame:
        return recorded(years, is_due, "admission_date", **codes)

    everyone, bowel = some(1), rng.choice(["K50.9", "K51.9"], persons)
    known_from = np.maximum(arrival, -5) + rng.uniform(0, 1.5, persons)
    hospital = [
        stays(known_from, has_diabetes, main="I10", other1="E11.9"),
        stays(ibd, everyone, main=bowel),
        stays(ibd + rng.uniform(0.02, 0.3, persons), everyone, main="R10.4", other1=bowel),
        stays(ibd + rng.exponential(60, persons), everyone, main=bowel, other2="Z93.2"),
        # A suspicion of the disease that no later stay bears out.
        stays(rng.uniform(0, _YEARS, persons), some(0.01) & (ibd > _YEARS), main=bowel),
        stays(rng.uniform(-5, _YEARS, persons), some(0.2), main="I21.9", other1="I50.9 I48"),
        stays(rng.uniform(-5, _YEARS, persons), some(0.2), main="J44.9"),
    ]
    is_treated, began = some(np.where(has_diabetes, 0.6, 0.2)), rng.uniform(0, _YEARS, persons)
    packs = rng.integers(1, 13, persons)
    drugs = [
        recorded(began + n, is_treated & (n < packs), "dispensing_date", atc="C10AA05", tablets=360)
        for n in range(12)
    ]
    people = {
        "person_id": ids,
        "sex": rng.choice(["female", "male"], persons),
        "birth_date": _dates(-age),
        "death_date": _dates(death),
        "region": rng.integers(1, 6, persons),
    }
    residence = {"person_id": ids, "start_date": _dates(arrival), "end_date": _dates(leaving)}
    return {
        "persons": pd.DataFrame(people),
        "residence": pd.DataFrame(residence),
        "diagnoses": recorded(cancer, everyone, "diagnosis_date", code="C18.9"),
        "hospital": pd.concat(hospital, ignore_index=True),
        "drugs": pd.concat(drugs, ignore_index=True),
    }


def summarise(results: Results, console: Console) -> None:
    matched, adjusted = (
        {(row["term"], row["level"]): row for row in results.tables[name].to_dict("records")}
        for name in ("matched", "adjusted")
    )
    rows = [
        [
            ": ".join(key),
            formatted(truth),
            *(with_limits(found[key]) if key in found else "" for found in (matched, adjusted)),
        ]
        for key, truth in TRUTH.items()
    ]
    console.print()
    title = "Simulated hazard ratios of colorectal cancer, stratified by matched set"
    show(console, title, ["", "truth", "matched only", "adjusted"], rows, labels=1)
