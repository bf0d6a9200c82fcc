"""The whole Swedish study beside one table of R's survival::pyears, on the same register.

Usage: python benchmarks/sweden.py FOLDER, which holds persons, residence and diagnoses.parquet.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import atrisk, measure, verdict

HERE = Path(__file__).resolve().parent

# R's input, made without atrisk: prostate has one sex, so the table is of colon cancer.
INTERVALS = """
COPY (
    WITH first_colon AS (
        SELECT person_id, min(diagnosis_date) AS found
        FROM 'diagnoses.parquet' WHERE code LIKE 'C18%' GROUP BY person_id
    ),
    followed AS (
        SELECT
            person_id, sex, birth_date,
            greatest(birth_date, start_date, DATE '2000-01-01') AS first_day,
            least(death_date, end_date, DATE '2010-12-31') AS last_day
        FROM 'persons.parquet' JOIN 'residence.parquet' USING (person_id)
        WHERE first_day <= last_day
        QUALIFY row_number() OVER (PARTITION BY person_id ORDER BY start_date) = 1
    )
    SELECT
        (sex = 'male')::INT AS sex,
        birth_date - DATE '1970-01-01' AS birth,
        first_day - DATE '1970-01-01' AS entry,
        least(last_day, found) + 1 - DATE '1970-01-01' AS exit,
        coalesce(found <= last_day, FALSE)::INT AS event
    FROM followed LEFT JOIN first_colon USING (person_id)
    WHERE found IS NULL OR found >= first_day
) TO '{target}'
"""


def write_study(register: Path, path: Path) -> Path:
    example = (HERE.parent / "fixtures" / "sweden.toml").read_text()
    path.write_text(example.replace("simulated/", f"{register.as_posix()}/"))
    return path


def main(register: Path) -> bool:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        study = write_study(register, work / "study.toml")
        ours = atrisk("run", study, "--out", work / "out", "--no-report")
        with (work / "out" / "cells.csv").open() as stream:
            cells = [
                row
                for row in csv.DictReader(stream)
                if (row["site"], row["definition"]) == ("colon", "site_specific")
            ]
        sql = INTERVALS.format(target=work / "intervals.csv")
        script = "import duckdb, sys; duckdb.execute(sys.argv[1])"
        subprocess.run(
            [sys.executable, "-c", script, sql], cwd=register, check=True, stdout=subprocess.DEVNULL
        )
        theirs = measure("Rscript", HERE / "pyears.R", work / "intervals.csv")
    seconds, *totals = map(float, theirs.stdout.split())
    own = [sum(int(row[column]) for row in cells) for column in ("person_days", "events")]
    print(f"atrisk, whole study and process: {ours.seconds:.1f} s, {ours.gigabytes:.2f} GB")
    print(f"pyears, one table, the call alone: {seconds:.1f} s, {theirs.gigabytes:.2f} GB")
    print(f"colon days and events: atrisk {own}, pyears {[int(total) for total in totals]}")
    checks = [
        own == totals,
        verdict("time relative to pyears", ours.seconds / seconds, 0.6),
        verdict("peak memory in GB", ours.gigabytes, 2),
    ]
    return all(checks)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(not main(Path(sys.argv[1]).resolve()))
