"""Events are audited as those of `rates` are. Persons are rounded as in the flow table.

Shares are withheld, since with a total they would give back the exact numbers.
"""

import numpy as np
import pandas as pd

from atrisk.analyses.describe_cohort.estimate import EVERYONE
from atrisk.analyses.shared.ages import Bands
from atrisk.disclosure.audit import Audit, Rule, Shown
from atrisk.disclosure.cell_index import NOTHING
from atrisk.disclosure.rounding import coarse_step
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, step = analysis.parts[""], coarse_step(audit.ledgers[0].least)
    sets = audit.verified(_cells_behind(audit, analysis), main["events"])

    def has_enough(table: pd.DataFrame, least: int) -> np.ndarray:
        return np.asarray(table["persons"].to_numpy(float, na_value=0) >= least)

    def shown() -> dict[str, Shown]:
        never = np.zeros(len(main), dtype=bool)
        asides = {"persons": has_enough(main, step), "share": never, "time_share": never}
        found = {"": Shown(audit.known(sets), asides=asides)}
        if "summary" in analysis.parts:
            # A quartile is some person's own value, so each quarter must have many persons.
            found["summary"] = Shown(has_enough(analysis.parts["summary"], 4 * step))
        return found

    return Rule(sets, shown, coarse=["persons"])


def _cells_behind(audit: Audit, analysis: Analysed) -> list[np.ndarray]:
    main, keys = analysis.parts[""], audit.keys(analysis.options["by"])
    groups, sets = analysis.options["age"], [NOTHING] * len(main)
    for factor, rows in main.reset_index(drop=True).groupby("factor"):
        if factor == EVERYONE:
            found = audit.index.matching(rows, keys)
        elif factor == "age" and groups:
            ages = audit.cells["age"].to_numpy()
            placed = np.asarray(Bands(sorted({ages.min(), *groups})).place(ages))
            pairs = zip(audit.index.matching(rows, keys), rows["level"], strict=True)
            found = [own[placed[own] == int(level)] for own, level in pairs]
        else:
            found = audit.index.matching(rows.assign(**{factor: rows["level"]}), [*keys, factor])
        for n, own in zip(rows.index, found, strict=True):
            sets[n] = own
    return sets
