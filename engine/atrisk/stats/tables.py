"""What every regression reports besides its ratios: tests, and doubts about its baselines."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from atrisk.errors import Doubt
from atrisk.stats.fit import NOTES, Fit
from atrisk.stats.terms import Coding, Curve, Term, contains, curves_in, name_of

Row = dict[str, Any]
RATIO_COLUMNS = ["estimate", "lower", "upper", "p_value", "se", "note"]
TEST_COLUMNS = ["test", "term", "statistic", "df", "p_value", "note"]
Scale = tuple[float, int] | None


def question_baselines(
    table: pd.DataFrame, coding: Coding, factors: Sequence[str], name: str
) -> None:
    """Warn of a baseline with no events, against which every ratio is infinite or undetermined."""
    for factor in factors:
        events = table.groupby(factor, observed=True)["events"].sum()
        if factor not in coding.axes and not events[coding.baselines[factor]]:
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


def linearity_tests(
    coding: Coding,
    terms: Sequence[Term],
    fit: Callable[[Sequence[Term]], Fit],
    scale: Scale = None,
) -> Iterator[Row]:
    """Each spline against a straight line in its place, in every term that has it."""
    for curve in curves_in(terms):
        if curve.is_spline:
            line = Curve(curve.factor, is_spline=False)
            straight = [tuple(line if v == curve else v for v in term) for term in terms]
            test = likelihood_ratio("linearity", (curve,), fit(terms), fit(straight), scale)
            knots = ", ".join(f"{knot:g}" for knot in np.ravel(coding.axes[curve.factor].knots))
            yield test | {"note": "; ".join(filter(None, [f"knots at {knots}", test["note"]]))}
