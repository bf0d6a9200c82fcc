"""Runs a command alone, and measures it."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
FIXTURES = HERE.parent / "fixtures"
PERSONS = 10_515_591
ROLES = ("persons", "residence", "diagnoses")


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    stdout: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def measure(*command: object, cwd: Path | None = None) -> Measured:
    """The wall time and peak resident memory of a whole process."""
    os.sync()  # Files that earlier commands wrote would else be flushed during this one.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=err, cwd=cwd)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if status:
            sys.exit(f"{command[0]} failed:\n{err.read().decode()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Measured(seconds, usage.ru_maxrss * unit / 1e9, out.read().decode())


@dataclass(frozen=True)
class Register:
    """Two folders of the same persons: with serial ids in order, and with text ids shuffled."""

    serial: Path
    persons: int

    @classmethod
    def at(cls, folder: Path, persons: int) -> "Register":
        """The register in a folder. If there is no such folder, it is made with these persons."""
        if not folder.exists():
            print(f"Simulating {persons:,} persons in {folder}", flush=True)
            measure(sys.executable, HERE / "register.py", folder, persons)
        return cls(folder, int(prepare("SELECT count(*) FROM 'persons.parquet'", folder)))

    @property
    def text(self) -> Path:
        return self.serial / "pseudonymised"

    def first(self, persons: int, work: Path) -> "Register":
        if persons >= self.persons:
            return self
        measure(sys.executable, HERE / "register.py", work / "first", persons, self.serial)
        return Register(work / "first", persons)

    def scaled(self, size: int) -> int:
        """The size of other data, made smaller in step with the register."""
        return size * min(self.persons, PERSONS) // PERSONS


def atrisk(*arguments: object) -> Measured:
    return measure(sys.executable, "-m", "atrisk", *arguments)


def middle(runs: Iterable[Measured]) -> Measured:
    """The run of median time."""
    ordered = sorted(runs, key=lambda run: run.seconds)
    return ordered[len(ordered) // 2]


def run_study(text: str, work: Path, *options: object) -> Measured:
    """Run a study, and leave its results in `work/out`."""
    (work / "study.toml").write_text(text)
    return atrisk("run", work / "study.toml", "--out", work / "out", *options)


def swedish_study(register: Path, is_whole: bool = False) -> str:
    """With standardised rates, or else with all seven analyses of the demo."""
    text = (FIXTURES / "sweden.toml").read_text().replace("simulated/", f"{register.as_posix()}/")
    head, *analyses = text.split("[[analysis]]")
    return "[[analysis]]".join([head, *(a for a in analyses if is_whole or '"asr"' in a)])


def cells(work: Path) -> bytes:
    return (work / "out" / "cells.csv").read_bytes()


def prepare(sql: str, cwd: Path) -> str:
    """Run DuckDB SQL in another process, whose memory is then no part of any later measure.

    Returns its first value.
    """
    code = "import duckdb, sys; print(duckdb.execute(sys.argv[1]).fetchone()[0])"
    return measure(sys.executable, "-c", code, sql, cwd=cwd).stdout.split()[-1]


def verdict(label: str, value: float, limit: float) -> bool:
    print(f"  {label}: {value:.2f}, target {limit:g}: {'met' if value <= limit else 'MISSED'}")
    return value <= limit


def agreement(label: str, ours: list[float], theirs: list[float], tolerance: float = 0) -> bool:
    is_equal = all(abs(a - b) <= tolerance * abs(b) for a, b in zip(ours, theirs, strict=True))
    print(f"  {label}: {ours} and {theirs}: {'agree' if is_equal else 'DIFFER'}")
    return is_equal
