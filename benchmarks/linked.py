"""What matching and a large hospital register cost, and matching against opensafely-matching."""

import csv
import json
import sys
from pathlib import Path

from measure import (
    Register,
    agreement,
    atrisk,
    measure,
    middle,
    prepare,
    run_study,
    swedish_study,
    verdict,
)

_PEER = "opensafely-matching==1.2.3"
_TABLES = """
[register]
persons = "{register}/persons.parquet"
residence = "{register}/residence.parquet"
diagnoses = "{register}/diagnoses.parquet"

[register.records.hospital]
source = "hospital.parquet"
code_columns = ["dia*"]

[follow_up]
start = 2000-01-01
end = 2010-12-31
"""
_MATCHED = """entry_after = ["ibd"]

[conditions.ibd]
codes = ["K50", "K51"]

[matching]
ratio = 10
on = ["sex", "birth_year", "region"]

[cells]
sites = ["any_malignant"]

[[analysis]]
name = "ratio"
kind = "cox"
factors = ["cohort"]
strata = ["matched_set"]
"""
# Persons are chosen by a hash, each with a day on which they are alive and resident.
_EXPOSED = """
COPY (
    SELECT person_id, date, 'K509' AS dia1
    FROM (
        SELECT *, DATE '2000-01-01' + (hash(person_id, 1) % 4018)::INTEGER AS date
        FROM '{register}/persons.parquet'
    ) AS p
    SEMI JOIN '{register}/residence.parquet' AS r
        ON p.person_id = r.person_id AND date BETWEEN start_date AND coalesce(end_date, date)
    WHERE date BETWEEN birth_date AND coalesce(death_date, date)
    ORDER BY hash(person_id, 2) LIMIT {exposed}
) TO 'hospital.parquet'
"""
# The peer takes only whole numbers as ids.
_FOR_PEER = """
CREATE TABLE everyone AS
SELECT
    row_number() OVER () AS patient_id, sex, year(birth_date) AS birth_year, region, death_date,
    date AS index_date, date AS exposed_on
FROM '{register}/persons.parquet' LEFT JOIN 'hospital.parquet' USING (person_id);
COPY (SELECT * EXCLUDE (index_date) FROM everyone) TO 'controls.csv';
COPY (FROM everyone WHERE index_date IS NOT NULL) TO 'cases.csv';
"""
_PEER_KEYS = {
    "matches_per_case": 10,
    "match_variables": dict.fromkeys(("sex", "birth_year", "region"), "category"),
    "index_date_variable": "index_date",
    "generate_match_index_date": "no_offset",
    "date_exclusion_variables": {"death_date": "before", "exposed_on": "before"},
    "output_format": "csv",
}
# Any of 22,000 codes. The first column is always filled, the tenth in one stay of ten.
_STAYS = """
SET memory_limit = '4GB';
SET preserve_insertion_order = false;
CREATE MACRO code(h) AS chr((65 + h % 22)::INTEGER) || lpad((h // 22 % 1000)::TEXT, 3, '0');
COPY (
    SELECT person_id, date, {codes}
    FROM (
        SELECT
            person_id, n, hash(n, 0) % 1000 AS luck,
            least(
                greatest(birth_date, DATE '1990-01-01' + (hash(n, 11) % 7670)::INTEGER), death_date
            ) AS date
        FROM (SELECT n, hash(n) % {persons} AS line FROM range({stays}) AS t (n))
        JOIN (SELECT *, row_number() OVER () - 1 AS line FROM '{register}/persons.parquet')
            USING (line)
    )
) TO 'hospital.parquet'
"""


def _matched_study(register: Register, work: Path, exposed: int) -> str:
    folder = register.text.as_posix()
    prepare(_EXPOSED.format(register=folder, exposed=exposed), work)
    return _TABLES.format(register=folder) + _MATCHED


def matching(register: Register, work: Path) -> list[bool]:
    """200,000 exposed with 10 comparators each, to the hazard ratio, against the Swedish study."""
    exposed = register.scaled(200_000)
    studies = [swedish_study(register.text), _matched_study(register, work, exposed)]
    runs = [run_study(study, work, "--no-report") for study in studies * 3]
    swedish, matched = middle(runs[::2]), middle(runs[1::2])
    with (work / "out/ratio.csv").open() as file:
        ratio = list(csv.DictReader(file))[-1]
    limits = [float(ratio[name]) for name in ("estimate", "lower", "upper")]
    print(f"  the Swedish study: {swedish}; the matched study: {matched}")
    print("  hazard ratio of an exposure with no effect: {:.3f} ({:.3f} to {:.3f})".format(*limits))
    sql = "SELECT count(DISTINCT matched_set) AS sets FROM matched_sets"
    sets = atrisk("query", work / "study.toml", sql, "--format", "csv").stdout.split()[-1]
    return [
        agreement("sets and exposed persons", [int(sets)], [exposed]),
        verdict("time relative to the Swedish study's", matched.seconds / swedish.seconds, 2),
    ]


def opensafely(register: Register, work: Path) -> list[bool]:
    """20,000 exposed among a million persons, against the drawing alone by opensafely-matching."""
    part = register.first(register.scaled(1_000_000), work)
    study = _matched_study(part, work, register.scaled(20_000))
    ours = middle(run_study(study, work, "--no-report") for _ in range(3))
    measure(sys.executable, "-m", "venv", work / "peer")
    measure(work / "peer/bin/pip", "install", _PEER, "pandas<3")
    prepare(_FOR_PEER.format(register=part.text.as_posix()), work)
    (work / "keys.json").write_text(json.dumps(_PEER_KEYS))
    files = ("--cases", "cases.csv", "--controls", "controls.csv", "--config-file", "keys.json")
    theirs = measure(work / "peer/bin/match", *files, cwd=work)
    print(f"  atrisk, to the hazard ratio: {ours}; {_PEER}: {theirs}")
    return [verdict("time relative to the peer's", ours.seconds / theirs.seconds, 0.05)]


def hospital(register: Register, work: Path) -> list[bool]:
    """100 million stays with ten code columns, 20 conditions and Charlson's index, within 4 GB."""
    folder, stays = register.text.as_posix(), register.scaled(100_000_000)
    codes = ", ".join(
        f"CASE WHEN luck < {1000 // n} THEN code(hash(n, {n})) END AS dia{n}" for n in range(1, 11)
    )
    prepare(
        _STAYS.format(register=folder, stays=stays, persons=register.persons, codes=codes), work
    )
    runs = {}
    for number in (1, 20):
        study = _TABLES.format(register=folder)
        study += '[covariates.charlson]\nindex = "charlson"\ncut = [0, 1, 3]\n'
        for n in range(number):
            study += f'[conditions.c{n}]\ncodes = ["K{4 * n:02}-K{4 * n + 1:02}"]\n'
        sites = ["any_malignant", *(f"c{n}" for n in range(number))]
        study += f"[cells]\nsites = {sites}\n"
        runs[number] = run_study(study, work, "--no-report", "--memory-limit", "4GB")
        print(f"  Charlson's index, and {number} conditions as outcomes: {runs[number]}")
    return [verdict("time of 20 conditions relative to one", runs[20].seconds / runs[1].seconds, 2)]
