"""The cohort's cells, cut to meet the reference; and the register's own rates as a reference."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.analyses.shared import outside
from atrisk.analyses.shared.ages import Bands
from atrisk.analyses.shared.base import check_known
from atrisk.errors import Doubt, StudyError, counted
from atrisk.labels.metadata import Metadata
from atrisk.spec.definitions import AGGREGATE, BUNDLED_DEFINITIONS
from atrisk.spec.section import MAX_AGE, Section, listed, validated
from atrisk.spec.sections import Cells, FollowUp

NOT_STRATA = (*outside.VALUES, "definition")
# Where the cells are cut more finely than the study's bands, these columns hold the finer bands.
FINE = {"age": "fine_age", "period": "fine_period"}
_OF_THE_REGISTER = {"start", "end", "max_age", "censor_at_emigration"}


class StudyKeys(Section):
    reference: pd.DataFrame | Mapping[str, Any] | str | Sequence[str]
    strata: str | Sequence[str] | None = None
    reference_age: Any = None
    reference_period: Any = None


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    if isinstance(options["reference"], str | Sequence):
        strata = list(listed("sex" if options["strata"] is None else options["strata"]))
        reference = _register_cells(study, options, strata)
        cells = _cut_to_meet(study, reference)
        return cells, {"reference": _with_empty_strata(reference, cells, strata)}
    for key in ("strata", "reference_age", "reference_period"):
        if options[key] is not None:
            raise StudyError(f"{key} is only for a reference that names definitions")
    if not study.spec.is_register:
        return study.count(Request("cells")), {}
    return _cut_to_meet(study, as_table(options["reference"])), {}


def as_table(reference: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    try:
        return reference if isinstance(reference, pd.DataFrame) else pd.DataFrame(reference)
    except ValueError:
        raise StudyError("reference: give a file, or lists of one length") from None


def bounded(reference: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, list[int]]]:
    """The reference with lower bounds, and each age and year at which its rate changes or ends."""
    cuts, what, stated = {}, outside.name_of(reference, "the reference"), Metadata.of(reference)
    for name, starts in (("age", stated.age_bands), ("period", stated.periods)):
        if name == "age" or name in reference:
            reference, scale = outside.with_bounds(reference, name, what)
            cuts[name] = sorted({*scale.cuts, *starts})
    if stated.max_age is not None:
        cuts["age"] = sorted({*cuts["age"], stated.max_age + 1})
    return reference, cuts


def _register_cells(study: OpenStudy, options: Options, strata: list[str]) -> pd.DataFrame:
    """The cells of the whole register, before the study chooses its cohort.

    Their bands do not follow the study's, so bands chosen for display change no expected count.
    """
    spec, definitions = study.spec, list(listed(options["reference"]))
    if not definitions:
        raise StudyError("reference: name a file or a definition")
    given = {key: options[f"reference_{key}"] for key in ("age", "period")}
    bands = validated(Cells, given, "reference_age or reference_period")
    known = BUNDLED_DEFINITIONS | spec.definitions
    check_known(definitions, known, "reference: {!r} is neither a file nor a definition")
    if not spec.is_register or (not spec.tables.persons and definitions != [AGGREGATE]):
        raise StudyError("reference: rates under a definition need register.persons")
    window = FollowUp(**spec.follow_up.model_dump(include=_OF_THE_REGISTER))
    ages = bands.age or study.population_ages
    cells = {"definitions": definitions, "by": strata, "age": ages, "period": bands.period}
    cells |= {"age_at_entry": None, "since_entry": None, "exclude_missing": False}
    whole = spec.changed(tables={"exposures": None}, cells=cells)
    whole = whole.model_copy(
        update={"follow_up": window, "covariates": {}, "exposures": {}, "matching": None}
    )
    counts_deaths = {
        name in own.death_definitions for own in (spec, whole) for name in own.used_definitions
    }
    if len(counts_deaths) > 1:
        raise StudyError(
            "reference: deaths would be compared with expected diagnoses, or the reverse. Give the "
            "study's definitions and the reference's one outcome, with cells.outcome"
        )
    return study.count(Request("cells", whole, label="reference"))


def _cut_to_meet(study: OpenStudy, reference: pd.DataFrame) -> pd.DataFrame:
    """The cohort's cells, on the reference's strata and bands where those are finer."""
    ours, theirs = study.metadata, bounded(reference)[1]
    bands = {"age": list(ours.age_bands), "period": list(ours.periods)}
    last: Options = {
        "age": MAX_AGE if ours.max_age is None else ours.max_age,
        "period": ours.last_year,
    }
    finer = {
        name: sorted({*own, *(int(c) for c in theirs.get(name, ()) if own[0] < c <= last[name])})
        for name, own in bands.items()
    }
    taken = (*NOT_STRATA, "site", *bands, *study.by, *study.spec.time_factors)
    strata = [name for name in reference if name not in taken and study.has_column(name)]
    if not strata and finer == bands:
        return study.count(Request("cells"))
    changed = study.spec.changed(cells=finer | {"by": [*study.by, *strata]})
    cells = study.count(Request("cells", changed))
    for name, own in bands.items():
        cells[FINE[name]], cells[name] = cells[name], Bands(own).place(cells[name])
    return cells


def _with_empty_strata(
    reference: pd.DataFrame, cells: pd.DataFrame, strata: list[str]
) -> pd.DataFrame:
    """Where the register has no time in a stratum and period, use the stratum's in all periods."""
    if reference.empty or cells.empty:
        return reference
    keys = ["site", *strata, "age"]
    wanted, stated = cells[keys[:-1]].copy(), Metadata.of(reference)
    for name, starts in (("age", stated.age_bands), ("period", stated.periods)):
        own = cells[FINE[name] if FINE[name] in cells else name]
        wanted[name] = Bands(starts).place(own)
    timed = reference[reference["person_years"] > 0]
    sums = ["events", "person_years"]
    overall = timed.groupby(["definition", *keys], dropna=False)[sums].sum().reset_index()
    offered = wanted.drop_duplicates().merge(overall, on=keys)
    labels = ["definition", *keys, "period"]
    is_lacking = offered.merge(timed[labels], "left", labels, indicator=True)["_merge"] != "both"
    if not is_lacking.any():
        return reference
    Doubt(
        "sparse_reference",
        "The register, as a reference, has no time at risk in "
        f"{counted(int(is_lacking.sum()), 'stratum', 'strata')} where the cohort has some.",
        "Each takes the rate of its age band in all periods together. To use wider bands "
        "throughout, set reference_age or reference_period.",
    ).warn()
    whole = pd.concat([timed, offered[is_lacking]], ignore_index=True)
    whole.attrs = stated.as_attrs()
    return whole
