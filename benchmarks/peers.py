"""atrisk beside R's survival::pyears, popEpi::lexpand and survival::coxph, on the same register."""

import csv
from math import log
from pathlib import Path
from statistics import median

from measure import HERE, agreement, measure, prepare, run_study, swedish_study, verdict

# R's input, made without atrisk: one row per person at risk of a first colon cancer.
_INTERVALS = """
COPY (
    WITH first_colon AS (
        SELECT person_id, min(diagnosis_date) AS found
        FROM 'diagnoses.parquet' WHERE code LIKE 'C18%' GROUP BY person_id
    ),
    followed AS (
        SELECT
            person_id, sex, region, birth_date,
            greatest(birth_date, start_date, DATE '2000-01-01') AS first_day,
            least(death_date, end_date, DATE '2010-12-31') AS last_day
        FROM 'persons.parquet' JOIN 'residence.parquet' USING (person_id)
        WHERE first_day <= last_day
        QUALIFY row_number() OVER (PARTITION BY person_id ORDER BY start_date) = 1
    )
    SELECT
        (sex = 'male')::INT AS sex,
        region,
        birth_date - DATE '1970-01-01' AS birth,
        first_day - DATE '1970-01-01' AS entry,
        least(last_day, found) + 1 - DATE '1970-01-01' AS exit,
        coalesce(found <= last_day, FALSE)::INT AS event
    FROM followed LEFT JOIN first_colon USING (person_id)
    WHERE found IS NULL OR found >= first_day
) TO '{target}'
"""
_COX = """
[cells]
sites = ["colon"]
by = ["sex", "region"]
age = [0]
period = 11

[[analysis]]
name = "cox"
kind = "cox"
factors = ["sex", "region"]
"""


def subset(register: Path, work: Path, persons: int) -> Path:
    """The register's first persons, in a folder of their own."""
    folder = work / f"first_{persons}"
    folder.mkdir(exist_ok=True)
    for role in ("persons", "residence", "diagnoses"):
        rows = f"FROM '{role}.parquet' WHERE person_id <= {persons}"
        prepare(f"COPY ({rows}) TO '{folder / role}.parquet'", register)
    return folder


def _in_r(peer: str, register: Path, work: Path) -> tuple[float, list[float]]:
    """The seconds of the call alone, and what it found."""
    if not (work / "intervals.csv").exists():
        prepare(_INTERVALS.format(target=work / "intervals.csv"), register)
    done = measure("Rscript", HERE / "peers.R", peer, work / "intervals.csv")
    seconds, *values = map(float, done.stdout.split())
    print(f"  {peer}, the call alone: {seconds:.1f} s; its process {done.gigabytes:.2f} GB")
    return seconds, values


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as stream:
        return list(csv.DictReader(stream))


def _colon_totals(work: Path) -> list[float]:
    cells = _rows(work / "out" / "cells.csv")
    own = [row for row in cells if (row["site"], row["definition"]) == ("colon", "site_specific")]
    return [sum(int(row[column]) for row in own) for column in ("person_days", "events")]


def pyears(register: Path, work: Path) -> list[bool]:
    """The Swedish study's 29 sites, 4 definitions and standardised rates, against one table."""
    ratios = []
    # In turns, since a shared machine's speed drifts.
    for _ in range(3):
        ours = run_study(swedish_study(register), work, "--no-report")
        print(f"  atrisk, whole process: {ours}")
        seconds, totals = _in_r("pyears", register, work)
        ratios.append(ours.seconds / seconds)
    return [
        agreement("colon days and events", _colon_totals(work), totals),
        verdict("median time relative to pyears", median(ratios), 0.6),
        verdict("the same, against the further goal", median(ratios), 0.3),
        verdict("peak memory in GB", ours.gigabytes, 2),
    ]


def lexpand(register: Path, work: Path) -> list[bool]:
    """The same on 300,000 persons, since lexpand makes a row per person, age and year."""
    small = subset(register, work, 300_000)
    print(f"  atrisk, whole process: {run_study(swedish_study(small), work, '--no-report')}")
    totals = _in_r("lexpand", small, work)[1]
    # lexpand works in decimal years.
    return [agreement("colon days and events", _colon_totals(work), totals, 1e-3)]


def coxph(register: Path, work: Path) -> list[bool]:
    """Cox on sex and 21 regions: 1,000,000 persons against R, then the whole register."""
    small = subset(register, work, 1_000_000)

    def study(folder: Path) -> str:
        return swedish_study(folder).split("[cells]")[0] + _COX

    ours = run_study(study(small), work, "--no-report")
    print(f"  atrisk, whole process: {ours}")
    ratios = [row for row in _rows(work / "out" / "cox.csv") if row["note"] != "baseline"]
    seconds, theirs = _in_r("coxph", small, work)
    gap = max(abs(log(float(r["estimate"])) - b) for r, b in zip(ratios, theirs, strict=True))
    whole = run_study(study(register), work, "--no-report")
    print(f"  atrisk on the whole register: {whole}")
    return [
        verdict("largest difference in a coefficient, in millionths", gap * 1e6, 1),
        verdict("time relative to coxph", ours.seconds / seconds, 1),
        verdict("peak memory in GB, whole register", whole.gigabytes, 2),
    ]
