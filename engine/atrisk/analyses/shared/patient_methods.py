"""The sentences of a methods section that say which patients were followed, and for how long."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from atrisk.analyses.kind import Options
from atrisk.labels.metadata import Metadata
from atrisk.presentation.wording import printable


def _day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def patient_methods(options: Options, metadata: Metadata) -> Iterator[str]:
    dates, window = options["diagnosed"], options["window"]
    when = f"from {_day(dates[0])} to {_day(dates[1])}" if dates else "in the study's window"
    yield (
        f"Patients were those diagnosed {when}, at ages {metadata.age_bands[0]} to "
        f"{metadata.max_age}, with their first tumour of the site. Any that the data mark as "
        "known only from a death certificate or an autopsy were left out."
    )
    if options["exclude_zero_survival"]:
        yield "So were patients with no day after that of diagnosis."
    yield (
        "Patients were followed from the day of diagnosis to death, emigration, exit or the end "
        "of the study."
    )
    if window:
        approach = "hybrid" if options["hybrid_from"] else "period"
        yield (
            f"By the {approach} approach, only the days from {_day(window[0])} to "
            f"{_day(window[1])} were counted."
        )
    if options["hybrid_from"]:
        yield f"Those diagnosed from {_day(options['hybrid_from'])} counted from diagnosis."


def life_table_methods(options: Options) -> str:
    if options["mortality"] is None:
        return (
            "Expected deaths came from the register's own death rates, by sex, year of age and "
            "calendar year."
        )
    return f"Expected deaths came from a life table{file_named(options['mortality'])}, day by day."


def file_named(given: Any) -> str:
    """Such as ` (popmort.csv)`, or nothing for a table that was no file."""
    source = given.get("source") if isinstance(given, Mapping) else given
    return f" ({printable(Path(source).name)})" if isinstance(source, str | Path) else ""
