"""The cases that would be avoided if everyone had the levels of a profile."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from atrisk.stats.estimates import LIMITS
from atrisk.stats.fit import NOTES
from atrisk.stats.levels import label
from atrisk.stats.tables import Row


@dataclass(frozen=True)
class Counterfactual:
    """One model's cases: those that it expects under the profile, and those that there were."""

    expected: float = np.nan
    actual: float = np.nan
    covariance: np.ndarray = field(default_factory=lambda: np.zeros((2, 2)))
    """Of those two, by the delta method."""
    df: float = np.inf
    note: str = ""
    """Why the model cannot tell."""


def worded(profile: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {label(level)}" for name, level in profile.items()) or "the baselines"


def together(sites: Sequence[str]) -> str:
    """The `site` of the rows for several sites."""
    return " + ".join(sites)


def avoided_rows(
    models: Sequence[tuple[Row, Counterfactual]],
    profile: Mapping[str, Any],
    sites: Sequence[str],
    confidence: float,
) -> Iterator[Row]:
    """The rows of each model, and then those of the sites together, by the other keys."""
    labels = {"profile": worded(profile)}
    pooled: dict[str, dict[str, Counterfactual]] = defaultdict(dict)
    keys: dict[str, Row] = {}
    for group, found in models:
        yield from (group | labels | row for row in _avoided(found, confidence))
        if group.get("site") in sites:
            others = group | {"site": together(sites)}
            keys[str(others)], pooled[str(others)][group["site"]] = others, found
    for name, by_site in pooled.items():
        own = {site: by_site.get(site, Counterfactual(note="no events")) for site in sites}
        yield from (keys[name] | labels | row for row in _avoided(_summed(own), confidence))


def _summed(by_site: Mapping[str, Counterfactual]) -> Counterfactual:
    """Sites that share no tumour have independent counts, so their covariances add up."""
    parts = by_site.values()
    return Counterfactual(
        sum(part.expected for part in parts),
        sum(part.actual for part in parts),
        np.sum([part.covariance for part in parts], axis=0),
        min(part.df for part in parts),
        "; ".join(f"{site}: {part.note}" for site, part in by_site.items() if part.note),
    )


def _avoided(found: Counterfactual, confidence: float) -> Iterator[Row]:
    note, limits = found.note or ("" if found.expected else NOTES["zero"]), np.full(3, np.nan)
    if not note:
        slope = np.array([1 / found.expected, -1 / found.actual])
        half = stdtrit(found.df, (1 + confidence) / 2) * np.sqrt(
            max(slope @ found.covariance @ slope, 0)
        )
        limits = 1 - found.expected / found.actual * np.exp([0, half, -half])
    for measure, size in (("share", 1), ("cases", found.actual)):
        yield {"measure": measure, "note": note} | dict(zip(LIMITS, limits * size, strict=True))
