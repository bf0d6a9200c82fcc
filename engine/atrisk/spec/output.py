"""`[output]`: how a run's results are written, and what may not be shown in them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from atrisk.spec.section import Section, Whole

Count = Annotated[Whole, Field(ge=2, le=1000)]


class Output(Section):
    title: str | None = None
    parquet: bool = False
    threshold: Count | None = None
    round_to: Count | None = None

    @model_validator(mode="after")
    def _one_control(self) -> Self:
        if self.threshold and self.round_to:
            raise ValueError("give threshold or round_to, not both")
        return self

    @property
    def least_count(self) -> int | None:
        """The smallest count that may be given away, if the study has disclosure control."""
        return self.threshold or self.round_to
