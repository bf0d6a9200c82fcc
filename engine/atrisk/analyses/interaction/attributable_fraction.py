"""The population attributable fraction, from relative risks and shares alone."""

import numpy as np
import pandas as pd

from atrisk.analyses.shared.base import Result, amounts, analysis
from atrisk.errors import StudyError


def checked_shares(table: pd.DataFrame) -> np.ndarray:
    """Shares of exclusive categories that make up the population, give or take their rounding."""
    shares = amounts(table, "share", "the table").to_numpy(float)
    if not any(abs(shares.sum() / whole - 1) <= 0.02 for whole in (1, 100)):
        raise StudyError(
            f"the shares add up to {shares.sum():g}, not 1 or 100; include the unexposed"
        )
    return np.asarray(shares / shares.sum())


@analysis
def attributable_fraction(table: pd.DataFrame) -> Result:
    """The share of cases that would go if everyone had a relative risk of 1.

    `table` has a row per exclusive category, with its `relative_risk` and its `share` of the
    population. These alone give no interval; `interaction` gives one from counts.
    """
    mean_risk = checked_shares(table) @ amounts(table, "relative_risk", "the table").to_numpy(float)
    return Result(pd.DataFrame({"estimate": [1 - 1 / mean_risk], "lower": np.nan, "upper": np.nan}))
