"""Finds the cells that each row of an analysis rests on."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from atrisk.stats.terms import as_labels

AMOUNTS = ("events", "person_days", "person_years", "cases", "controls")
NOTHING = np.array([], dtype=int)


def level_tuples(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str | None, ...]]:
    """Each row's levels as text, so that tables compare whatever their types."""
    columns = [[None if pd.isna(v) else v for v in as_labels(table[key])] for key in keys]
    return list(zip(*columns, strict=True)) if keys else [()] * len(table)


class CellIndex:
    """Sets of cells, each as the positions of its rows."""

    def __init__(self, cells: pd.DataFrame) -> None:
        self.keys = [name for name in cells if name not in AMOUNTS]
        self._size = len(cells)
        self._labels = {key: [row[0] for row in level_tuples(cells, [key])] for key in self.keys}
        self._codes = {
            key: pd.factorize(pd.Series(labels, dtype=object))[0]
            for key, labels in self._labels.items()
        }
        self._indexes: dict[tuple[str, ...], dict[tuple[str | None, ...], np.ndarray]] = {}

    def matching(self, table: pd.DataFrame, keys: Sequence[str]) -> list[np.ndarray]:
        """For each row of the table, the cells that have its levels of these keys."""
        if tuple(keys) not in self._indexes:
            self._indexes[tuple(keys)] = {
                tuple(self._labels[key][rows[0]] for key in keys): rows
                for rows in self.split(np.arange(self._size), keys)
            }
        return [self._indexes[tuple(keys)].get(row, NOTHING) for row in level_tuples(table, keys)]

    def split(self, rows: np.ndarray, keys: Sequence[str]) -> list[np.ndarray]:
        if not keys or not len(rows):
            return [rows] if len(rows) else []
        codes = np.column_stack([self._codes[key][rows] for key in keys])
        order = np.lexsort(codes.T)
        return np.split(rows[order], np.flatnonzero(np.diff(codes[order], axis=0).any(axis=1)) + 1)

    def codes(self, key: str) -> np.ndarray:
        """Each cell's level of a key, numbered from 0. A missing level has a number too."""
        return np.asarray(self._codes[key] + 1)

    def complete(self, rows: np.ndarray, keys: Iterable[str]) -> np.ndarray:
        """Those of the rows that lack none of these factors."""
        for key in keys:
            rows = rows[self._codes[key][rows] >= 0]
        return rows
