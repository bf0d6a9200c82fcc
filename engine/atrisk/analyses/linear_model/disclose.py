"""Every estimate is withheld: they rest on subjects' own values, which no cell can vouch for."""

from atrisk.disclosure.audit import Audit, Rule
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    return Rule(wanted=[], shown=lambda: {}, counts=["subjects"])
