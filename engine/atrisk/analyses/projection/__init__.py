"""Future rates and numbers of cases, by the Nordpred method."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.standards import additions, counts

KIND = Kind("projection", counts, additions, file_keys=["population", "standard"])
__getattr__ = KIND.exported
