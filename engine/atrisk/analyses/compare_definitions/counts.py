"""The cells, and for the jackknife the cells of each random group of persons."""

import pandas as pd

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.analyses.shared import standards
from atrisk.spec.section import Section
from atrisk.spec.sections import PERSON_GROUP


class StudyKeys(Section):
    jackknife: bool = True


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    cells, replaced = standards.counts(study, options)
    if not options["jackknife"] or not study.spec.tables.persons:
        return cells, {**replaced, "jackknife": None}
    spec, known, standard = study.spec, study.metadata, options["standard"]
    needed = {*options["by"], *(() if isinstance(standard, str | int | None) else standard)}
    # Each factor multiplies the cells, so keep only those that the rate or a rule needs.
    complete = spec.cells.exclude_missing
    by = [
        name
        for name in (["sex"] if spec.cells.by is None else spec.cells.by)
        if name in needed
        or complete is True
        or name in (complete or ())
        or not study.has_column(name)
    ]
    periods = list(known.periods if "period" in needed else known.periods[:1])
    # A population table has no persons to group, so the register's own mean population stands in.
    grouped = spec.changed(
        tables={"population": None},
        follow_up={"max_age": known.max_age},
        cells={"by": [*by, PERSON_GROUP], "age": list(known.age_bands), "period": periods},
    )
    rows = study.count(
        Request("cells", grouped, reused_as=(*by, PERSON_GROUP, *periods), label="jackknife")
    )
    return cells, {**replaced, "jackknife": rows.rename(columns={PERSON_GROUP: "person_group"})}
