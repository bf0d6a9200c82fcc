"""Where a band lies on its scale, for models that take age or time as a number."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import inf

import pandas as pd

from atrisk.analyses.shared.outside import with_bounds
from atrisk.labels.metadata import Metadata
from atrisk.stats.terms import as_labels

BANDED = ("age", "period", "age_at_entry", "since_entry")


def band_midpoints(table: pd.DataFrame, name: str, metadata: Metadata) -> dict[str, float]:
    """The midpoint for each level of one of the `BANDED` columns. An open last band has none.

    Ages 60-64 last until the 65th birthday, so their midpoint is 62.5. That of the year 2000 is
    2000.5. A last period whose end is not stated is as long as the one before it.
    """
    levels = pd.DataFrame({"label": as_labels(table[name]), "start": table[name]})
    levels = levels.dropna().drop_duplicates("label")
    column = "period" if name == "period" else "age"
    levels, scale = with_bounds(levels.rename(columns={"start": column}), column, "the cells")
    stated: Mapping[str, tuple[Sequence[float], int | None]] = {
        "age": (metadata.age_bands, metadata.max_age),
        "period": (metadata.periods, metadata.last_year),
        "age_at_entry": ((), metadata.max_age_at_entry),
    }
    starts, last = stated.get(name, ((), None))
    cuts = sorted({*scale.cuts, *starts, *([] if last is None else [last + 1])})
    if name == "period" and cuts and last is None and scale.end == inf:
        cuts.append(2 * cuts[-1] - cuts[-2] if len(cuts) > 1 else cuts[-1] + 1)
    middles = {start: (start + end) / 2 for start, end in pairwise(cuts)}
    pairs = zip(levels["label"], levels[column], strict=True)
    return {level: middles[start] for level, start in pairs if start in middles}
