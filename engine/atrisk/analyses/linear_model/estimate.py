"""Rothman and Keller's linear model of disease on two exposures, from sums of cross-products."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtri, stdtr, stdtrit

from atrisk.analyses.shared.base import Confidence, Result, analysis, require, stacked
from atrisk.spec.section import Names
from atrisk.stats.estimates import LIMITS
from atrisk.stats.tables import Row

# The variables' numbers in `cross_products`, after 0, the constant, and 1 and 2, the exposures.
_PRODUCT, _COVARIATE, _DISEASE, _UNEXPOSED = 3, 4, 5, 6
_FRACTIONS = ["exposure", *LIMITS, "note"]
_COLUMNS = ["model", "term", "subjects", *LIMITS, "se", "t_ratio", "p_value", "note"]


@analysis
def linear_model(
    sums: pd.DataFrame,
    exposures: Annotated[Names, Field(min_length=2, max_length=2)],
    covariate: str | None = None,
    *,
    confidence: Confidence = 0.95,
) -> Result:
    """Least squares of disease, as 1 or 0, on the exposures, without and with their product.

    `sums` is a study's step `cross_products`. The last row is the exposures' correlation. The part
    `attributable` splits the fraction that is attributable to both between them.
    """
    require(sums, ["first_variable", "second_variable", "total"], "the sums")
    if sums.empty:
        return Result(stacked([], _COLUMNS), attributable=stacked([], _FRACTIONS))
    moments = np.zeros((7, 7))
    first, second = (sums[name].to_numpy(int) for name in ("first_variable", "second_variable"))
    moments[first, second] = moments[second, first] = sums["total"].to_numpy(float)
    names = ["intercept", *exposures, ":".join(exposures), covariate or ""]
    plain = [0, _COVARIATE, 1, 2] if covariate else [0, 1, 2]
    rows: list[Row] = []
    for model, chosen in (("additive", plain), ("with_product", [*plain, _PRODUCT])):
        for n, row in zip(chosen, _least_squares(moments, chosen, confidence), strict=True):
            rows.append({"model": model, "term": names[n], **row})
    spread = moments[1:3, 1:3] - np.outer(moments[0, 1:3], moments[0, 1:3]) / moments[0, 0]
    is_varied = (np.diag(spread) > 1e-10 * np.diag(moments)[1:3]).all()
    r = spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]) if is_varied else np.nan
    note = "" if is_varied else "an exposure does not vary"
    rows.append({"model": "correlation", "term": names[_PRODUCT], "estimate": r, "note": note})
    slopes = [row.get("estimate", np.nan) for row in rows[len(plain) - 2 : len(plain)]]
    fractions = _attributable(moments, exposures, np.array(slopes), confidence)
    return Result(
        stacked([row | {"subjects": int(moments[0, 0])} for row in rows], _COLUMNS),
        attributable=stacked(fractions, _FRACTIONS),
    )


def _attributable(
    moments: np.ndarray, exposures: Sequence[str], slopes: np.ndarray, confidence: float
) -> list[Row]:
    """The fraction for both exposures, and each one's part of it if their effects add up.

    An exposure's part is in proportion to the excess that the additive model gives it in the
    population: its slope times the controls' mean. With slopes of 0.04 and 0.006, and means of 2
    and 10, a fraction of 0.7 is split 0.08 to 0.06, which is 0.4 and 0.3.
    """
    cases, controls = moments[_DISEASE], moments[0] - moments[_DISEASE]
    unexposed, everyone = (np.array([cases[n], controls[n]]) for n in (_UNEXPOSED, 0))
    if not unexposed.all():
        note = "needs both cases and controls who have 0 of both exposures"
        return [{"exposure": name, "note": note} for name in ("both", *exposures)]
    shares = unexposed / everyone
    half = ndtri((1 + confidence) / 2) * np.sqrt((1 / unexposed - 1 / everyone).sum())
    limits = 1 - shares[0] / shares[1] * np.exp([0, half, -half])
    rows: list[Row] = [{"exposure": "both", **dict(zip(LIMITS, limits, strict=True))}]
    excess = slopes * controls[1:3]
    for name, own in zip(exposures, excess, strict=True):
        if (excess > 0).all():
            found = {"estimate": limits[0] * own / excess.sum(), "note": "if the effects add up"}
        else:
            found = {"note": "not split, since an exposure does not raise the risk"}
        rows.append({"exposure": name, **found})
    return rows


def _least_squares(moments: np.ndarray, chosen: Sequence[int], confidence: float) -> Iterator[Row]:
    gram, df = moments[np.ix_(chosen, chosen)], moments[0, 0] - len(chosen)
    sizes = np.sqrt(np.outer(np.diag(gram), np.diag(gram)))
    if df < 1 or not sizes.all() or np.linalg.cond(gram / sizes) > 1e11:
        yield from [{"note": "too few subjects, or terms that cannot be told apart"}] * len(chosen)
        return
    inverse = np.linalg.inv(gram / sizes) / sizes
    slopes = inverse @ moments[chosen, _DISEASE]
    residual = max(moments[_DISEASE, _DISEASE] - slopes @ moments[chosen, _DISEASE], 0)
    for slope, se in zip(slopes, np.sqrt(np.diag(inverse) * residual / df), strict=True):
        half, t_ratio = stdtrit(df, (1 + confidence) / 2) * se, slope / se if se else np.nan
        values = [slope, slope - half, slope + half, se, t_ratio, 2 * stdtr(df, -abs(t_ratio)), ""]
        yield dict(zip(_COLUMNS[3:], values, strict=True))
