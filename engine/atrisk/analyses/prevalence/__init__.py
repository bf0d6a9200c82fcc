"""Those who live with a diagnosis on a day, as a count and a share of the population."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.prevalence.counts import additions, counts

KIND = Kind("prevalence", counts, additions, file_keys=["standard"])
__getattr__ = KIND.exported
