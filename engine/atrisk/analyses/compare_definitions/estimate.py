"""How far each definition's rate lies from a reference definition's."""

import pandas as pd

from atrisk.analyses.shared.base import Per, Result, analysis, require
from atrisk.analyses.shared.rate import AgeRange, Rate
from atrisk.analyses.shared.standards import Standard
from atrisk.errors import StudyError
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import AgeBands, Names


@analysis
def compare_definitions(
    cells: pd.DataFrame,
    by: Names = (),
    standard: Standard | None = None,
    *,
    reference: str = "site_specific",
    age: AgeBands | None = None,
    age_range: AgeRange | None = None,
    per: Per = 100_000,
) -> Result:
    """The difference and the ratio of each other definition's rate to that under `reference`.

    `lower` and `upper` are empty: definitions share most of their cases, so intervals for
    independent rates would be far too wide. The other arguments are those of `rates`.
    """
    require(cells, ["definition"])
    if "measure" in by:
        raise StudyError("by: 'measure' is a column of the result, so it cannot be a factor")
    metadata = Metadata.of(cells)
    known = sorted({*cells["definition"], *metadata.definitions})
    if known and (reference not in known or len(known) < 2):
        raise StudyError(
            f"needs cells under the reference definition {reference!r} and at least one other, "
            f"but they have {', '.join(known)}"
        )
    table = Rate(standard, age, age_range, per=per).table(cells, metadata, by)
    keys = list(table.columns[: table.columns.get_loc("events")])
    groups = [key for key in keys if key != "definition"]
    others = pd.DataFrame({"definition": [name for name in known if name != reference]}, dtype=str)

    # A group with no time under one definition has no row there, but is still shown.
    wanted = table[groups].drop_duplicates() if groups else pd.DataFrame(index=range(1))
    wanted = wanted.merge(others, how="cross")[keys].sort_values(keys, ignore_index=True)
    own = wanted.merge(table, how="left", on=keys)
    base = wanted.assign(definition=reference).merge(table, how="left", on=keys)

    note = own["note"].fillna("no time at risk")
    base_note = f"{reference}: " + base["note"].fillna("no time at risk").astype(str)
    note = note.mask(base["estimate"].isna() & own["estimate"].notna(), base_note)
    is_zero = base["estimate"] == 0
    difference = wanted.assign(
        measure="difference", estimate=own["estimate"] - base["estimate"], note=note
    )
    ratio = wanted.assign(
        measure="ratio",
        estimate=own["estimate"] / base["estimate"].mask(is_zero),
        note=note.mask(is_zero, f"{reference}: the rate is 0"),
    )
    both = pd.concat([difference, ratio]).sort_index(kind="stable")
    both = both.assign(lower=float("nan"), upper=float("nan"))
    return Result(both[[*keys, "measure", "estimate", "lower", "upper", "note"]])
