"""How much each random group of persons moves each rate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atrisk.analyses.shared.base import checked_cells
from atrisk.analyses.shared.rate import Rate
from atrisk.labels.metadata import Metadata
from atrisk.stats.grouping import compact, first_rows, numbered

_AMOUNTS = ["events", "person_years"]
_STEP = 1e-4


def influences(
    grouped: pd.DataFrame, rate: Rate, metadata: Metadata, by: Sequence[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """The rates of all groups together; and for each rate a row, with a column for each group.

    An entry is the slope of the rate against that group's weight. This is the infinitesimal
    jackknife. Leaving a group out altogether could leave an age band with no time at risk.
    """
    grouped = compact(checked_cells(grouped, ["person_group"])[0])
    strata = [name for name in grouped if name not in (*_AMOUNTS, "person_days", "person_group")]
    cell, group = numbered(grouped[strata]), numbered(grouped[["person_group"]])
    amounts = np.zeros((group.max(initial=-1) + 1, cell.max(initial=-1) + 1, 2))
    np.add.at(amounts, (group, cell), grouped[_AMOUNTS].to_numpy(float))
    labels, whole = grouped[strata].iloc[first_rows(cell)], amounts.sum(axis=0)

    def rates(values: np.ndarray) -> pd.DataFrame:
        return rate.table(labels.assign(**dict(zip(_AMOUNTS, values.T, strict=True))), metadata, by)

    table = rates(whole)
    slopes = np.zeros((len(table), len(amounts)))
    for n, own in enumerate(amounts):
        slopes[:, n] = (rates(whole + _STEP * own)["estimate"] - table["estimate"]) / _STEP
    return table, slopes


def standard_errors(slopes: np.ndarray) -> np.ndarray:
    count = slopes.shape[1]
    return np.asarray(np.sqrt((slopes**2).sum(axis=1) * count / (count - 1)))
