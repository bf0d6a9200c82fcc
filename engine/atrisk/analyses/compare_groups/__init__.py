"""Ratios and differences between the rates of a factor's levels."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.standards import additions, counts

KIND = Kind("compare_groups", counts, additions, file_keys=["standard"])
__getattr__ = KIND.exported
