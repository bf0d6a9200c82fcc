"""Survival by group and time since diagnosis, from the sums of the step `survival_sums`."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from atrisk.analyses.shared.base import Confidence, Result, amounts, analysis, check_free, require
from atrisk.analyses.shared.months import Time, Times, first_day, months_in
from atrisk.analyses.shared.patients import SUMS
from atrisk.analyses.survival.counts import RELATIVE
from atrisk.analyses.survival.curves import COLUMNS
from atrisk.analyses.survival.group import HEAVY, Columns, Group
from atrisk.analyses.survival.standards import Standard, Weights
from atrisk.errors import Doubt, StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names, Whole, listed
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import described, first_rows, numbered
from atrisk.stats.levels import ordered_levels
from atrisk.stats.terms import as_labels

Estimators = Annotated[
    Sequence[Literal["pohar_perme", "ederer2", "observed", "cause_specific"]],
    BeforeValidator(listed),
    Field(min_length=1),
    AfterValidator(lambda names: list(dict.fromkeys(names))),
]
_VALUES = [*LIMITS, "se", "note"]
_WHAT = "the sums"


@analysis
def survival(
    sums: pd.DataFrame,
    estimator: Estimators = ("pohar_perme",),
    *,
    by: Names = (),
    times: Times = (1, 5, 10),
    given: Time = 0,
    standard: Standard | None = None,
    weighting: Literal["traditional", "brenner"] = "traditional",
    min_at_risk: Annotated[Whole, Field(ge=1)] = 10,
    confidence: Confidence = 0.95,
) -> Result:
    """Survival to each of `times`, in years since diagnosis, for each site and group of `by`.

    `sums` is a study's step `survival_sums`. `given` makes it conditional on having lived that many
    years. The keys and the tables in `parts` are described in docs/analyses.md.
    """
    metadata, first, end = Metadata.of(sums), months_in(given), months_in(times[-1])
    _check_keys(by, standard, weighting, given, times)
    require(sums, by, _WHAT)
    keys = list(dict.fromkeys([*(["site"] if "site" in sums else []), *by]))
    numbers = _numbers(sums, estimator)
    ages, weights = np.zeros(len(sums), dtype=int), None
    starts: list[int] = [0]
    if standard is not None:
        starts = sorted({*amounts(sums, "age", _WHAT).unique().tolist(), *metadata.age_bands})
        edges = [*starts, inf if metadata.max_age is None else metadata.max_age + 1]
        sites = list(sums["site"].unique()) if "site" in sums else ["unspecified"]
        weights, ages = Weights(standard, sites, keys, edges), np.searchsorted(starts, sums["age"])

    time = np.arange(first + 1, end + 1) / 12
    widths = np.diff([first_day(month) for month in range(first, end + 1)])
    # The probabilities of death by each way of telling the causes apart that the sums allow.
    methods = {"expected": "expected" in numbers, "recorded": "cancer_deaths" in numbers}
    found: dict[str, list[Columns]] = {"curves": [], "probabilities": [], "weights": []}
    for levels, rows in _groups(sums, keys, metadata):
        own = _by_age_and_month(numbers, rows, ages, len(starts), end)
        shares = None
        if weights:
            shares, name = weights.of(levels)
            found["weights"].append(levels | {"standard": name, "age": starts, "weight": shares})
        group = Group(
            {name: values[:, first:] for name, values in own.items()},
            widths,
            own["at_risk"][:, first] + own["patients"][:, first + 1 :].sum(axis=1),
            own["diagnosed"].sum(axis=1),
            shares,
            weighting == "brenner",
            min_at_risk,
            confidence,
        )
        for name in estimator:
            labels = levels | {"estimator": name, "time": time}
            found["curves"].append(labels | group.counts | group.survival(name))
        for method in filter(methods.get, methods):
            labels = levels | {"method": method, "time": time}
            found["probabilities"] += [
                labels | c for c in group.probabilities(method == "recorded")
            ]

    counts = ["patients", "at_risk", "deaths", *(["cancer_deaths"] if methods["recorded"] else [])]
    curves = _table(found["curves"], [*keys, "estimator", "time", *counts, *_VALUES])
    parts = {"curves": curves.astype(dict.fromkeys(counts, "int64"))}
    if any(methods.values()):
        columns = [*keys, "method", "cause", "time", *_VALUES]
        parts["probabilities"] = _at(_table(found["probabilities"], columns), times)
    if weights:
        labels_of = (
            list(dict.fromkeys([*keys[:1], *weights.strata])) if "site" in keys else weights.strata
        )
        table = _table(found["weights"], [*labels_of, "standard", "age", "weight"])
        parts["weights"] = table.drop_duplicates(ignore_index=True)
    main = _at(parts["curves"], times)
    _warn_of_heavy_weights(main, [*keys, "time"])
    return Result(main, **parts)


def _check_keys(
    by: Sequence[str],
    standard: Standard | None,
    weighting: str,
    given: float,
    times: Sequence[float],
) -> None:
    own = ("estimator", "time", "method", "cause", "standard", "weight")
    check_free(by, (*own, *SUMS, *_VALUES))
    if months_in(given) >= months_in(times[-1]):
        raise StudyError(f"times count from diagnosis, so one must be above given ({given:g})")
    if standard is None and weighting == "brenner":
        raise StudyError('weighting = "brenner" needs a standard, such as "icss"')
    if standard is not None and "age" in by:
        raise StudyError("a standard averages over the age groups, so leave age out of `by`")


def _numbers(sums: pd.DataFrame, estimators: Sequence[str]) -> dict[str, np.ndarray]:
    """The columns that these estimators need."""
    names = ["month", "patients", "diagnosed", "at_risk", "person_days", "deaths"]
    names += ["expected"] if set(estimators) & set(RELATIVE) else []
    names += ["cancer_deaths"] if "cause_specific" in estimators else []
    if "pohar_perme" in estimators:
        names += [*filter(None, COLUMNS["pohar_perme"]), "largest_weight"]
    numbers = {name: amounts(sums, name, _WHAT).to_numpy(float) for name in names}
    if (numbers["month"] % 1).any():
        raise StudyError(f"column 'month' of {_WHAT} must hold whole numbers")
    # A count is its own variance, until Brenner's weights scale the two differently.
    deaths = [name for name in ("deaths", "cancer_deaths") if name in numbers]
    return numbers | {f"variance_of_{name}": numbers[name] for name in deaths}


def _groups(
    sums: pd.DataFrame, keys: Sequence[str], metadata: Metadata
) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each group's levels and the positions of its rows, in the order of the levels' meaning."""
    group = numbered(sums[list(keys)])
    levels = sums[list(keys)].iloc[first_rows(group)].reset_index(drop=True)
    ranks = pd.DataFrame(index=levels.index)
    for key in keys:
        order = ordered_levels(levels[key], metadata.levels.get(key, ()))
        ranks[key] = as_labels(levels[key]).map({level: n for n, level in enumerate(order)})
    rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group)))
    for n in np.argsort(numbered(ranks)):
        yield {key: levels[key].iloc[n] for key in keys}, rows[n]


