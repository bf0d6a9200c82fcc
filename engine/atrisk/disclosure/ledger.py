"""Decides which counts can be released, given all that have been released before.

Events are kept in blocks that do not overlap, and each block holds either no events or at least
the threshold. A count is released only if the blocks can be split so that it is a sum of whole
blocks and that rule still holds. Whatever count can then be had by adding and subtracting
released ones, from any tables, is a sum of whole blocks too: so it is 0, or at least the threshold.

Definitions, and sites that overlap, count the same events. So blocks are made of *parts* of cells:
what a definition adds to the next narrower one, and what a site adds to the sites within it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from atrisk.labels.metadata import Metadata
from atrisk.spec.sites import bundled_sites, overlapping
from atrisk.stats.grouping import NEVER_SUMMED, numbered

# The block of all that no released count covers. Its total is not known, so it may be small.
_UNTOUCHED = 0


class Ledger:
    """A count is given as the positions of the rows of `cells` that it sums."""

    def __init__(self, cells: pd.DataFrame, strata: Sequence[str], column: str, least: int) -> None:
        self.least = least
        self.counts = cells[column].to_numpy(float)
        (self._site, sites), (self._rank, definitions) = (
            _by_size(cells, name, column) for name in NEVER_SUMMED
        )
        self._stratum = numbered(cells[list(strata)])
        self._shape = (len(sites), len(definitions), self._stratum.max(initial=-1) + 1)
        pairs = Metadata.of(cells).overlaps
        pairs = overlapping(bundled_sites(), sites) if pairs is None else pairs
        parents, self._within, self._tangled = _nesting(sites, pairs)

        whole = np.zeros(self._shape)
        np.add.at(whole, (self._site, self._rank, self._stratum), self.counts)
        parts = whole.copy()
        for site, parent in parents.items():
            parts[parent] -= whole[site]
        self._parts = np.diff(parts, axis=1, prepend=0).ravel()
        self._block = np.full(len(self._parts), _UNTOUCHED)
        # A split never leaves an empty block behind, so there are no more blocks than parts.
        self._totals = np.zeros(len(self._parts) + 1)
        self._sizes = np.zeros(len(self._parts) + 1, dtype=int)
        self._used = 1

    def total(self, rows: np.ndarray) -> float:
        return float(self.counts[rows].sum())

    def release(self, rows: np.ndarray) -> bool:
        """Enter a count of at least the threshold, if it is safe."""
        if self.total(rows) < self.least or not self.is_safe(rows):
            return False
        parts, blocks, which, sums, sizes = self._split(rows)
        is_cut = (blocks == _UNTOUCHED) | (sizes < self._sizes[blocks])
        new = np.where(is_cut, self._used + np.cumsum(is_cut) - 1, blocks)
        self._used += int(is_cut.sum())
        self._totals[blocks] -= sums
        self._sizes[blocks] -= sizes
        self._totals[new], self._sizes[new] = sums, sizes
        self._block[parts] = new[which]
        return True

    def is_safe(self, rows: np.ndarray) -> bool:
        """Whether knowing this count, besides those released, would give no small one away."""
        if not len(rows):
            return True
        if self._site[rows[0]] in self._tangled:
            return False
        _, blocks, _, sums, _ = self._split(rows)
        pieces = np.concatenate([sums, (self._totals[blocks] - sums)[blocks != _UNTOUCHED]])
        return bool(((pieces == 0) | (pieces >= self.least)).all())

    def is_known(self, rows: np.ndarray) -> bool:
        """Whether this count is a sum of whole blocks, and of pieces of blocks with no events."""
        if not len(rows):
            return True
        if not self.is_safe(rows):
            return False
        _, blocks, _, sums, sizes = self._split(rows)
        is_whole = (sizes == self._sizes[blocks]) | ((self._totals[blocks] == 0) & (sums == 0))
        return bool((is_whole & (blocks != _UNTOUCHED)).all())

    def _split(self, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """How a count would cut the present blocks.

        Returns the parts that it adds up; the blocks that hold them; each part's position among
        those blocks; and, for each block, the events and the number of parts that the count takes.
        """
        site, rank = self._site[rows[0]], self._rank[rows[0]]
        places = np.ix_(self._within[site], np.arange(rank + 1), np.unique(self._stratum[rows]))
        parts = np.ravel_multi_index(places, self._shape).ravel()
        blocks, which = np.unique(self._block[parts], return_inverse=True)
        return parts, blocks, which, np.bincount(which, self._parts[parts]), np.bincount(which)


def _by_size(cells: pd.DataFrame, name: str, column: str) -> tuple[np.ndarray, list[str]]:
    """Each row's level, and the levels from that with the fewest events up."""
    if name not in cells:
        return np.zeros(len(cells), dtype=int), [""]
    levels = cells.groupby(name)[column].sum().sort_values(kind="stable").index
    return levels.get_indexer(cells[name]), list(levels)


def _nesting(
    sites: Sequence[str], pairs: Iterable[Sequence[str]]
) -> tuple[dict[int, int], list[list[int]], set[int]]:
    """Arrange the sites as a tree, in which a site's parent is the next larger that it overlaps.

    Returns each site's parent; the sites within each; and the tangled sites, which fit no such
    tree because they overlap two larger sites that do not overlap each other.
    """
    larger: dict[int, set[int]] = defaultdict(set)
    for pair in pairs:
        if set(pair) <= set(sites):
            small, large = sorted(map(sites.index, pair))
            larger[small].add(large)
    parents: dict[int, int] = {}
    above: dict[int, set[int]] = {}
    tangled: set[int] = set()
    for site in reversed(range(len(sites))):
        above[site] = set()
        if wanted := larger[site] - tangled:
            parent = min(wanted)
            if wanted <= {parent, *above[parent]}:
                parents[site], above[site] = parent, {parent, *above[parent]}
            else:
                tangled.add(site)
    within = [[n for n in above if n == site or site in above[n]] for site in range(len(sites))]
    return parents, within, tangled
