"""A study on an open engine: its steps evaluated, with the checks that must come first."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from atrisk.compiler.compile import Compiled, Needs, compile_study
from atrisk.engines.base import Backend
from atrisk.errors import Doubt, StudyError, log
from atrisk.inputs.steps import exposure_factors
from atrisk.labels.bands import Scale
from atrisk.plan import Plan, parse_step
from atrisk.spec.sites import overlapping
from atrisk.spec.study import Spec
from atrisk.stats.levels import is_alphabetical_against_meaning
from atrisk.study import attrition, problems

# What follows the factors in each step that analyses read.
_COLUMNS = {
    "cells": ["age", "period", "events", "person_years"],
    "risk_sets": ["time_scale", "time", "at_risk", "events", "competing"],
    "case_sums": ["cases", "known_ages", "age_sum", "age_squares"],
}


@dataclass(frozen=True)
class Session:
    spec: Spec
    backend: Backend
    needs: Needs
    compiled: Compiled
    found: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The steps evaluated so far."""
    is_rehearsal: bool = False
    """Steps have their columns, but no rows."""

    def evaluate(self, also: Sequence[str] = ()) -> None:
        """Find the cells, the flow table and the steps named, once the data pass their checks."""
        self.check_rows()
        for role, names in self.compiled.inputs.summed.items():
            if names:
                label = self.compiled.tables[role].label
                log.info("%s: adding up the rows that differ in %s", label, ", ".join(names))
        log.info("Counting events and person-time")
        names = list(dict.fromkeys(["cells", "flow", "link_problems", *also]))
        found = self.backend.evaluate(self.compiled.plan, names)
        problems.report(found["link_problems"], self.spec, self.compiled.tables)
        for name in found.keys() & _COLUMNS:
            keys = [c for c in found[name] if c in (*self.compiled.keys, "time_scale", "time")]
            found[name] = self._labelled(
                found[name].sort_values(keys, ignore_index=True) if keys else found[name]
            )
        self.found.update(found, flow=attrition.reconciled(found["flow"], found["cells"]))
        self._warn_of_losses(self.found["flow"], found["cells"])
        if (found["flow"]["reason"] == "unknown_age").any():
            counts = self.backend.evaluate(self.compiled.plan, ["unknown_ages"])["unknown_ages"]
            found["cells"].attrs["unknown_ages"] = counts.to_dict("list")

    def _warn_of_losses(self, lost: pd.DataFrame, cells: pd.DataFrame) -> None:
        spec, max_age = self.spec, self.compiled.grid.max_age
        if cells.empty and not spec.subjects:
            message = "Nobody has time at risk, so there are no cells."
            Doubt("no_time_at_risk", message, "The flow table says why.").warn()
        attrition.warn_of_exclusions(lost)
        if spec.is_register:
            if not cells.empty or spec.index_sites:
                attrition.warn_of_absent_sites(lost, cells)
            if max_age is not None and spec.follow_up.max_age is None:
                attrition.warn_of_older_ages(
                    lost, self.compiled.tables["population"].label, max_age
                )

    def step(self, name: str) -> pd.DataFrame:
        if name not in self.compiled.plan.steps:
            raise StudyError("needs a register; a ready table or [subjects] is not enough")
        if self.is_rehearsal and name not in self.found:
            labels = [
                key
                for key in self.compiled.keys
                if key not in ("age", "period") or self.spec.subjects
            ]
            numbers = ["cases", "controls"] if self.spec.subjects else _COLUMNS[name]
            columns = {c: pd.Series(dtype=str) for c in labels} | {
                c: pd.Series(dtype=int) for c in numbers
            }
            self.found[name] = self._labelled(pd.DataFrame(columns))
        return self.found[name]

    @contextmanager
    def other(self, spec: Spec, needs: Needs) -> Iterator["Session"]:
        """A variant of the study on the same engine."""
        with self.backend.scope():
            compiled = compile_study(spec, self.backend, needs)
            yield Session(spec, self.backend, needs, compiled, is_rehearsal=self.is_rehearsal)

    def other_cells(self, spec: Spec) -> pd.DataFrame:
        with self.other(spec, Needs(steps=(), is_for_spark=self.needs.is_for_spark)) as other:
            if not self.is_rehearsal:
                other.evaluate()
            return other.step("cells")

    def check_rows(
        self, plan: Plan | None = None, step: str = "row_problems", only_misreadings: bool = False
    ) -> None:
        """Rows are checked before tables are linked, since duplicate ids could multiply a join."""
        log.info("Checking the rows")
        found = self.backend.evaluate(plan or self.compiled.plan, [step])[step]
        found = self.with_misreadings(found)
        if only_misreadings:
            found = found[found["is_misread"].astype(bool)]
        problems.report(found, self.spec, self.compiled.tables)

    def with_misreadings(self, found: pd.DataFrame) -> pd.DataFrame:
        """Mark the faults that hold for most of a column. Excluding such rows is no remedy."""
        marks = []
        for row in found.to_dict("records"):
            role, count = row["source"], row["occurrences"]
            is_misread = False
            if problems.is_excludable(row) and role in self.compiled.tables:
                name = problems.field_name(self.spec, role, row["column_name"])
                step = self.compiled.plan.steps[f"input_{role}"]
                is_of_values = row["cause"] == "unreadable" and name in step.query.named_selects
                counted = f"count({name}) + {count}" if is_of_values else "count(*)"
                query = parse_step(
                    f"SELECT {counted} AS n FROM input_{role} "
                    "WHERE coalesce(left_out, '') <> 'filtered_out'"
                )
                is_misread = 2 * count > self.backend.answer(self.compiled.plan, query)["n"].iloc[0]
            marks.append(is_misread)
        return found.assign(is_misread=marks)

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Note on a table what its rows cannot show, such as the bands in which nobody has time."""
        spec, grid = self.spec, self.compiled.grid
        recodes = {name: r for source in spec.sources.values() for name, r in source.recode.items()}
        codes = self.compiled.inputs.codes
        levels: dict[str, list[Any]] = {
            name: list(own)
            for name, own in codes.items()
            if not is_alphabetical_against_meaning(list(own))
        }
        levels |= {name: recode.order for name, recode in recodes.items()}
        if exposures := spec.tables.exposures:
            for name in exposure_factors(spec, self.compiled.tables):
                levels[name] = [exposures.unexposed, *levels.get(name, ())]
        table.attrs["levels"] = levels
        if codes:
            table.attrs["codes"] = codes
        if not spec.subjects:
            table.attrs |= {"age_bands": list(grid.ages), "periods": list(grid.periods)}
            table.attrs["max_age"] = grid.max_age
        if any(
            scales.get("period", Scale({})).stated
            for scales in self.compiled.inputs.scales.values()
        ):
            table.attrs["last_year"] = grid.end.year
        if summed := {role: names for role, names in self.compiled.inputs.summed.items() if names}:
            table.attrs["summed_over"] = summed
        if spec.is_register:
            table.attrs |= {
                "definitions": list(spec.used_definitions),
                "sites": spec.site_names,
                "overlaps": overlapping(spec.used_sites, spec.site_names, spec.tables.coding),
                "last_year": grid.end.year,
                "years": ((grid.end - grid.start).days + 1) / 365.25,
            }
        return table
