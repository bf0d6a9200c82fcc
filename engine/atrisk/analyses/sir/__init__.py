"""Standardised incidence ratios."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.sir.counts import StudyKeys, counts

KIND = Kind("sir", counts, file_keys=["reference"], study_keys=StudyKeys)
__getattr__ = KIND.exported
