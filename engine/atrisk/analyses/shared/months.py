"""Time since diagnosis, in the months that survival is estimated by."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

MOST_YEARS = 100


def first_day(month: int) -> int:
    """Month k starts on day k x 365.25 / 12, rounded up. Day 0 is the day of diagnosis."""
    return -(-month * 487 // 16)


def months_in(years: float) -> int:
    return round(12 * years)


def _whole_months(years: float) -> float:
    if abs(12 * years - months_in(years)) > 0.01:
        raise ValueError("must be years that make a whole number of months, such as 0.5 or 5")
    return years


def _rising(times: Sequence[float]) -> Sequence[float]:
    if any(months_in(a) >= months_in(b) for a, b in pairwise([0, *times])):
        raise ValueError("must be years above 0, each larger than the one before")
    return times


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, int | float) else given


Time = Annotated[int | float, Field(ge=0, le=MOST_YEARS), AfterValidator(_whole_months)]
Times = Annotated[
    Sequence[Time], BeforeValidator(_listed), Field(min_length=1), AfterValidator(_rising)
]
