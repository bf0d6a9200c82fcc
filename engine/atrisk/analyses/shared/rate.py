"""Crude, directly standardised and cumulative rates, for every kind that reports them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from atrisk.analyses.shared import intervals, unknown_ages
from atrisk.analyses.shared.ages import Bands, span, with_lower_bounds
from atrisk.analyses.shared.base import checked_cells, position_in
from atrisk.analyses.shared.standards import Standard, on_shared_bands, standard_table
from atrisk.disclosure.audit import Audit
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Age
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import described, first_rows, numbered, totals
from atrisk.stats.terms import as_labels

AgeRange = Annotated[Sequence[Age], Field(min_length=1, max_length=2)]
Measure = Literal["rate", "cumulative_rate", "cumulative_risk"]

_SUMS = {"events": ("events", "sum"), "person_years": ("person_years", "sum")}
_CUMULATIVE_TO = 74
# A rate is a sum of c times events over the age bands. These are its variance and the means of c
# and of its square.
MOMENTS = ["rate_variance", "mean_weight", "mean_squared_weight"]


@dataclass(frozen=True)
class Rate:
    """Which rate is meant. The estimate, its disclosure rule and its wording all ask this class."""

    standard: Standard | None = None
    age: Sequence[int] | None = None
    age_range: Sequence[int] | None = None
    measure: Measure = "rate"
    per: float | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Rate":
        return cls(**{f.name: options[f.name] for f in fields(cls) if f.name in options})

    def __post_init__(self) -> None:
        if self.is_cumulative and self.standard is not None:
            raise StudyError(
                f"a {self.measure} is weighted by the bands' widths and takes no standard"
            )

    @property
    def is_cumulative(self) -> bool:
        return self.measure != "rate"

    @property
    def is_weighted(self) -> bool:
        return self.is_cumulative or self.standard is not None

    @property
    def multiplier(self) -> float:
        return self.per or (1 if self.is_cumulative else 100_000)

    def ages(self, bands: Bands, is_by_age: bool) -> tuple[Bands, Bands]:
        """The cells' bands that the rate covers, and the age groups that each get a rate."""
        if self.age_range or (self.is_cumulative and not is_by_age):
            first, *last = self.age_range or (bands.starts[0], min(_CUMULATIVE_TO, bands.end - 1))
            if last and last[0] < first:
                raise StudyError(f"age_range ends ({last[0]:g}) before it starts ({first:g})")
            bands = bands.within("age_range", first, last[0] + 1 if last else bands.end)
        if self.age:
            bands.check_cuts("age", self.age)
            bands = bands.within("age", self.age[0], bands.end)
        if not bands.starts:
            raise StudyError("the ages asked for lie above the cells' last band")
        return bands, Bands(
            self.age or (bands.starts if is_by_age else bands.starts[:1]), bands.end
        )

    def table(
        self,
        cells: pd.DataFrame,
        metadata: Metadata,
        by: Sequence[str],
        confidence: float = 0.95,
        unknown_age: str | None = "exclude",
        has_moments: bool = False,
    ) -> pd.DataFrame:
        """One rate per site, definition and group of `by`, with its interval."""
        by = [*by, "age"] if self.age and "age" not in by else by
        cells, keys = checked_cells(cells, by, MOMENTS)
        notes, everyone = [], cells
        if self.is_weighted or self.age or self.age_range:
            cells, metadata = with_lower_bounds(cells, metadata)
            bands, groups = self.ages(Bands.of(cells, metadata), "age" in keys)
            ages = pd.to_numeric(cells["age"])
            cells = cells.assign(age=ages)[ages.between(bands.starts[0], bands.end, "left")]
            if (bands.starts[0], bands.end) != (0, np.inf) and "age" not in keys:
                notes.append(f"ages {span(bands.starts[0], bands.end)}")
            if self.is_cumulative:
                table = _weighted(cells, keys, _widths(bands), groups, confidence, is_mean=False)
            elif self.standard is not None:
                weights, scale = standard_table(self.standard)
                strata = [c for c in weights if c in cells and c not in ("age", "weight", *_SUMS)]
                weights, note = on_shared_bands(weights, scale, strata, bands)
                notes.append(note)
                table = _weighted(cells, keys, weights, groups, confidence, is_mean=True)
            else:
                table = _crude(cells.assign(age=groups.place(cells["age"])), keys, confidence)
        else:
            table = _crude(cells, keys, confidence)
        is_corrected = np.zeros(len(table), dtype=bool)
        if unknown_age != "exclude" and metadata.unknown_ages is not None:
            noted = pd.DataFrame(metadata.unknown_ages)
            cases = unknown_ages.counts_by_group(noted, everyone, table, keys)
            is_crude = not (self.is_weighted or self.age_range or "age" in keys)
            is_whole = np.isclose(table["events"], cases["known_age"]) & is_crude
            if unknown_age is None:
                cases["unknown_age"] = cases["unknown_age"].where(is_whole, 0)
            is_corrected = (cases["unknown_age"] > 0).to_numpy()
            table = _with_unknown_ages(table, cases, is_corrected & is_whole, confidence)
        if self.measure == "cumulative_risk":
            table[LIMITS] = -np.expm1(-table[LIMITS])
        table[LIMITS] *= self.multiplier
        is_empty = table["estimate"].isna()
        table["note"] = table["note"].where(is_empty, "; ".join(filter(None, notes)))
        notes.append(unknown_ages.NOTE)
        table.loc[is_corrected & ~is_empty, "note"] = "; ".join(filter(None, notes))
        if not self.is_weighted:
            weight = 1 / table["person_years"].where(table["person_years"] > 0)
            table[MOMENTS] = np.column_stack([table["events"] * weight**2, weight, weight**2])
        table[MOMENTS] = table[MOMENTS].astype(float) * float(self.multiplier) ** np.array(
            [2, 1, 2]
        )
        columns = [*keys, *_SUMS, *LIMITS, "note", *(MOMENTS if has_moments else ())]
        return table[columns].reset_index(drop=True)

    def cells_behind(
        self, audit: Audit, table: pd.DataFrame, by: Sequence[str]
    ) -> list[np.ndarray]:
        """For each row of a table of these rates, the positions of the cells that it sums."""
        groups = self.ages(Bands.of(audit.cells, audit.metadata), "age" in table)[1]
        starts = table["age"] if "age" in table else [groups.starts[0]] * len(table)
        ages = audit.cells["age"].to_numpy(float)
        group = np.where((ages >= groups.starts[0]) & (ages < groups.end), groups.place(ages), -1)
        sets = audit.index.matching(table, [key for key in audit.keys(by) if key != "age"])
        return [rows[group[rows] == start] for rows, start in zip(sets, starts, strict=True)]

    def can_show(self, audit: Audit, sets: Sequence[np.ndarray]) -> np.ndarray:
        return audit.can_weigh(sets, ["age"]) if self.is_weighted else audit.known(sets)


