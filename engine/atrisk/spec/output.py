"""`[output]`: how a run's results are written, and what may not be shown in them."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from atrisk.spec.section import Section, Whole

Count = Annotated[Whole, Field(ge=2, le=1000)]
Words = Annotated[str, Field(pattern=r"\S")]


class Label(Section):
    """The words that the report prints for one factor. The CSV files keep the data's own."""

    title: Words | None = None
    levels: dict[str, Words] = {}

    @field_validator("levels")
    @classmethod
    def _distinct(cls, levels: dict[str, str]) -> dict[str, str]:
        for text in levels.values():
            if list(levels.values()).count(text) > 1:
                raise ValueError(f"two levels have the label {text!r}. To merge them, use recode")
        return levels


class Output(Section):
    title: str | None = None
    labels: dict[str, Label] = {}
    parquet: bool = False
    threshold: Count | None = None
    round_to: Count | None = None
    protect: Literal["across_tables", "within_tables"] = "across_tables"

    @model_validator(mode="after")
    def _one_control(self) -> Self:
        if self.threshold and self.round_to:
            raise ValueError("give threshold or round_to, not both")
        if self.protect == "within_tables" and not self.least_count:
            raise ValueError("protect has no effect without threshold or round_to")
        return self

    @property
    def least_count(self) -> int | None:
        """The smallest count that may be given away, if the study has disclosure control."""
        return self.threshold or self.round_to
