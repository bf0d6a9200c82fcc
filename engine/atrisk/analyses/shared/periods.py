"""The calendar periods of a table of cells, for kinds that follow a rate over time."""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from atrisk.analyses.shared.outside import with_bounds
from atrisk.labels.metadata import Metadata


def with_periods(
    table: pd.DataFrame, metadata: Metadata, what: str = "the cells", usual_width: int = 1
) -> tuple[pd.DataFrame, Metadata]:
    """The table with each period as its first year, and metadata in which every period has an end.

    Bare years do not state their ends. If they are evenly spaced but for gaps, as 2000, 2001, 2002
    and 2005 are, the gaps are periods with no rows. A lone one has the `usual_width`.
    """
    table, scale = with_bounds(table, "period", what)
    starts = sorted({*(int(cut) for cut in scale.cuts if cut < scale.end), *metadata.periods})
    last_year = metadata.last_year if scale.end == inf else int(scale.end) - 1
    if last_year is None and starts:
        steps = np.diff(starts) if len(starts) > 1 else np.array([usual_width])
        width = int(steps.min())
        if not (steps % width).any() and 2 * (steps == width).sum() >= len(steps):
            starts = list(range(starts[0], starts[-1] + 1, width))
        else:
            width = int(steps[-1])
        last_year = starts[-1] + width - 1
    starts = [start for start in starts if last_year is not None and start <= last_year]
    return table, replace(metadata, periods=starts, last_year=last_year)


def period_ends(metadata: Metadata) -> dict[int, int]:
    """The last year of each period, by its first."""
    ends = [*(start - 1 for start in metadata.periods[1:]), metadata.last_year or 0]
    return dict(zip(metadata.periods, ends, strict=False))
