"""Standardised incidence ratios: observed cases against those that reference rates would give."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincc, xlogy

from atrisk.analyses import intervals
from atrisk.analyses.ages import Bands
from atrisk.analyses.base import (
    Confidence,
    Per,
    Result,
    amounts,
    analysis,
    checked_cells,
    described,
    groups,
    position_in,
    stacked,
    totals,
)
from atrisk.errors import StudyError
from atrisk.models.tables import TEST_COLUMNS, Row, chi_square
from atrisk.models.terms import Coding, as_labels
from atrisk.studyfile.section import Names

NOT_STRATA = ("rate", "events", "person_days", "person_years", "definition")
# Where a Study has cut the cells more finely to meet the reference's bands, these hold the cuts.
FINE = {"age": "fine_age", "period": "fine_period"}


@analysis
def sir(
    cells: pd.DataFrame,
    reference: pd.DataFrame | Mapping[str, Any],
    by: Names = (),
    *,
    per: Per = 100_000,
    confidence: Confidence = 0.95,
) -> Result:
    """One ratio per site, definition and group of `by`, with its exact interval.

    `reference` has `age`, `rate` per 100,000 (or `events` and `person_years`), and optionally
    `period`, `site` and any strata. Its last age band and period are open. If it has a column
    `definition`, as a study's cells do, each definition gives its own ratio.
    """
    cells, keys = checked_cells(
        cells, by, {"observed", "expected", "reference", "p_value", *TEST_COLUMNS}
    )
    reference = reference if isinstance(reference, pd.DataFrame) else pd.DataFrame(reference)
    if "site" not in reference and "site" in cells and cells["site"].nunique() > 1:
        raise StudyError("the cells have several sites, so the reference needs a column `site`")
    sides = ["definition"] if "definition" in reference else []
    parts = []
    for side, own in (
        groups(reference, sides) if len(reference) else [({"definition": ""}, reference)]
    ):
        rates, note = _rates_for(cells, own)
        counts = cells[keys].assign(
            observed=cells["events"],
            expected=rates * cells["person_years"],
            person_years=cells["person_years"],
        )
        summed = totals(
            counts,
            keys,
            **{name: (name, "sum") for name in ("observed", "expected", "person_years")},
        )
        parts.append(
            summed.assign(note=note, **({"reference": side["definition"]} if sides else {}))
        )
    keys += ["reference"] * bool(sides)
    table = pd.concat(parts).sort_values(keys, ignore_index=True) if keys else parts[0]

    observed, expected = table["observed"].to_numpy(float), table["expected"].to_numpy(float)
    limits = dict(
        zip(
            ("estimate", "lower", "upper"),
            (observed, *intervals.exact_poisson(observed, confidence)),
            strict=True,
        )
    )
    divisor = np.where(expected > 0, expected, np.nan)
    tails = np.minimum(
        np.where(observed > 0, gammainc(observed, divisor), 1), gammaincc(observed + 1, divisor)
    )
    counts = table[[*keys, "observed", "expected", "person_years"]]
    ratios = counts.assign(
        **{name: count / divisor for name, count in limits.items()},
        p_value=np.minimum(1, 2 * tails),
    )
    time = table["person_years"].where(table["person_years"] > 0)
    excess = counts.assign(
        **{name: (count - expected) / time * per for name, count in limits.items()}
    )
    return Result(
        ratios.assign(note=table["note"].where(expected > 0, "no cases are expected")),
        excess=excess.assign(note=table["note"].where(time.notna(), "no time at risk")),
        tests=stacked(
            _tests(table, keys, by, cells.attrs.get("levels", {})), [*keys, *TEST_COLUMNS]
        ),
    )


def _rates_for(cells: pd.DataFrame, reference: pd.DataFrame) -> tuple[np.ndarray, str]:
    """The reference's rate per person-year in each cell, and a note on its last period."""
    what = "the reference"
    reference = reference.assign(
        **{
            name: amounts(reference, name, what)
            for name in ("age", "period")
            if name == "age" or name in reference
        }
    )
    strata = [name for name in reference if name in cells and name not in NOT_STRATA]
    if "rate" in reference or "events" not in reference:
        for row in reference[reference.duplicated(strata)].head(1).to_dict("records"):
            lacking = [name for name in reference if name not in (*strata, *NOT_STRATA)]
            hint = f"; the cells have no {', '.join(lacking)}" if lacking else ""
            raise StudyError(f"{what} has more than one rate for {described(row, strata)}{hint}")
        table = reference.assign(rate=amounts(reference, "rate", what) / 100_000)
    else:
        counted = reference.assign(
            **{name: amounts(reference, name, what) for name in ("events", "person_years")}
        )
        table = totals(
            counted, strata, events=("events", "sum"), person_years=("person_years", "sum")
        )
        table = table.assign(rate=table["events"] / table["person_years"])[
            table["person_years"] > 0
        ]
    wanted, note = cells[strata].copy(), ""
    for name, attribute in (("age", "age_bands"), ("period", "periods")):
        if name in reference and len(cells):
            own = amounts(cells, FINE[name] if FINE[name] in cells else name)
            theirs = sorted({*reference[name], *reference.attrs.get(attribute, ())})
            wanted[name] = _placed(name, own, cells, attribute, theirs)
            last_year = cells.attrs.get("last_year") or own.max()
            if (
                name == "period"
                and theirs
                and last_year >= theirs[-1] + max(np.diff(theirs[-2:]), default=1)
            ):
                note = (
                    f"the reference's period {theirs[-1]:g} stands for the years to {last_year:g}"
                )
    return table["rate"].to_numpy(float)[
        position_in(table[strata], wanted, f"{what} has no rate")
    ], note


def _placed(
    name: str, own: pd.Series, cells: pd.DataFrame, attribute: str, theirs: Sequence[float]
) -> np.ndarray:
    """Each cell's band in the reference. A cell below them all keeps its own, and is missed."""
    starts = sorted({*own, *cells.attrs.get(attribute, ())})
    end = Bands.of(cells).end - 1 if name == "age" else cells.attrs.get("last_year") or starts[-1]
    for cut in (cut for cut in theirs if own.min() < cut <= end and cut not in starts):
        raise StudyError(
            f"the reference changes at {name} {cut:g}, inside a band of the cells; cut them there"
        )
    return np.where(own >= theirs[0], Bands(theirs).place(own), own) if theirs else own.to_numpy()


def _tests(
    table: pd.DataFrame, keys: Sequence[str], by: Sequence[str], order: Mapping[str, Any]
) -> Iterator[Row]:
    """Homogeneity and trend across the last factor of `by`, within the others."""
    factor = by[-1] if by else ""
    for group, own in groups(table, [key for key in keys if key != factor]) if by else ():
        own = own[(own["expected"] > 0) & own[factor].notna()]
        observed, total = own["observed"].to_numpy(float), own["observed"].sum()
        if len(own) < 2 or not total:
            yield group | {
                "test": "homogeneity",
                "term": factor,
                "note": "needs two levels, and cases",
            }
            continue
        fitted = own["expected"].to_numpy() * total / own["expected"].sum()
        yield group | chi_square(
            "homogeneity", factor, 2 * xlogy(observed, observed / fitted).sum(), len(own) - 1
        )
        coding = Coding.of(own, [factor], {}, order)
        scores = as_labels(own[factor]).map(coding.scores(factor)).to_numpy(float)
        scores = scores - scores @ fitted / total
        note = "in the order " + ", ".join(coding.levels[factor])
        yield group | chi_square(
            "trend", factor, (scores @ observed) ** 2 / (scores**2 @ fitted), 1, note=note
        )
