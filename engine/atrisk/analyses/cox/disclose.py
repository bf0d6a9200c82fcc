"""A model is shown if the events at every level of its terms and strata are safe."""

from atrisk.analyses.shared.model_disclosure import model_rule
from atrisk.disclosure.audit import Audit, Rule
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    rule = model_rule(audit, analysis, ["", "tests", "joint"], strata=analysis.options["strata"])
    # A curve has a row for each day with an event, so its rows alone tell when each happened.
    return Rule(rule.wanted, rule.shown, emptied=["curves"])
