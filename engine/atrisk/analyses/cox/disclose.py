"""A model is shown if the events at every level of its terms and strata are safe."""

from dataclasses import replace

import numpy as np

from atrisk.analyses.shared.model_disclosure import model_rule
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.spec.linked import MATCHED_SET
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    parts, keys = analysis.parts, audit.keys(analysis.options["by"])
    # Matched sets are in no cell, and no table has a row for one.
    strata = [
        name
        for name in analysis.options["strata"]
        if name != MATCHED_SET or name in audit.index.keys
    ]
    rule = model_rule(audit, analysis, ["", "tests", "joint"], strata=strata)

    def shown() -> dict[str, Shown]:
        found = dict(rule.shown())
        has_model = found[""].rows
        if "whole" in parts:
            # Unlike the model, these ratios include those who lack another factor.
            table = parts["whole"]
            sets = zip(audit.index.matching(table, keys), table["term"], strict=True)
            is_safe = [audit.are_safe(audit.index.split(rows, [name])) for rows, name in sets]
            found["whole"] = Shown(
                all_shown(table, parts[""], has_model, keys) & np.array(is_safe, dtype=bool)
            )
        if "sites" in parts:
            sides = (parts["sites"], parts["sites"].assign(site=parts["sites"]["against"]))
            own, other = (all_shown(side, parts[""], has_model, keys) for side in sides)
            found["sites"] = Shown(own & other)
        return found

    # A curve has a row for each day with an event, so its rows alone tell when each happened.
    # Counts at chosen times are no sums of cells, so nothing can vouch for them.
    emptied = ["curves", "times", "medians", "differences"]
    return replace(rule, shown=shown, emptied=[part for part in emptied if part in parts])
