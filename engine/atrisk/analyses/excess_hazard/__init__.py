"""Poisson regression of patients' excess mortality."""

from atrisk.analyses.excess_hazard.counts import counts, view
from atrisk.analyses.kind import Kind
from atrisk.analyses.shared.patients import PatientKeys

KIND = Kind("excess_hazard", counts, file_keys=("mortality",), study_keys=PatientKeys, view=view)
__getattr__ = KIND.exported
