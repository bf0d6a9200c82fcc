"""Rates under several definitions of the population at risk, compared."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.standards import additions, counts

KIND = Kind("compare_definitions", counts, additions, file_keys=["standard"])
__getattr__ = KIND.exported
