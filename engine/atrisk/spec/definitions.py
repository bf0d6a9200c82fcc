"""Definitions of the population at risk: the bundled five, and `[definitions.NAME]`."""

from typing import Annotated

from pydantic import Field

from atrisk.reference import ANY_CANCER, SKIN
from atrisk.spec.section import MAX_AGE, Names, Section, Whole

AGGREGATE = "aggregate"


class Definition(Section):
    """Which diagnoses end a person's time at risk."""

    stop_at_site: bool = True
    stop_at: Names = Field(default_factory=list)
    ignore: Names = Field(default_factory=list)
    lookback_years: Annotated[Whole, Field(ge=0, le=MAX_AGE)] | None = None


BUNDLED_DEFINITIONS = {
    AGGREGATE: Definition(stop_at_site=False),
    "all_tumours": Definition(stop_at_site=False),
    "site_specific": Definition(),
    "first_except_nmsc": Definition(stop_at=[ANY_CANCER], ignore=[SKIN]),
    "first_ever": Definition(stop_at=[ANY_CANCER]),
}
