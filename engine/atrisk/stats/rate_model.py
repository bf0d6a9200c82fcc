"""Multiplicative Poisson models of one group's cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy

from atrisk.stats.fit import Fit
from atrisk.stats.glm import Counts
from atrisk.stats.levels import label, order_in_words
from atrisk.stats.tables import Row, Scale, chi_square, likelihood_ratio
from atrisk.stats.terms import Coding, Term, contains, factors_in, name_of

_MOST_SCREENED = 400
_VALUES = ["events", "person_years"]
_OVERDISPERSED = "overdispersed: intervals are too narrow; consider quasi = true"
Trend = tuple[str, Mapping[str, float]]


def collapsed(cells: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    keys: Any = list(factors) or np.zeros(len(cells))
    return cells.groupby(keys, dropna=False)[_VALUES].sum().reset_index(drop=not factors)


@dataclass
class RateModels:
    """Every model of one table, whose factors are labels and whose cells all have time."""

    cells: pd.DataFrame
    coding: Coding
    is_quasi: bool = False
    _fits: dict[tuple[Term, ...], Fit] = field(default_factory=dict)

    def fit(self, terms: Sequence[Term], trend: Trend | None = None) -> Fit:
        """With `trend`, a last column holds a factor's scores."""
        if not trend and tuple(terms) in self._fits:
            return self._fits[tuple(terms)]
        # Cells that share their levels can be summed without changing any estimate or test.
        table = collapsed(self.cells, factors_in([*terms, trend[:1]] if trend else terms))
        matrix = self.coding.matrix(table, terms)
        if trend:
            scores = table[trend[0]].map(trend[1]).to_numpy(float)
            matrix = np.column_stack([matrix, scores - scores.mean()])
        found = Fit(Counts(*(table[name].to_numpy(float) for name in _VALUES)), matrix)
        return found if trend else self._fits.setdefault(tuple(terms), found)

    def rates(self, terms: Sequence[Term]) -> pd.DataFrame:
        """The table of the model's factors, with each row's fitted `rate` in the last column."""
        fit, table = self.fit(terms), collapsed(self.cells, factors_in(terms))
        table.insert(table.shape[1], "rate", np.exp(fit.matrix @ fit.coefficients) * fit.rows, True)
        return table

    def goodness(
        self, terms: Sequence[Term], whole: Sequence[str]
    ) -> tuple[float, float, int, float]:
        """Deviance, Pearson's statistic, their df, and the share of sparse cells.

        Cells at a level with no events are fitted as 0, whatever the model. They say nothing of its
        fit, and so give no degrees of freedom.
        """
        factors = factors_in(terms)
        table = collapsed(self.cells, list(dict.fromkeys([*factors, *whole])))
        row = table.groupby(factors).ngroup() if factors else np.zeros(len(table), dtype=int)
        observed = table["events"].to_numpy(float)
        expected = self.rates(terms).iloc[:, -1].to_numpy()[row] * table["person_years"].to_numpy()
        observed, fitted = observed[expected > 0], expected[expected > 0]
        deviance = 2 * (xlogy(observed, observed / fitted) - observed + fitted).sum()
        pearson = ((observed - fitted) ** 2 / fitted).sum()
        df = len(fitted) - self.fit(terms).estimated
        return max(deviance, 0), pearson, df, float((fitted < 1).mean())

    def scale(self, terms: Sequence[Term], whole: Sequence[str]) -> Scale:
        if not self.is_quasi:
            return None
        _, pearson, df, _ = self.goodness(terms, whole)
        return (pearson / df, df) if df > 0 and pearson > 0 else (np.nan, 1)

    def fit_tests(self, terms: Sequence[Term], whole: Sequence[str]) -> Iterator[Row]:
        deviance, pearson, df, sparse = self.goodness(terms, whole)
        warning = f"{sparse:.0%} of the cells expect under one event, so this is rough"
        note = warning if sparse > 0.2 else ""
        yield chi_square("goodness_of_fit", "", deviance, df, note=note)
        yield (test := chi_square("pearson", "", pearson, df, note=note))
        is_over = test["p_value"] < 0.05 and not self.is_quasi
        yield {
            "test": "dispersion",
            "term": "",
            "statistic": pearson / df if df > 0 else np.nan,
            "df": df,
            "note": _OVERDISPERSED if is_over else "",
        }

    def eliminate(
        self, terms: Sequence[Term], keep: Sequence[str], level: float, whole: Sequence[str]
    ) -> tuple[list[Term], list[Row]]:
        """Drop the least significant term that no other contains, until all are significant."""
        terms, record = list(terms), []
        for step in range(1, len(terms) + 2):
            scale = self.scale(terms, whole)
            free = [
                t
                for t in terms
                if not {name_of(t), ":".join(factors_in([t]))} & set(keep)
                and not any(contains(o, t) for o in terms)
            ]
            tests = [
                likelihood_ratio(
                    "", t, self.fit(terms), self.fit([o for o in terms if o != t]), scale
                )
                for t in free
            ]
            # A term that adds no parameter goes first. One that cannot be tested stays.
            p_values = [
                2 if test.get("df") == 0 else np.nan_to_num(test["p_value"]) for test in tests
            ]
            weakest = int(np.argmax(p_values)) if tests and max(p_values) > level else None
            for n, test in enumerate(tests):
                record.append(
                    test | {"step": step, "action": "dropped" if n == weakest else "kept"}
                )
            if weakest is None:
                break
            terms.remove(free[weakest])
        return terms, record

    def trend_test(self, terms: Sequence[Term], trend: Trend, scale: Scale) -> Row:
        name, scores = trend
        others = [term for term in terms if name not in factors_in([term])]
        larger = self.fit(others, trend)
        test = likelihood_ratio("trend", (name,), larger, self.fit(others), scale)
        slope = larger.ratio(np.eye(larger.matrix.shape[1])[-1], 0.95)
        is_numeric = all(label(score) == level for level, score in scores.items())
        step = "unit" if is_numeric else f"level, {order_in_words(scores)}"
        if not is_numeric and (np.diff(sorted(scores.values())) != 1).any():
            step = f"unit of the codes, {order_in_words(scores)}"
        note = test["note"] or slope.note or f"rate ratio {slope.estimate:.4g} per {step}"
        return test | {"note": note}

    def screen(self, terms: Sequence[Term], others: Sequence[str], scale: Scale) -> Iterator[Row]:
        """Add to the model, one at a time, each two-way interaction and each factor left out."""
        mains = [term[0] for term in terms if len(term) == 1]
        pairs = [pair for pair in combinations(mains, 2) if set(pair) not in map(set, terms)]
        for term in (*pairs, *((name,) for name in others if name not in mains)):
            known = self.without_missing(factors_in([term]))
            if not len(known.cells) or known.coding.size([*terms, term]) > _MOST_SCREENED:
                yield {
                    "test": "added",
                    "term": name_of(term),
                    "note": "not tested: too many parameters, or no cells",
                }
                continue
            test = likelihood_ratio(
                "added", term, known.fit([*terms, term]), known.fit(terms), scale
            )
            yield test | {"note": test["note"] or ("" if known is self else "where it is known")}

    def without_missing(self, factors: Sequence[str]) -> "RateModels":
        cells = self.cells.dropna(subset=list(factors))
        if len(cells) == len(self.cells):
            return self
        order: Mapping[str, Sequence[Any]] = self.coding.levels
        coding = Coding.of(cells, order, self.coding.baselines, order, self.coding.axes)
        return RateModels(cells, coding, self.is_quasi)
