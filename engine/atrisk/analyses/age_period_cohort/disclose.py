"""A model is shown if its events are, and if those that its terms add up are safe to know."""

import numpy as np

from atrisk.analyses.age_period_cohort.estimate import fitted_ages
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    options, cells, keys = analysis.options, audit.cells, audit.keys(analysis.options["by"])
    models = analysis.parts[""].query("effect == 'drift'")
    bands = fitted_ages(cells, audit.metadata, options["age_range"], options["open_band"])
    is_fitted = cells["age"].between(bands.starts[0], bands.end, "left").to_numpy()
    sets = [rows[is_fitted[rows]] for rows in audit.index.matching(models, keys)]
    cohorts = (cells["period"] - cells["age"]).to_numpy()

    def is_safe(rows: np.ndarray) -> bool:
        sums = [own for key in ("age", "period") for own in audit.index.split(rows, [key])]
        if options["terms"] == "factors":
            sums += [rows[cohorts[rows] == cohort] for cohort in np.unique(cohorts[rows])]
        return audit.are_safe(sums)

    def shown() -> dict[str, Shown]:
        flags = audit.known(sets) & np.array([is_safe(rows) for rows in sets], dtype=bool)
        audit.shows_weighted |= bool(flags.any())
        parts = analysis.parts.items()
        return {part: Shown(all_shown(table, models, flags, keys)) for part, table in parts}

    # A knot is a quantile of the events, and so may be one person's age.
    return Rule(sets, shown, labels=["at"], emptied=["knots"])
