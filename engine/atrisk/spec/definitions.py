"""Definitions of the population at risk: the five in `sql/`, and `[definitions.NAME]`."""

from importlib.resources import files
from typing import Annotated, Literal

import sqlglot
from pydantic import Field
from sqlglot import exp

from atrisk.spec.section import MAX_AGE, Names, Section, Whole

AGGREGATE = "aggregate"
Outcome = Literal["diagnosis", "death"]


class Definition(Section):
    """Which diagnoses end a person's time at risk."""

    stop_at_site: bool = True
    stop_at: Names = Field(default_factory=list)
    ignore: Names = Field(default_factory=list)
    lookback_years: Annotated[Whole, Field(ge=0, le=MAX_AGE)] | None = None
    outcome: Outcome | None = None
    """What its events are, if not as `cells.outcome` says."""


def _bundled() -> dict[str, Definition]:
    text = files("atrisk.sql").joinpath("0_settings", "bundled_definitions.sql").read_text("utf-8")
    found = {}
    for row in sqlglot.parse_one(text, read="duckdb").find_all(exp.Tuple):
        name, stop_at_site, stop_at, ignored = (value.to_py() for value in row.expressions)
        found[name] = Definition(
            stop_at_site=stop_at_site,
            stop_at=[stop_at] if stop_at else [],
            ignore=[ignored] if ignored else [],
        )
    return found


BUNDLED_DEFINITIONS = _bundled()
