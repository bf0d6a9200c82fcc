"""One group's trend: joined lines through its log rates, or a Poisson model of its counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from atrisk.analyses.shared.refusal import NoEstimateError
from atrisk.stats import joinpoints
from atrisk.stats.glm import Counts


@dataclass(frozen=True)
class Fitted:
    changes: list[dict[str, Any]]
    """A row for each segment, and then one for their average."""
    fitted: np.ndarray
    selection: Sequence[dict[str, Any]] = ()


@dataclass(frozen=True)
class Model:
    """Its `points` have a row per period: its midpoint `x`, its rate, and whether it `is_used`."""

    number: int | None
    most: int | None
    has_equal_weights: bool
    is_normal: bool
    confidence: float

    def of_rates(self, points: pd.DataFrame) -> Fitted:
        used = _used(points, self.number or 0)
        if len(gaps := used[used["estimate"].isna()]):
            raise NoEstimateError(f"no rate in {gaps['period'].iloc[0]}: {gaps['note'].iloc[0]}")
        if len(zeros := used.loc[used["estimate"] == 0, "period"]):
            raise NoEstimateError(
                f'the rate of {zeros.iloc[0]} is 0, which has no logarithm; set fit = "counts"'
            )
        x, rate, variance = (
            used[name].to_numpy(float) for name in ("x", "estimate", "rate_variance")
        )
        weights = np.ones(len(x)) if self.has_equal_weights else rate**2 / variance
        series, years = joinpoints.Series(x, np.log(rate), weights), used["period"].tolist()
        sets = joinpoints.best_joins(series, self._most(len(x)))[self.number or 0 :]
        criteria = [series.weighted_bic(joins) for joins in sets]
        chosen = sets[int(np.argmin([wbic for wbic, _ in criteria]))]
        selection = [
            {"joinpoints": len(joins), "at_years": ", ".join(str(years[n]) for n in joins)}
            | {"sse": series.fit(joins)[1], "weight": weight, "wbic": wbic}
            | {"note": "chosen" if joins == chosen and self.number is None else ""}
            for joins, (wbic, weight) in zip(sets, criteria, strict=True)
        ]

        slopes, errors, df = series.slopes(chosen)
        cuts, t_df = [0, *chosen, len(x) - 1], None if self.is_normal else df
        changes = [
            self._change("apc", years[start], years[end], slope, error, t_df)
            for (start, end), slope, error in zip(pairwise(cuts), slopes, errors, strict=True)
        ]
        shares = np.diff(x[cuts]) / (x[-1] - x[0])
        average = float(shares @ slopes), float(np.linalg.norm(shares * errors))
        changes.append(
            self._change("aapc", years[0], years[-1], *average, None if chosen else t_df)
        )
        line = series.columns(chosen, points["x"].to_numpy(float)) @ series.fit(chosen)[0]
        return Fitted(changes, np.exp(line), selection)

    def of_counts(self, points: pd.DataFrame, counts: pd.DataFrame) -> Fitted:
        """`counts` has events and person-years by age, under the index of `points`."""
        used = _used(points, 0)
        cells = counts.join(used["x"], how="inner")
        if (cells["events"][cells["person_years"] == 0] > 0).any():
            raise NoEstimateError("a cell has events but no time at risk")
        # An age with no events says nothing of the slope.
        has_events = cells.groupby("age")["events"].transform("sum") > 0
        cells = cells[has_events.to_numpy() & (cells["person_years"] > 0).to_numpy()]
        if cells.empty:
            raise NoEstimateError("no events")
        x, centre = cells["x"].to_numpy(float), used["x"].mean()
        matrix = np.column_stack([pd.get_dummies(cells["age"]).to_numpy(float), x - centre])
        likelihood = Counts(*(cells[name].to_numpy(float) for name in ("events", "person_years")))
        found = likelihood.maximise(np.arange(len(x)), matrix, np.zeros(len(x)))
        if not found.has_converged or np.linalg.matrix_rank(matrix) < matrix.shape[1]:
            raise NoEstimateError("the events lie in too few years to give a slope")
        slope, error = found.coefficients[-1], np.sqrt(found.covariance[-1, -1])
        first, last = used["period"].iloc[[0, -1]]
        changes = [self._change(name, first, last, slope, error, None) for name in ("apc", "aapc")]
        # The line has the model's slope, and the same mean as the rates that it is drawn through.
        line = np.exp(slope * (points["x"] - centre))
        level = used["estimate"].mean() / line[used["estimate"].dropna().index].mean()
        return Fitted(changes, np.asarray(level * line))

    def _most(self, points: int) -> int:
        if self.number is not None:
            return self.number
        if self.most is None:
            return joinpoints.most_by_default(points)
        return max(n for n in range(self.most + 1) if joinpoints.points_needed(n) <= points)

    def _change(
        self, measure: str, first: int, last: int, slope: float, error: float, df: int | None
    ) -> dict[str, Any]:
        """With no `df`, the limits are normal."""
        level, statistic = (1 + self.confidence) / 2, -abs(slope) / error
        reach = error * (ndtri(level) if df is None else stdtrit(df, level))
        with np.errstate(over="ignore"):
            estimate, lower, upper = 100 * np.expm1([slope, slope - reach, slope + reach])
        return {
            **{"measure": measure, "from_year": first, "to_year": last},
            **{"estimate": estimate, "lower": lower, "upper": upper},
            "p_value": 2 * (ndtr(statistic) if df is None else stdtr(df, statistic)),
        }


def _used(points: pd.DataFrame, number: int) -> pd.DataFrame:
    used, needed = points[points["is_used"]], joinpoints.points_needed(number)
    if len(used) < needed:
        what = f"{number} joinpoint{'s' * (number > 1)}" if number else "a trend"
        raise NoEstimateError(f"{needed} periods are needed for {what}, and there are {len(used)}")
    return used
