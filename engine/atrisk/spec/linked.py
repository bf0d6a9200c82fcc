"""The sections of a study across linked registers: conditions, covariates, exposures, matching."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from atrisk.spec.section import MAX_AGE, Days, Names, Section, Whole, listed
from atrisk.spec.sites import Ranges, Site, icd_ranges
from atrisk.spec.sources import Level, RecordCoding, Source

COHORT, MATCHED_SET = "cohort", "matched_set"
COHORTS = ["comparator", "exposed"]
_SHAPES = {
    "atc": (r"[A-Z]([0-9]{2}([A-Z]{1,2}|[A-Z]{2}[0-9]{1,2})?)?", "C10AA"),
    "other": (r"[!-}]+", "JFH"),
}
_OLDER_ICD = (r"[0-9EVY][0-9]{2}[0-9A-Z]{0,3}", "555.0")


def _from_zero(bounds: list[int]) -> list[int]:
    if not bounds or bounds[0] < 0 or any(a >= b for a, b in pairwise(bounds)):
        raise ValueError("must be whole numbers of 0 or more, each larger than the one before")
    return sorted({0, *bounds})


Cut = Annotated[list[Annotated[Whole, Field(le=50_000)]], AfterValidator(_from_zero)]
SomeDays = Annotated[Days, Field(ge=1)]
Codes = Annotated[list[str], BeforeValidator(listed)]


class Condition(Section):
    """`[conditions.NAME]`: a disease, operation or drug, as codes in tables of records."""

    records: Names = ()
    codes: dict[RecordCoding, Codes] | Ranges
    occurrence: Annotated[Whole, Field(ge=1, le=1000)] = 1
    episode_days: SomeDays | None = None
    sex: Literal["male", "female"] | None = None

    def code_ranges(self, default: str) -> dict[str, list[tuple[str, str]]]:
        """By coding, the first and last code of each range. A plain list is in `default`."""
        codes = self.codes.items() if isinstance(self.codes, dict) else [(default, self.codes)]
        return {
            coding: [ends for text in texts for ends in _ranges(text, coding)]
            for coding, texts in codes
        }


def _ranges(text: str, coding: str) -> list[tuple[str, str]]:
    if coding == "icd10":
        return icd_ranges(text, coding)
    bare = re.sub(r"[.*+]", "", text.upper()).replace("\N{EN DASH}", "-").strip()
    # In other systems a hyphen may be part of a code, as in 5-455.
    ends = [bare.replace("-", "")] if coding == "other" else re.split(r"\s*-\s*", bare)
    shape, example = _SHAPES.get(coding, _OLDER_ICD)
    if len(ends) > 2 or not all(re.fullmatch(shape, end) for end in ends):
        raise ValueError(f"{text!r} is not the start of a code in {coding}, such as {example}")
    if ends[0] > f"{ends[-1]}~":
        raise ValueError(f"the range {text!r} ends before it starts")
    return [(ends[0], ends[-1])]


class ConditionSite(Site):
    """A condition where a site is expected. Its diagnoses come from tables of records."""

    def _has_one_source(self) -> bool:
        return True


class Covariate(Section):
    """`[covariates.NAME]`: a factor from the days before a person's origin."""

    condition: str | None = None
    index: Literal["charlson"] | None = None
    records: Names = ()
    weights: Literal[1987, 2011] = 1987
    cut: Cut | None = None
    lookback_years: Annotated[Whole, Field(ge=1, le=MAX_AGE)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.condition) == bool(self.index):
            raise ValueError("give either condition or index")
        if self.condition and (unused := self.model_fields_set & {"records", "weights", "cut"}):
            raise ValueError(f"{min(unused)} is only for an index")
        return self

    @property
    def levels(self) -> list[Level]:
        return ["no", "yes"] if self.condition else []


class Exposure(Source):
    """`[exposures.NAME]`: a factor that varies over time, from a condition or a table of spells."""

    source: Any = None
    condition: str | None = None
    form: Literal["current", "ever", "cumulative"] = "current"
    days: SomeDays | str | None = None
    grace_days: Days = 0
    lag_days: Days = 1
    cut: Cut | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.source is None) == (self.condition is None):
            raise ValueError("give either condition or source")
        of_tables = self.model_fields_set & Source.model_fields.keys()
        if self.condition and of_tables:
            raise ValueError(f"{min(of_tables)} belongs to a table, as in [register.records.NAME]")
        if self.condition and self.days is None and self.form != "ever":
            raise ValueError("days is required: those that a record covers, or a column of them")
        if not self.condition and self.days is not None:
            raise ValueError("days is only for a condition, since a spell has its end_date")
        if (self.form == "cumulative") != bool(self.cut):
            raise ValueError('form = "cumulative" needs cut, in days, and no other form takes it')
        return self

    @property
    def levels(self) -> list[Level]:
        named: dict[str, list[Level]] = {
            "current": ["never", "current", "former"],
            "ever": ["never", "ever"],
        }
        return named.get(self.form, [])

    @property
    def days_column(self) -> str | None:
        return self.days if isinstance(self.days, str) and self.form != "ever" else None


class Matching(Section):
    """`[matching]`: comparators for those who enter by `entry_after` or `entry`."""

    ratio: Annotated[Whole, Field(ge=1, le=1000)] = 10
    on: Names = ("sex", "birth_year")
    seed: Annotated[Whole, Field(ge=0, le=2**31 - 1)] = 1
