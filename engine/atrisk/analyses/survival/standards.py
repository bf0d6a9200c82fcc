"""The International Cancer Survival Standards, and a standard's weights for the patients' ages."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from atrisk import reference
from atrisk.analyses.shared.ages import span
from atrisk.analyses.shared.patients import AGE_GROUPS
from atrisk.analyses.shared.standards import standard_table
from atrisk.errors import StudyError, suggestion
from atrisk.spec.sites import Coding, Site, bundled_sites
from atrisk.stats.grouping import described
from atrisk.stats.terms import as_labels

Standard: TypeAlias = str | Mapping[str, Any] | pd.DataFrame
# The ICD-10 codes of the cancers whose patients are younger than most. All others take ICSS 1.
_YOUNGER = {
    # Nasopharynx, bone, melanoma, soft tissue, cervix, brain, thyroid.
    "icss2": ("C11", "C40", "C41", "C43", "C47", "C49", "C53", "C70", "C71", "C72", "C73"),
    # Testis, Hodgkin lymphoma, acute lymphatic leukaemia.
    "icss3": ("C62", "C81", "C910"),
}


def _bundled(name: str) -> pd.DataFrame:
    known = reference.names("icss_weights", "standard")
    if name not in known:
        raise StudyError(f"unknown standard {name!r}. {suggestion(name, ['icss', *known])}")
    rows = pd.DataFrame(reference.table("icss_weights")).astype({"age": int, "weight": int})
    return rows[rows["standard"] == name]


def icss_for(sites: Mapping[str, Site], coding: Coding) -> pd.DataFrame:
    """Each site's own ICSS, as `site`, `standard`, `age` and `weight`."""
    tables = [
        _bundled(_icss_of(name, site, coding)).assign(site=name) for name, site in sites.items()
    ]
    return pd.concat(tables or [_bundled("icss1").assign(site="")], ignore_index=True)


def _icss_of(name: str, site: Site, coding: Coding) -> str:
    ranges = [ends for system, *ends in site.code_ranges(coding) if system == "icd10"]
    if not ranges:
        raise StudyError(
            f'standard = "icss" chooses by ICD-10 codes, and the site {name!r} has none. Set it to '
            "icss1, icss2 or icss3"
        )
    codes = set()
    for first, last in ranges:
        codes |= {first, last}
        if first[:3] != last[:3]:
            codes |= {f"{first[0]}{n:02}" for n in range(int(first[1:3]), int(last[1:3]))}
    fitting = (own for own, young in _YOUNGER.items() if all(c.startswith(young) for c in codes))
    return next(fitting, "icss1")


def age_groups_of(standard: Standard) -> Sequence[int]:
    """The groups that a standard is used with, unless the study gives others."""
    if isinstance(standard, str):
        return AGE_GROUPS
    return [int(age) for age in standard_table(standard)[1].firsts]


class Weights:
    """A standard on the patients' age groups. Its weights may depend on the site or on `by`."""

    def __init__(
        self, standard: Standard, sites: Sequence[str], keys: Sequence[str], edges: Sequence[float]
    ) -> None:
        """`edges` has the first age of each group, and then the age at which the last ends."""
        if isinstance(standard, str):
            standard = _of_bundled_sites(sites) if standard == "icss" else _bundled(standard)
        table, scale = standard_table(standard)
        self.strata = [key for key in keys if key in table]
        if gaps := scale.gaps_within(edges[0], edges[-1] - 1):
            raise StudyError(f"the standard has no weight for age {gaps[0]}, between its bands")
        firsts = scale.firsts
        if edges[0] < firsts[0] or edges[-1] > scale.end:
            raise StudyError(
                f"the standard is for ages {span(firsts[0], scale.end)}, and the patients are "
                f"{span(edges[0], edges[-1])}. Set age_range, or give a standard of your own"
            )
        if inside := [age for age in edges[1:-1] if age not in firsts]:
            raise StudyError(f"age: {inside[0]:g} lies inside one of the standard's bands")
        if len(repeats := table[table.duplicated([*self.strata, "age"])]):
            place = described(repeats.iloc[0], [*self.strata, "age"])
            raise StudyError(
                f"the standard has more than one weight for {place}. Its other columns must be "
                "among `by`"
            )
        # A band that the patients' ages cover in part keeps its whole weight.
        lowest = max(age for age in firsts if age <= edges[0])
        table = table[table["age"].between(lowest, edges[-1], inclusive="left")]
        place = np.searchsorted(edges[1:-1], table["age"], side="right")
        self._table = table.assign(group=place, **{n: as_labels(table[n]) for n in self.strata})
        self._size = len(edges) - 1

    def of(self, group: Mapping[str, Any]) -> tuple[np.ndarray, str]:
        """The weights, which add up to 1, for one group's levels; and the standard's name."""
        rows = self._table
        for name in self.strata:
            rows = rows[rows[name] == as_labels(pd.Series([group[name]])).iloc[0]]
        weights = np.bincount(rows["group"], rows["weight"].astype(float), self._size)
        if not weights.sum() > 0 or rows["group"].nunique() < self._size:
            place = described(group, self.strata) or "the patients' ages"
            raise StudyError(f"the standard lacks weights for {place}")
        return weights / weights.sum(), str(rows["standard"].iloc[0]) if "standard" in rows else ""


def _of_bundled_sites(sites: Sequence[str]) -> pd.DataFrame:
    for site in sites:
        if site not in bundled_sites():
            raise StudyError(f"standard: {site!r} is no bundled site. Name icss1, icss2 or icss3")
    return icss_for({site: bundled_sites()[site] for site in sites}, "icd10")
