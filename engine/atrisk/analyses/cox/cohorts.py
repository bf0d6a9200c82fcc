"""Where risk sets come from: a register, or the synthetic cohort of a life table."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from atrisk.analyses.cox.counts import CALENDAR
from atrisk.analyses.shared.ages import Bands, with_lower_bounds
from atrisk.analyses.shared.base import amounts
from atrisk.errors import StudyError, log
from atrisk.labels.metadata import Metadata
from atrisk.stats.grouping import compact, described, groups, numbered, totals
from atrisk.stats.terms import as_coded_labels

COUNTS = ("time", "at_risk", "events", "competing", "change", "time_scale")
_OBSERVED = {"events": ("events", "sum"), "person_years": ("person_years", "sum")}


class Cohort(Protocol):
    rows: pd.DataFrame
    """The table as given, checked."""
    time_bands: str
    """The factor whose levels are bands of the model's own time scale."""
    calendar: Sequence[str]
    """The factors whose levels everyone passes through as the years go by."""

    def risk_sets(
        self, rows: pd.DataFrame, factors: Sequence[str], strata: Sequence[str], name: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """For those of the rows that lack no factor or stratum: their risk sets, with `change` in
        the number at risk; and their observed `events` and `person_years`, by the factors."""

    def pooled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`at_risk`, `events` and `observed` events of the rows together, indexed by time."""


class RegisterCohort:
    calendar: Sequence[str] = CALENDAR

    def __init__(self, counts: pd.DataFrame, time_scale: str, factors: Sequence[str]) -> None:
        self.rows = _checked(counts, time_scale)
        self.time_bands = "age" if time_scale == "age" else "since_entry"
        if "period" in factors and time_scale != "age":
            _check_periods_meet(self.rows)

    def risk_sets(
        self, rows: pd.DataFrame, factors: Sequence[str], strata: Sequence[str], name: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        counts = _complete(_with_changes(rows), factors, strata)
        if left_out := rows["events"].sum() - counts["events"].sum():
            _warn_of_missing(name, left_out)
        # Someone who joins on day 3 and has left on day 10 gives -3 + 10 = 7 days.
        days = -counts["change"].astype(float) * counts["time"]
        observed = totals(counts.assign(person_years=days), factors, **_OBSERVED)
        return counts, observed.assign(person_years=observed["person_years"] / 365.25)

    def pooled(self, rows: pd.DataFrame) -> pd.DataFrame:
        sums = summed(_with_changes(rows))
        return sums.assign(observed=sums["events"])


class LifeTableCohort:
    """Each group's life table as risk sets by age band, with all other risks eliminated."""

    time_bands = "age"
    calendar: Sequence[str] = ()

    def __init__(self, cells: pd.DataFrame, metadata: Metadata, radix: str) -> None:
        self.rows, metadata = with_lower_bounds(cells, metadata)
        self._bands = Bands.of(self.rows, metadata)
        self._years = metadata.years if radix == "population" else None
        if radix == "population" and not metadata.years:
            raise StudyError(
                'radix = "population" needs the years that the cells cover: attrs["years"]'
            )

    def risk_sets(
        self, rows: pd.DataFrame, factors: Sequence[str], strata: Sequence[str], name: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        keys = list(dict.fromkeys([*strata, *factors]))
        parts = [rows[keys].head(0).assign(time=0, at_risk=0.0, events=0.0)]
        is_timed = rows["person_years"].groupby(numbered(rows[keys])).transform("any")
        unplaced = [described(group, keys) for group, _ in groups(rows[~is_timed], keys)]
        for group, own in groups(rows[is_timed], keys):
            table = self.pooled(own, described(group, keys))
            table = table[["at_risk", "events"]] * self._size(table)
            parts.append(table.reset_index().assign(**group))
        if unplaced:
            log.warning("Cases with no population are in no life table: %s.", "; ".join(unplaced))
        counts = _checked(pd.concat(parts[1:] or parts, ignore_index=True), "age")
        cells = _complete(rows[is_timed], factors, strata)
        if left_out := rows["events"][is_timed].sum() - cells["events"].sum():
            _warn_of_missing(name, left_out)
        counts = _complete(_with_changes(counts), factors, strata)
        return counts, totals(cells, factors, **_OBSERVED)

    def pooled(self, rows: pd.DataFrame, name: str = "") -> pd.DataFrame:
        """The cohort has a member for each person-year. The open band is followed for as long as
        the one before it."""
        bands = self._bands
        widths = np.diff(bands.edges)
        widths[np.isinf(widths)] = widths[-2] if len(widths) > 1 else 5
        sums = totals(rows, ["age"], **_OBSERVED).set_index("age")
        events, time = sums.reindex(bands.starts, fill_value=0).to_numpy(float).T
        if not time.all():
            age = bands.label(bands.starts[time.argmin()])
            raise StudyError(f"{name or 'a group'} has no time at risk at age {age}")
        p = -np.expm1(-widths * events / time)
        alive = time.sum() * np.cumprod([1, *(1 - p[:-1])])
        columns = {"at_risk": alive, "events": alive * p, "observed": events}
        return pd.DataFrame(columns, pd.Index(bands.starts, name="time"))

    def _size(self, table: pd.DataFrame) -> float:
        """What to multiply a cohort by: to get the mean population, or else the right precision.

        The life table gives each of a band's d observed events a weight w, so they are as precise
        as (sum w d)^2 / sum w^2 d equal ones. The cohort is made to have that many events.
        """
        events = table["events"]
        if self._years or not events.any():
            return 1 / (self._years or 1)
        return float(events.sum() / (events**2 / table["observed"].clip(lower=1)).sum())


def summed(counts: pd.DataFrame) -> pd.DataFrame:
    """`at_risk` and `events` of rows that have `change`, all together and indexed by time."""
    sums = counts.groupby("time")[["change", "events"]].sum()
    return pd.DataFrame({"at_risk": sums["change"].cumsum(), "events": sums["events"]})


def _complete(rows: pd.DataFrame, factors: Sequence[str], strata: Sequence[str]) -> pd.DataFrame:
    labelled = rows.assign(**{name: as_coded_labels(rows[name]) for name in factors})
    return labelled.dropna(subset=[*factors, *strata])


def _warn_of_missing(name: str, events: float) -> None:
    message = "%s: %s events have a missing factor, and are not in the model."
    log.warning(message, name, f"{events:,.0f}")


def _check_periods_meet(counts: pd.DataFrame) -> None:
    """Refuse periods of which no two are ever in one risk set."""
    times = counts.groupby("period", observed=True)["time"]
    starts, ends = times.min().to_numpy(), times.max().to_numpy()
    if len(starts) > 1 and (starts[1:] >= ends[:-1]).all():
        raise StudyError(
            "everyone enters on the same day, so the time since entry tells the period, which "
            'then has no ratio. Set time_scale = "age"'
        )


def _checked(counts: pd.DataFrame, time_scale: str) -> pd.DataFrame:
    """The sound counts of one time scale, in a form that is quick to split into groups."""
    counts = compact(counts)
    if "time_scale" in counts:
        is_chosen = counts["time_scale"] == time_scale
        if len(counts) and not is_chosen.any():
            raise StudyError(f"the counts are not on the time scale {time_scale!r}")
        counts = counts if is_chosen.all() else counts[is_chosen]
    counts = counts.assign(**{name: amounts(counts, name, "the risk sets") for name in COUNTS[:3]})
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
    pattern = numbered(counts[[name for name in counts if name not in COUNTS]])
    counts["change"] = counts["at_risk"] - counts["at_risk"].groupby(pattern).shift(fill_value=0)
    last = counts[~pd.Series(pattern).duplicated(keep="last") & (counts["at_risk"] > 0)]
    closing = last.assign(
        time=last["time"] + 1, change=-last["at_risk"], at_risk=0, events=0, competing=0
    )
    return pd.concat([counts, closing], ignore_index=True).astype({"time": int})
