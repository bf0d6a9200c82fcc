"""The patients' sums by month, in the age groups that a standard needs."""

import pandas as pd

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.analyses.shared.patients import Cohort, Design, PatientKeys, cohort, patient_sites
from atrisk.analyses.survival.standards import age_groups_of, icss_for
from atrisk.errors import StudyError

RELATIVE = ("pohar_perme", "ederer2")
"""The estimators that need a life table."""


class StudyKeys(PatientKeys):
    cause: str | None = None


def view(study: OpenStudy, options: Options) -> Request:
    return _cohort(study, options).request


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    sums, spec = _cohort(study, options).sums(study), study.spec
    if not (isinstance(options["standard"], str) and options["standard"] == "icss"):
        return sums, {}
    sites = patient_sites(spec)
    return sums, {"standard": icss_for({s: spec.used_sites[s] for s in sites}, spec.tables.coding)}


def _cohort(study: OpenStudy, options: Options) -> Cohort:
    estimators, uses_causes = options["estimator"], "cause_specific" in options["estimator"]
    if options["cause"] and not uses_causes:
        raise StudyError('cause is only for estimator = "cause_specific"')
    design = Design(
        options["by"],
        options["times"][-1],
        uses_life_table=any(name in RELATIVE for name in estimators),
        cause=options["cause"] or uses_causes,
        age_groups=None if options["standard"] is None else age_groups_of(options["standard"]),
    )
    return cohort(study, options, design)
