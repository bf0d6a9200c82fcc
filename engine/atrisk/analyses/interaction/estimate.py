"""The joint effect of two exposures, in case-control data, in cohort cells or as published."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from atrisk.analyses.interaction import additivity
from atrisk.analyses.interaction.attributable_fraction import checked_shares
from atrisk.analyses.interaction.joint_table import Joint, Observed, Published, attributable
from atrisk.analyses.shared.base import (
    Confidence,
    Result,
    amounts,
    analysis,
    as_count,
    check_free,
    checked_cells,
    require,
    tabulated,
)
from atrisk.errors import StudyError, log
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Names
from atrisk.stats.fit import Ratio
from atrisk.stats.grouping import NEVER_SUMMED, described, groups, totals
from atrisk.stats.levels import ordered_levels
from atrisk.stats.tables import Row
from atrisk.stats.terms import Coding, as_labels, check_levels

_VALUES = ["estimate", "lower", "upper", "note"]
_UNEXPOSED = ("no", "none", "never", "unexposed")


@analysis
def interaction(
    cells: pd.DataFrame,
    exposures: Annotated[Names, Field(min_length=2, max_length=2)],
    adjust: Names = (),
    *,
    by: Names = (),
    baseline: Mapping[str, Any] | None = None,
    confidence: Confidence = 0.95,
) -> Result:
    """RERI, attributable proportion, synergy index and the multiplicative ratio, for each pair of
    exposed levels. An exposure's first level is its unexposed one, unless `baseline` names another.

    `cells` has `cases` and `controls`; or `events` and `person_years`; or, for point estimates
    from a published table, `relative_risk` and optionally `share` of the population.
    """
    listed = Metadata.of(cells).levels
    factors, is_published = [*exposures, *adjust], "relative_risk" in cells
    require(cells, [*factors, *by])
    if len({*factors, *by}) < len(factors) + len(by):
        raise StudyError("exposures, adjust and by must not share a factor")
    counts = ["cases", "controls"] if "cases" in cells else ["events", "person_years"]
    check_free([*factors, *by], {*counts, *_VALUES, "measure", "method", "se"})
    if "cases" in cells:
        cells = cells.assign(**{name: amounts(cells, name) for name in counts})
    elif not is_published:
        cells = checked_cells(cells, by)[0]
    keys = [*(name for name in NEVER_SUMMED if name in cells), *by]
    check_levels(cells, baseline or {}, "baseline", [tuple(exposures)])
    order = {name: ordered_levels(cells[name], listed.get(name, ())) for name in factors}
    for name in exposures:
        if len(cells) and len(order[name]) < 2:
            raise StudyError(f"{name} has fewer than two levels")
        if not listed.get(name):
            order[name].sort(key=lambda level: level.lower() not in _UNEXPOSED)
    cells = cells.assign(**{name: as_labels(cells[name]) for name in factors})
    coding = Coding.of(cells, factors, baseline or {}, order)
    firsts = [coding.baselines.get(name, "") for name in exposures]
    levels = [
        [first, *(level for level in order[name] if level != first)]
        for name, first in zip(exposures, firsts, strict=True)
    ]

    found: dict[str, list[Row]] = defaultdict(list)
    for group, everyone in groups(cells, keys):
        own, shape = everyone.dropna(subset=factors), (len(levels[0]), len(levels[1]))
        if not is_published:
            own = totals(own, factors, **{name: (name, "sum") for name in counts})
            own = own[
                (own["cases"] + own["controls"] if "cases" in own else own["person_years"]) > 0
            ]
            if left_out := everyone[counts[0]].sum() - own[counts[0]].sum():
                log.warning(
                    "%s: %s cases have a missing factor or no time, and are left out.",
                    described(group, keys) or "interaction",
                    f"{left_out:,}",
                )
        if own.empty:
            continue
        place = np.ravel_multi_index(
            [own[n].map(ours.index).astype(int) for n, ours in zip(exposures, levels, strict=True)],
            shape,
        )
        joint = (
            _published(own, place, shape)
            if is_published
            else Observed(own, place, shape, adjust, coding, "cases" in own, confidence)
        )
        for part, row in _Tables(joint, exposures, levels, counts, confidence).rows():
            found[part].append(group | row)
    columns = {
        "": [*exposures, "measure", "method"],
        "risks": [*exposures, *([] if is_published else counts), "method"],
        "excess": [*exposures, "measure"],
        "effects": ["exposure", "level", "within", "method"],
        "attributable": ["measure", "exposure"],
    }
    return tabulated(found, keys, {part: [*own, *_VALUES] for part, own in columns.items()})


def _published(table: pd.DataFrame, place: np.ndarray, shape: tuple[int, int]) -> Published:
    if len(set(place)) < len(place):
        raise StudyError("a published table has one relative_risk for each pair of levels")
    risks, shares = np.full((2, shape[0] * shape[1]), np.nan)
    risks[place] = amounts(table, "relative_risk", "the table")
    shares[place] = checked_shares(table) if "share" in table else np.nan
    if risks[0] != 1:
        raise StudyError("the relative_risk of the two baselines together must be 1")
    return Published(risks.reshape(shape), shares.reshape(shape))


class _Tables:
    def __init__(
        self,
        joint: Joint,
        exposures: Sequence[str],
        levels: Sequence[Sequence[str]],
        counts: Sequence[str],
        confidence: float,
    ) -> None:
        self.joint, self.exposures, self.levels = joint, exposures, levels
        self.counts, self.confidence = counts, confidence

    def rows(self) -> Iterator[tuple[str, Row]]:
        for i, j in np.ndindex(self.joint.risks.shape):
            named = dict(zip(self.exposures, (self.levels[0][i], self.levels[1][j]), strict=True))
            yield from (("risks", named | row) for row in self._risks(i, j))
            if i and j:
                yield from ((part, named | row) for part, row in self._additivity(i, j))
        yield from (("effects", row) for row in self._effects())
        if self.joint.cases.any():
            yield from (("attributable", row) for row in attributable(self.joint, self.exposures))

    def _risks(self, i: int, j: int) -> Iterator[Row]:
        joint = self.joint
        if not isinstance(joint, Observed):
            yield {"method": "published", "estimate": joint.risks[i, j], "note": joint.note((i, j))}
            return
        masks = np.eye(joint.risks.size).reshape(-1, *joint.shape)
        base = joint.bases[i, j]
        sums = (as_count(joint.cases[i, j]), int(base) if joint.has_controls else base)
        counts = dict(zip(self.counts, sums, strict=True))
        ratios = dict(
            joint.stratified(masks[i * joint.shape[1] + j], masks[0]),
            model=joint.ratio((i, j), (0, 0)),
        )
        for method, ratio in ratios.items():
            yield (
                counts | {"method": method} | asdict(ratio if i or j else Ratio(1, note="baseline"))
            )

    def _additivity(self, i: int, j: int) -> Iterator[tuple[str, Row]]:
        joint, places = self.joint, [(i, 0), (0, j), (i, j)]
        first, second, both = (joint.risks[place] for place in places)
        note = next((f"undefined: {note}" for note in map(joint.note, places) if note), "")
        for measure, value in (("observed", both - 1), ("expected", first + second - 2)):
            yield (
                "excess",
                {"measure": measure, "estimate": np.nan if note else value, "note": note},
            )
        if note:
            for measure, methods in additivity.METHODS.items():
                yield from (
                    ("", {"measure": measure, "method": method, "note": note}) for method in methods
                )
        else:
            logs = np.log([first, second, both])
            yield from (
                ("", row)
                for row in additivity.measures(logs, joint.covariance(places), self.confidence)
            )

    def _effects(self) -> Iterator[Row]:
        """Each exposure within each level of the other, and over all of them.

        The rows `all` are stratified by the other exposure and by the factors of `adjust`. The
        rows `ignoring` are stratified by those factors alone.
        """
        joint = self.joint
        for axis, name in enumerate(self.exposures):
            other = self.exposures[1 - axis]
            for n, level in list(enumerate(self.levels[axis]))[1:]:
                named = {"exposure": name, "level": level}
                for m, within in enumerate(self.levels[1 - axis]):
                    place, against = ((n, m), (0, m)) if axis == 0 else ((m, n), (m, 0))
                    if isinstance(joint, Observed):
                        row = {"method": "model", **asdict(joint.ratio(place, against))}
                    else:
                        row = {
                            "method": "published",
                            "estimate": joint.risks[place] / joint.risks[against],
                        }
                    yield named | {"within": f"{other} {within}"} | row
                if isinstance(joint, Observed):
                    own = np.indices(joint.shape)[axis]
                    for method, ratio in joint.stratified(own == n, own == 0):
                        if joint.is_adjusted and method != "crude":
                            row = {"within": f"ignoring {other}", "method": method}
                            yield named | row | asdict(ratio)
                    for method, ratio in joint.stratified(own == n, own == 0, 1 - axis):
                        yield named | {"within": "all", "method": method, **asdict(ratio)}
