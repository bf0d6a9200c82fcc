"""The number of cases and their age at diagnosis."""

from atrisk.analyses.describe_cases.counts import additions, counts
from atrisk.analyses.kind import Kind

KIND = Kind("describe_cases", counts, additions)
__getattr__ = KIND.exported
