"""What a kind's disclosure rule works with, and what it returns.

A *set* is an array of the positions of the cells that one count adds up.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from atrisk.disclosure.cell_index import NOTHING, CellIndex, level_tuples
from atrisk.disclosure.ledger import Ledger
from atrisk.labels.metadata import Metadata
from atrisk.spec.sites import DEATH
from atrisk.spec.study import Spec
from atrisk.stats.grouping import NEVER_SUMMED

# An estimate, its two limits and its total count are four equations, so they could be solved for
# up to four hidden counts.
FEWEST_UNKNOWNS = 5


@dataclass(frozen=True)
class Shown:
    """The rows of a table whose values can be shown, and the columns that differ from that."""

    rows: np.ndarray
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    asides: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Like `columns`, but the row's note does not say `withheld` for these alone."""
    dropped: np.ndarray | None = None
    """The rows to remove, since even their labels would tell too much."""


@dataclass(frozen=True)
class Rule:
    """One analysis's disclosure rule. A part that `shown` does not mention is withheld."""

    wanted: Sequence[np.ndarray]
    """The sets whose counts the analysis would like released."""
    shown: Callable[[], Mapping[str, Shown]]
    """What can be shown of each part. It is called once every analysis's counts are decided."""
    counts: Collection[str] = ()
    """The columns that `round_to` applies to, besides `events`, `cases` and `controls`."""
    coarse: Collection[str] = ()
    """The columns that are always rounded as `person_years` is, such as a number of persons."""
    estimated: Collection[str] = ()
    """The columns that are named as counts are, but hold estimates."""
    labels: Collection[str] = ()
    """The numeric columns that name a row, besides `age` and the cells' keys. They are kept."""
    emptied: Collection[str] = ()
    """The parts that lose all their rows, since even their labels would tell too much."""


class Audit:
    """The study's exact cells, and the record of which sums of them have been released."""

    def __init__(self, spec: Spec, cells: pd.DataFrame, least: int) -> None:
        self.spec, self.cells, self.metadata = spec, cells, Metadata.of(cells)
        self.index = CellIndex(cells)
        strata = [key for key in self.index.keys if key not in NEVER_SUMMED]
        columns = ["cases", "controls"] if spec.subjects else ["events"]
        counted = _with_deaths_apart(cells, spec.death_definitions)
        self.ledgers = [Ledger(counted, strata, name, least) for name in columns]
        self.shows_weighted = False
        """An estimate that weighs several counts together is shown, so finer counts must not be."""

    def keys(self, by: Sequence[str]) -> list[str]:
        """The columns of the cells that identify a group of an analysis."""
        return [key for key in dict.fromkeys([*NEVER_SUMMED, *by]) if key in self.index.keys]

    def total(self, rows: np.ndarray) -> float:
        return self.ledgers[0].total(rows)

    def for_analysis(self) -> "Audit":
        """All analyses share this audit, so that no two of them together reveal a small count."""
        return self

    def release(self, sets: Sequence[np.ndarray]) -> None:
        """Release each count that is safe. The earlier a count comes, the likelier it is to be.

        So the usual definition goes first, and then the largest counts. If a second count must be
        withheld to protect a small one, it is then a small one too.
        """
        definitions = self.cells.get("definition", pd.Series("", index=self.cells.index))
        is_usual, ledgers = (definitions == "site_specific").to_numpy(), self.ledgers
        for rows in sorted(sets, key=lambda own: (not is_usual[own].any(), -self.total(own))):
            if any(own.total(rows) >= own.least for own in ledgers) and self.are_safe([rows]):
                for ledger in ledgers:
                    ledger.release(rows)

    def verified(self, sets: Sequence[np.ndarray], counts: pd.Series) -> list[np.ndarray]:
        """Empty each set whose cells do not add up to its count, so that it is never shown."""
        pairs = zip(sets, counts, strict=True)
        return [rows if self.total(rows) == count else NOTHING for rows, count in pairs]

    def known(self, sets: Sequence[np.ndarray]) -> np.ndarray:
        """Whether each set's count has been released, or follows from those that have."""
        found = [len(s) > 0 and all(own.is_known(s) for own in self.ledgers) for s in sets]
        return np.array(found, dtype=bool)

    def are_safe(self, sets: Sequence[np.ndarray]) -> bool:
        return all(ledger.is_safe(rows) for rows in sets for ledger in self.ledgers)

    def can_weigh(self, sets: Sequence[np.ndarray], over: Sequence[str]) -> np.ndarray:
        """Whether a weighted sum over each set's strata can be shown.

        It can if every stratum's count is safe, or if too many are hidden to be solved for.
        """
        found = self.known(sets)
        for n in np.flatnonzero(found).tolist():
            strata = self.index.split(sets[n], [key for key in over if key in self.index.keys])
            unknown = int((~self.known(strata)).sum())
            found[n] = unknown >= FEWEST_UNKNOWNS or self.are_safe(strata)
            self.shows_weighted |= bool(found[n] and unknown)
        return found


def _with_deaths_apart(cells: pd.DataFrame, definitions: Sequence[str]) -> pd.DataFrame:
    """Deaths from a site are not some of its diagnoses, so a ledger gets them as another site."""
    if not definitions:
        return cells
    known, mark = Metadata.of(cells), "\N{DAGGER}"
    pairs = [[site + end for site in pair] for pair in known.overlaps or () for end in ("", mark)]
    # Every death from a site is also one of all causes.
    pairs += [[DEATH + mark, site + mark] for site in known.sites if site != DEATH]
    is_death = cells["definition"].isin(definitions)
    apart = cells.assign(site=cells["site"].mask(is_death, cells["site"] + mark))
    apart.attrs = replace(known, overlaps=pairs).as_attrs()
    return apart


def all_shown(
    table: pd.DataFrame, main: pd.DataFrame, shown: np.ndarray, keys: Sequence[str]
) -> np.ndarray:
    """For each row of `table`, whether every row of `main` with the same levels is shown."""
    keys = [key for key in keys if key in table]
    levels = level_tuples(main, keys)
    whole = set(levels) - {row for row, flag in zip(levels, shown, strict=True) if not flag}
    return np.array([row in whole for row in level_tuples(table, keys)], dtype=bool)
