"""The rule that most output checkers apply: small counts and their complements, table by table.

A count from 1 up to the threshold is withheld. A reader may know the total of any row or column of
a table, so further counts are withheld until no row or column has just one that is withheld, or
withheld ones that add up to a small count. For men 3 and women 40, both go.

Nothing is done about what two tables, sites or definitions reveal together.
"""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from atrisk.disclosure.audit import Audit
from atrisk.spec.study import Spec
from atrisk.stats.grouping import NEVER_SUMMED, numbered


class TableAudit(Audit):
    def __init__(self, spec: Spec, cells: pd.DataFrame, least: int) -> None:
        super().__init__(spec, cells, least)
        self._least = least
        self._released: set[bytes] = set()

    def for_analysis(self) -> "TableAudit":
        own = copy(self)
        own._released = set()
        return own

    def release(self, sets: Sequence[np.ndarray]) -> None:
        distinct = {_identity(rows): rows for rows in sets if len(rows)}
        withheld: set[bytes] = set()
        for table in _tables(list(distinct.values()), len(self.cells)):
            lines = self._lines(table)
            counts = [np.array([own.total(rows) for rows in table]) for own in self.ledgers]
            is_withheld = _with_complements(counts, lines, self._least)
            withheld |= {_identity(table[n]) for n in np.flatnonzero(is_withheld).tolist()}
        self._released |= distinct.keys() - withheld

    def known(self, sets: Sequence[np.ndarray]) -> np.ndarray:
        return np.array([_identity(rows) in self._released for rows in sets], dtype=bool)

    def are_safe(self, sets: Sequence[np.ndarray]) -> bool:
        return not any(0 < own.total(rows) < self._least for rows in sets for own in self.ledgers)

    def can_weigh(self, sets: Sequence[np.ndarray], over: Sequence[str]) -> np.ndarray:
        return self.known(sets)

    def _lines(self, table: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each direction in which the table has totals, the line that each count lies in."""
        cells = np.concatenate(table)
        owner = np.repeat(np.arange(len(table)), [len(rows) for rows in table])
        places = pd.DataFrame(
            {key: _places(owner, self.index.codes(key)[cells]) for key in self.index.keys},
            index=range(len(table)),
        )
        apart = [key for key in places if key in NEVER_SUMMED]
        # A key that only follows from others, as a town does from its region, is no direction.
        axes = sorted(places.columns.difference(apart), key=lambda key: -places[key].nunique())
        size = len(places.drop_duplicates())
        for key in list(axes):
            rest = [*apart, *(other for other in axes if other != key)]
            if numbered(places[rest]).max() + 1 == size:
                axes.remove(key)
        kept = [[other for other in axes if other != key] for key in axes]
        return [numbered(places[[*apart, *keys]]) for keys in (*kept, [])]


def _identity(rows: np.ndarray) -> bytes:
    return np.sort(rows).astype(np.int64).tobytes()


def _tables(sets: Sequence[np.ndarray], size: int) -> Iterator[list[np.ndarray]]:
    """An analysis may want totals as well as their parts. Counts in one table share no cell."""
    while sets:
        is_taken, table, rest = np.zeros(size, dtype=bool), [], []
        for rows in sets:
            if is_taken[rows].any():
                rest.append(rows)
            else:
                is_taken[rows] = True
                table.append(rows)
        yield table
        sets = rest


def _places(owner: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each count's place along one key. Levels that some count adds together are one place."""
    counts = owner[-1] + 1
    size = counts + levels.max() + 1
    links = coo_array((np.ones(len(owner)), (owner, counts + levels)), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1][:counts])


def _with_complements(
    columns: Sequence[np.ndarray], lines: Sequence[np.ndarray], least: int
) -> np.ndarray:
    """Which rows to withhold. A row's counts, such as its cases and its controls, go together."""
    is_withheld = np.any([(counts > 0) & (counts < least) for counts in columns], axis=0)
    while True:
        before = is_withheld.sum()
        for counts in columns:
            order = np.argsort(counts, kind="stable")
            for line in lines:
                number = np.bincount(line, is_withheld & (counts > 0))
                total = np.bincount(line, is_withheld * counts)
                is_open = (number == 1) | ((total > 0) & (total < least))
                # Each open line loses its smallest count above 0 that is still shown.
                candidates = order[(is_open[line] & ~is_withheld & (counts > 0))[order]]
                is_withheld[candidates[np.unique(line[candidates], return_index=True)[1]]] = True
        if is_withheld.sum() == before:
            return np.asarray(is_withheld)
