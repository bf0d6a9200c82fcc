"""Net, relative, observed and cause-specific survival of patients."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.survival.counts import StudyKeys, counts, view

KIND = Kind(
    "survival", counts, file_keys=("mortality", "standard"), study_keys=StudyKeys, view=view
)
__getattr__ = KIND.exported
