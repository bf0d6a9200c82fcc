"""The keys of `rates`. The arithmetic is in `shared.rate`, since other kinds use it too."""

from typing import Literal

import pandas as pd

from atrisk.analyses.shared.base import Confidence, Per, Result, analysis
from atrisk.analyses.shared.rate import AgeRange, Measure, Rate
from atrisk.analyses.shared.standards import Standard
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import AgeBands, Names


@analysis
def rates(
    cells: pd.DataFrame,
    by: Names = (),
    standard: Standard | None = None,
    *,
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    measure: Measure = "rate",
    per: Per | None = None,
    interval: Literal["exact", "gamma"] | None = None,
    unknown_age: Literal["exclude", "redistribute"] | None = None,
    confidence: Confidence = 0.95,
) -> Result:
    """One rate per site, definition and group of `by`, with its interval.

    `standard` is a bundled name or a table of `age` and `weight`. `age` gives a rate for each of
    these wider age groups. `age_range` is the first and last age, or only the first. `per` is
    100,000 for a rate and 1 for the cumulative measures. A rate that cannot be computed is empty,
    and `note` says why. A study's cases of unknown age count only in a crude rate over all ages,
    unless `unknown_age` shares them out or excludes them from that too.
    """
    rate = Rate(standard, age, age_range, measure, per)
    if rate.is_weighted and interval == "exact":
        raise StudyError('a standardised or cumulative rate has no exact interval; use "gamma"')
    return Result(rate.table(cells, Metadata.of(cells), by, confidence, unknown_age))
