"""Annual percent change, and joinpoint regression."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.standards import additions, counts

KIND = Kind("trend", counts, additions, file_keys=["standard"])
__getattr__ = KIND.exported
