"""Cox models, log-rank tests and survival curves, from risk-set counts or a life table's cohort."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from atrisk.analyses.cox.counts import DEFAULT_TIME_SCALE
from atrisk.analyses.cox.curves import Columns, curves
from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    amounts,
    analysis,
    check_free,
    checked_cells,
    require,
    tabulated,
)
from atrisk.errors import StudyError, log
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.stats import tables
from atrisk.stats.estimates import LIMITS
from atrisk.stats.fit import Fit, Ratio
from atrisk.stats.grouping import (
    NEVER_SUMMED,
    compact,
    described,
    first_rows,
    groups,
    numbered,
    totals,
)
from atrisk.stats.levels import ordered_levels
from atrisk.stats.partial_likelihood import PartialLikelihood, RiskSets, log_rank
from atrisk.stats.tables import RATIO_COLUMNS, TEST_COLUMNS, Row, chi_square
from atrisk.stats.terms import (
    Coding,
    Term,
    as_coded_labels,
    check_levels,
    factors_in,
    name_of,
    terms_of,
)

_COUNTS = ("time", "at_risk", "events", "competing", "change", "time_scale")
_COLUMNS = {
    "": ["term", "level", *RATIO_COLUMNS],
    "tests": TEST_COLUMNS,
    "joint": ["term", "level", *RATIO_COLUMNS],
    "curves": ["group", "measure", "time", "at_risk", "events", "competing", *LIMITS],
}


@analysis
def cox(
    counts: pd.DataFrame,
    factors: Names = (),
    *,
    formula: str | None = None,
    by: Names = (),
    baseline: Mapping[str, Any] | None = None,
    strata: Names = (),
    time_scale: Literal["time_since_entry", "age"] | None = None,
    ties: Literal["efron", "breslow"] = "efron",
    cohort: Literal["register", "life_table"] = "register",
    radix: Literal["observed", "population"] = "observed",
    interval: Literal["wald", "profile"] = "wald",
    confidence: Confidence = 0.95,
) -> Result:
    """Hazard ratios from one model per site, definition and group of `by`.

    `counts` is a study's step `risk_sets`: `time`, `at_risk`, `events` and the factors, where
    `at_risk` holds until the same pattern's next row. With `cohort="life_table"` it is cells.
    """
    keys = list(dict.fromkeys([*(name for name in NEVER_SUMMED if name in counts), *by]))
    require(counts, [*by, *strata])
    check_free(by, {name for names in _COLUMNS.values() for name in names})
    terms = terms_of(factors, formula, [c for c in counts if c not in (*keys, *strata, *_COUNTS)])
    used = factors_in(terms)
    check_levels(counts, baseline or {}, "baseline", used)
    metadata = Metadata.of(counts)
    order = {name: ordered_levels(counts[name], metadata.levels.get(name, ())) for name in used}
    if cohort == "life_table":
        if time_scale == "time_since_entry":
            raise StudyError("a life table's time scale is age")
        counts = _synthetic(checked_cells(counts, by)[0], metadata, [*keys, *strata, *used], radix)
    elif radix != "observed":
        raise StudyError('radix needs cohort = "life_table"')
    counts = _checked(counts, time_scale or DEFAULT_TIME_SCALE)
    # A band of the model's own time scale has no ratio: the baseline hazard absorbs it.
    is_on_entry = cohort == "register" and time_scale != "age"
    absorbed = [name for name in used if name == "since_entry" and is_on_entry]
    terms = [term for term in terms if list(term) != absorbed]
    if not terms:
        raise StudyError("since_entry is the model's time scale, so it needs another factor")

    found: dict[str, list[Row]] = defaultdict(list)
    drawn: list[tuple[Row, Columns]] = []
    for group, given in groups(counts, keys):
        everyone = _with_changes(given)
        everyone = everyone.assign(**{name: as_coded_labels(everyone[name]) for name in used})
        own = everyone.dropna(subset=[*used, *strata])
        if left_out := everyone["events"].sum() - own["events"].sum():
            log.warning(
                "%s: %s events have a missing factor, and are not in the model.",
                described(group, keys) or "cox",
                f"{left_out:,.0f}",
            )
        if not own["events"].sum():
            found[""].append(group | {"term": "", "level": "", "note": "no events"})
            continue
        model = _Model(
            own,
            terms,
            [*strata, *absorbed],
            Coding.of(own, used, baseline or {}, order),
            ties == "efron",
        )
        estimated = [name for name in used if name not in absorbed]
        tables.question_baselines(own, model.coding, estimated, described(group, keys) or "cox")

        def ratio(contrast: np.ndarray, model: "_Model" = model) -> Ratio:
            return model.fit(tuple(terms)).ratio(
                model.padded(contrast), confidence, None, interval == "profile"
            )

        found[""] += [group | row for row in tables.ratio_rows(model.coding, terms, ratio)]
        found["joint"] += [group | row for row in tables.joint_rows(model.coding, terms, ratio)]
        found["tests"] += [group | row for row in model.tests()]
        drawn += [(group | n, points) for n, points in curves(own, [*strata, *used], confidence)]
    has_joint = any(len(term) > 1 for term in terms)
    result = tabulated(
        found, keys, {n: c for n, c in _COLUMNS.items() if n != "joint" or has_joint}
    )
    if drawn:
        result.parts["curves"] = _in_one_table(drawn)
    return result


def _in_one_table(drawn: Sequence[tuple[Row, Columns]]) -> pd.DataFrame:
    labels, points = zip(*drawn, strict=True)
    curve = np.repeat(np.arange(len(drawn)), [len(own["time"]) for own in points])
    columns = {name: np.concatenate([own[name] for own in points]) for name in points[0]}
    return pd.DataFrame(labels).take(curve).reset_index(drop=True).assign(**columns)


def _checked(counts: pd.DataFrame, time_scale: str) -> pd.DataFrame:
    """The sound counts of one time scale, in a form that is quick to split into groups."""
    counts = compact(counts)
    if "time_scale" in counts:
        is_chosen = counts["time_scale"] == time_scale
        if len(counts) and not is_chosen.any():
            raise StudyError(f"the counts are not on the time scale {time_scale!r}")
        counts = counts if is_chosen.all() else counts[is_chosen]
    counts = counts.assign(**{name: amounts(counts, name, "the risk sets") for name in _COUNTS[:3]})
    counts = counts if "competing" in counts else counts.assign(competing=0)
    if (counts["events"] + counts["competing"] > counts["at_risk"] + 1e-9).any() or (
        counts["time"] % 1
    ).any():
        raise StudyError("the risk sets need whole times, and no more events than persons at risk")
    return counts


def _with_changes(counts: pd.DataFrame) -> pd.DataFrame:
    """Add `change`: the number at risk less that in the same stratum's previous row.

    Strata have rows on different days, so their changes can be added up but not their numbers.
    """
    counts = counts.sort_values("time", kind="stable", ignore_index=True)
    pattern = numbered(counts[[name for name in counts if name not in _COUNTS]])
    counts["change"] = counts["at_risk"] - counts["at_risk"].groupby(pattern).shift(fill_value=0)
    last = counts[~pd.Series(pattern).duplicated(keep="last") & (counts["at_risk"] > 0)]
    closing = last.assign(
        time=last["time"] + 1, change=-last["at_risk"], at_risk=0, events=0, competing=0
    )
    return pd.concat([counts, closing], ignore_index=True).astype({"time": int})


def _synthetic(
    cells: pd.DataFrame, metadata: Metadata, factors: Sequence[str], radix: str
) -> pd.DataFrame:
    """Each group's life table as risk sets by age band, with all other risks eliminated.

    The open band is followed for as long as the one before it. The life table gives each of a
    band's d observed events a weight w, so they are as precise as (sum w d)^2 / sum w^2 d equal
    ones. By default the cohort's size is chosen so that it has that many events.
    """
    cells, metadata = with_lower_bounds(cells, metadata)
    bands, years = Bands.of(cells, metadata), metadata.years
    if radix == "population" and not years:
        raise StudyError(
            'radix = "population" needs the years that the cells cover: attrs["years"]'
        )
    widths = np.diff(bands.edges)
    widths[np.isinf(widths)] = widths[-2] if len(widths) > 1 else 5
    parts = [cells[list(factors)].head(0).assign(time=0, at_risk=0.0, events=0.0)]
    unplaced = set()
    for group, own in groups(cells, factors):
        sums = totals(own, ["age"], events=("events", "sum"), time=("person_years", "sum"))
        events, time = (
            sums.set_index("age")[c].reindex(bands.starts, fill_value=0).to_numpy(float)
            for c in ("events", "time")
        )
        if not time.any():
            unplaced.add(described(group, [name for name in factors if name not in NEVER_SUMMED]))
            continue
        if not time.all():
            raise StudyError(
                f"{described(group, factors)} has no time at risk at age "
                + bands.label(bands.starts[time.argmin()])
            )
        p = -np.expm1(-widths * events / time)
        alive = np.cumprod([1, *(1 - p[:-1])])
        size = time.sum() / (years or 1)
        if radix == "observed" and events.any():
            size = (alive @ p) / ((alive * p) ** 2 / np.maximum(events, 1)).sum()
        parts.append(
            pd.DataFrame(
                {**group, "time": bands.starts, "at_risk": size * alive, "events": size * alive * p}
            )
        )
    if unplaced:
        log.warning(
            "Cases with no population are in no life table: %s.", "; ".join(sorted(unplaced))
        )
    return pd.concat(parts[1:] or parts, ignore_index=True)


class _Model:
    """One group's risk sets, with a pattern for each stratum and combination of levels."""

    def __init__(
        self,
        counts: pd.DataFrame,
        terms: Sequence[Term],
        strata: Sequence[str],
        coding: Coding,
        is_efron: bool,
    ) -> None:
        self.terms, self.coding, self.strata = terms, coding, strata
        columns = list(dict.fromkeys([*strata, *factors_in(terms)]))
        pattern, stratum = numbered(counts[columns]), numbered(counts[list(strata)])
        values = (counts[name].to_numpy() for name in ("time", "change", "events"))
        sets, first = RiskSets.of(stratum, pattern, *values), first_rows(pattern)
        # A pattern that is not at risk at the time of any event adds nothing to the likelihood.
        is_seen = sets.over_time(np.ones(len(sets.times))) > 1e-9
        self.sets, self.patterns = sets.only(is_seen), counts[columns].iloc[first[is_seen]]
        own = np.unique(stratum[first[is_seen]], return_inverse=True)[1]
        self._absorbed = np.eye(own.max() + 1)[own]
        self.likelihood = PartialLikelihood(self.sets, own, is_efron)
        self._pooled = counts.groupby("time")[["change", "events"]].sum()
        self.fit = cache(self._fit)

    def _fit(self, terms: tuple[Term, ...]) -> Fit:
        matrix = self.coding.matrix(self.patterns, terms)[:, 1:]
        return Fit(self.likelihood, np.column_stack([self._absorbed, matrix]))

    def padded(self, contrast: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(self._absorbed.shape[1]), contrast[1:]])

    def tests(self) -> Iterator[Row]:
        fit = self.fit(tuple(self.terms))
        used = [name for name in factors_in(self.terms) if name not in self.strata]
        yield {
            "test": "minus_2_log_likelihood",
            "term": "",
            "statistic": -2 * fit.log_likelihood if fit.has_converged else np.nan,
            "df": fit.rank - self._absorbed.shape[1],
            "note": "" if fit.has_converged else "the fit did not converge",
        }
        yield from tables.term_tests(self.terms, lambda terms: self.fit(tuple(terms)))
        compared = [[name] for name in used]
        if len(used) > 1:
            compared.append(used)
        for names in compared:
            group = numbered(self.patterns[names])
            statistic, df = log_rank(self.sets, np.eye(group.max() + 1)[group])
            yield chi_square(
                "log_rank", ":".join(names), statistic, df, note="stratified" if self.strata else ""
            )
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
        pooled = self._pooled.assign(at_risk=self._pooled["change"].cumsum()).query("events > 0")
        before = (1 - pooled["events"] / pooled["at_risk"]).cumprod().shift(fill_value=1)
        clock = 1 - before.loc[self.sets.times].to_numpy()
        x, linear = fit.matrix[:, skip:], fit.matrix @ fit.coefficients
        (_, _, plain), (_, score, mixed), (_, _, squared) = (
            self.likelihood.derivatives(self.sets, x, linear, (clock - clock.mean()) ** k)
            for k in range(3)
        )
        variance = squared - mixed @ np.linalg.solve(plain, mixed)
        owners = np.array([name_of(term) for term, _ in self.coding.columns(self.terms)])
        names = list(dict.fromkeys(owners))
        # The name "" is the test of all terms together. For a single term it would be a repeat.
        for name in names if len(names) == 1 else [*names, ""]:
            own = np.flatnonzero((owners == name) | (name == ""))
            block = variance[np.ix_(own, own)]
            df = int(np.linalg.matrix_rank(block, tol=1e-10)) if len(own) else 0
            yield chi_square(
                "proportional_hazards", name, score[own] @ np.linalg.pinv(block) @ score[own], df
            )
