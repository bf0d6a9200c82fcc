"""One group's age-period-cohort model, parametrised as Carstensen does in the R package Epi."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri, xlogy

from atrisk.analyses.shared.refusal import NoEstimateError
from atrisk.stats.fit import Maximum
from atrisk.stats.glm import Counts
from atrisk.stats.splines import knots_at_quantiles, natural_basis

SCALES = ("age", "period", "cohort")
_FULL = "age_period_cohort"
# Each is tested against the one before it.
_MODELS = {
    "age": ("age",),
    "age_drift": ("age", "drift"),
    "age_cohort": ("age", "drift", "cohort"),
    _FULL: ("age", "drift", "cohort", "period"),
    "age_period": ("age", "drift", "period"),
}
_ORDER = (*_MODELS, "age_drift")

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Model:
    knots: Mapping[str, int | Sequence[float]] | None
    """For each scale, how many or where. With None, each level has a parameter."""
    drift_in: str
    reference: float | None
    weights: str

    def tables(self, cells: pd.DataFrame, per: float, confidence: float) -> dict[str, Rows]:
        """`cells` has one row for each age and period, which are midpoints."""
        cells = self._usable(cells.assign(cohort=cells["period"] - cells["age"]))
        events, time = (cells[name].to_numpy(float) for name in ("events", "person_years"))
        weights = np.ones(len(cells)) if self.weights == "equal" else cells[self.weights].to_numpy()
        reference, knots = self._reference(cells), self._knots(cells)

        # Each term's columns at every cell and, in one more row, at the reference.
        at = {scale: np.append(cells[scale], cells[scale].iloc[0]) for scale in SCALES}
        at[self.drift_in][-1] = reference
        bases = {scale: _basis(at[scale], knots.get(scale)) for scale in SCALES}
        columns = {scale: _curvature(bases[scale], at[scale], weights) for scale in SCALES[1:]}
        columns["age"] = _independent(np.column_stack([np.ones(len(bases["age"])), bases["age"]]))
        columns[self.drift_in] = columns[self.drift_in] - columns[self.drift_in][-1]
        columns["drift"] = (at[self.drift_in] - reference)[:, None]
        columns = {term: own[:-1] for term, own in columns.items()}

        matrices = {name: np.hstack([columns[t] for t in terms]) for name, terms in _MODELS.items()}
        if np.linalg.matrix_rank(matrices[_FULL]) < matrices[_FULL].shape[1]:
            raise NoEstimateError("the cells are too few to tell age, period and cohort apart")
        fits = {name: _fitted(events, time, matrix) for name, matrix in matrices.items()}

        def estimates(model: str, terms: Sequence[str], rows: np.ndarray, unit: float = 1) -> Rows:
            parts = [columns[term][rows] * (term in terms) for term in _MODELS[model]]
            return _exponentials(fits[model], np.hstack(parts), confidence, unit)

        main: Rows = []
        for scale in SCALES:
            values, rows = np.unique(cells[scale], return_index=True)
            terms = [scale, "drift"] if scale == self.drift_in else [scale]
            found = estimates(_FULL, terms, rows, per if scale == "age" else 1)
            for value, row in zip(values, found, strict=True):
                note = "baseline" if (scale, value) == (self.drift_in, reference) else ""
                main.append({"effect": scale, "at": value, "note": note} | row)
        drifts = []
        for name in (_FULL, "age_drift"):
            slope = np.eye(matrices[name].shape[1])[[columns["age"].shape[1]]]
            drifts.append({"model": name} | _exponentials(fits[name], slope, confidence)[0])
        note = f"reference {self.drift_in} {reference:g}; {self.weights.replace('_', '-')} weights"
        main.append({"effect": "drift", "note": note} | drifts[0])
        return {
            "": main,
            "tests": _tests(fits, matrices, events, time),
            "drift": drifts,
            "knots": [
                {"effect": scale, "at": knot} for scale, own in knots.items() for knot in own
            ],
        }

    def _usable(self, cells: pd.DataFrame) -> pd.DataFrame:
        if (cells["events"][cells["person_years"] == 0] > 0).any():
            raise NoEstimateError("a cell has events but no time at risk")
        cells = cells[cells["person_years"] > 0]
        if min(cells["age"].nunique(), cells["period"].nunique()) < 3:
            raise NoEstimateError("3 age bands and 3 periods are needed")
        if cells["events"].sum() < 1:
            raise NoEstimateError("no events")
        for scale in SCALES if self.knots is None else ():
            totals = cells.groupby(scale)["events"].sum()
            if totals.min() == 0:
                raise NoEstimateError(
                    f"no events at {scale} {totals.idxmin():g}, so no effect can be separated; "
                    "narrow age_range, or use splines"
                )
        return cells

    def _reference(self, cells: pd.DataFrame) -> float:
        """That given, or the events' median. For factors, it is the nearest level."""
        totals = cells.groupby(self.drift_in)["events"].sum()
        levels = totals.index.to_numpy(float)
        if self.reference is None:
            return float(levels[np.argmax(totals.cumsum() > totals.sum() / 2)])
        margin = np.diff(levels).max() / 2
        if not levels[0] - margin <= self.reference <= levels[-1] + margin:
            raise NoEstimateError(
                f"the reference {self.reference:g} is outside the {self.drift_in}s, whose "
                f"midpoints run from {levels[0]:g} to {levels[-1]:g}"
            )
        nearest = float(levels[np.argmin(abs(levels - self.reference))])
        return nearest if self.knots is None else self.reference

    def _knots(self, cells: pd.DataFrame) -> dict[str, np.ndarray]:
        found = {}
        for scale, given in (self.knots or {}).items():
            if isinstance(given, int):
                found[scale] = knots_at_quantiles(cells[scale], cells["events"], given)
            else:
                found[scale] = np.unique(given)
            if len(found[scale]) < 2:
                raise NoEstimateError(f"the knots of {scale} all lie at {found[scale][0]:g}")
        return found


