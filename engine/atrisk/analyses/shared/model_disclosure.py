"""A log-linear model reveals the events at each level of each term, so all must be safe."""

from collections.abc import Sequence

import numpy as np

from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed
from atrisk.stats.terms import terms_of


def model_rule(
    audit: Audit,
    analysis: Analysed,
    parts: Sequence[str],
    strata: Sequence[str] = (),
    tested: Sequence[str] = (),
    droppable: str | None = None,
) -> Rule:
    """Shows each model's rows of these parts, or none of them.

    `tested` are factors that are tested but not in the model. `droppable` is a factor without
    which the model may be fitted again, to the cells that lack it too.
    """
    index, options, main = audit.index, analysis.options, analysis.parts[""]
    keys = audit.keys(options["by"])
    models = main.drop_duplicates(keys) if keys else main.head(1)
    everyone = index.matching(models, keys)
    factors = [key for key in index.keys if key not in keys]
    terms = [*terms_of(options["factors"], options["formula"], factors), tuple(strata)]
    used = {name for term in terms for name in term}
    terms += [(name,) for name in tested]

    def is_safe(rows: np.ndarray) -> bool:
        fitted = [index.complete(rows, names) for names in (used, used - {droppable})]
        return all(audit.are_safe(index.split(own, term)) for own in fitted for term in terms)

    def shown() -> dict[str, Shown]:
        rows = audit.known(everyone) & np.array([is_safe(own) for own in everyone], dtype=bool)
        audit.shows_weighted |= bool(rows.any())
        return {
            part: Shown(all_shown(table, models, rows, keys))
            for part, table in analysis.parts.items()
            if part in parts
        }

    return Rule(everyone, shown)
