"""A model is shown if the deaths at every level of its terms are none, or enough.

The deaths themselves are left out, since no ledger says what else they could be subtracted from.
"""

import numpy as np
import pandas as pd

from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    keys, parts = ["site", *analysis.options["by"]], analysis.parts

    def shown() -> dict[str, Shown]:
        counted = pd.concat([parts[part] for part in ("", "joint", "model") if part in parts])
        is_small = counted["events"].astype(float).between(1, audit.ledgers[0].least - 1)
        is_safe = (~is_small & (counted["term"] != "")).to_numpy(bool)
        found = {}
        for part, table in parts.items():
            rows = all_shown(table, counted, is_safe, keys)
            # A curve's reference value is the level of the median death.
            terms = table["term"] if "level" in table else pd.Series("", table.index)
            dropped = ~rows & terms.astype(str).str.contains(r"(?:linear|spline)\(").to_numpy()
            found[part] = Shown(rows, asides={"events": np.zeros_like(rows)}, dropped=dropped)
        return found

    return Rule([], shown, labels=[*keys, "value"])
