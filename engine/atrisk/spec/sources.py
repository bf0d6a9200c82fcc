"""The tables that a study reads, and how each is to be read."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from atrisk.spec.presets import with_preset
from atrisk.spec.section import Age, Days, Names, Section, Whole, listed
from atrisk.spec.sites import Coding

RecordCoding = Literal["icd10", "icd9", "icd8", "icd7", "icd7_sweden", "icdo3", "atc", "other"]
Level = str | bool | int | float
Levels = Annotated[list[Level], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class Regrouping(Section):
    """Which values of a column make each level, which count as missing, and which are excluded."""

    levels: dict[str, Levels] = {}
    missing: Levels = []
    exclude: Levels = []

    @model_validator(mode="after")
    def _once_each(self) -> Self:
        named = [
            str(v) for group in (*self.levels.values(), self.missing, self.exclude) for v in group
        ]
        for value in named:
            if named.count(value) > 1:
                raise ValueError(f"the value {value!r} is listed twice")
        return self


class Recode(Regrouping):
    """A factor made from a column: by merging its values, or by cutting it at lower bounds."""

    column: str | None = None
    cut: list[int | float] = []
    labels: list[str] = []
    male: Regrouping | None = None
    female: Regrouping | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.cut and (self.levels or self.male or self.female):
            raise ValueError("give either cut or levels")
        if any(a >= b for a, b in pairwise(self.cut)):
            raise ValueError("each number in cut must be larger than the one before")
        if self.labels and len(set(self.labels)) != len(self.cut):
            raise ValueError("labels needs one distinct label for each number in cut")
        return self

    @property
    def order(self) -> list[Level]:
        """The levels as listed. The first is a model's baseline, unless it names another."""
        rules = [rule for rule in (self, self.male, self.female) if rule]
        listed = [*(self.labels or self.cut), *(level for rule in rules for level in rule.levels)]
        return list(dict.fromkeys(listed))


class Source(Section):
    """One table: a file, a glob, a table's name or a DataFrame, and how to read it."""

    source: Any
    columns: dict[str, str] = {}
    derive: dict[str, str] = {}
    recode: dict[str, Recode] = {}
    where: str | None = None
    missing: Annotated[list[str | int], BeforeValidator(listed)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    six_digit_dates: Literal["yyyymm", "yymmdd", "ddmmyy", "yyyyww"] | None = None
    two_digit_years_from: Annotated[Whole, Field(ge=1600, le=2900)] | None = None
    date_numbers: Literal["excel", "sas", "stata", "r", "spss", "decimal_year"] | None = None
    age_groups: Literal["five_year", "seer"] | None = None
    missing_age: Annotated[list[str | int], BeforeValidator(listed)] | None = None
    encoding: str | None = None
    header_row: Annotated[Whole, Field(ge=1)] | None = None
    sheet: str | None = None
    object: str | None = None
    preset_columns: dict[str, list[str]] = Field(default_factory=dict, exclude=True)
    """The names that a preset tries for each column. Unlike those in `columns`, they may be
    absent."""


class Population(Source):
    counted: Literal["mean", "year_end", "person_years"] = "mean"


class Lookup(Source):
    """A reference table that an analysis names: a standard population, rates or mortality."""

    per: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    denominator: Any = None
    """A second file, laid out like `source`, with the person-years for its counts."""


class Exposures(Source):
    lag_years: Age = 0
    lag_days: Days = 0
    unexposed: str = "none"


class Records(Source):
    """A table of dated codes, such as hospital stays or prescriptions."""

    code_columns: Annotated[Names, Field(min_length=1)] = ("code",)
    coding: str | None = None
    """A coding, or the column that gives each row's."""


class Subjects(Source):
    """Case-control data. Without `controls`, each row is one subject, and `cases` is 1 or 0."""

    cases: str = "cases"
    controls: str | None = None


class Register(Section):
    database: str | None = None
    # pydantic's classes already have a method named `schema`.
    table_schema: str | None = Field(None, alias="schema")
    preset: Literal["omop", "sweden", "nordcan"] | None = None
    persons: Source | None = None
    diagnoses: Source | None = None
    residence: Source | None = None
    migrations: Source | None = None
    deaths: Source | None = None
    exposures: Exposures | None = None
    population: Population | None = None
    records: dict[str, Records] = {}
    coding: Coding = "icd10"
    fill_dates: Literal["middle", "first", "last"] = "middle"
    exclude_impossible: bool = False
    multiple_primaries: Literal["iarc_2004"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _long_forms(cls, given: Any) -> Any:
        """Expand `persons = "a.csv"` to `persons = { source = "a.csv" }`, and apply the preset."""
        if not isinstance(given, Mapping):
            return given
        short = {r: v for r, v in given.items() if r in ROLES and not isinstance(v, Mapping | None)}
        long: dict[str, Any] = {role: {"source": value} for role, value in short.items()}
        if isinstance(records := given.get("records"), Mapping):
            long["records"] = {
                name: own if isinstance(own, Mapping) else {"source": own}
                for name, own in records.items()
            }
        return with_preset({**given, **long})

    @field_validator("database", mode="before")
    @classmethod
    def _path_as_text(cls, given: Any) -> Any:
        return given.__fspath__() if hasattr(given, "__fspath__") else given


ROLES = ("persons", "diagnoses", "residence", "migrations", "deaths", "exposures", "population")
