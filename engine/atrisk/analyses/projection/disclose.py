"""An observed rate is shown as any rate is, and a projection if all of its group's are."""

import numpy as np

from atrisk.analyses.projection.grid import WIDTH
from atrisk.analyses.shared.rate import Rate
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    observed, rate = analysis.parts["observed"], Rate.of(analysis.options)
    by, years = analysis.options["by"], audit.cells["period"].to_numpy()
    keys = [key for key in audit.keys(by) if key != "age"]
    ages, starts = audit.cells["age"].to_numpy(), np.unique(observed.get("age", [0]))
    bands = starts[(np.searchsorted(starts, ages, "right") - 1).clip(0)]
    sets = [
        rows[(years[rows] >= start) & (years[rows] < start + WIDTH) & (bands[rows] == age)]
        for rows, start, age in zip(
            audit.index.matching(observed, keys),
            observed["period"],
            observed.get("age", np.zeros(len(observed))),
            strict=True,
        )
    ]
    sets = audit.verified(sets, observed["events"])

    def shown() -> dict[str, Shown]:
        rows = rate.can_show(audit, sets)
        # A projection weighs the age bands' counts, even if its rate is crude.
        is_weighable = rows & audit.can_weigh(sets, ["age"])
        whole = {
            part: all_shown(analysis.parts[part], observed, is_weighable, keys)
            for part in ("", "model")
        }
        counts = dict.fromkeys(["events", "person_years"], audit.known(sets))
        return {
            "": Shown(whole[""]),
            "observed": Shown(rows, counts),
            "model": Shown(whole["model"], dropped=~whole["model"]),
        }

    return Rule(
        sets, shown, labels=["base_periods", "fit_from_age", "use_from_age"], estimated=["cases"]
    )
