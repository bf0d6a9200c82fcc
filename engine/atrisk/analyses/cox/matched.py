"""Cox's model stratified by matched set, from counts of the sets that have each make-up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from atrisk.analyses.cox.model import Model
from atrisk.analyses.shared.base import require
from atrisk.errors import StudyError
from atrisk.stats.grouping import first_rows, numbered
from atrisk.stats.partial_likelihood import PartialLikelihood, RiskSets
from atrisk.stats.terms import as_coded_labels

_COLUMNS = ("make_up", "at_risk", "events", "sets", "time_sum", "time_squares")


def checked_set_counts(given: pd.DataFrame | None, time_scale: str) -> pd.DataFrame:
    if given is None:
        raise StudyError('strata = ["matched_set"] needs set_counts, a step of a matched study')
    require(given, _COLUMNS)
    return given[given["time_scale"] == time_scale] if "time_scale" in given else given


def of_group(
    counts: pd.DataFrame, rows: pd.DataFrame, factors: Sequence[str], others: Sequence[str]
) -> pd.DataFrame:
    """The counts at the levels that a group's model has. `rows` are its usual risk sets."""
    counts = counts.assign(**{name: as_coded_labels(counts[name]) for name in factors})
    for name in (*others, *factors):
        levels = rows[name].drop_duplicates()
        counts = counts[counts[name].isin(levels) | (counts[name].isna() & levels.isna().any())]
    return counts


class MatchedModel(Model):
    """Each make-up is a risk set of its own, which counts once for each set that has it."""

    is_by_set = True

    def _likelihood(
        self, counts: pd.DataFrame, columns: list[str]
    ) -> tuple[pd.DataFrame, PartialLikelihood]:
        keys = ["make_up", *self.strata]
        counts = counts[counts["events"].groupby(numbered(counts[keys])).transform("any")]
        row, pattern = numbered(counts[keys]), numbered(counts[columns])
        self._make_ups = counts.iloc[first_rows(row)]
        at_risk, events = (
            sparse.csc_matrix((counts[name].to_numpy(float), (row, pattern)))
            for name in ("at_risk", "events")
        )
        changes = sparse.csc_matrix(at_risk - sparse.eye(at_risk.shape[0], k=-1) @ at_risk)
        # Patterns that never meet in a set, as the sexes do not if they are matched on, have
        # separate baselines. A factor that only tells those apart then gets no ratio.
        _, strata = connected_components(at_risk.T @ at_risk, directed=False)
        sets = RiskSets(np.arange(at_risk.shape[0]), changes, events)
        repeats = self._make_ups["sets"].to_numpy(float)
        likelihood = PartialLikelihood(sets, strata, self._design.is_efron, repeats)
        return counts[columns].iloc[first_rows(pattern)], likelihood

    def _clocks(self) -> list[np.ndarray]:
        """Time itself, in years, as the mean over the sets of each make-up."""
        sets, first, second = (self._make_ups[name].to_numpy(float) for name in _COLUMNS[3:])
        mean = first.sum() / sets.sum()
        squares = (second - 2 * mean * first) / sets + mean**2
        return [np.ones(len(sets)), (first / sets - mean) / 365.25, squares / 365.25**2]
