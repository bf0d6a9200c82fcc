"""Age-period-cohort models."""

from atrisk.analyses.kind import Kind

KIND = Kind("age_period_cohort")
__getattr__ = KIND.exported
