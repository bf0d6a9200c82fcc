"""Multiple-decrement life tables: exclusive causes and death, each at a constant rate in a band."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtri

from atrisk.analyses.life_table.counts import causes_among, source_of_deaths
from atrisk.analyses.life_table.mortality import death_rates
from atrisk.analyses.shared import intervals
from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    analysis,
    as_count,
    check_exclusive,
    check_known,
    checked_cells,
    stacked,
)
from atrisk.errors import Doubt
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.spec.sites import DEATH
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import groups, totals
from atrisk.stats.tables import Row

_MEASURES = [
    "q",
    "crude",
    "net",
    "partial_crude",
    "survival",
    "cumulative_incidence",
    "expected_time",
]
_NO_LIFETIME = "a lifetime risk needs deaths in the open band: give `mortality`"
_USUAL_OPEN_BAND = 2.5
_COLUMNS = {
    "": ["age", "events", "person_years", *_MEASURES, "note"],
    "intervals": ["age", "measure", *LIMITS],
    "risk": ["age", "to_age", *LIMITS, "note"],
}


@analysis
def life_table(
    cells: pd.DataFrame,
    mortality: pd.DataFrame | Mapping[str, Any] | Literal["register", "none"] | None = None,
    by: Names = (),
    *,
    causes: Names | None = None,
    eliminate: Names | None = None,
    open_band: Annotated[float, Field(gt=0)] | Literal["constant_rate"] = 2.5,
    confidence: Confidence = 0.95,
) -> Result:
    """One life table per cause (a site), definition and group of `by`.

    `mortality` is "register" (the cells of the site `death`), "none", a table of death rates, or
    life expectancy or infant mortality for the West model. `eliminate` lists the risks to
    remove for `partial_crude`, `survival` and `expected_time`: by default, all but the cause.
    `open_band` is the years left to those who reach the last band.
    """
    metadata = Metadata.of(cells)
    cells, keys = checked_cells(cells, by, {name for names in _COLUMNS.values() for name in names})
    cells = cells if "site" in cells else cells.assign(site="unspecified")
    sites = list(metadata.sites or sorted(set(cells["site"])))
    causes, source = causes_among(sites, causes), source_of_deaths(mortality, DEATH in sites)
    with_death = list(dict.fromkeys([*causes, DEATH]))
    counted = with_death if source == "register" else causes
    risks = causes if source == "none" else with_death
    if sites:
        check_known(counted, sites, "causes: the cells have no {!r}")
        check_known(eliminate or (), risks, "eliminate: the cells have no {!r}")
    check_exclusive(metadata, causes, "causes")
    cells, metadata = with_lower_bounds(cells, metadata)
    bands = Bands.of(cells, metadata)
    cells = _for_both_sexes(cells[cells["site"].isin(counted)])
    deaths = np.zeros(len(cells))
    if not isinstance(mortality, str | None) and (timed := cells["person_years"] > 0).any():
        deaths[timed] = death_rates(mortality, cells[timed], bands) * cells["person_years"][timed]
    notes = [] if DEATH in risks else ["death is not a risk here"]
    if bands.end == inf and isinstance(open_band, float):
        notes.append(f"all leave the open band, after {open_band:g} years")

    found: dict[str, list[Row]] = defaultdict(list)
    for group, own in groups(cells.assign(_deaths=deaths), [key for key in keys if key != "site"]):
        sums = totals(
            own, ["site", "age"], **{n: (n, "sum") for n in ("events", "person_years", "_deaths")}
        )
        events, time, dying = (
            sums.pivot(index="site", columns="age", values=name)
            .reindex(index=counted, columns=bands.starts)
            .fillna(0)
            .to_numpy(float)
            for name in ("events", "person_years", "_deaths")
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            is_absent = ~time.any(axis=1, keepdims=True) & time.any()
            rates = np.where(is_absent, 0, np.where(time > 0, events / time, np.nan))
            per_event = np.where(is_absent, 0, 1 / time)
            if len(risks) > len(counted):
                rates = np.vstack([rates, dying.sum(axis=0) / time.sum(axis=0)])
                per_event = np.vstack([per_event, np.zeros(len(bands.starts))])
        is_gap = np.isnan(rates).any(axis=0)
        gaps = [bands.label(bands.starts[n]) for n in np.flatnonzero(is_gap).tolist()]
        note = f"no time at risk for age {gaps[0]}" if gaps else "; ".join(notes)
        for n, cause in enumerate(causes):
            if is_absent[n, 0] or (not time.any() and cause not in set(own["site"])):
                continue
            is_kept = [r == cause or (eliminate is not None and r not in eliminate) for r in risks]
            table = _Table(bands, n, np.array(is_kept), open_band)
            if not gaps and (DEATH in np.array(risks)[is_kept] or cause == "unspecified"):
                table.question_open_band(rates)
            # With no deaths in the open band, everyone who reaches it would get the cause.
            is_endless = cause != DEATH and not (DEATH in risks and rates[risks.index(DEATH), -1])
            for part, row in table.rows(rates, per_event, confidence):
                if part == "risk":
                    row["note"] = note if np.isnan(row["estimate"]) else ""
                    if is_endless and row["to_age"] == inf and not row["note"]:
                        row |= dict.fromkeys(LIMITS, np.nan) | {"note": _NO_LIFETIME}
                at = bands.starts.index(row["age"])
                counts = {
                    "events": as_count(events[n, at]),
                    "person_years": time[n, at],
                    "note": note,
                }
                found[part].append(group | {"site": cause} | counts | row)
    if any(row["note"] == _NO_LIFETIME for row in found["risk"]):
        Doubt(
            "no_lifetime_risk",
            "A life table has no deaths in its open last band, so all who reach it leave by the "
            "causes.",
            "The lifetime risk is left empty. To estimate it, give `mortality`.",
        ).warn()
    made = {name: stacked(found[name], [*keys, *columns]) for name, columns in _COLUMNS.items()}
    made = {
        name: t.sort_values(keys, kind="stable", ignore_index=True) if keys else t
        for name, t in made.items()
    }
    return Result(made.pop(""), **made)


def _for_both_sexes(cells: pd.DataFrame) -> pd.DataFrame:
    """Give a site of one sex, such as the prostate, the other sex's person-years and no events.

    In a life table of both sexes, all risks then have the same denominator.
    """
    if "sex" not in cells or cells.empty:
        return cells
    sexes = cells[cells["person_years"] > 0].groupby("site")["sex"].agg(set)
    extra = []
    for sex in set().union(*sexes):
        lender = next(site for site in sexes.index if sex in sexes[site])
        lent = cells[(cells["site"] == lender) & (cells["sex"] == sex)]
        extra += [
            lent.assign(site=site, events=0) for site in sexes.index if sex not in sexes[site]
        ]
    return pd.concat([cells, *extra], ignore_index=True)


@dataclass(frozen=True)
class _Table:
    """The life table of one cause, from rates with a row per risk and a column per band."""

    bands: Bands
    cause: int
    is_kept: np.ndarray
    open_band: float | str

    def values(self, rates: np.ndarray) -> dict[str, np.ndarray]:
        """Each measure by band, and `risk` from each band's start to each band's end."""
        widths, own = np.diff(self.bands.edges), rates[self.cause]

        def leaving(total: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The probability of leaving a band at all, and by the cause."""
            with np.errstate(divide="ignore", invalid="ignore"):
                q = np.where(total == 0, 0, -np.expm1(-widths * total))
                return q, np.where(total == 0, 0, q * own / total)

        remaining = rates[self.is_kept].sum(axis=0)
        (q, crude), (partial_q, partial) = leaving(rates.sum(axis=0)), leaving(remaining)
        left = 0.0
        expected = np.zeros(len(widths))
        for n in reversed(range(len(widths))):
            if widths[n] < inf:
                left = widths[n] * (1 - partial_q[n] / 2) + (1 - partial_q[n]) * left
            elif isinstance(self.open_band, float):
                left = np.nan if np.isnan(own[n]) else self.open_band
            else:
                left = 1 / remaining[n] if remaining[n] else np.nan
            expected[n] = left
        risk = np.full((len(q), len(q)), np.nan)
        for n in range(len(q)):
            risk[n, n:] = np.cumsum(np.cumprod([1, *(1 - q[n:-1])]) * crude[n:])
        return {
            "q": q,
            "crude": crude,
            "net": leaving(own)[1],
            "partial_crude": partial,
            "survival": np.cumprod([1, *(1 - partial_q[:-1])]),
            "cumulative_incidence": np.array([0, *risk[0, :-1]]),
            "expected_time": expected,
            "risk": risk,
        }

    def question_open_band(self, rates: np.ndarray) -> None:
        """Warn where the default years in the open band are at odds with its own death rate."""
        if self.open_band != _USUAL_OPEN_BAND or self.bands.end < inf:
            return
        usual = self.values(rates)["expected_time"]
        own = replace(self, open_band="constant_rate").values(rates)["expected_time"]
        if own[-1] < 40 and abs(own[0] - usual[0]) > 0.1:
            Doubt(
                "open_band",
                f"A life table gives those who reach age {self.bands.starts[-1]:g} another 2.5 "
                "years, which their own death rate does not bear out.",
                'For a life expectancy, set open_band = "constant_rate".',
            ).warn()

    def rows(
        self, rates: np.ndarray, per_event: np.ndarray, confidence: float
    ) -> Iterator[tuple[str, Row]]:
        values = self.values(rates)
        limits = self._limits(rates, per_event, values, confidence)
        for n, age in enumerate(self.bands.starts):
            yield "", {"age": age} | {name: values[name][n] for name in _MEASURES}
            for name in _MEASURES:
                yield (
                    "intervals",
                    {"age": age, "measure": name}
                    | dict(zip(LIMITS, limits[name][:, n], strict=True)),
                )
            for m, end in list(enumerate(self.bands.edges[1:]))[n:]:
                yield (
                    "risk",
                    {"age": age, "to_age": end}
                    | dict(zip(LIMITS, limits["risk"][:, n, m], strict=True)),
                )

    def _limits(
        self,
        rates: np.ndarray,
        per_event: np.ndarray,
        values: Mapping[str, np.ndarray],
        confidence: float,
    ) -> dict[str, np.ndarray]:
        """The delta method over Poisson counts; a probability then takes gamma limits."""
        variance: dict[str, Any] = dict.fromkeys(values, 0.0)
        heaviest: dict[str, Any] = dict.fromkeys(values, 0.0)
        for place in zip(*np.nonzero(np.isfinite(per_event) & (per_event > 0)), strict=True):
            moved = rates.copy()
            count = rates[place] / per_event[place]
            step = 1e-4 if count else 1
            moved[place] += step * per_event[place]
            for name, value in self.values(moved).items():
                effect = (value - values[name]) / step
                variance[name] = variance[name] + effect**2 * count
                heaviest[name] = np.maximum(
                    heaviest[name], -effect if name == "survival" else effect
                )
        found = {}
        for name, value in values.items():
            if name == "expected_time":
                half = ndtri((1 + confidence) / 2) * np.sqrt(variance[name])
                found[name] = np.array([value, np.maximum(value - half, 0), value + half])
                continue
            risk = 1 - value if name == "survival" else value
            ends = np.array(intervals.gamma(risk, variance[name], heaviest[name], confidence))
            is_fixed = np.asarray(variance[name] + heaviest[name] < 1e-20)
            ends = np.where(is_fixed | np.isnan(ends), risk, ends).clip(0, 1)
            found[name] = np.array([value, *(1 - ends[::-1] if name == "survival" else ends)])
        return found
