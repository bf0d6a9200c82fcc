"""How far each definition's rate lies from a reference definition's."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from atrisk.analyses.compare_definitions.jackknife import influences, standard_errors
from atrisk.analyses.shared.base import Confidence, Per, Result, analysis, require
from atrisk.analyses.shared.rate import AgeRange, Rate
from atrisk.analyses.shared.standards import Standard
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import AgeBands, Names

NO_LIMITS = "no limits, which need a jackknife over the register's persons"
FEW_CASES = "fewer than 10 cases differ, so the limits may be too narrow"


@analysis
def compare_definitions(
    cells: pd.DataFrame,
    by: Names = (),
    standard: Standard | None = None,
    *,
    reference: str = "site_specific",
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    per: Per = 100_000,
    jackknife: pd.DataFrame | None = None,
    confidence: Confidence = 0.95,
) -> Result:
    """The difference and the ratio of each other definition's rate to that under `reference`.

    Definitions share cases and time, so cells alone give no limits. Those need `jackknife`: the
    cells again, cut by `person_group`, a random division of the persons into equal groups. A study
    supplies that. The other arguments are those of `rates`.
    """
    require(cells, ["definition"])
    if "measure" in by:
        raise StudyError("by: 'measure' is a column of the result, so it cannot be a factor")
    metadata = Metadata.of(cells)
    known = sorted({*cells["definition"], *metadata.definitions})
    if known and (reference not in known or len(known) < 2):
        raise StudyError(
            f"needs cells under the reference definition {reference!r} and at least one other, "
            f"but they have {', '.join(known)}"
        )
    rate = Rate(standard, age, age_range, per=per)
    table = rate.table(cells, metadata, by)
    keys = list(table.columns[: table.columns.get_loc("events")])
    groups = [key for key in keys if key != "definition"]
    others = pd.DataFrame({"definition": [name for name in known if name != reference]}, dtype=str)

    # A group with no time under one definition has no row there, but is still shown.
    wanted = table[groups].drop_duplicates() if groups else pd.DataFrame(index=range(1))
    wanted = wanted.merge(others, how="cross")[keys].sort_values(keys, ignore_index=True)
    own = wanted.merge(table, how="left", on=keys)
    base = wanted.assign(definition=reference).merge(table, how="left", on=keys)

    note = own["note"].fillna("no time at risk")
    base_note = f"{reference}: " + base["note"].fillna("no time at risk").astype(str)
    note = note.mask(base["estimate"].isna() & own["estimate"].notna(), base_note)
    is_zero = base["estimate"] == 0
    difference = wanted.assign(
        measure="difference", estimate=own["estimate"] - base["estimate"], note=note
    )
    ratio = wanted.assign(
        measure="ratio",
        estimate=own["estimate"] / base["estimate"].mask(is_zero),
        note=note.mask(is_zero, f"{reference}: the rate is 0"),
    )
    is_alike = (own["events"] - base["events"]).abs() < 10
    if jackknife is None or jackknife.empty:
        halves, caveat = np.full((2, len(wanted)), np.nan), pd.Series(NO_LIMITS, wanted.index)
    else:
        halves = _standard_errors(wanted, reference, *influences(jackknife, rate, metadata, by))
        halves *= stdtrit(jackknife["person_group"].nunique() - 1, (1 + confidence) / 2)
        # With no case on one side, the groups do not vary, and would give an interval of no width.
        halves[:, (own["events"] == 0) | (base["events"] == 0)] = np.nan
        caveat = pd.Series(np.where(is_alike, FEW_CASES, ""), wanted.index)
        caveat = caveat.mask(np.isnan(halves[0]), "no limits, since the register has too few cases")
    value, wide = difference["estimate"], np.exp(halves[1])
    difference = difference.assign(lower=value - halves[0], upper=value + halves[0])
    ratio = ratio.assign(lower=ratio["estimate"] / wide, upper=ratio["estimate"] * wide)
    both = pd.concat([difference, ratio]).sort_index(kind="stable")
    caveats = caveat.loc[both.index].where(both["estimate"].notna().to_numpy(), "")
    both["note"] = ["; ".join(filter(None, n)) for n in zip(both["note"], caveats, strict=True)]
    return Result(both[[*keys, "measure", "estimate", "lower", "upper", "note"]])


def _standard_errors(
    wanted: pd.DataFrame, reference: str, rates: pd.DataFrame, slopes: np.ndarray
) -> np.ndarray:
    """The standard errors of each wanted row's difference, and of the logarithm of its ratio."""
    keys = list(wanted)
    # A last row, of no values, stands for a rate that the groups do not have.
    slopes = np.vstack([slopes, np.full(slopes.shape[1], np.nan)])
    sizes = np.append(rates["estimate"].where(rates["estimate"] > 0), np.nan)[:, None]
    numbered = rates[keys].assign(estimate=range(len(rates)))
    own, base = (
        side.merge(numbered, "left", keys)["estimate"].fillna(-1).to_numpy(int)
        for side in (wanted, wanted.assign(definition=reference))
    )
    return np.array([standard_errors(s[own] - s[base]) for s in (slopes, slopes / sizes)])
