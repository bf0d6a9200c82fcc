"""Finds the cells that each row of an analysis rests on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from atrisk.spec.section import listed
from atrisk.stats.terms import as_labels

AMOUNTS = ("events", "person_days", "person_years", "cases", "controls")
NOTHING = np.array([], dtype=int)
_CUMULATIVE_TO = 74


def labelled(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str | None, ...]]:
    """Each row's levels as text, so that tables compare whatever their types."""
    columns = [[None if pd.isna(v) else v for v in as_labels(table[key])] for key in keys]
    return list(zip(*columns, strict=True)) if keys else [()] * len(table)


class Sources:
    """Sets of cells, each as the positions of its rows."""

    def __init__(self, cells: pd.DataFrame) -> None:
        self.keys = [name for name in cells if name not in AMOUNTS]
        self._size = len(cells)
        self._labels = {key: [row[0] for row in labelled(cells, [key])] for key in self.keys}
        self._codes = {
            key: pd.factorize(pd.Series(labels, dtype=object))[0]
            for key, labels in self._labels.items()
        }
        has_ages = "age" in cells and "events" in cells
        self._ages = cells["age"].to_numpy(float) if has_ages else np.zeros(len(cells))
        self._indexes: dict[tuple[str, ...], dict[tuple[str | None, ...], np.ndarray]] = {}

    def matching(self, table: pd.DataFrame, keys: Sequence[str]) -> list[np.ndarray]:
        if tuple(keys) not in self._indexes:
            self._indexes[tuple(keys)] = {
                tuple(self._labels[key][rows[0]] for key in keys): rows
                for rows in self.split(np.arange(self._size), keys)
            }
        return [self._indexes[tuple(keys)].get(row, NOTHING) for row in labelled(table, keys)]

    def split(self, rows: np.ndarray, keys: Sequence[str]) -> list[np.ndarray]:
        if not keys or not len(rows):
            return [rows] * bool(len(rows))
        codes = np.column_stack([self._codes[key][rows] for key in keys])
        order = np.lexsort(codes.T)
        return np.split(rows[order], np.flatnonzero(np.diff(codes[order], axis=0).any(axis=1)) + 1)

    def complete(self, rows: np.ndarray, keys: Iterable[str]) -> np.ndarray:
        """Those of the rows that lack none of these factors."""
        for key in keys:
            rows = rows[self._codes[key][rows] >= 0]
        return rows

    def of_rates(
        self, table: pd.DataFrame, keys: Sequence[str], options: Mapping[str, Any]
    ) -> list[np.ndarray]:
        """As `matching`, but for a rate's wider age groups and its range of ages."""
        first, *last = options.get("age_range") or [0]
        if not options.get("age_range") and is_cumulative(options) and "age" not in keys:
            last = [_CUMULATIVE_TO]
        cuts = np.array([*listed(options.get("age") or sorted(set(self._ages))), np.inf])
        starts = table["age"].to_numpy(float) if "age" in keys else np.zeros(len(table))
        ends = cuts[np.searchsorted(cuts, starts, "right")] if "age" in keys else starts + np.inf
        found = []
        groups = self.matching(table, [key for key in keys if key != "age"])
        for rows, start, end in zip(groups, starts, ends, strict=True):
            ages = self._ages[rows]
            is_within = (ages >= max(start, first)) & (ages < end) & (ages <= min([*last, np.inf]))
            found.append(rows[is_within])
        return found


def is_cumulative(options: Mapping[str, Any]) -> bool:
    return bool(options.get("measure", "rate") != "rate")
