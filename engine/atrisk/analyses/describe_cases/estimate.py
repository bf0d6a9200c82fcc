"""Counts of cases and their age at diagnosis, compared by t-test and analysis of variance."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtrit

from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    analysis,
    check_exclusive,
    check_free,
    check_known,
    require,
    stacked,
)
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.stats.grouping import NEVER_SUMMED, groups, totals
from atrisk.stats.tables import Row

_SUMS = {name: (name, "sum") for name in ("cases", "known_ages", "age_sum", "age_squares")}
_OWN = ["cases", "share", "unknown_ages", "estimate", "lower", "upper", "sd", "note"]
_TESTS = ["test", "term", "statistic", "df", "df_within", "p_value"]


@analysis
def describe_cases(
    sums: pd.DataFrame,
    by: Names = (),
    *,
    compare_sites: Names = (),
    total_sites: Names = (),
    confidence: Confidence = 0.95,
) -> Result:
    """Cases, their share of the site's, and their mean age in completed years, by group.

    `sums` is a study's step `case_sums`. Cases with a missing factor are a group of their own.
    The part `total` has the same for `total_sites` together, which must not overlap.
    """
    require(sums, [*_SUMS, *NEVER_SUMMED, *by], "the sums")
    check_free(by, {*_SUMS, *_OWN, *_TESTS})
    metadata = Metadata.of(sums)
    for key, sites in (("compare_sites", compare_sites), ("total_sites", total_sites)):
        if known := metadata.sites or set(sums["site"]):
            check_known(sites, known, f"{key}: no site {{!r}}")
        check_exclusive(metadata, sites, key)
    tests = [
        g | t for g, own in groups(sums, NEVER_SUMMED) for name in by for t in _compared(own, name)
    ]
    for group, own in groups(sums[sums["site"].isin(compare_sites)], ["definition"]):
        tests += [group | test for test in _compared(own, "site")]
    parts = {"tests": stacked(tests, [*NEVER_SUMMED, *_TESTS])}
    if total_sites:
        together = sums[sums["site"].isin(total_sites)]
        parts["total"] = _described(together, ["definition"], by, confidence)
    return Result(_described(sums, NEVER_SUMMED, by, confidence), **parts)


def _described(
    sums: pd.DataFrame, series: Sequence[str], by: Sequence[str], confidence: float
) -> pd.DataFrame:
    keys = list(dict.fromkeys([*series, *by]))
    table = totals(sums, keys, **_SUMS)
    n = table["known_ages"].astype(float)
    mean, sd = table["age_sum"] / n.where(n > 0), np.sqrt(_squares(table) / (n - 1).where(n > 1))
    half = stdtrit(n - 1, (1 + confidence) / 2) * sd / np.sqrt(n)
    return table.assign(
        share=table["cases"] / table.groupby(list(series))["cases"].transform("sum"),
        unknown_ages=table["cases"] - table["known_ages"],
        estimate=mean,
        lower=mean - half,
        upper=mean + half,
        sd=sd,
        note=np.where(n > 0, "", "no age is known"),
    )[[*keys, *_OWN]]


def _squares(table: pd.DataFrame) -> pd.Series:
    """Each group's sum of squares about its mean."""
    n = table["known_ages"].astype(float)
    return (table["age_squares"] - table["age_sum"].astype(float) ** 2 / n.where(n > 0)).clip(
        lower=0
    )


def _compared(sums: pd.DataFrame, factor: str) -> Iterator[Row]:
    """Student's t-test for two levels, and one-way ANOVA for more. A missing level is not one."""
    table = totals(sums.dropna(subset=[factor]), [factor], **_SUMS).query("known_ages > 0")
    n, within = table["known_ages"].to_numpy(float), _squares(table).sum()
    df, df_within = len(n) - 1, int(n.sum()) - len(n)
    if df < 1 or df_within < 1 or not within > 0:
        return
    means = table["age_sum"].to_numpy(float) / n
    f = n @ (means - n @ means / n.sum()) ** 2 / df / (within / df_within)
    statistic = np.sign(means[0] - means[1]) * np.sqrt(f) if df == 1 else f
    test = "t_test" if df == 1 else "anova"
    values = [test, factor, statistic, df, df_within, fdtrc(df, df_within, f)]
    yield dict(zip(_TESTS, values, strict=True))
