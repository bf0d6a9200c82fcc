"""Cases of unknown age, which are in no cell, shared out as IARC does."""

from collections.abc import Sequence

import pandas as pd

from atrisk.stats.grouping import numbered
from atrisk.stats.terms import as_labels

NOTE = "includes cases of unknown age"
_COUNTS = ["known_age", "unknown_age"]


def counts_by_group(
    noted: pd.DataFrame, cells: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str]
) -> pd.DataFrame:
    """For each row of `table`, its group's cases of `known_age` and of `unknown_age`, at all ages.

    `noted` is the step `unknown_ages`. Strata that a caller has taken out of `cells` do not count.
    """
    strata = [name for name in noted if name in cells]
    theirs, ours = _matched(noted, cells, strata)
    noted = noted[theirs.isin(ours)]
    theirs, ours = _matched(noted, table, [key for key in keys if key in strata])
    sums = noted[_COUNTS].groupby(theirs).sum()
    return sums.reindex(ours, fill_value=0).set_axis(table.index).astype(float)


def _matched(
    first: pd.DataFrame, second: pd.DataFrame, keys: Sequence[str]
) -> tuple[pd.Series, pd.Series]:
    """A number for each row of two tables, which is the same where their keys are."""
    labels = pd.DataFrame(
        {key: [*as_labels(first[key]), *as_labels(second[key])] for key in keys},
        index=range(len(first) + len(second)),
    )
    groups = numbered(labels)
    return pd.Series(groups[: len(first)], first.index), pd.Series(groups[len(first) :])
