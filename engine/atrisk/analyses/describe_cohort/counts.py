"""The cells, with the persons who enter in each; and the values at each group's quartiles."""

import pandas as pd

from atrisk.analyses.kind import Additions, OpenStudy, Options, Request
from atrisk.errors import StudyError

# The key of the cells' `attrs` that holds the columns of the step `cohort_quartiles`.
QUARTILES = "cohort_quartiles"


def additions(given: Options) -> Additions:
    return Additions(steps=["cohort_counts", QUARTILES])


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    if study.spec.subjects:
        raise StudyError("needs person-time, which [subjects] do not have")
    cells, by = study.count(Request("cells")), list(options["by"])
    if not study.spec.tables.persons:
        return cells, {}
    if banded := [name for name in by if name in ("age", "period")]:
        raise StudyError(f"by: persons pass through the bands of {banded[0]}; list it in `factors`")
    entries = study.count(Request("cohort_counts"))
    both = cells.merge(entries, "left", list(entries.columns[:-1]), validate="one_to_one")
    both["persons"] = both["persons"].fillna(0).astype(int)
    assert both["persons"].sum() == entries["persons"].sum()
    factors = [name for name in by if name in (*study.by, *study.spec.time_factors)]
    quartiles = study.count(Request(QUARTILES, factors=factors))
    both.attrs = cells.attrs | {QUARTILES: quartiles.to_dict("list")}
    return both, {}
