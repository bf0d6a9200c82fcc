"""Sites: the bundled ones, and the study's own under `[sites.NAME]`."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from itertools import combinations, product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from atrisk import reference
from atrisk.errors import suggestion
from atrisk.spec.section import Section, Whole, listed

Coding = Literal["icd10", "icd9", "icd8", "icd7", "icd7_sweden", "icdo3"]
DEATH = "death"
# ICD-10-CM has categories with a letter in third place, which are not listed in alphabetical order:
# C4A stands between C43 and C44, not after C49. These are the neighbours of each.
_LETTERED = {
    "C4A": ("C43", "C44"),
    "C7A": ("C75", "C76"),
    "C7B": ("C75", "C76"),
    "D3A": ("D36", "D37"),
    "I1A": ("I16", "I20"),
    "I5A": ("I52", "I60"),
    "J4A": ("J44", "J45"),
    "M1A": ("M08", "M10"),
    "O9A": ("O99", "P00"),
    "Z3A": ("Z36", "Z37"),
}
Ranges = Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]
Morphologies = Annotated[list[str | int], BeforeValidator(listed)]


class Site(Section):
    """Which diagnoses are tumours of one site. A plain list is in the register's coding."""

    codes: dict[Coding, Ranges] | Ranges | None = None
    date: str | None = None
    """In place of codes: the column of persons that holds the date of the outcome."""
    where: str | None = None
    """A SQL condition on the diagnoses, which a tumour must meet to be an event."""
    sex: Literal["male", "female"] | None = None
    morphology: Morphologies = []
    exclude_morphology: Morphologies = []
    behaviour: Annotated[
        list[Annotated[Whole, Field(ge=0, le=9)]], BeforeValidator(listed), Field(min_length=1)
    ] = [3]

    @field_validator("morphology", "exclude_morphology")
    @classmethod
    def _readable(cls, entries: list[str | int]) -> Any:
        morphology_ranges(entries)
        return entries

    def _has_one_source(self) -> bool:
        return bool(self.codes) != bool(self.date)

    @model_validator(mode="after")
    def _codes_or_date(self) -> Self:
        if not self._has_one_source():
            raise ValueError("give either codes or date")
        if self.where and self.date:
            raise ValueError("`where` is a condition on diagnoses, so it needs codes, not a date")
        if isinstance(self.codes, dict) and "icdo3" in self.codes:
            raise ValueError("ICD-O-3 tumours are matched in ICD-10; give their codes as icd10")
        return self

    def code_ranges(self, default: Coding) -> list[tuple[str, str, str]]:
        """(coding, first code, last code) of each range."""
        default = "icd10" if default == "icdo3" else default
        codes: dict[Coding, list[str]] = (
            {default: self.codes} if isinstance(self.codes, list) else self.codes or {}
        )
        return [
            (coding, *ends)
            for coding in codes
            for text in codes[coding]
            for ends in icd_ranges(text, coding)
        ]


def icd_ranges(text: str, coding: str) -> list[tuple[str, str]]:
    """The first and last codes of a range, as pairs that can be compared alphabetically.

    A lettered category that lies within the range gets a pair of its own: `C43-C44` gives (C43,
    C44) and (C4A, C4A).
    """
    ends = re.sub(r"[.\s]", "", text.upper()).replace("\N{EN DASH}", "-").split("-")
    shape = r"[A-Z][0-9][0-9A-Z]{1,5}" if coding == "icd10" else r"[0-9EVY][0-9]{2,4}"
    if len(ends) > 2 or not all(re.fullmatch(shape, end) for end in ends):
        example = "C18.0-C18.5" if coding == "icd10" else "153.0-153.1"
        raise ValueError(f"{text!r} is not an {coding} code or a range such as {example}")
    first, last, lettered = ends[0], ends[-1], []
    if first[:3] != last[:3]:
        if _is_lettered(first):
            lettered.append((first, first[:3]))
            first = _neighbours(first)[1]
        if _is_lettered(last):
            lettered.append((last[:3], last))
            last = _neighbours(last)[0]
    if first.ljust(7, "0") > last.ljust(7, "Z"):
        if len(lettered) == 2 and ends[0] < ends[-1]:
            return lettered
        raise ValueError(f"the range {text!r} ends before it starts")
    for category, (before, after) in _LETTERED.items():
        is_between = not _is_lettered(first) and first[:3] <= before and after <= last[:3]
        has_whole_ten = first <= f"{category[:2]}0" and last[:3] >= f"{category[:2]}9"
        if is_between and not has_whole_ten:
            lettered.append((category, category))
    return [(first, last), *lettered]


