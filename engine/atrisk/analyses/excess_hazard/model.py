"""One group's model of excess mortality, and the rows that it gives each table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd
from scipy.special import xlogy

from atrisk.analyses.excess_hazard.likelihood import excess_deaths, fitted
from atrisk.stats import tables
from atrisk.stats.fit import Fit, Ratio
from atrisk.stats.ratios import Ratios
from atrisk.stats.tables import Row
from atrisk.stats.terms import Coding, Term, name_of

SUMS = ["events", "expected", "person_years"]
# Of a ratio's logarithm. Beyond it, the limits would be more than 20,000 times the ratio.
_LARGEST_SE = 5.1
_UNBOUNDED = {
    "zero": Ratio(0, note="no excess deaths at this level"),
    "infinite": Ratio(np.inf, note="no excess deaths at the level it is compared with"),
    "undetermined": Ratio(note="no excess deaths on either side of the comparison"),
}


@dataclass(frozen=True)
class Model:
    cells: pd.DataFrame
    """One row per combination of the terms' factors. Smaller models are fitted to the same rows,
    since adding cells up would change the estimates."""
    coding: Coding
    terms: Sequence[Term]
    confidence: float
    _fits: dict[tuple[Term, ...], Fit] = field(default_factory=dict)

    def fit(self, terms: Sequence[Term]) -> Fit:
        if tuple(terms) not in self._fits:
            deaths, expected, time = self.cells[SUMS].to_numpy(float).T
            matrix = self.coding.matrix(self.cells, terms)
            self._fits[tuple(terms)] = fitted(deaths, expected, time, matrix)
        return self._fits[tuple(terms)]

    def ratio(self, terms: Sequence[Term], contrast: np.ndarray, is_wald: bool = True) -> Ratio:
        fit = self.fit(terms)
        with np.errstate(over="ignore"):
            found = _UNBOUNDED.get(fit.status(contrast)) or fit.ratio(contrast, self.confidence)
        if found.se > _LARGEST_SE:
            return Ratio(found.estimate, note="too few excess deaths to give limits")
        return found

    def parts(self) -> dict[str, Iterable[Row]]:
        rate = self.ratio(self.terms, self.coding.row({}, self.terms))
        what = "the excess rate per person-year at the baselines"
        intercept = {"term": "intercept", "level": "", **asdict(rate)}
        intercept["note"] = "; ".join(filter(None, [what, rate.note]))
        parts = Ratios(self.coding, self.terms, self.cells, self.ratio).parts()
        summary = {"formula": " + ".join(map(name_of, self.terms)), "cells": len(self.cells)}
        summary |= {name: self.cells[name].sum() for name in SUMS}
        return {**parts, "": [intercept, *parts[""]], "tests": self._tests(), "model": [summary]}

    def _tests(self) -> Iterator[Row]:
        fit, (deaths, expected, time) = self.fit(self.terms), self.cells[SUMS].to_numpy(float).T
        if fit.has_converged:
            mean = expected + excess_deaths(fit, time)
            deaths, mean = deaths[mean > 0], mean[mean > 0]
            deviance = 2 * (xlogy(deaths, deaths / mean) - deaths + mean).sum()
            sparse, df = (mean < 1).mean(), len(mean) - fit.estimated
            warning = f"{sparse:.0%} of the cells expect under one death, so this is rough"
            note = warning if sparse > 0.2 else ""
            yield tables.chi_square("goodness_of_fit", "", deviance, df, note=note)
            yield tables.chi_square(
                "pearson", "", ((deaths - mean) ** 2 / mean).sum(), df, note=note
            )
        yield from tables.term_tests(self.terms, self.fit)
        yield from tables.linearity_tests(self.coding, self.terms, self.fit)
