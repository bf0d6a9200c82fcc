"""Grouping the rows of a table of sums. A missing level is a group like any other."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

# Each site and definition counts the same person-time again, so no analysis sums over them.
NEVER_SUMMED = ("site", "definition")
# The first size of a hash table of levels. By default it has room for a level in every row.
_FEW = 1024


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


def compact(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its text as categoricals, and without the `attrs` that each step copies."""
    columns = {
        name: column.astype("category") if pd.api.types.infer_dtype(column) == "string" else column
        for name, column in table.items()
    }
    return pd.DataFrame(columns, copy=False)


def in_order(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The rows sorted by the keys, as `totals` sorts them. Ties keep their order."""
    ranks = _ranks(table[list(keys)])
    return table.take(np.argsort(ranks, kind="stable")).reset_index(drop=True)


def numbered(labels: pd.DataFrame) -> np.ndarray:
    """Each row's group, counted in the order in which `totals` sorts them."""
    return np.asarray(pd.factorize(_ranks(labels), sort=True, size_hint=_FEW)[0], dtype=int)


def first_rows(group: np.ndarray) -> np.ndarray:
    """The position of the first row of each group that `numbered` found."""
    first = np.full(group.max(initial=-1) + 1, len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return first


def _coded(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the sorted levels, or -1 if it has none; and those levels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes, column.array.categories
    codes, levels = pd.factorize(column, sort=True, size_hint=_FEW)
    return codes, levels


def _ranks(labels: pd.DataFrame) -> np.ndarray:
    """For each row, one integer that sorts as its levels do, with a missing level last."""
    ranks, size = np.zeros(len(labels), np.int64), 1
    for _, column in labels.items():
        codes, levels = _coded(column)
        width = len(levels) + 1
        if size * width >= 2**63:
            ranks, size = np.unique(ranks, return_inverse=True)[1], len(labels)
        ranks *= width
        ranks += codes
        ranks[codes < 0] += width
        size *= width
    return ranks
