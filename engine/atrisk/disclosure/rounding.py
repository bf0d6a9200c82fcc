"""The ways in which numbers are made coarser."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd

_DAYS_PER_UNIT = 1000


def coarse_step(least: int) -> int:
    """The multiple for amounts that are never shown exactly: twice `least`, up to the next ten."""
    return 10 * ceil(least / 5)


def to_multiple(values: Any, step: Any) -> Any:
    return (values + step // 2) // step * step


def significant(values: pd.Series, digits: Any) -> pd.Series:
    places = np.broadcast_to(digits, len(values))
    numbers = values.to_numpy(float, na_value=np.nan)
    rounded = [float(f"{value:.{n}g}") for value, n in zip(numbers, places, strict=True)]
    return pd.Series(rounded, index=values.index, dtype=float)


def coarse_flow(flow: pd.DataFrame, least: int) -> pd.DataFrame:
    """The flow table rounded, and without its small steps.

    A small step is dropped, and not blanked, since a blank would still say "at least one".
    Together with an exact total from another table, that can be enough to work out its size.
    """
    step = coarse_step(least) * np.where(flow["unit"] == "days", _DAYS_PER_UNIT, 1)
    is_kept = flow["reason"].isin(["input", "in_cells"]) | (flow["removed"].abs() >= step)
    coarse = flow.assign(
        removed=to_multiple(flow["removed"], step),
        remaining=to_multiple(flow["remaining"], step)
        .astype("Int64")
        .where(flow["remaining"] >= step),
    )[is_kept].reset_index(drop=True)
    return coarse.assign(step=coarse.groupby(["site", "definition", "unit"]).cumcount() + 1)
