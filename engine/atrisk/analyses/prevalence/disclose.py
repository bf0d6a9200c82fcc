"""Prevalent cases are no sums of cells, so they have a ledger of their own.

Its blocks also keep apart what one window adds to the next, and a site to the sites within it.
"""

import numpy as np
import pandas as pd

from atrisk.analyses.shared.ages import Bands
from atrisk.analyses.shared.rate import Rate
from atrisk.disclosure.audit import FEWEST_UNKNOWNS, Audit, Rule, Shown
from atrisk.disclosure.ledger import Ledger
from atrisk.disclosure.rounding import coarse_step
from atrisk.stats.estimates import Analysed

_CHOICE_OF_CASES = ("by", "on", "within", "count", "registered_from", "age", "age_range")


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, least = analysis.parts[""], audit.ledgers[0].least
    is_shown = _released(main, audit, least) & _is_like_the_first(audit, analysis)
    # Those without the diagnosis are a count too.
    others = (main["population"] - main["cases"]).to_numpy(float, na_value=np.nan)
    is_shown &= (others >= least) & (main["population"] >= coarse_step(least)).to_numpy()
    counts = dict.fromkeys(["cases", "population"], is_shown)
    rows = is_shown & _hides_its_age_bands(audit, analysis)
    return Rule([], lambda: {"": Shown(rows, counts)}, labels=["within"])


def _released(main: pd.DataFrame, audit: Audit, least: int) -> np.ndarray:
    """Windows lie within one another as definitions do, so the ledger takes them for such."""
    counts = main["cases"].to_numpy(float, na_value=np.nan)
    known = np.flatnonzero(~np.isnan(counts))
    strata = [c for c in main.columns[: main.columns.get_loc("within")] if c != "site"]
    found = np.zeros(len(main), dtype=bool)
    # The windows that the register covers differ by date, so each date has its own ledger.
    for rows in main.iloc[known].groupby("date").indices.values():
        own = pd.DataFrame(main.iloc[known[rows]])
        own = own.assign(definition=own["within"].fillna(0).astype(str), cases=counts[known[rows]])
        own.attrs = audit.metadata.as_attrs()
        ledger = Ledger(own, strata, "cases", least)
        for row in np.argsort(-ledger.counts, kind="stable"):
            found[known[rows[row]]] = ledger.release(np.array([row]))
    return found


def _is_like_the_first(audit: Audit, analysis: Analysed) -> bool:
    """Two tables that choose their cases differently could be subtracted from one another."""
    if audit.spec.output.protect == "within_tables":
        return True
    choices = {
        entry.name: [(entry.model_extra or {}).get(key) for key in _CHOICE_OF_CASES]
        for entry in audit.spec.analysis
        if entry.kind == analysis.kind
    }
    return choices[analysis.name] == next(iter(choices.values()))


def _hides_its_age_bands(audit: Audit, analysis: Analysed) -> np.ndarray:
    """A standardised proportion over few bands could be solved for their counts."""
    main, rate = analysis.parts[""], Rate.of(analysis.options)
    if not rate.is_weighted:
        return np.ones(len(main), dtype=bool)
    bands, groups = rate.ages(Bands.of(audit.cells, audit.metadata), "age" in main)
    sizes = pd.Series(groups.place(bands.starts)).value_counts()
    starts = main["age"] if "age" in main else pd.Series(groups.starts[0], main.index)
    return np.asarray(starts.map(sizes) >= FEWEST_UNKNOWNS)