def _basis(values: np.ndarray, knots: np.ndarray | None) -> np.ndarray:
    if knots is None:
        return np.asarray(values[:, None] == np.unique(values), dtype=float)
    return natural_basis(values, knots)


def _independent(columns: np.ndarray) -> np.ndarray:
    """Columns that span the same over the cells, with none to spare. The last row is no cell."""
    _, sizes, directions = np.linalg.svd(columns[:-1], full_matrices=False)
    is_kept = sizes > 1e-8
    return np.asarray(columns @ directions[is_kept].T / sizes[is_kept] * np.sqrt(len(columns)))


def _curvature(basis: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What is left of a term once its weighted level and slope over the cells are taken out."""
    line = np.column_stack([np.ones(len(values)), values - values.mean()])
    root = np.sqrt(weights / weights.mean())[:, None]
    fitted = np.linalg.lstsq(line[:-1] * root, basis[:-1] * root, rcond=None)[0]
    return _independent(basis - line @ fitted)


def _fitted(events: np.ndarray, time: np.ndarray, matrix: np.ndarray) -> Maximum:
    size = matrix.shape[1]
    if np.linalg.matrix_rank(matrix[events > 0]) < size:
        raise NoEstimateError(f"too few cells have events to estimate {size} parameters")
    found = Counts(events, time).maximise(np.arange(len(events)), matrix, np.zeros(len(events)))
    if not found.has_converged:
        raise NoEstimateError("the model does not converge; use fewer knots, or narrow age_range")
    return found


def _exponentials(fit: Maximum, contrasts: np.ndarray, confidence: float, unit: float = 1) -> Rows:
    values = contrasts @ fit.coefficients
    variances = np.einsum("ij,jk,ik->i", contrasts, fit.covariance, contrasts)
    reach = ndtri((1 + confidence) / 2) * np.sqrt(variances.clip(0))
    with np.errstate(over="ignore"):
        found = unit * np.exp([values, values - reach, values + reach])
    return [{"estimate": value, "lower": low, "upper": high} for value, low, high in found.T]


def _tests(
    fits: Mapping[str, Maximum],
    matrices: Mapping[str, np.ndarray],
    events: np.ndarray,
    time: np.ndarray,
) -> Rows:
    saturated = float((xlogy(events, events / time) - events).sum())
    rows: Rows = []
    for name in _ORDER:
        deviance = 2 * (saturated - fits[name].log_likelihood)
        row = {"model": name, "deviance": deviance, "df": len(events) - matrices[name].shape[1]}
        if rows and (df := abs(rows[-1]["df"] - row["df"])):
            row["p_value"] = chdtrc(df, abs(rows[-1]["deviance"] - deviance))
        rows.append(row)
    return rows
