"""Net survival of a million patients, beside R's popEpi and relsurv on 50,000."""

import csv
import sys
from pathlib import Path
from statistics import median

from measure import HERE, Register, agreement, measure, run_study, verdict

_STUDY = """
[register]
persons = "{folder}/persons.parquet"
diagnoses = "{folder}/diagnoses.parquet"

[follow_up]
start = 1995-01-01
end = 2024-12-31

[cells]
sites = {sites}

[[analysis]]
name = "net"
kind = "survival"
mortality = "patients/mortality.csv"
times = [1, 5, 10]
"""
_SITES = ["colon", "lung", "melanoma", "kidney", "bladder", "leukaemia"]


def net_survival(register: Register, work: Path) -> list[bool]:
    """1,000,000 patients by site, sex and stage, standardised, against one curve for 50,000."""
    folder = work / "patients"
    measure(sys.executable, HERE / "patients.py", folder, register.scaled(1_000_000))
    run_study(_STUDY.format(folder="patients/first", sites=["any_malignant"]), work, "--no-report")
    with (work / "out" / "net.csv").open() as stream:
        estimates = [round(float(row["estimate"]), 4) for row in csv.DictReader(stream)]
    study = _STUDY.format(folder="patients", sites=_SITES)
    study += 'by = ["sex", "stage"]\nstandard = "icss"\n'
    checks = []
    for peer in ("popEpi", "relsurv"):
        ratios, peaks = [], []
        for _ in range(3):
            ours = run_study(study, work, "--no-report")
            done = measure("Rscript", HERE / "net_survival.R", peer, folder)
            seconds, *theirs = (round(float(value), 4) for value in done.stdout.split())
            print(f"  atrisk, whole process: {ours}")
            print(f"  {peer}, the call alone: {seconds:.1f} s; its process {done.gigabytes:.2f} GB")
            ratios.append(ours.seconds / seconds)
            peaks.append(ours.gigabytes)
        checks += [
            agreement("net survival at 1, 5 and 10 years", estimates, theirs, 0.005),
            verdict(f"median time relative to {peer}", median(ratios), 1),
            verdict("peak memory in GB", max(peaks), 2),
        ]
    return checks
