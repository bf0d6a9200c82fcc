"""atrisk beside R's survival::pyears, popEpi::lexpand and survival::coxph, on the same register."""

import csv
from collections.abc import Iterator
from math import log
from pathlib import Path
from statistics import median

from measure import (
    HERE,
    Measured,
    Register,
    agreement,
    measure,
    middle,
    prepare,
    run_study,
    swedish_study,
    verdict,
)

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
sites = {sites}
by = {by}
age = [0]
period = 11

[[analysis]]
name = "cox"
kind = "cox"
factors = {by}
"""
_SEX, _REGIONS = ["sex"], ["sex", "region"]


def _in_r(peer: str, register: Register, work: Path, by: list[str]) -> tuple[float, list[float]]:
    """The seconds of the call alone, and what it found."""
    if not (work / "intervals.csv").exists():
        prepare(_INTERVALS.format(target=work / "intervals.csv"), register.serial)
    done = measure("Rscript", HERE / "peers.R", peer, work / "intervals.csv", " + ".join(by))
    seconds, *values = map(float, done.stdout.split())
    print(f"  {peer}, the call alone: {seconds:.1f} s; its process {done.gigabytes:.2f} GB")
    return seconds, values


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open() as stream:
        yield from csv.DictReader(stream)


def _colon_totals(work: Path) -> list[float]:
    cells = _rows(work / "out" / "cells.csv")
    own = [row for row in cells if (row["site"], row["definition"]) == ("colon", "site_specific")]
    return [sum(int(row[column]) for row in own) for column in ("person_days", "events")]


def _against_pyears(
    register: Register, form: Path, work: Path, by: list[str], target: float
) -> list[bool]:
    study, ratios, peaks = swedish_study(form).replace('["sex"]', str(by)), [], []
    # In turns, since a shared machine's speed drifts.
    for _ in range(3):
        ours = run_study(study, work, "--no-report")
        print(f"  atrisk, whole process: {ours}")
        seconds, totals = _in_r("pyears", register, work, by)
        ratios.append(ours.seconds / seconds)
        peaks.append(ours.gigabytes)
    return [
        agreement("colon days and events", _colon_totals(work), totals),
        verdict("median time relative to pyears", median(ratios), target),
        verdict("peak memory in GB", max(peaks), 2),
    ]


def pyears(register: Register, work: Path) -> list[bool]:
    """The Swedish study's 29 sites, 4 definitions and standardised rates, against one table."""
    return _against_pyears(register, register.text, work, _SEX, 0.5)


def regions(register: Register, work: Path) -> list[bool]:
    """The Swedish study by sex and 21 regions, against one table with those factors."""
    return _against_pyears(register, register.text, work, _REGIONS, 0.7)


def serial(register: Register, work: Path) -> list[bool]:
    """The Swedish study on serial ids in order, against one table."""
    return _against_pyears(register, register.serial, work, _SEX, 0.45)


def lexpand(register: Register, work: Path) -> list[bool]:
    """The Swedish study on 300,000 persons, since lexpand makes a row per person, age and year."""
    small = register.first(300_000, work)
    print(f"  atrisk, whole process: {run_study(swedish_study(small.text), work, '--no-report')}")
    totals = _in_r("lexpand", small, work, _SEX)[1]
    # lexpand works in decimal years.
    return [agreement("colon days and events", _colon_totals(work), totals, 1e-3)]


def _cox(register: Register, work: Path, sites: object, by: list[str]) -> Measured:
    head = swedish_study(register.text).split("[cells]")[0]
    return run_study(head + _COX.format(sites=repr(sites), by=by), work, "--no-report")


def coxph(register: Register, work: Path) -> list[bool]:
    """Cox on sex and 21 regions, for 1,000,000 persons."""
    small = register.first(1_000_000, work)
    ours = _cox(small, work, ["colon"], _REGIONS)
    print(f"  atrisk, whole process: {ours}")
    ratios = [row for row in _rows(work / "out" / "cox.csv") if row["note"] != "baseline"]
    seconds, theirs = _in_r("coxph", small, work, _REGIONS)
    gap = max(abs(log(float(r["estimate"])) - b) for r, b in zip(ratios, theirs, strict=True))
    return [
        verdict("largest difference in a coefficient, in millionths", gap * 1e6, 1),
        verdict("time relative to coxph", ours.seconds / seconds, 1),
    ]


def cox_sites(register: Register, work: Path) -> list[bool]:
    """Cox for 29 sites against Cox for one: on sex, and on sex and 21 regions."""
    checks = []
    for by in (_SEX, _REGIONS):
        runs, colon = [], []
        for sites in (["colon"], "who29") * 3:
            runs.append(_cox(register, work, sites, by))
            colon.append([row for row in _rows(work / "out" / "cox.csv") if row["site"] == "colon"])
        one, every = middle(runs[::2]), middle(runs[1::2])
        print(f"  on {' and '.join(by)}, one site: {one}; 29 sites: {every}")
        checks += [
            agreement("colon's ratios are the same", [colon[0] == colon[1]], [True]),
            verdict("29 sites relative to one", every.seconds / one.seconds, 3),
            verdict("peak memory in GB", every.gigabytes, 2),
        ]
    return checks
