"""Applies a study's disclosure control to its results, before anything is written or drawn."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from atrisk.disclosure.audit import Audit, Rule, Shown
from atrisk.disclosure.rounding import coarse_step, significant, to_multiple
from atrisk.disclosure.within_tables import TableAudit
from atrisk.errors import StudyError
from atrisk.spec.output import Output
from atrisk.spec.study import Spec
from atrisk.stats.estimates import WITHHELD, Analysed, digits_kept

_COUNTS = ("events", "cases", "controls")


def check_controllable(spec: Spec, factors: Sequence[str]) -> None:
    if spec.output.least_count and "person_id" in map(str.lower, factors):
        raise StudyError("cells by person_id name each person, so [output] cannot protect them")


def protected(
    spec: Spec,
    cells: pd.DataFrame,
    analyses: Sequence[Analysed],
    rule_of: Callable[[Audit, Analysed], Rule],
    least: int,
) -> tuple[pd.DataFrame, list[Analysed]]:
    """The cells and the analyses, without anything that would reveal a count under `least`."""
    audit = (TableAudit if spec.output.protect == "within_tables" else Audit)(spec, cells, least)
    audits = [audit.for_analysis() for _ in analyses]
    rules = [rule_of(own, analysis) for own, analysis in zip(audits, analyses, strict=True)]
    for own_audit, rule in zip(audits, rules, strict=True):
        own_audit.release(rule.wanted)
    found = []
    for analysis, rule in zip(analyses, rules, strict=True):
        shown, parts = rule.shown(), {}
        keys = [*audit.index.keys, "age", *rule.labels]
        counts = [name for name in (*_COUNTS, *rule.counts) if name not in rule.estimated]
        for part, table in analysis.parts.items():
            table = table.head(0) if part in rule.emptied else table
            own = shown.get(part, Shown(np.zeros(len(table), dtype=bool)))
            parts[part] = _masked(table, own, keys, counts, spec.output, least, rule.coarse)
        found.append(replace(analysis, parts=parts, is_rounded=True))

    singles = list(np.arange(len(cells))[:, None])
    if not audit.shows_weighted:
        audit.release(singles)
    is_shown = Shown(audit.known(singles), {"person_days": np.zeros(len(cells), dtype=bool)})
    masked = _masked(cells, is_shown, audit.index.keys, _COUNTS, spec.output, least)
    masked.attrs = cells.attrs
    return masked, found


def _masked(
    table: pd.DataFrame,
    shown: Shown,
    keys: Collection[str],
    counts: Collection[str],
    output: Output,
    least: int,
    coarse: Collection[str] = (),
) -> pd.DataFrame:
    """Every number that is not a key is hidden or made coarse, whatever its column is called."""
    table, step = pd.DataFrame(table).infer_objects().copy(), coarse_step(least)
    numbers = [c for c in table.select_dtypes("number") if c not in keys]
    # A row with very little person-time has very few persons. Its rate and limits would reveal
    # that time, so they are withheld too.
    has_time = ~(table["person_years"] < step).to_numpy() if "person_years" in numbers else True
    digits = [digits_kept(row) for row in table.to_dict("records")] if "estimate" in table else 3
    is_hidden, by_column = np.zeros(len(table), dtype=bool), {**shown.columns, **shown.asides}
    for name in numbers:
        values, is_shown = table[name], by_column.get(name, shown.rows) & has_time
        if name in counts:
            if output.round_to:
                values, is_shown = to_multiple(values, output.round_to), np.ones_like(is_shown)
            values = values.astype("Int64") if (values.dropna() % 1 == 0).all() else values
        elif name in coarse:
            values = to_multiple(values, step).astype("Int64")
        elif name == "person_years":
            values = to_multiple(values, step)
            is_shown = has_time if output.round_to else is_shown
        elif name == "person_days" or name.startswith("df"):
            values = values.astype("Int64")
        else:
            values = significant(values, digits)
        if name not in shown.asides:
            is_hidden |= ~is_shown
        table[name] = values.where(is_shown)
    if "note" in table:
        table["note"] = table["note"].mask(is_hidden, WITHHELD)
    return table if shown.dropped is None else table[~shown.dropped].reset_index(drop=True)
