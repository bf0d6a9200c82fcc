"""Rates under several definitions of the population at risk, compared."""

from atrisk.analyses.compare_definitions.counts import StudyKeys, counts
from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.standards import additions

KIND = Kind("compare_definitions", counts, additions, ["standard"], StudyKeys)
__getattr__ = KIND.exported
