"""Cox regression and survival curves."""

from atrisk.analyses.cox.counts import additions, counts
from atrisk.analyses.kind import Kind

KIND = Kind("cox", counts, additions)
__getattr__ = KIND.exported
