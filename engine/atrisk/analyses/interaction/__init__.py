"""Interaction between two exposures."""

from atrisk.analyses.interaction.counts import additions
from atrisk.analyses.kind import Kind

KIND = Kind("interaction", additions=additions)
__getattr__ = KIND.exported
