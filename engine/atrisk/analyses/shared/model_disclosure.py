"""A log-linear model reveals the events at each level of each term, so all must be safe."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atrisk.analyses.shared.model_axes import level_values
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed
from atrisk.stats.formulas import terms_of
from atrisk.stats.ratios import OBSERVED
from atrisk.stats.terms import as_labels, curves_in, factors_in, name_of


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
    factors, formula = options["factors"], options["formula"]
    others = [key for key in index.keys if key not in keys]
    terms = terms_of(factors, formula, others) if factors or formula else []
    margins = [*(factors_in([term]) for term in terms), list(strata)]
    used = {name for margin in margins for name in margin}
    margins += [[name] for name in tested]
    is_placed = np.ones(len(audit.cells), dtype=bool)
    for curve in curves_in(terms):
        values = level_values(audit.cells, curve.factor, audit.metadata, options["midpoints"] or {})
        is_placed &= as_labels(audit.cells[curve.factor]).isin([*values, None]).to_numpy()

    def is_safe(rows: np.ndarray) -> bool:
        fitted = [index.complete(rows[is_placed[rows]], n) for n in (used, used - {droppable})]
        return all(audit.are_safe(index.split(own, by)) for own in fitted for by in margins)

    def shown() -> dict[str, Shown]:
        is_shown = audit.known(everyone) & np.array([is_safe(own) for own in everyone], dtype=bool)
        audit.shows_weighted |= bool(is_shown.any())
        curved = [name_of(term) for term in terms if curves_in([term])]
        found = {}
        for part in (part for part in analysis.parts if part in (*parts, "smooth")):
            table = analysis.parts[part]
            rows = all_shown(table, models, is_shown, keys)
            found[part] = Shown(rows)
            if {"term", "level"} <= set(table):
                counted = rows & _is_count_known(audit, table, keys)
                # A curve's reference value is the level of the median event.
                dropped = ~rows & table["term"].isin(curved).to_numpy()
                found[part] = Shown(rows, asides=dict.fromkeys(OBSERVED, counted), dropped=dropped)
        return found

    return Rule(everyone, shown, labels=["value"])


def _is_count_known(audit: Audit, table: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """Whether the events beside each ratio follow from counts that other tables have released."""
    is_known = np.zeros(len(table), dtype=bool)
    for name in audit.index.keys if "events" in table else ():
        if (is_own := (table["term"] == name).to_numpy()).any():
            rows = table[is_own].assign(**{name: table["level"]})
            sets = audit.verified(audit.index.matching(rows, [*keys, name]), rows["events"])
            is_known[is_own] = audit.known(sets)
    return is_known
