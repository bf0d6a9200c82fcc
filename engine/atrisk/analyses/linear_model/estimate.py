"""Rothman and Keller's linear model of disease on two exposures, from sums of cross-products."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import stdtr, stdtrit

from atrisk.analyses.shared.base import Confidence, Result, analysis, require, stacked
from atrisk.spec.section import Names
from atrisk.stats.estimates import LIMITS
from atrisk.stats.tables import Row

# The variables' numbers in `cross_products`, after 0, the constant, and 1 and 2, the exposures.
_PRODUCT, _COVARIATE, _DISEASE = 3, 4, 5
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

    `sums` is a study's step `cross_products`. The last row is the exposures' correlation.
    """
    require(sums, ["first_variable", "second_variable", "total"], "the sums")
    if sums.empty:
        return Result(stacked([], _COLUMNS))
    moments = np.zeros((6, 6))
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
    return Result(stacked([row | {"subjects": int(moments[0, 0])} for row in rows], _COLUMNS))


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
