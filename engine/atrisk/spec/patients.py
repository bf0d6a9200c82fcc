"""What an analysis that follows patients from diagnosis needs of the register's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

# Columns of the diagnoses table that mark a tumour which starts no follow-up, in order.
FLAGS = ("death_certificate_only", "autopsy")


@dataclass(frozen=True)
class Patients:
    factors: Sequence[str] = ()
    """Columns of persons or of diagnoses, other than sex."""
    life_table_factors: Sequence[str] = ()
    """Those of them, and sex, by which a patient is matched to the life table."""
    has_own_mortality: bool = False
    """The life table is counted from the register."""
    uses_causes: bool = False
