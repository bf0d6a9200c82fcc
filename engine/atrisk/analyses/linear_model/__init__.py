"""A linear model of disease on two exposures."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.linear_model.counts import counts

KIND = Kind("linear_model", counts)
__getattr__ = KIND.exported
