"""What other inputs, finer cells, the report and ten times the persons cost."""

import sys
from itertools import product
from pathlib import Path

from measure import (
    FIXTURES,
    ROLES,
    Register,
    agreement,
    atrisk,
    cells,
    measure,
    middle,
    prepare,
    run_study,
    swedish_study,
    verdict,
)

# Stata and SAS count days from 1960.
_WRITE = """
import duckdb, pyreadstat, sys
source, target, program, day = sys.argv[1:]
rows = duckdb.read_parquet(source)
dates = [name for name in rows.columns if name.endswith("_date")]
days = ", ".join(f"({name} - DATE '1960-01-01')::DOUBLE AS {name}" for name in dates)
write = getattr(pyreadstat, f"write_{program}")
write(rows.select(f"* REPLACE ({days})").df(), target, variable_format=dict.fromkeys(dates, day))
"""
_PROGRAMS = {"dta": ("dta", "%td"), "xpt": ("xport", "DATE9.")}


def _from_files(register: Register, work: Path, suffix: str) -> tuple[bool, float]:
    """Whether the Swedish study's cells are the same as from Parquet, and its relative time."""
    for role in ROLES:
        source, target = register.text / f"{role}.parquet", work / f"{role}.{suffix}"
        if suffix == "csv":
            prepare(f"COPY (FROM '{source}') TO '{target}' (DELIMITER ';')", work)
        else:
            measure(sys.executable, "-c", _WRITE, source, target, *_PROGRAMS[suffix])
    studies = [swedish_study(register.text), swedish_study(work).replace(".parquet", f".{suffix}")]
    runs, found = [], set()
    for study in studies * 3:
        runs.append(run_study(study, work, "--no-report"))
        found.add(cells(work))
    plain, other = middle(runs[::2]), middle(runs[1::2])
    ratio = other.seconds / plain.seconds
    print(f"  Parquet: {plain}; .{suffix}: {other}, {ratio:.1f} times as long")
    return agreement("the cells are the same", [len(found) == 1], [True]), ratio


def csv(register: Register, work: Path) -> list[bool]:
    """The Swedish study from semicolon CSV, against Parquet."""
    is_same, ratio = _from_files(register, work, "csv")
    return [is_same, verdict("time relative to Parquet's", ratio, 2)]


def stata(register: Register, work: Path) -> list[bool]:
    """The Swedish study from Stata files, against Parquet."""
    return [_from_files(register, work, "dta")[0]]


def sas(register: Register, work: Path) -> list[bool]:
    """The Swedish study from SAS transport files, against Parquet."""
    return [_from_files(register, work, "xpt")[0]]


def variants(register: Register, work: Path) -> list[bool]:
    """The Swedish study with coarser and finer cells."""
    study = swedish_study(register.text)
    head = study.split("[[analysis]]")[0] + "period = 11\n"
    persons = f'persons = "{register.text.as_posix()}/persons.parquet"'

    def by_region(area: str) -> str:
        table = f'persons = {{ source = {persons[10:]}, derive.area = "{area}" }}'
        return head.replace(persons, table).replace('["sex"]', '["sex", "area"]')

    finer = {
        "one period, no analyses": head,
        "one-year ages": f"{head}age = {list(range(101))}",
        "2 regions": by_region("region % 2"),
        "336 regions": by_region("region || substr(person_id, 1, 1)"),
    }
    for name, text in finer.items():
        done = run_study(text, work, "--no-report")
        count = cells(work).count(b"\n") - 1
        print(f"  {name}: {done}, {count:,} cells")
    return []


def report(register: Register, work: Path) -> list[bool]:
    """What the report adds to the Swedish study: with one figure, and with the demo's nine."""
    checks = []
    for is_whole in (False, True):
        study = swedish_study(register.text, is_whole)
        pairs = [(run_study(study, work, "--no-report"), run_study(study, work)) for _ in range(3)]
        plain, reported = map(middle, zip(*pairs, strict=True))
        print(f"  without: {plain}; with: {reported}")
        checks.append(verdict("seconds added", reported.seconds - plain.seconds, 10))
    return checks


def scale(register: Register, work: Path) -> list[bool]:
    """Ten copies of the register under new ids, in 4 GB. They are deleted with the work folder."""
    plain = middle(run_study(swedish_study(register.text), work, "--no-report") for _ in range(3))
    days = _days(work)
    for role, copy in product(ROLES, range(10)):
        ids = f"upper(md5(person_id || '{copy}')[:16]) AS person_id"
        rows = f"SELECT * REPLACE ({ids}) FROM '{role}.parquet'"
        prepare(f"COPY ({rows}) TO '{work / role}_{copy}.parquet'", register.text)
    study = swedish_study(work).replace(".parquet", "_*.parquet")
    large = run_study(study, work, "--no-report", "--memory-limit", "4GB")
    print(f"  the register: {plain}; ten times it: {large}")
    return [
        agreement("days under first_ever", [_days(work)], [10 * days]),
        verdict("time relative to the register's", large.seconds / plain.seconds, 13),
    ]


def _days(work: Path) -> int:
    rows = (line.split(b",") for line in cells(work).splitlines())
    return sum(int(row[-2]) for row in rows if row[1] == b"first_ever")


def denmark(register: Register, work: Path) -> list[bool]:
    """The six analyses of the Danish study on 2,500,000 simulated persons, selection included."""
    persons = register.scaled(2_500_000)
    atrisk("demo", "denmark", "--persons", persons, "--out", work / "demo", "--no-report")
    study = (FIXTURES / "denmark.toml").read_text().replace("simulated/", "demo/simulated/")
    done = run_study(study, work, "--no-report")
    return [verdict("seconds", done.seconds, 30), verdict("peak memory in GB", done.gigabytes, 2)]


def start(_: Register, work: Path) -> list[bool]:
    """What every command costs before it has any data to speak of."""
    edges = FIXTURES.parent / "tests" / "cases" / "edges"
    study = (edges / "study.toml").read_text()
    for role in ROLES:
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
