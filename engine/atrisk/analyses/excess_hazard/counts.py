"""The patients' sums by month, and by the factors of the model."""

import pandas as pd

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.analyses.shared.patients import Cohort, Design, cohort, patient_sites
from atrisk.stats.formulas import terms_of
from atrisk.stats.terms import factors_in

TIME = "since_diagnosis"
"""The factor whose levels are the bands of follow-up."""


def view(study: OpenStudy, options: Options) -> Request:
    return _cohort(study, options).request


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    return _cohort(study, options).sums(study), {}


def _cohort(study: OpenStudy, options: Options) -> Cohort:
    patient_sites(study.spec)
    columns = [*study.columns_of("persons"), *study.columns_of("diagnoses")]
    known = dict.fromkeys([TIME, "sex", "age", "period", *columns, *map(str.lower, columns)])
    used = factors_in(terms_of(options["factors"], options["formula"], known))
    factors = [name for name in dict.fromkeys([*options["by"], *used]) if name != TIME]
    return cohort(study, options, Design(factors, options["times"][-1]))
