"""One analysis's finished tables, as disclosure control and the report receive them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from atrisk.labels.metadata import Metadata

LIMITS = ["estimate", "lower", "upper"]
WITHHELD = "withheld"
"""The note of a row in which disclosure control has hidden a value."""
_THREE_DIGITS_FROM = 100


@dataclass(frozen=True)
class Analysed:
    name: str
    kind: str
    options: Mapping[str, Any]
    """Every key of the kind, validated, with its default where the study has none.

    A key that names a file is as the study wrote it, and does not hold the file's rows.
    """
    parts: Mapping[str, pd.DataFrame]
    """The main table is the part named ""."""
    is_rounded: bool = False
    """Disclosure control has rounded the estimates."""
    metadata: Metadata | None = None
    """That of the sums behind it, whose bands need not be those of the study's cells."""
    flow: pd.DataFrame | None = None
    """Its own chains of the flow table, which are exact. A run moves them there."""

    def table_name(self, part: str) -> str:
        return f"{self.name}_{part}" if part else self.name


def digits_kept(row: Mapping[str, Any]) -> int:
    """A rate's significant digits: fewer where few events would make it easy to solve for them.

    A model's ratio, which has a `term`, rests on more events than those of its own level.
    """
    events = row.get("events") if "estimate" in row and "term" not in row else None
    return 2 if events is not None and pd.notna(events) and events < _THREE_DIGITS_FROM else 3
