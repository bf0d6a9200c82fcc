"""Simulates a national register of 2000-2010, as persons, residence and diagnoses.parquet.

Usage: python benchmarks/register.py FOLDER PERSONS [FROM]

FOLDER gets serial ids, in order. FOLDER/pseudonymised gets the same persons as registers are
delivered: with ids of 16 characters, and each table in an order of its own. With FROM, they are
the first persons of the register in that folder.
"""

import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from atrisk.demo import lives
from atrisk.demo.common import fixture

_START, _END = np.datetime64("2000-01-01"), np.datetime64("2010-12-31")
_ORDERS = {
    "persons": "person_id",
    "residence": "person_id, start_date",
    "diagnoses": "diagnosis_date, person_id, code",
}
_UNDIVIDED = ("C20", "C23", "C56", "C61", "C64", "C73")
_BLOCK = 250_000


def _block(first_id: int, persons: int) -> dict[str, pd.DataFrame]:
    """Persons who are resident at some time in the study. Times are in years of age."""
    rng, cancers = np.random.default_rng(first_id), fixture("sweden_cancers", ["icd10"])
    # More tumours than in the demo, and fewer of them fatal: 13 diagnoses for 100 persons.
    cancers[["male", "female"]] *= 1.3
    cancers["fatal"] *= 0.4

    # Draw more than are needed, since some have died before they would be seen.
    size = persons * 3 // 2 + 100
    is_female = rng.random(size) < 0.5
    life = lives.histories(rng, is_female, cancers)
    way_in = rng.choice(["resident", "born", "immigrant"], size, p=[0.845, 0.1, 0.055])
    seen = np.where(way_in == "born", 0, rng.triangular(0, 0, 1, size) * 25)
    seen += np.where(way_in == "born", 0, rng.uniform(0, 72, size))
    seen_on = _START + np.where(way_in == "resident", 0, rng.integers(0, 4018, size))
    birth = seen_on - (seen * 365.25).astype("timedelta64[D]")
    chosen = np.flatnonzero(life.death > seen)[:persons]

    def on_day(who: np.ndarray, ages: np.ndarray) -> np.ndarray:
        return lives.on_day(birth[who], ages, _END)

    leaving = np.where(rng.random(size) < 0.05, seen + rng.uniform(0, 11, size), np.inf)
    leaving[leaving >= life.death] = np.inf
    back = np.where(rng.random(size) < 0.3, leaving + rng.uniform(0.01, 5, size), np.inf)
    returning = chosen[(back < life.death)[chosen]]
    who = np.concatenate([chosen, returning])
    starts = np.append(np.where(way_in == "immigrant", seen, 0)[chosen], back[returning])
    ends = np.append(leaving[chosen], np.full(len(returning), np.inf))

    tumours = life.tumours[life.tumours["person"].isin(chosen)]
    patient, codes = tumours["person"].to_numpy(), cancers["icd10"].str[:3]
    subsites = np.array([[c if c in _UNDIVIDED else c + end for end in "019"] for c in codes])
    tables = {
        "persons": {
            "person_id": chosen,
            "sex": np.where(is_female[chosen], "female", "male"),
            "birth_date": birth[chosen],
            "death_date": on_day(chosen, life.death[chosen]),
            "region": rng.integers(1, 22, persons),
        },
        "residence": {
            "person_id": who,
            "start_date": on_day(who, starts),
            "end_date": on_day(who, ends),
        },
        "diagnoses": {
            "person_id": patient,
            "diagnosis_date": on_day(patient, tumours["age"].to_numpy()),
            "code": subsites[tumours["kind"], rng.integers(0, 3, len(patient))],
        },
    }
    found = {
        role: pd.DataFrame(own | {"person_id": first_id + chosen.searchsorted(own["person_id"])})
        for role, own in tables.items()
    }
    found["residence"] = found["residence"].dropna(subset="start_date")
    found["diagnoses"] = found["diagnoses"].query("diagnosis_date >= '1958-01-01'")
    return found


def _simulate(engine: duckdb.DuckDBPyConnection, persons: int) -> None:
    for done in range(0, persons, _BLOCK):
        for role, frame in _block(done + 1, min(_BLOCK, persons - done)).items():
            dates = ", ".join(f"{name}::DATE AS {name}" for name in frame if name.endswith("date"))
            rows = engine.from_df(frame).select(f"* REPLACE ({dates})")
            (rows.insert_into if done else rows.create)(role)


def write(folder: Path, persons: int, source: Path | None = None) -> None:
    engine, texts = duckdb.connect(), folder / "pseudonymised"
    if source:
        for role in _ORDERS:
            rows = engine.read_parquet(str(source / f"{role}.parquet"))
            rows.filter(f"person_id <= {persons}").create(role)
    else:
        _simulate(engine, persons)
    texts.mkdir(parents=True)
    for role, order in _ORDERS.items():
        rows = engine.table(role)
        rows.order(order).to_parquet(str(folder / f"{role}.parquet"))
        rows = rows.select("* REPLACE (upper(md5(person_id::TEXT)[:16]) AS person_id)")
        rows.order(f"md5(person_id || '{role}')").to_parquet(str(texts / f"{role}.parquet"))


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), *map(Path, sys.argv[3:]))