def _with_unknown_ages(
    table: pd.DataFrame, cases: pd.DataFrame, is_counted: np.ndarray, confidence: float
) -> pd.DataFrame:
    """Add cases of unknown age to the rows `is_counted`, and scale up the others by their share."""
    known, unknown = cases["known_age"], cases["unknown_age"]
    factor = (1 + unknown / known.where(known > 0)).where(unknown > 0, 1)
    table = table.assign(**{name: table[name] * factor for name in LIMITS})
    table.loc[factor.isna(), "note"] = "no case has a known age"
    if is_counted.any():
        events = table["events"] + unknown.where(is_counted, 0).astype(table["events"].dtype)
        time = table["person_years"].where(table["person_years"] > 0)
        counts = (events, *intervals.exact_poisson(events, confidence))
        for name, count in zip(LIMITS, counts, strict=True):
            table[name] = table[name].mask(is_counted, count / time)
        table["events"] = events
    return table


def _widths(bands: Bands) -> pd.DataFrame:
    if bands.end == np.inf:
        raise StudyError("a cumulative rate needs a last age: set age_range, such as [0, 74]")
    return pd.DataFrame({"age": bands.starts, "weight": np.diff(bands.edges)})


def _crude(cells: pd.DataFrame, keys: list[str], confidence: float) -> pd.DataFrame:
    table = totals(cells, keys, **_SUMS)
    time = table["person_years"].where(table["person_years"] > 0)
    lower, upper = intervals.exact_poisson(table["events"], confidence)
    return table.assign(
        estimate=table["events"] / time,
        lower=lower / time,
        upper=upper / time,
        note="no time at risk",
    )


def _weighted(
    cells: pd.DataFrame,
    keys: list[str],
    weights: pd.DataFrame,
    groups: Bands,
    confidence: float,
    is_mean: bool,
) -> pd.DataFrame:
    """Each group's sum of weight times rate. Weights join by age and stratum, not by position."""
    strata = [name for name in weights if name != "weight"]
    bands = Bands(sorted(set(weights["age"])), groups.end)
    if cuts := set(groups.starts) - set(bands.starts):
        raise StudyError(
            f"an age group starts at {min(cuts):g}, inside one of the standard's bands"
        )
    # The sums go into arrays, since a new column's name could clash with that of a user's factor.
    cells = cells.assign(age=bands.place(cells["age"]))
    labels = cells[keys].assign(age=groups.place(cells["age"])) if "age" in keys else cells[keys]
    group = numbered(labels)
    stratum = position_in(weights[strata], cells[strata], "the standard has no weight")
    shape = (group.max(initial=-1) + 1, len(weights))
    events, time = np.zeros(shape), np.zeros(shape)
    np.add.at(events, (group, stratum), cells["events"].to_numpy(float))
    np.add.at(time, (group, stratum), cells["person_years"].to_numpy(float))

    sums = cells[list(_SUMS)].groupby(group).sum()
    table = labels.iloc[first_rows(group)].assign(**{name: sums[name].array for name in _SUMS})
    table = totals(table, keys, **_SUMS)
    weight = np.tile(weights["weight"].to_numpy(float), (len(table), 1))
    own = weights.assign(age=groups.place(weights["age"]))
    for name in set(strata) & set(keys):
        weight *= as_labels(table[name]).to_numpy()[:, None] == as_labels(own[name]).to_numpy()
    gaps = (weight > 0) & (time == 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = weight / weight.sum(axis=1, keepdims=True) if is_mean else weight
        per_event = np.where(weight == 0, 0, weight / np.where(gaps, np.nan, time))
    estimate = (per_event * events).sum(axis=1)
    variance = (per_event**2 * events).sum(axis=1)
    lower, upper = intervals.gamma(estimate, variance, per_event.max(axis=1), confidence)
    rows = weights.assign(age=[bands.label(age) for age in weights["age"]]).to_dict("records")
    notes = [_gap_note([described(rows[i], strata) for i in np.flatnonzero(row)]) for row in gaps]
    count = np.maximum((weight > 0).sum(axis=1), 1)
    means = ((per_event**power).sum(axis=1) / count for power in (1, 2))
    table = table.assign(**dict(zip(MOMENTS, [variance, *means], strict=True)))
    return table.assign(
        estimate=estimate, lower=lower, upper=upper, note=pd.Series(notes, dtype=str)
    )


def _gap_note(gaps: list[str]) -> str:
    if not gaps:
        return "no weight in the standard"
    more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
    return f"no time at risk for {gaps[0]}{more}"
