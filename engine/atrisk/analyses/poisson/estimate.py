"""Multiplicative Poisson models, with selection, tests, contrasts and high- and low-risk groups."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtri, stdtrit

from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    analysis,
    checked_cells,
    require,
    tabulated,
)
from atrisk.analyses.shared.rate import Rate
from atrisk.errors import Doubt, StudyError, log
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names, Section
from atrisk.stats import tables
from atrisk.stats.estimates import LIMITS
from atrisk.stats.fit import NOTES, Ratio
from atrisk.stats.grouping import described, groups
from atrisk.stats.levels import label, ordered_levels, trend_scores
from atrisk.stats.rate_model import RateModels, Trend, collapsed
from atrisk.stats.tables import RATIO_COLUMNS, TEST_COLUMNS, Row, Scale
from atrisk.stats.terms import Coding, Term, as_labels, check_levels, factors_in, name_of, terms_of

_TIME = ("age", "age_at_entry", "period", "since_entry")
_AMOUNTS = ("events", "person_days", "person_years")
_COLUMNS = {
    "": ["term", "level", *RATIO_COLUMNS],
    "tests": TEST_COLUMNS,
    "model": ["formula", "population", "cells", "events", "person_years", "events_left_out"],
    "steps": ["population", "step", "term", "statistic", "df", "p_value", "action", "note"],
    "joint": ["term", "level", *RATIO_COLUMNS],
    "contrasts": ["contrast", "profile", "against", *RATIO_COLUMNS],
    "groups": ["group", "profile", "age", "events", "person_years", *LIMITS],
    "avoided": ["profile", "measure", *LIMITS, "note"],
}


class Contrast(Section):
    """Two sets of levels. A factor that one leaves out is at its baseline."""

    profile: dict[str, Any]
    against: dict[str, Any] = Field(default_factory=dict)


@analysis
def poisson(
    cells: pd.DataFrame,
    factors: Names = (),
    *,
    formula: str | None = None,
    by: Names = (),
    baseline: Mapping[str, Any] | None = None,
    select: Literal["backward"] | bool = False,
    significance: Annotated[float, Field(gt=0, lt=1)] = 0.05,
    keep: Names = ("age", "age_at_entry"),
    restricting: str | None = None,
    candidates: Names = (),
    table: Names | None = None,
    trend: Names = (),
    contrasts: Mapping[str, Contrast] | None = None,
    avoid: Mapping[str, Any] | None = None,
    quasi: bool = False,
    interval: Literal["wald", "profile"] = "wald",
    confidence: Confidence = 0.95,
) -> Result:
    """Rate ratios from one model per site, definition and group of `by`.

    The keys and the tables in `parts` are described in docs/analyses.md.
    """
    metadata = Metadata.of(cells)
    cells, keys = checked_cells(cells, by, {name for names in _COLUMNS.values() for name in names})
    others = [name for name in cells if name not in (*keys, *_AMOUNTS)]
    terms = terms_of(factors, formula, others)
    used, contrasts = factors_in(terms), contrasts or {}
    require(cells[others], [*candidates, *trend, *(table or ())])
    if restricting not in (None, *used):
        raise StudyError(f"restricting: {restricting!r} is not in the model")
    profiles = [p for c in contrasts.values() for p in (c.profile, c.against)]
    for key, profile in (
        ("baseline", baseline),
        ("avoid", avoid),
        *(("contrasts", p) for p in profiles),
    ):
        check_levels(cells, profile or {}, key, used)
    named = list(dict.fromkeys([*used, *candidates, *trend]))
    order = {name: ordered_levels(cells[name], metadata.levels.get(name, ())) for name in named}
    trends = [(name, _scores(cells, metadata, name)) for name in trend]
    cells = cells.assign(**{name: as_labels(cells[name]) for name in named})

    found: dict[str, list[Row]] = defaultdict(list)
    for group, own in groups(cells, keys):
        timed = own[own["person_years"] > 0]
        everyone = RateModels(timed, Coding.of(timed, named, baseline or {}, order), quasi)
        models, whole = everyone.without_missing(used), list(table or others)
        final, population = terms, "all"
        if not models.cells["events"].sum():
            found[""].append(group | {"term": "", "level": "", "note": "no events"})
            continue
        if select:
            population = f"known {restricting}" if restricting else "all"
            final, steps = models.eliminate(terms, keep, significance, whole)
            found["steps"] += [group | step | {"population": population} for step in steps]
            if restricting and restricting not in factors_in(final):
                wider = [term for term in terms if restricting not in term]
                models, population = everyone.without_missing(factors_in(wider)), "all"
                whole = [name for name in whole if name != restricting]
                final, steps = models.eliminate(wider, keep, significance, whole)
                found["steps"] += [group | step | {"population": population} for step in steps]
        model = _FinalModel(
            models, final, models.scale(final, whole), confidence, interval == "profile"
        )
        name = described(group, keys) or "poisson"
        tables.question_baselines(models.cells, models.coding, factors_in(final), name)
        if model.scale and model.scale[0] < 0.5:
            Doubt(
                "underdispersed",
                f"{name}: the dispersion is {model.scale[0]:.2g}, as sparse tables often give.",
                "With quasi = true, intervals are then narrower than a Poisson model's.",
            ).warn()
        left_out = own["events"].sum() - models.cells["events"].sum()
        if left_out and not restricting:
            log.warning(
                "%s: %s events have a missing factor or no time, and are not in the model.",
                name,
                f"{left_out:,}",
            )
        parts = {
            "": model.ratios(),
            "tests": model.tests(whole, trends, [*used, *candidates]),
            "model": [
                model.summary(whole) | {"population": population, "events_left_out": left_out}
            ],
            "joint": tables.joint_rows(models.coding, final, model.ratio),
            "contrasts": model.contrasts(contrasts),
            "groups": model.extreme_rates(),
            "avoided": model.avoided(avoid) if avoid else (),
        }
        for part, rows in parts.items():
            found[part] += [group | row for row in rows]
    for row in found["tests"]:
        if row["note"].startswith("overdispersed"):
            log.warning("%s: %s.", described(row, keys) or "poisson", row["note"])
    wanted = {"steps": select, "joint": any(len(term) > 1 for term in terms), "avoided": avoid}
    return tabulated(found, keys, {n: own for n, own in _COLUMNS.items() if wanted.get(n, True)})


def _scores(cells: pd.DataFrame, metadata: Metadata, factor: str) -> Mapping[str, float]:
    if (scores := trend_scores(cells, metadata, factor)) is None:
        levels = ", ".join(ordered_levels(cells[factor]))
        raise StudyError(
            f"trend: the levels of {factor} ({levels}) state no order. List them in order under "
            f"recode.{factor}.levels, and any that has no place in it under `missing`"
        )
    return scores


def _worded(profile: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {label(level)}" for name, level in profile.items()) or "the baselines"


@dataclass(frozen=True)
class _FinalModel:
    """One group's final model, and the rows that it gives each table."""

    models: RateModels
    terms: Sequence[Term]
    scale: Scale
    confidence: float
    is_profile: bool

    def ratio(self, contrast: np.ndarray) -> Ratio:
        return self.models.fit(self.terms).ratio(
            contrast, self.confidence, self.scale, self.is_profile
        )

    def ratios(self) -> Iterator[Row]:
        rate = self.ratio(self.models.coding.row({}, self.terms))
        note = "; ".join(filter(None, ["the rate per person-year at the baselines", rate.note]))
        yield {"term": "intercept", "level": "", **asdict(rate), "note": note}
        yield from tables.ratio_rows(self.models.coding, self.terms, self.ratio)

    def tests(
        self, whole: Sequence[str], trends: Sequence[Trend], others: Sequence[str]
    ) -> Iterator[Row]:
        models = self.models
        yield from models.fit_tests(self.terms, whole)
        yield from tables.term_tests(self.terms, models.fit, self.scale)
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
            found = found if found.note else self.ratio(contrast)
            if not found.note and name not in named:
                found = replace(found, note="chosen from the data, so the interval is optimistic")
            yield {
                "contrast": name,
                "profile": _worded(profile),
                "against": _worded(against),
                **asdict(found),
            }

    def _absent(self, profile: Mapping[str, Any]) -> str:
        for name, level in profile.items():
            if name not in factors_in(self.terms):
                return f"{name} is not in the final model"
            if label(level) not in self.models.coding.levels[name]:
                return f"no time at risk for {name} {label(level)}"
        return ""

    def _extremes(self) -> dict[str, Row]:
        """The combinations of levels with the highest and lowest risk, ages and periods aside."""
        factors = [name for name in factors_in(self.terms) if name not in _TIME]
        if not factors or any(set(t) & set(_TIME) and set(t) & set(factors) for t in self.terms):
            return {}
        fit, table = self.models.fit(self.terms), self.models.rates(self.terms)
        own = [
            0,
            *(
                any(n in factors for n in term)
                for term, _ in self.models.coding.columns(self.terms)
            ),
        ]
        # A combination that has no events in any band has a fitted rate of 0.
        has_events = pd.Series(fit.rows).groupby([table[name] for name in factors]).transform("any")
        risk = np.where(has_events, fit.matrix @ (fit.coefficients * own), -np.inf)
        rows = table[factors].to_dict("records")
        is_varied = fit.has_converged and risk.max() > risk.min()
        return {"highest": rows[risk.argmax()], "lowest": rows[risk.argmin()]} if is_varied else {}

    def extreme_rates(self) -> Iterator[Row]:
        cells = self.models.cells
        ages = [name for name in _TIME[:2] if name in cells and cells[name].nunique() > 1]
        ages = sorted(ages, key=lambda name: name not in factors_in(self.terms))
        if not ages:
            return
        for group, profile in self._extremes().items():
            own = cells[(cells[list(profile)] == pd.Series(profile)).all(axis=1)]
            own = own[["events", "person_years"]].assign(age=own[ages[0]])
            observed = Rate().table(own, Metadata(), ["age"], self.confidence)
            observed = observed.set_index("age", drop=False).rename(index=label)
            for row in observed.loc[ordered_levels(own["age"])].to_dict("records"):
                yield {"group": group, "profile": _worded(profile), **row}

    def avoided(self, profile: Mapping[str, Any]) -> Iterator[Row]:
        """The cases that the model expects if everyone had these levels, against those it fits."""
        fit, table = self.models.fit(self.terms), self.models.rates(self.terms)
        note, limits = self._absent(profile), np.full(3, np.nan)
        changed = table.assign(**{name: label(level) for name, level in profile.items()})
        matrix = fit.matrix if note else self.models.coding.matrix(changed, self.terms)
        states = [fit.status(row) for row in matrix]
        note = note or next((NOTES[state] for state in states if state not in ("ok", "zero")), "")
        time, actual = table["person_years"].to_numpy(), table.iloc[:, -1].to_numpy()
        expected = np.where(np.array(states) == "ok", time * np.exp(matrix @ fit.coefficients), 0)
        if not note and not expected.any():
            note = NOTES["zero"]
        if not note:
            slope = expected @ matrix / expected.sum() - (time * actual) @ fit.matrix / (
                time @ actual
            )
            se = np.sqrt(
                max(slope @ fit.covariance @ slope, 0) * (self.scale[0] if self.scale else 1)
            )
            tail = (1 + self.confidence) / 2
            quantile = stdtrit(self.scale[1], tail) if self.scale else ndtri(tail)
            limits = 1 - expected.sum() / (time @ actual) * np.exp(
                np.array([0, 1, -1]) * quantile * se
            )
        for measure, size in (("share", 1), ("cases", table["events"].sum())):
            yield {"profile": _worded(profile), "measure": measure, "note": note} | dict(
                zip(LIMITS, limits * size, strict=True)
            )
