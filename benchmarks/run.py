"""Runs the benchmarks, and checks their totals. Exits with 1 if one differs or misses its target.

docs/performance.md describes the method.
"""

import argparse
import compileall
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from answers import answers
from costs import csv, denmark, report, sas, scale, start, stata, variants
from executors import executors
from linked import hospital, matching, opensafely
from measure import PERSONS, Register
from peers import cox_sites, coxph, lexpand, pyears, regions, serial
from survival import net_survival
from warehouses import postgres, spark, spark_script
from yearly import joinpoints, prevalence, registry

_ALL = (
    *(pyears, regions, serial, lexpand, coxph, cox_sites, net_survival),
    *(start, denmark, report, variants, csv, stata, sas, scale, answers),
    *(prevalence, joinpoints, registry),
    *(matching, opensafely, hospital),
    # These work in this process and make it large, which would count in a later one's memory.
    *(executors, postgres, spark, spark_script),
)
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("register", type=Path, help="a folder, which is made if it is absent")
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(BENCHMARKS))
    parser.add_argument("--persons", type=int, default=PERSONS, help="use at most this many")
    given = parser.parse_intermixed_args()
    if unknown := set(given.names) - BENCHMARKS.keys():
        parser.error(f"no benchmark {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}")
    # pip compiles a package as it installs it, but not one that is installed for editing.
    compileall.compile_dir(Path(find_spec("atrisk").origin).parent, quiet=1)
    checks = []
    with tempfile.TemporaryDirectory() as folder:
        register = Register.at(given.register.resolve(), given.persons)
        register = register.first(given.persons, Path(folder))
        print(f"The register has {register.persons:,} persons")
        for name, benchmark in BENCHMARKS.items():
            if name in given.names or not given.names:
                print(f"{name}: {benchmark.__doc__}", flush=True)
                with tempfile.TemporaryDirectory() as work:
                    checks += benchmark(register, Path(work))
    return all(checks)


if __name__ == "__main__":
    sys.exit(not main())
