"""An estimate is shown if the counts of all the joint levels that it compares are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    parts, options, keys = analysis.parts, analysis.options, audit.keys(analysis.options["by"])
    risks, exposures, adjust = parts["risks"], options["exposures"], options["adjust"]
    joint = [*keys, *exposures]
    sets = [audit.index.complete(rows, adjust) for rows in audit.index.matching(risks, joint)]
    sets = audit.verified(sets, risks["cases" if "cases" in risks else "events"])

    def shown() -> dict[str, Shown]:
        usable = audit.can_weigh(sets, adjust)

        def compared(table: pd.DataFrame, *others: Sequence[str]) -> np.ndarray:
            """Whether each row's joint level is usable, and also those that it is compared with.

            Each of `others` is one of those: the row's own, with these exposures at baseline.
            """
            rows = all_shown(table, risks, usable, joint)
            if len(risks):
                for names in others:
                    other = table.assign(**{name: risks[name].iloc[0] for name in names})
                    rows &= all_shown(other, risks, usable, joint)
            return rows

        counts = dict.fromkeys(["cases", "controls", "events", "person_years"], audit.known(sets))
        found = {"risks": Shown(compared(risks, exposures), counts)}
        for part in ("", "excess"):
            found[part] = Shown(compared(parts[part], exposures, exposures[:1], exposures[1:]))
        for part in ("effects", "attributable"):
            found[part] = Shown(all_shown(parts[part], risks, usable, keys))
        return found

    return Rule(sets, shown)
