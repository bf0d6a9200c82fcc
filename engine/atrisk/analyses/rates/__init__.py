"""Crude, age-specific, directly standardised and cumulative rates."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.standards import additions, counts

KIND = Kind("rates", counts, additions, file_keys=["standard"])
__getattr__ = KIND.exported
