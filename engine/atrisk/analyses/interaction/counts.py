"""The study's own cells. Subjects are counted by the factors that the analysis names."""

from atrisk.analyses.kind import Additions, Options
from atrisk.spec.section import listed


def additions(given: Options) -> Additions:
    values = [listed(given.get(key)) for key in ("by", "exposures", "adjust")]
    return Additions(factors=[str(n) for names in values if isinstance(names, list) for n in names])
