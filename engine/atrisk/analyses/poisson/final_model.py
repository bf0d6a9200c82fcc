"""One group's final model, and the rows that it gives each table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from atrisk.analyses.poisson.avoided import Counterfactual, worded
from atrisk.analyses.shared.midpoints import BANDED
from atrisk.analyses.shared.rate import Rate
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Section
from atrisk.stats import tables
from atrisk.stats.fit import NOTES, Ratio
from atrisk.stats.levels import label, ordered_levels
from atrisk.stats.rate_model import RateModels, Trend, collapsed
from atrisk.stats.ratios import Ratios
from atrisk.stats.tables import Row, Scale
from atrisk.stats.terms import Term, factors_in, name_of


class Contrast(Section):
    """Two sets of levels. A factor that one leaves out is at its baseline."""

    profile: dict[str, Any]
    against: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class FinalModel:
    models: RateModels
    terms: Sequence[Term]
    scale: Scale
    confidence: float
    is_profile: bool

    def ratio(self, terms: Sequence[Term], contrast: np.ndarray, is_wald: bool = False) -> Ratio:
        is_profile = self.is_profile and not is_wald
        return self.models.fit(terms).ratio(contrast, self.confidence, self.scale, is_profile)

    def ratios(self) -> dict[str, Iterable[Row]]:
        coding, terms = self.models.coding, self.terms
        rate = self.ratio(terms, coding.row({}, terms))
        note = "; ".join(filter(None, ["the rate per person-year at the baselines", rate.note]))
        intercept = {"term": "intercept", "level": "", **asdict(rate), "note": note}
        observed = collapsed(self.models.cells, factors_in(terms))
        parts = Ratios(coding, terms, observed, self.ratio).parts()
        return {**parts, "": [intercept, *parts[""]]}

    def tests(
        self, whole: Sequence[str], trends: Sequence[Trend], others: Sequence[str]
    ) -> Iterator[Row]:
        models = self.models
        yield from models.fit_tests(self.terms, whole)
        yield from tables.term_tests(self.terms, models.fit, self.scale)
        yield from tables.linearity_tests(models.coding, self.terms, models.fit, self.scale)
        for trend in trends:
            yield models.without_missing(trend[:1]).trend_test(self.terms, trend, self.scale)
        yield from models.screen(self.terms, list(dict.fromkeys(others)), self.scale)

    def summary(self, whole: Sequence[str]) -> Row:
        table = collapsed(self.models.cells, list(dict.fromkeys([*factors_in(self.terms), *whole])))
        sums = {name: table[name].sum() for name in ("events", "person_years")}
        return {"formula": " + ".join(map(name_of, self.terms)) or "1", "cells": len(table), **sums}

    def contrasts(self, named: Mapping[str, Contrast]) -> Iterator[Row]:
        pairs = {name: (c.profile, c.against) for name, c in named.items()}
        if extremes := self._extremes():
            pairs.setdefault("highest_against_lowest", (extremes["highest"], extremes["lowest"]))
        coding = self.models.coding
        for name, (profile, against) in pairs.items():
            contrast = coding.row(profile, self.terms) - coding.row(against, self.terms)
            found = Ratio(note=self._absent(profile) or self._absent(against))
            found = found if found.note else self.ratio(self.terms, contrast)
            if not found.note and name not in named:
                found = replace(found, note="chosen from the data, so the interval is optimistic")
            yield {
                "contrast": name,
                "profile": worded(profile),
                "against": worded(against),
                **asdict(found),
            }

    def _absent(self, profile: Mapping[str, Any]) -> str:
        coding = self.models.coding
        for name, level in profile.items():
            if name not in factors_in(self.terms):
                return f"{name} is not in the final model"
            if name not in coding.axes and label(level) not in coding.levels[name]:
                return f"no time at risk for {name} {label(level)}"
        return ""

    def _extremes(self) -> dict[str, Row]:
        """The combinations of levels with the highest and lowest risk, times and curves aside."""
        coding = self.models.coding
        aside = {*BANDED, *coding.axes}
        factors = [name for name in factors_in(self.terms) if name not in aside]
        named = [set(factors_in([term])) for term in self.terms]
        if not factors or any(names & aside and names - aside for names in named):
            return {}
        fit, table = self.models.fit(self.terms), self.models.rates(self.terms)
        own = [False, *(term[0] in factors for term in coding.owners(self.terms))]
        # A combination that has no events in any band has a fitted rate of 0.
        has_events = pd.Series(fit.rows).groupby([table[name] for name in factors]).transform("any")
        risk = np.where(has_events, fit.matrix @ (fit.coefficients * own), -np.inf)
        rows = table[factors].to_dict("records")
        is_varied = fit.has_converged and risk.max() > risk.min()
        return {"highest": rows[risk.argmax()], "lowest": rows[risk.argmin()]} if is_varied else {}

    def extreme_rates(self) -> Iterator[Row]:
        cells = self.models.cells
        ages = [
            name for name in ("age", "age_at_entry") if name in cells and cells[name].nunique() > 1
        ]
        ages = sorted(ages, key=lambda name: name not in factors_in(self.terms))
        if not ages:
            return
        for group, profile in self._extremes().items():
            own = cells[(cells[list(profile)] == pd.Series(profile)).all(axis=1)]
            own = own[["events", "person_years"]].assign(age=own[ages[0]])
            observed = Rate().table(own, Metadata(), ["age"], self.confidence)
            observed = observed.set_index("age", drop=False).rename(index=label)
            for row in observed.loc[ordered_levels(own["age"])].to_dict("records"):
                yield {"group": group, "profile": worded(profile), **row}

    def counterfactual(self, profile: Mapping[str, Any]) -> Counterfactual:
        if note := self._absent(profile):
            return Counterfactual(note=note)
        fit, table = self.models.fit(self.terms), self.models.rates(self.terms)
        matrix = self.models.coding.matrix(table, self.terms, profile)
        states = np.array([fit.status(row) for row in matrix])
        if unknown := [NOTES[state] for state in states if state not in ("ok", "zero")]:
            return Counterfactual(note=unknown[0])
        time = table["person_years"].to_numpy()
        fitted = time * table.iloc[:, -1].to_numpy()
        expected = np.where(states == "ok", time * np.exp(matrix @ fit.coefficients), 0)
        slopes = np.array([expected @ matrix, fitted @ fit.matrix])
        dispersion, df = self.scale or (1, np.inf)
        covariance = dispersion * slopes @ fit.covariance @ slopes.T
        return Counterfactual(expected.sum(), table["events"].sum(), covariance, df)
