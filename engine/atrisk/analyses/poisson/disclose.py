"""A model is shown if the events at every level of its terms and tested factors are safe."""

from atrisk.analyses.shared.model_disclosure import model_rule
from atrisk.disclosure.audit import Audit, Rule, Shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    options = analysis.options
    # Not `groups`, whose observed rates rest on counts by age that the model does not audit.
    parts = ["", "tests", "model", "steps", "joint", "contrasts", "avoided"]
    tested = [*options["candidates"], *options["trend"]]
    rule = model_rule(audit, analysis, parts, tested=tested, droppable=options["restricting"])

    def shown() -> dict[str, Shown]:
        found = dict(rule.shown())
        rows = found["model"].rows
        has_all = rows & (analysis.parts["model"]["events_left_out"] == 0).to_numpy()
        return found | {"model": Shown(rows, dict.fromkeys(["events", "events_left_out"], has_all))}

    return Rule(rule.wanted, shown, counts=["events_left_out"], labels=["step"])
