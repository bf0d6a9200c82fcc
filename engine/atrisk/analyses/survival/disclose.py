"""An estimate is shown if enough are at risk, and enough have died since the last one shown.

Counts of patients are rounded, since they differ by a few exclusions from the study's events. The
monthly curves are never released: each step of one tells of a death and, by its size, of an age.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atrisk.analyses.survival.group import HEAVY
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed
from atrisk.stats.grouping import numbered

COUNTS = ("patients", "at_risk", "deaths", "cancer_deaths")


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, least = analysis.parts[""], audit.ledgers[0].least
    keys = ["site", *analysis.options["by"]]

    def shown() -> dict[str, Shown]:
        times = main.drop_duplicates([*keys, "time"])
        is_safe = _safe_times(times, keys, least)
        is_own = main["estimate"].notna() & ~main["note"].str.contains(HEAVY)
        found = {"": Shown(all_shown(main, times, is_safe, [*keys, "time"]) & is_own.to_numpy())}
        if (table := analysis.parts.get("probabilities")) is not None:
            rows = all_shown(table, times, is_safe, [*keys, "time"])
            found["probabilities"] = Shown(rows & table["estimate"].notna().to_numpy())
        if (table := analysis.parts.get("weights")) is not None:
            found["weights"] = Shown(np.ones(len(table), dtype=bool))
        return found

    return Rule([], shown, labels=[*keys, "time"], emptied=["curves"], coarse=COUNTS)


def _safe_times(table: pd.DataFrame, keys: Sequence[str], least: int) -> np.ndarray:
    """`table` has a row for each group and time."""
    deaths = table[["deaths"]].to_numpy()
    if "cancer_deaths" in table:
        deaths = np.column_stack([table["cancer_deaths"], table["deaths"] - table["cancer_deaths"]])
    group, at_risk = numbered(table[list(keys)]), table["at_risk"].to_numpy()
    told = np.zeros((group.max(initial=-1) + 1, deaths.shape[1]), dtype=int)
    is_safe = np.zeros(len(table), dtype=bool)

    def is_small(counts: np.ndarray) -> np.ndarray:
        return np.asarray(((counts > 0) & (counts < least)).any(axis=-1))

    for _, rows in sorted(table.groupby(["site", "time"]).indices.items()):
        new = deaths[rows] - told[group[rows]]
        is_open = ~is_small(new) & (at_risk[rows] >= least)
        # Another analysis may give the site's total. So the groups that are withheld must have
        # enough deaths between them, and the next smallest are withheld until they do.
        for n in np.argsort(new.sum(axis=1), kind="stable"):
            if not is_small(new[~is_open].sum(axis=0)):
                break
            is_open[n] &= not new[n].any()
        is_safe[rows] = is_open
        told[group[rows[is_open]]] = deaths[rows[is_open]]
    return is_safe
