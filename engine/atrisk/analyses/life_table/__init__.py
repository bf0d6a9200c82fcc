"""Life tables under competing risks."""

from atrisk.analyses.kind import Kind
from atrisk.analyses.life_table.counts import counts

KIND = Kind("life_table", counts, file_keys=["mortality"])
__getattr__ = KIND.exported
