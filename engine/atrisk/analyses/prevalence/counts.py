"""The prevalent cases and the population on each day, counted along with the study's cells."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Annotated, Any, Literal, get_args

import pandas as pd
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from atrisk.analyses.kind import Additions, OpenStudy, Options, Request
from atrisk.analyses.shared import standards
from atrisk.errors import StudyError
from atrisk.spec.section import MAX_AGE, Whole
from atrisk.spec.sites import DEATH

DEFAULT_WITHIN = (1, 3, 5, 10)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | range) else [value]


def _written_dates(value: Any) -> Any:
    if any(isinstance(day, int | float) for day in _listed(value)):
        raise ValueError("must be dates, such as 2020-12-31")
    return _listed(value)


def _without_total(value: Any) -> Any:
    """The total is always given, but a study may name it."""
    return [years for years in _listed(value) if years != "total"]


Dates = Annotated[Sequence[date], Field(min_length=1), BeforeValidator(_written_dates)]
Windows = Annotated[
    Sequence[Annotated[Whole, Field(ge=1, le=MAX_AGE)]], BeforeValidator(_without_total)
]
Counted = Literal["persons", "latest_tumour", "first_cancer", "tumours"]


def additions(given: Options) -> Additions:
    def read(key: str, form: Any, default: Any) -> Any:
        try:
            return TypeAdapter(form).validate_python(given.get(key))
        except ValidationError:
            return default  # A wrong value is reported when the analysis is rehearsed.

    lookups = {
        "census_days": {"on_day": [day and str(day) for day in read("on", Dates, [None])]},
        "prevalence_windows": {"years": read("within", Windows, DEFAULT_WITHIN)},
        "prevalence_rules": {"counted": [read("count", Counted, get_args(Counted)[0])]},
    }
    steps = ["prevalence_counts", "first_registered_year", *standards.additions(given).steps]
    return Additions(steps, {name: pd.DataFrame(c, dtype=object) for name, c in lookups.items()})


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    spec, start, end = study.spec, study.spec.follow_up.start, study.spec.follow_up.end
    if not (spec.tables.persons and start and end):
        raise StudyError("needs register.persons, to know who is still alive")
    if spec.matching:
        raise StudyError("counts persons, and so does not go with [matching]")
    sites = [spec.used_sites[name] for name in spec.site_names if name != DEATH]
    if not sites or (not spec.tables.diagnoses and any(site.codes for site in sites)):
        raise StudyError("needs register.diagnoses, and a site other than death")
    on = options["on"] or [end]
    if outside := [day for day in on if not start - timedelta(1) <= day <= end]:
        raise StudyError(
            f"on: {outside[0]} is outside the study, which runs from {start} to {end}. "
            "Move follow_up.start or follow_up.end"
        )
    sums, first = (study.count(Request(s)) for s in ("prevalence_counts", "first_registered_year"))
    replaced = {"on": on, **standards.counts(study, options)[1]}
    if options["registered_from"] is None and len(first):
        replaced["registered_from"] = int(first["first_year"].iloc[0])
    return sums, replaced
