"""A model is shown if the events at every level of its terms and tested factors are safe."""

import numpy as np

from atrisk.analyses.poisson.avoided import together
from atrisk.analyses.shared.model_disclosure import model_rule
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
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
        if sites := options["avoid_sites"]:
            table, models = analysis.parts["avoided"], analysis.parts["model"]
            keys = audit.keys(options["by"])
            each = [all_shown(table.assign(site=site), models, rows, keys) for site in sites]
            is_pooled = (table["site"] == together(sites)).to_numpy()
            found["avoided"] = Shown(found["avoided"].rows | (is_pooled & np.all(each, axis=0)))
        has_all = rows & (analysis.parts["model"]["events_left_out"] == 0).to_numpy()
        return found | {"model": Shown(rows, dict.fromkeys(["events", "events_left_out"], has_all))}

    return Rule(rule.wanted, shown, counts=["events_left_out"], labels=[*rule.labels, "step"])
