"""Counts of cases and their age at diagnosis, compared by t-test and analysis of variance."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtrit

from atrisk.analyses.base import (
    NEVER_POOLED,
    Confidence,
    Result,
    analysis,
    check_exclusive,
    check_free,
    groups,
    require,
    stacked,
    totals,
)
from atrisk.errors import StudyError, suggestion
from atrisk.spec.section import Names
from atrisk.stats.tables import Row

_SUMS = {name: (name, "sum") for name in ("cases", "known_ages", "age_sum", "age_squares")}
_OWN = ["cases", "share", "unknown_ages", "estimate", "lower", "upper", "sd", "note"]
_TESTS = ["test", "term", "statistic", "df", "df_within", "p_value"]


@analysis
def describe_cases(
    sums: pd.DataFrame, by: Names = (), *, compare_sites: Names = (), confidence: Confidence = 0.95
) -> Result:
    """Cases, their share of the site's, and their mean age in completed years, by group.

    `sums` is a study's step `case_sums`. Cases with a missing factor are a group of their own.
    """
    require(sums, [*_SUMS, *NEVER_POOLED, *by], "the sums")
    check_free(by, {*_SUMS, *_OWN, *_TESTS})
    known = list(sums.attrs.get("sites") or set(sums["site"]))
    for name in (name for name in compare_sites if known and name not in known):
        raise StudyError(f"compare_sites: no site {name!r}. {suggestion(name, known)}")
    check_exclusive(sums, compare_sites, "compare_sites")
    keys = list(dict.fromkeys([*NEVER_POOLED, *by]))
    table = totals(sums, keys, **_SUMS)
    n = table["known_ages"].astype(float)
    mean, sd = table["age_sum"] / n.where(n > 0), np.sqrt(_squares(table) / (n - 1).where(n > 1))
    half = stdtrit(n - 1, (1 + confidence) / 2) * sd / np.sqrt(n)
    table = table.assign(
        share=table["cases"] / table.groupby(list(NEVER_POOLED))["cases"].transform("sum"),
        unknown_ages=table["cases"] - table["known_ages"],
        estimate=mean,
        lower=mean - half,
        upper=mean + half,
        sd=sd,
        note=np.where(n > 0, "", "no age is known"),
    )
    tests = [
        g | t for g, own in groups(sums, NEVER_POOLED) for name in by for t in _compared(own, name)
    ]
    for group, own in groups(sums[sums["site"].isin(compare_sites)], ["definition"]):
        tests += [group | test for test in _compared(own, "site")]
    return Result(table[[*keys, *_OWN]], tests=stacked(tests, [*NEVER_POOLED, *_TESTS]))


def _squares(table: pd.DataFrame) -> pd.Series:
    """Each group's sum of squares about its mean."""
    n = table["known_ages"].astype(float)
    return (table["age_squares"] - table["age_sum"].astype(float) ** 2 / n.where(n > 0)).clip(
        lower=0
    )


def _compared(sums: pd.DataFrame, factor: str) -> Iterator[Row]:
    """Student's t-test for two levels, and one-way ANOVA for more. A missing level is not one."""
    factors: Sequence[str] = [factor]
    table = totals(sums.dropna(subset=factors), factors, **_SUMS).query("known_ages > 0")
    n, within = table["known_ages"].to_numpy(float), _squares(table).sum()
    df, df_within = len(n) - 1, int(n.sum()) - len(n)
    if df < 1 or df_within < 1 or not within > 0:
        return
    means = table["age_sum"].to_numpy(float) / n
    f = n @ (means - n @ means / n.sum()) ** 2 / df / (within / df_within)
    statistic = np.sign(means[0] - means[1]) * np.sqrt(f) if df == 1 else f
    values = [
        "t_test" if df == 1 else "anova",
        factor,
        statistic,
        df,
        df_within,
        fdtrc(df, df_within, f),
    ]
    yield dict(zip(_TESTS, values, strict=True))
