"""What other inputs, finer cells, the report and ten times the persons cost."""

import sys
from pathlib import Path

from measure import (
    FIXTURES,
    agreement,
    atrisk,
    measure,
    middle,
    prepare,
    run_study,
    swedish_study,
    verdict,
)

_ROLES = ("persons", "residence", "diagnoses")


def _cells(work: Path) -> bytes:
    return (work / "out" / "cells.csv").read_bytes()


def variants(register: Path, work: Path) -> list[bool]:
    """The Swedish study from CSV, and with finer cells, against the plain run."""
    study = swedish_study(register)
    plain = run_study(study, work, "--no-report")
    cells = _cells(work)
    print(f"  Parquet: {plain}")
    for role in _ROLES:
        prepare(f"COPY (FROM '{role}.parquet') TO '{work / role}.csv' (DELIMITER ';')", register)
    from_text = run_study(swedish_study(work).replace(".parquet", ".csv"), work, "--no-report")
    print(f"  semicolon CSV: {from_text}")
    checks = [
        agreement("its cells are the same", [_cells(work) == cells], [True]),
        verdict("CSV relative to Parquet", from_text.seconds / plain.seconds, 3),
        verdict("CSV's peak memory in GB", from_text.gigabytes, 3),
    ]
    head = study.split("[[analysis]]")[0] + "period = 11\n"
    persons = f'persons = "{register.as_posix()}/persons.parquet"'

    def by_region(count: int) -> str:
        table = f'persons = {{ source = {persons[10:]}, derive.area = "person_id % {count}" }}'
        return head.replace(persons, table).replace('["sex"]', '["sex", "area"]')

    finer = {
        "one period, no analyses": head,
        "one-year ages": f"{head}age = {list(range(101))}",
        "2 regions": by_region(2),
        "300 regions": by_region(300),
    }
    for name, text in finer.items():
        done = run_study(text, work, "--no-report")
        print(f"  {name}: {done}, {len(_cells(work).splitlines()) - 1:,} cells")
    return checks


def report(register: Path, work: Path) -> list[bool]:
    """What the report adds to the Swedish study: with one figure, and with the demo's nine."""
    checks = []
    for is_whole in (False, True):
        study = swedish_study(register, is_whole)
        pairs = [(run_study(study, work, "--no-report"), run_study(study, work)) for _ in range(3)]
        plain, reported = map(middle, zip(*pairs, strict=True))
        print(f"  without: {plain}; with: {reported}")
        checks.append(verdict("seconds added", reported.seconds - plain.seconds, 10))
    return checks


def scale(register: Path, work: Path) -> list[bool]:
    """Ten copies of the register under new ids, in 4 GB. They are deleted with the work folder."""
    plain = run_study(swedish_study(register), work, "--no-report")
    days = _days(work)
    for role in _ROLES:
        for copy in range(10):
            rows = (
                f"SELECT * REPLACE (person_id + {copy * 10**8} AS person_id) FROM '{role}.parquet'"
            )
            prepare(f"COPY ({rows}) TO '{work / role}_{copy}.parquet'", register)
    study = swedish_study(work).replace(".parquet", "_*.parquet")
    large = run_study(study, work, "--no-report", "--memory-limit", "4GB")
    print(f"  the register: {plain}; ten times it: {large}")
    return [
        agreement("days under first_ever", [_days(work)], [10 * days]),
        verdict("time relative to the register's", large.seconds / plain.seconds, 13),
    ]


def _days(work: Path) -> int:
    rows = (line.split(b",") for line in _cells(work).splitlines())
    return sum(int(row[-2]) for row in rows if row[1] == b"first_ever")


def denmark(_: Path, work: Path) -> list[bool]:
    """The six analyses of the Danish study on 2,500,000 simulated persons, selection included."""
    atrisk("demo", "denmark", "--persons", 2_500_000, "--out", work / "demo", "--no-report")
    study = (FIXTURES / "denmark.toml").read_text().replace("simulated/", "demo/simulated/")
    done = run_study(study, work, "--no-report")
    return [verdict("seconds", done.seconds, 30), verdict("peak memory in GB", done.gigabytes, 2)]


def start(_: Path, work: Path) -> list[bool]:
    """What every command costs before it has any data to speak of."""
    edges = FIXTURES.parent / "tests" / "cases" / "edges"
    study = (edges / "study.toml").read_text()
    for role in _ROLES:
        study = study.replace(f"{role}.csv", f"{edges.as_posix()}/{role}.csv")
    study += '\n[[analysis]]\nname = "rates"\nkind = "rates"\n'
    commands = {
        "--help": (lambda: atrisk("--help"), 0.5),
        "rates of 27 persons": (lambda: run_study(study, work, "--no-report"), 3),
        "the same with its report": (lambda: run_study(study, work), 3),
    }
    libraries = "import duckdb, pandas, pydantic, scipy.special, sqlglot"
    print(f"  importing the libraries alone: {measure(sys.executable, '-c', libraries)}")
    return [
        verdict(f"seconds for {name}", middle(run() for _ in range(5)).seconds, limit)
        for name, (run, limit) in commands.items()
    ]
