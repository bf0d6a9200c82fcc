"""The sections that say where the data are, who is followed, and how cells are cut."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from atrisk.studyfile.section import Age, AgeBands, Names, Section, Whole, Years
from atrisk.studyfile.sites import Coding

MAX_YEARS = 400
CELL_COLUMNS = ("site", "definition", "age", "period", "events", "person_days", "person_years")


class Source(Section):
    """One table: a file, a glob, a table's name or a DataFrame, and how to read it."""

    source: Any
    columns: dict[str, str] = {}
    derive: dict[str, str] = {}
    where: str | None = None


def _long_form(given: Any) -> Any:
    return given if isinstance(given, Mapping) or given is None else {"source": given}


AnySource = Annotated[Source | None, BeforeValidator(_long_form)]


class Register(Section):
    database: str | None = None
    persons: AnySource = None
    diagnoses: AnySource = None
    residence: AnySource = None
    population: AnySource = None
    coding: Coding = "icd10"

    @field_validator("database", mode="before")
    @classmethod
    def _path_as_text(cls, given: Any) -> Any:
        return given.__fspath__() if hasattr(given, "__fspath__") else given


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
    start: Day | None = None
    end: Day | None = None
    max_age: Age | None = None
    censor_at_emigration: bool = False
    latency_years: Age = 0
    latency_days: Annotated[Whole, Field(ge=0, le=50_000)] = 0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end:
            if self.end < self.start:
                raise ValueError(f"end ({self.end}) is before start ({self.start})")
            if self.start.year < 1600 or self.end.year - self.start.year >= MAX_YEARS:
                raise ValueError(
                    f"a study starts in 1600 or later and lasts at most {MAX_YEARS} years. "
                    "Set end to the last day that the register covers"
                )
        return self


class Cells(Source):
    """How cells are cut; with `source`, the ready table that they are summed from."""

    source: Any = None
    sites: Annotated[Names, Field(min_length=1)] = Field(default_factory=lambda: ["who29"])
    definitions: Annotated[Names, Field(min_length=1)] | None = None
    by: Names | None = None
    age: AgeBands | None = None
    period: Annotated[Whole, Field(ge=1)] | Years | None = None

    @field_validator("by")
    @classmethod
    def _not_reserved(cls, names: list[str] | None) -> list[str] | None:
        for name in names or []:
            if name.lower() in CELL_COLUMNS:
                raise ValueError(
                    f"cells always have a column {name.lower()!r}. Leave it out, "
                    "or give your own column another name under `columns`"
                )
        return names and ["sex" if name.lower() == "sex" else name for name in names]


class Analysis(Section):
    """One `[[analysis]]`. Its other keys are the arguments of its kind."""

    model_config = ConfigDict(extra="allow")

    name: str
    kind: str
