"""Simulates a cancer registry's patients of 1995-2014, followed to 2024, and their life table.

Usage: python benchmarks/patients.py FOLDER PATIENTS

Ids have 16 characters, and each table is in an order of its own. `peer.csv` has the first 50,000
patients as R takes them, and `first/` has the same as atrisk does.
"""

import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

PEER_PATIENTS = 50_000
_START, _END = np.datetime64("1995-01-01"), np.datetime64("2024-12-31")
_CODES = {"C187": 1.0, "C341": 5.0, "C439": 0.2, "C64": 0.7, "C679": 0.5, "C911": 0.6}
_STAGES = {"localised": 0.3, "regional": 1.0, "distant": 5.0, "unknown": 1.2}
_SLOPE = 0.1


def _death_rate(is_male: np.ndarray, age: np.ndarray, year: np.ndarray) -> np.ndarray:
    return np.where(is_male, 2.4e-5, 1.5e-5) * np.exp(_SLOPE * age - 0.01 * (year - 1995))


def _patients(size: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    age, is_male = np.clip(rng.normal(67, 12, size), 16, 95), rng.random(size) < 0.5
    day = rng.integers(0, 7305, size)
    code, stage = rng.integers(0, len(_CODES), size), rng.integers(0, len(_STAGES), size)
    excess = 0.1 * np.array([*_CODES.values()])[code] * np.array([*_STAGES.values()])[stage]
    growth, rate = _SLOPE - 0.01, _death_rate(is_male, age, 1995 + day / 365.25)
    other = np.log1p(growth * rng.exponential(size=size) / rate) / growth
    years = np.minimum((rng.exponential(size=size) / excess) ** 1.4, other)
    diagnosed = _START + day
    died = diagnosed + (years * 365.25).astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "number": range(size),
            "sex": np.where(is_male, "male", "female"),
            "birth": diagnosed - (age * 365.25).astype("timedelta64[D]"),
            "diagnosed": diagnosed,
            "died": np.where(died <= _END, died, np.datetime64("NaT")),
            "code": np.array([*_CODES])[code],
            "stage": np.array([*_STAGES])[stage],
        }
    )


def write(folder: Path, size: int) -> None:
    patients = duckdb.from_df(_patients(size))
    columns = {
        "persons": "sex, birth::DATE AS birth_date, died::DATE AS death_date",
        "diagnoses": "diagnosed::DATE AS diagnosis_date, code, stage",
    }
    first = patients.filter(f"number < {PEER_PATIENTS}")
    (folder / "first").mkdir(parents=True)
    for place, rows in ((folder, patients), (folder / "first", first)):
        for role, own in columns.items():
            table = rows.select(f"upper(md5(number::TEXT)[:16]) AS person_id, {own}")
            table.order(f"md5(person_id || '{role}')").to_parquet(str(place / f"{role}.parquet"))
    first.select(
        "sex, birth::DATE AS birth, diagnosed::DATE AS diagnosed, "
        f"(died IS NOT NULL)::INT AS died, coalesce(died::DATE, DATE '{_END}') + 1 AS left_on"
    ).to_csv(str(folder / "peer.csv"))
    levels = [["female", "male"], range(111), range(1995, 2025)]
    table = pd.MultiIndex.from_product(levels, names=["sex", "age", "period"]).to_frame()
    rates = _death_rate(table["sex"] == "male", table["age"] + 0.5, table["period"] + 0.5)
    table.assign(rate=np.round(1e5 * rates, 3)).to_csv(folder / "mortality.csv", index=False)


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]))