def _by_age_and_month(
    numbers: Mapping[str, np.ndarray], rows: np.ndarray, ages: np.ndarray, size: int, months: int
) -> dict[str, np.ndarray]:
    rows = rows[numbers["month"][rows] < months]
    place, found = (ages[rows], numbers["month"][rows].astype(int)), {}
    for name in numbers.keys() - {"month"}:
        found[name] = np.zeros((size, months))
        (np.maximum if name == "largest_weight" else np.add).at(
            found[name], place, numbers[name][rows]
        )
    return found


def _table(blocks: Sequence[Columns], columns: Sequence[str]) -> pd.DataFrame:
    """Blocks of rows as one table. A single value in a block holds for all its rows."""
    sizes = [max(np.size(value) for value in block.values()) for block in blocks]
    found = {}
    for name in columns:
        values = [block[name] for block in blocks]
        if values and np.ndim(values[0]):
            found[name] = pd.Series(np.concatenate(values))
        else:
            found[name] = pd.Series(values, dtype=None if values else float).repeat(sizes)
    table = pd.DataFrame({name: column.reset_index(drop=True) for name, column in found.items()})
    return table.astype({"note": str}) if "note" in table else table


def _at(table: pd.DataFrame, times: Sequence[float]) -> pd.DataFrame:
    """The rows of these times, under the numbers that the user wrote."""
    written = pd.Series(times, [months_in(time) for time in times])
    months = (12 * table["time"]).round().astype(int)
    is_wanted = months.isin(written.index)
    return table[is_wanted].assign(time=months[is_wanted].map(written)).reset_index(drop=True)


def _warn_of_heavy_weights(table: pd.DataFrame, keys: Sequence[str]) -> None:
    if len(heavy := table[table["note"].str.contains(HEAVY)]):
        Doubt(
            "heavy_weights",
            f"Net survival rests on a few very old survivors in {len(heavy):,} of {len(table):,} "
            f"estimates, such as for {described(heavy.iloc[0], keys)}.",
            "The column `note` marks them. Report a shorter time, or lower the oldest age with "
            "age_range.",
            count=len(heavy),
        ).warn()
