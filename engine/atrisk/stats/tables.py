"""What every regression reports: ratios by term and level, and likelihood-ratio tests."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from atrisk.errors import Doubt
from atrisk.stats.fit import NOTES, Fit, Ratio
from atrisk.stats.terms import Coding, Term, contains, name_of

Row = dict[str, Any]
RATIO_COLUMNS = ["estimate", "lower", "upper", "p_value", "se", "note"]
TEST_COLUMNS = ["test", "term", "statistic", "df", "p_value", "note"]
Scale = tuple[float, int] | None


def ratio_rows(
    coding: Coding, terms: Sequence[Term], ratio: Callable[[np.ndarray], Ratio]
) -> Iterator[Row]:
    """A row per level of each factor, its baseline included, and per product of levels."""
    columns = coding.columns(terms)
    for term in terms:
        own = [levels for other, levels in columns if other == term]
        for levels in [(level,) for level in coding.levels[term[0]]] if len(term) == 1 else own:
            found = Ratio(1, note="baseline")
            if levels in own:
                found = ratio(np.eye(1, len(columns) + 1, columns.index((term, levels)) + 1)[0])
            yield {"term": name_of(term), "level": ":".join(levels), **asdict(found)}


def joint_rows(
    coding: Coding, terms: Sequence[Term], ratio: Callable[[np.ndarray], Ratio]
) -> Iterator[Row]:
    """For each interaction, every combination of its levels against the one of baselines."""
    outermost = [t for t in terms if len(t) > 1 and not any(contains(other, t) for other in terms)]
    for term in outermost:
        for levels in product(*(coding.levels[name] for name in term)):
            profile = dict(zip(term, levels, strict=True))
            contrast = coding.row(profile, terms) - coding.row({}, terms)
            found = ratio(contrast) if contrast.any() else Ratio(1, note="baseline")
            yield {"term": name_of(term), "level": ":".join(levels), **asdict(found)}


def question_baselines(
    table: pd.DataFrame, coding: Coding, factors: Sequence[str], name: str
) -> None:
    """Warn of a baseline with no events, against which every ratio is infinite or undetermined."""
    for factor in factors:
        events = table.groupby(factor, observed=True)["events"].sum()
        if not events[coding.baselines[factor]]:
            Doubt(
                "empty_baseline",
                f"{name}: the baseline of {factor}, {coding.baselines[factor]}, has no events.",
                "No ratio against it is finite. Choose another, such as baseline = "
                f'{{ {factor} = "{events.idxmax()}" }}.',
            ).warn()


def chi_square(
    test: str, term: str, statistic: float, df: int, scale: Scale = None, note: str = ""
) -> Row:
    """With a dispersion, the statistic is scaled by it, and the test is an F test."""
    p_value = np.nan
    if df > 0:
        statistic = max(statistic, 0) / (scale[0] if scale else 1)
        p_value = fdtrc(df, scale[1], statistic / df) if scale else chdtrc(df, statistic)
    note = note if df > 0 else "no degrees of freedom"
    return {
        "test": test,
        "term": term,
        "statistic": statistic,
        "df": df,
        "p_value": p_value,
        "note": note,
    }


def likelihood_ratio(test: str, term: Term, larger: Fit, smaller: Fit, scale: Scale = None) -> Row:
    if not (larger.has_converged and smaller.has_converged):
        return {"test": test, "term": name_of(term), "p_value": np.nan, "note": NOTES["failed"]}
    statistic = 2 * (larger.log_likelihood - smaller.log_likelihood)
    return chi_square(test, name_of(term), statistic, larger.rank - smaller.rank, scale)


def term_tests(
    terms: Sequence[Term], fit: Callable[[Sequence[Term]], Fit], scale: Scale = None
) -> Iterator[Row]:
    """Each term against the model without it. Interactions that contain it are left out of both."""
    for term in terms:
        larger = [other for other in terms if not contains(other, term)]
        smaller = [other for other in larger if other != term]
        yield likelihood_ratio(name_of(term), term, fit(larger), fit(smaller), scale)
