"""The persons, events and person-years of a cohort: a paper's Table 1."""

from atrisk.analyses.describe_cohort.counts import additions, counts
from atrisk.analyses.kind import Kind

KIND = Kind("describe_cohort", counts, additions)
__getattr__ = KIND.exported
