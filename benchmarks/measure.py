"""Runs a command alone and measures it."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    stdout: str


def measure(*command: object) -> Measured:
    """The wall time and peak resident memory of a whole process."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if status:
            sys.exit(f"{command[0]} failed:\n{err.read().decode()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Measured(seconds, usage.ru_maxrss * unit / 1e9, out.read().decode())


def atrisk(*arguments: object) -> Measured:
    return measure(sys.executable, "-m", "atrisk", *arguments)


def verdict(label: str, value: float, limit: float) -> bool:
    print(f"{label}: {value:.2f}, target {limit:g}: {'met' if value <= limit else 'MISSED'}")
    return value <= limit
