"""Grouping the rows of a table of sums. A missing level is a group like any other."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

# Each site and definition counts the same person-time again, so no analysis sums over them.
NEVER_SUMMED = ("site", "definition")


def totals(table: pd.DataFrame, keys: Sequence[str], **sums: tuple[str, str]) -> pd.DataFrame:
    """One row per group, sorted by the keys."""
    if keys:
        return table.groupby(list(keys), dropna=False, observed=True).agg(**sums).reset_index()
    return table.groupby(np.zeros(len(table))).agg(**sums).reset_index(drop=True)


def described(row: Mapping[str, Any], keys: Sequence[str]) -> str:
    """A stratum in words, such as `sex male, age 85`."""
    return ", ".join(f"{key} {'missing' if pd.isna(row[key]) else row[key]}" for key in keys)


def groups(
    table: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each group's levels and rows, in sorted order."""
    if not keys:
        if len(table):
            yield {}, table
        return
    for levels, rows in table.groupby(list(keys), dropna=False, observed=True):
        yield dict(zip(keys, levels, strict=True)), rows


def numbered(labels: pd.DataFrame) -> np.ndarray:
    """Each row's group, counted in the order in which `totals` sorts them."""
    if labels.columns.empty:
        return np.zeros(len(labels), dtype=int)
    grouped = labels.groupby(list(labels), dropna=False, observed=True)
    return np.asarray(grouped.ngroup(), dtype=int)
