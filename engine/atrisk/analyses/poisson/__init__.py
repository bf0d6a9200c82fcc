"""Poisson regression on the study's cells."""

from atrisk.analyses.kind import Kind

KIND = Kind("poisson")
__getattr__ = KIND.exported
