"""Runs the benchmarks, and checks their totals. Exits with 1 if one differs or misses its target.

Usage: python benchmarks/run.py REGISTER [NAME ...]

REGISTER is a folder of persons, residence and diagnoses.parquet: see docs/performance.md.
"""

import sys
import tempfile
from pathlib import Path

from answers import answers
from costs import denmark, report, scale, start, variants
from executors import executors
from peers import coxph, lexpand, pyears
from warehouses import engines

# The last two work in this process, and make it large.
_ALL = (
    pyears,
    lexpand,
    coxph,
    start,
    denmark,
    report,
    variants,
    scale,
    answers,
    executors,
    engines,
)
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}


def main(register: Path, names: list[str]) -> bool:
    checks = []
    for name in names or BENCHMARKS:
        print(f"{name}: {BENCHMARKS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as work:
            checks += BENCHMARKS[name](register, Path(work))
    return all(checks)


if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - BENCHMARKS.keys():
        sys.exit(f"{__doc__}\nNames: {', '.join(BENCHMARKS)}")
    sys.exit(not main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
