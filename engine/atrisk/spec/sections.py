"""The sections that say who is followed, how cells are cut, and what is estimated."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from atrisk.spec.definitions import Outcome
from atrisk.spec.section import MAX_AGE, Age, AgeBands, Days, Names, Section, Whole, Years
from atrisk.spec.sources import Source

MAX_YEARS = 400
MAX_FACTORS = 30
# A factor that atrisk makes for a jackknife. It divides the persons by a hash of their ids.
PERSON_GROUP, PERSON_GROUPS = "atrisk_person_group", 32
CELL_COLUMNS = ("site", "definition", "age", "period", "events", "person_days", "person_years")
TIME_FACTORS = ("age_at_entry", "since_entry")


def _a_day(given: Any) -> Any:
    # pydantic would read a number as seconds since 1970.
    if isinstance(given, str):
        try:
            return date.fromisoformat(given)
        except ValueError:
            pass
    elif isinstance(given, date) and not (isinstance(given, datetime) and given.tzinfo):
        return given
    raise ValueError(f"{given!r} is not a date such as 2000-01-01")


Day = Annotated[date, BeforeValidator(_a_day)]


class FollowUp(Section):
    """`[follow_up]`: the study's window, and who is followed within it."""

    start: Day | None = None
    end: Day | None = None
    max_age: Age | None = None
    censor_at_emigration: bool = False
    # The keys below select a cohort within the register.
    closed: bool = False
    eligible: str | None = None
    min_age_at_entry: Age | None = None
    max_age_at_entry: Age | None = None
    entry: str | None = None
    entry_after: Names = Field(default_factory=list)
    latency_years: Age = 0
    latency_days: Days = 0
    resident_years: Age = 0
    censor_at: Names = Field(default_factory=list)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end:
            if self.end < self.start:
                raise ValueError(f"end ({self.end}) is before start ({self.start})")
            if self.start.year < 1600 or self.end.year >= min(self.start.year + MAX_YEARS, 3000):
                raise ValueError(
                    f"a study lies within 1600-2999 and lasts at most {MAX_YEARS} years. "
                    "Set end to the last day that the register covers"
                )
        if self.max_age_at_entry is not None and self.max_age_at_entry < (
            self.min_age_at_entry or 0
        ):
            raise ValueError("max_age_at_entry is below min_age_at_entry")
        return self


class Cells(Source):
    """`[cells]`: the sites, factors and bands of the cells. With `source`, they are summed from a
    ready table of counts."""

    source: Any = None
    sites: Annotated[Names, Field(min_length=1)] = Field(default_factory=lambda: ["who29"])
    definitions: Annotated[Names, Field(min_length=1)] | None = None
    outcome: Outcome = "diagnosis"
    by: Annotated[Names, Field(max_length=MAX_FACTORS)] | None = None
    exclude_missing: bool | Names = False
    age: AgeBands | None = None
    period: Annotated[Whole, Field(ge=1)] | Years | None = None
    age_at_entry: AgeBands | None = None
    since_entry: list[Annotated[int | float, Field(le=MAX_AGE)]] | None = None

    @field_validator("by")
    @classmethod
    def _not_reserved(cls, names: Sequence[str] | None) -> Sequence[str] | None:
        for name in names or []:
            if name.lower() in CELL_COLUMNS:
                raise ValueError(
                    f"cells always have a column {name.lower()!r}. Leave it out, "
                    "or give your own column another name under `columns`"
                )
        return names and ["sex" if name.lower() == "sex" else name for name in names]

    @field_validator("since_entry")
    @classmethod
    def _whole_months(cls, years: list[float] | None) -> list[float] | None:
        if years is not None:
            if years[:1] != [0] or any(a >= b for a, b in pairwise(years)):
                raise ValueError(
                    "must be years that rise from 0. To leave out the first, set a latency"
                )
            if any(abs(12 * year - round(12 * year)) > 0.01 for year in years):
                raise ValueError("each band must start at a whole number of months, such as 0.5")
        return years


class Analysis(Section):
    """One `[[analysis]]`. Its other keys are the arguments of its kind."""

    model_config = ConfigDict(extra="allow")

    name: str
    kind: str
    title: str | None = None
