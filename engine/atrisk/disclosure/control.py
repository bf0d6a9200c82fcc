"""Applies a study's disclosure control to its results, before anything is written or drawn."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from atrisk.analyses.results import Results, analysed
from atrisk.disclosure.ledger import Ledger
from atrisk.disclosure.rounding import (
    coarse_flow,
    coarse_step,
    digits_kept,
    significant,
    to_multiple,
)
from atrisk.disclosure.rules import RULES, Audit, Shown
from atrisk.disclosure.sources import Sources
from atrisk.errors import StudyError
from atrisk.spec.output import Output
from atrisk.spec.sites import DEATH
from atrisk.spec.study import Spec

WITHHELD = "withheld"
_COUNTS = ("events", "observed", "cases", "controls", "unknown_ages", "events_left_out", "subjects")
_LABELS = ("age", "to_age", "step")


def check_controllable(spec: Spec, factors: Sequence[str]) -> None:
    if spec.output.least_count and "person_id" in map(str.lower, factors):
        raise StudyError("cells by person_id name each person, so [output] cannot protect them")


R = TypeVar("R", bound=Results)


def protected(results: R) -> R:
    """The results with all that the study's `[output]` forbids taken out."""
    spec, cells = results._spec, results.cells
    least = spec.output.least_count
    if not least:
        return results
    sources = Sources(cells)
    strata = [key for key in sources.keys if key not in ("site", "definition")]
    columns = ["cases", "controls"] if spec.subjects else ["events"]
    ledgers = {name: Ledger(cells, strata, name, least) for name in columns}
    has_deaths = bool(spec.tables.persons) or DEATH in set(cells.get("site", ()))
    audit = Audit(sources, ledgers, has_deaths)
    analyses = analysed(results)
    rules = {a.name: RULES[a.kind](audit, a) for a in analyses if a.kind in RULES}

    # What is released first is least likely to be refused: the study's first analyses; in each,
    # the usual definition; and then the largest counts, so that a small one covers a small one.
    definitions = cells.get("definition", pd.Series("", index=cells.index))
    is_usual = (definitions == "site_specific").to_numpy()
    for rule in rules.values():
        _release(audit, next(rule), is_usual)
    tables = {}
    for analysis in analyses:
        shown = next(rules[analysis.name]) if analysis.name in rules else {}
        for part, table in analysis.parts.items():
            # A curve's very rows tell when each event happened.
            table = table.head(0) if part == "curves" else table
            own = shown.get(part, Shown(np.zeros(len(table), dtype=bool)))
            keys = [*sources.keys, *_LABELS]
            tables[analysis.table_name(part)] = _masked(table, own, keys, spec.output, least)

    singles = list(np.arange(len(cells))[:, None])
    if not audit.has_blends:
        _release(audit, singles, is_usual)
    is_shown = Shown(audit.known(singles), {"person_days": np.zeros(len(cells), dtype=bool)})
    cells = _masked(cells, is_shown, sources.keys, spec.output, least)
    cells.attrs = results.cells.attrs
    return replace(results, cells=cells, flow=coarse_flow(results.flow, least), tables=tables)


def _release(audit: Audit, sets: Sequence[np.ndarray], is_usual: np.ndarray) -> None:
    for rows in sorted(sets, key=lambda own: (not is_usual[own].any(), -audit.total(own))):
        ledgers = audit.ledgers.values()
        if any(own.total(rows) >= own.least for own in ledgers) and audit.are_safe([rows]):
            for ledger in ledgers:
                ledger.release(rows)


def _masked(
    table: pd.DataFrame, shown: Shown, keys: Collection[str], output: Output, least: int
) -> pd.DataFrame:
    """Every number that is not a key is hidden or made coarse, whatever its column is called."""
    table, step = pd.DataFrame(table).infer_objects().copy(), coarse_step(least)
    numbers = [c for c in table.select_dtypes("number") if c not in keys]
    counts = [name for name in numbers if name in _COUNTS]
    # Very little person-time is very few persons, and a rate or a limit would tell how little.
    has_time = (table["person_years"] >= step).to_numpy() if "person_years" in numbers else True
    digits = [digits_kept(row) for row in table.to_dict("records")] if "estimate" in table else 3
    is_hidden = np.zeros(len(table), dtype=bool)
    for name in numbers:
        values, is_shown = table[name], shown.columns.get(name, shown.rows) & has_time
        if name in counts:
            if output.round_to:
                values, is_shown = to_multiple(values, output.round_to), np.ones_like(is_shown)
            values = values.astype("Int64") if (values.dropna() % 1 == 0).all() else values
        elif name == "person_years":
            values = to_multiple(values, step)
            is_shown = has_time if output.round_to else is_shown
        elif name == "person_days" or name.startswith("df"):
            values = values.astype("Int64")
        else:
            values = significant(values, digits)
        is_hidden |= ~is_shown
        table[name] = values.where(is_shown)
    if "note" in table:
        table["note"] = table["note"].mask(is_hidden, WITHHELD)
    return table
