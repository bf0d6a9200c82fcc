"""One group's Cox model, and its tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from atrisk.analyses.cox.cohorts import summed
from atrisk.stats import tables
from atrisk.stats.fit import Fit, Ratio
from atrisk.stats.grouping import first_rows, numbered
from atrisk.stats.partial_likelihood import PartialLikelihood, RiskSets, log_rank
from atrisk.stats.tables import Row, chi_square
from atrisk.stats.terms import Coding, Term, factors_in, name_of


@dataclass(frozen=True)
class Design:
    """What the models of all groups have in common."""

    terms: Sequence[Term]
    strata: Sequence[str]
    absorbed: Sequence[str]
    """Bands of the time scale, which occur in interactions only. They are strata too."""
    is_efron: bool
    is_profile: bool
    confidence: float


class Model:
    """One group's risk sets, with a pattern for each stratum and combination of levels."""

    is_by_set = False

    def __init__(self, counts: pd.DataFrame, design: Design, coding: Coding) -> None:
        terms, strata = design.terms, [*design.strata, *design.absorbed]
        self.terms, self.strata, self.coding, self._design = terms, strata, coding, design
        self._counts = counts
        columns = list(dict.fromkeys([*strata, *factors_in(terms)]))
        self.patterns, self.likelihood = self._likelihood(counts, columns)
        self.sets, own = self.likelihood.sets, self.likelihood.strata
        self._absorbed = np.eye(own.max() + 1)[own]
        self._fitted = cache(self._fit)

    def _likelihood(
        self, counts: pd.DataFrame, columns: list[str]
    ) -> tuple[pd.DataFrame, PartialLikelihood]:
        """The patterns, and the likelihood that has a column for each."""
        pattern, stratum = numbered(counts[columns]), numbered(counts[self.strata])
        values = (counts[name].to_numpy() for name in ("time", "change", "events"))
        sets, first = RiskSets.of(stratum, pattern, *values), first_rows(pattern)
        # A pattern that is not at risk at the time of any event adds nothing to the likelihood.
        is_seen = sets.over_time(np.ones(len(sets.times))) > 1e-9
        own = np.unique(stratum[first[is_seen]], return_inverse=True)[1]
        return counts[columns].iloc[first[is_seen]], PartialLikelihood(
            sets.only(is_seen), own, self._design.is_efron
        )

    def _clocks(self) -> list[np.ndarray]:
        """What the test of proportional hazards lets effects change with, to the powers 0 to 2."""
        pooled = summed(self._counts).query("events > 0")
        before = (1 - pooled["events"] / pooled["at_risk"]).cumprod().shift(fill_value=1)
        clock = 1 - before.loc[self.sets.times].to_numpy()
        return [(clock - clock.mean()) ** k for k in range(3)]

    def fit(self, terms: Sequence[Term]) -> Fit:
        return self._fitted(tuple(terms))

    def _fit(self, terms: tuple[Term, ...]) -> Fit:
        matrix = self.coding.matrix(self.patterns, terms)[:, 1:]
        return Fit(self.likelihood, np.column_stack([self._absorbed, matrix]))

    def ratio(self, terms: Sequence[Term], contrast: np.ndarray, is_wald: bool) -> Ratio:
        """The contrast's intercept is dropped, since the baseline hazards take its place."""
        padded = np.concatenate([np.zeros(self._absorbed.shape[1]), contrast[1:]])
        is_profile = self._design.is_profile and not is_wald
        return self.fit(terms).ratio(padded, self._design.confidence, None, is_profile)

    def tests(self) -> Iterator[Row]:
        fit, untested = self.fit(self.terms), (*self.strata, *self.coding.axes)
        used = [name for name in factors_in(self.terms) if name not in untested]
        yield {
            "test": "minus_2_log_likelihood",
            "term": "",
            "statistic": -2 * fit.log_likelihood if fit.has_converged else np.nan,
            "df": fit.rank - self._absorbed.shape[1],
            "note": "" if fit.has_converged else "the fit did not converge",
        }
        yield from tables.term_tests(self.terms, self.fit)
        yield from tables.linearity_tests(self.coding, self.terms, self.fit)
        compared = [[name] for name in used]
        if len(used) > 1:
            compared.append(used)
        for names in compared:
            group = numbered(self.patterns[names])
            indicators = np.eye(group.max() + 1)[group]
            statistic, df = log_rank(self.sets, indicators, self.likelihood.repeats)
            note = "stratified" if self.strata or self.is_by_set else ""
            yield chi_square("log_rank", ":".join(names), statistic, df, note=note)
        yield from self._proportionality(fit)

    def _proportionality(self, fit: Fit) -> Iterator[Row]:
        """Grambsch and Therneau's score test for effects that change with 1 - Kaplan-Meier."""
        skip = self._absorbed.shape[1]
        if not fit.has_converged or not fit.rows.all() or fit.rank < fit.matrix.shape[1]:
            yield {
                "test": "proportional_hazards",
                "term": "",
                "note": "not tested: an estimate is missing",
            }
            return
        x, linear = fit.matrix[:, skip:], fit.matrix @ fit.coefficients
        (_, _, plain), (_, score, mixed), (_, _, squared) = (
            self.likelihood.derivatives(self.sets, x, linear, clock) for clock in self._clocks()
        )
        variance = squared - mixed @ np.linalg.solve(plain, mixed)
        owners = np.array([name_of(term) for term in self.coding.owners(self.terms)])
        names = list(dict.fromkeys(owners))
        # The name "" is the test of all terms together. For a single term it would be a repeat.
        for name in names if len(names) == 1 else [*names, ""]:
            own = np.flatnonzero((owners == name) | (name == ""))
            block = variance[np.ix_(own, own)]
            df = int(np.linalg.matrix_rank(block, tol=1e-10)) if len(own) else 0
            yield chi_square(
                "proportional_hazards", name, score[own] @ np.linalg.pinv(block) @ score[own], df
            )