def _is_lettered(code: str) -> bool:
    return code[2].isalpha()


def _neighbours(code: str) -> tuple[str, str]:
    if code[:3] not in _LETTERED:
        raise ValueError(f"{code[:3]} has no known place among the numbered codes; list it alone")
    return _LETTERED[code[:3]]


def morphology_ranges(entries: list[str | int]) -> list[tuple[int, int]]:
    """Codes, ranges and names of bundled groups, as (first, last) ICD-O codes."""
    ranges = []
    groups = reference.table("morphology_groups")
    for entry in map(str, entries):
        if found := [row for row in groups if row["group"] == entry]:
            ranges += [(int(row["morph_from"]), int(row["morph_to"])) for row in found]
        elif match := re.fullmatch(r"([89][0-9]{3})(?:\s*-\s*([89][0-9]{3}))?", entry):
            first, last = int(match[1]), int(match[2] or match[1])
            if last < first:
                raise ValueError(f"the range {entry!r} ends before it starts")
            ranges.append((first, last))
        else:
            hint = suggestion(entry, reference.names("morphology_groups", "group"))
            raise ValueError(f"{entry!r} is no four-digit morphology, range or group. {hint}")
    return ranges


@cache
def bundled_sites() -> dict[str, Site]:
    """The WHO sites, non-melanoma skin and any malignancy, in every coding; and death."""
    sites: dict[str, dict[str, Any]] = {}
    for row in reference.table("cancer_sites"):
        site = sites.setdefault(row["site"], {"codes": {}, "sex": row["sex"] or None})
        site["codes"].setdefault(row["coding"], []).append(f"{row['code_from']}-{row['code_to']}")
    return {name: Site(**site) for name, site in sites.items()} | {DEATH: Site(date="death_date")}


def overlapping(
    sites: Mapping[str, Site], among: Collection[str], coding: Coding = "icd10"
) -> list[tuple[str, str]]:
    """The pairs of sites that can share a tumour, by code, sex, behaviour and morphology."""
    ranges = {name: sites[name].code_ranges(coding) for name in among if name in sites}

    def share_a_code(a: str, b: str) -> bool:
        return any(
            one[0] == two[0]
            and (_is_lettered(one[1]) == _is_lettered(two[1]) or _spans_ten(one, two))
            and max(one[1], two[1]).ljust(7, "0") <= min(one[2].ljust(7, "Z"), two[2].ljust(7, "Z"))
            for one, two in product(ranges[a], ranges[b])
        )

    def can_meet(a: Site, b: Site) -> bool:
        is_one_sex = a.sex is None or b.sex is None or a.sex == b.sex
        return bool(
            is_one_sex
            and set(a.behaviour) & set(b.behaviour)
            and _morphologies(a) & _morphologies(b)
        )

    return [
        (a, b)
        for a, b in combinations(ranges, 2)
        if share_a_code(a, b) and can_meet(sites[a], sites[b])
    ]


def _spans_ten(*ranges: tuple[str, str, str]) -> bool:
    """Of a numbered and a lettered range, whether the first spans the second's whole block of ten,
    as C40-C49 does for C4A."""
    numbered, lettered = sorted(ranges, key=lambda own: _is_lettered(own[1]))
    return numbered[1] <= f"{lettered[1][:2]}0" and numbered[2] >= f"{lettered[1][:2]}9"


def _morphologies(site: Site) -> set[int]:
    """The morphology codes that a site includes. The code 0 stands for a missing morphology."""
    wanted, unwanted = (
        {code for first, last in morphology_ranges(entries) for code in range(first, last + 1)}
        for entries in (site.morphology, site.exclude_morphology)
    )
    return (wanted or {0, *range(8000, 10000)}) - unwanted
