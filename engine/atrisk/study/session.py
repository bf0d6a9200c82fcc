"""A study on an open engine: its steps evaluated, with the checks that must come first."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from atrisk.analyses.kind import Request
from atrisk.compiler.compile import Compiled, Needs, compile_study
from atrisk.compiler.export.script import script
from atrisk.compiler.export.sources import exported
from atrisk.dialects.text import checked_dialect
from atrisk.engines.base import Backend, as_text
from atrisk.errors import Doubt, StudyError, log
from atrisk.inputs.steps import exposure_factors
from atrisk.labels.bands import Scale
from atrisk.labels.metadata import Metadata
from atrisk.plan import Plan, parse_step
from atrisk.spec.sites import overlapping
from atrisk.spec.study import Spec
from atrisk.stats.grouping import in_order
from atrisk.stats.levels import is_alphabetical_against_meaning
from atrisk.study import attrition, problems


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
    reusable: dict[object, tuple[pd.DataFrame, "Session"]] = field(default_factory=dict)
    """The answers to requests that a later analysis may repeat."""

    def evaluate(self, also: Sequence[str] = ()) -> None:
        """Find the cells, the flow table and the steps named, once the data pass their checks."""
        self.check_rows()
        for role, names in self.compiled.inputs.summed.items():
            if names:
                label = self.compiled.tables[role].label
                log.info("%s: adding up the rows that differ in %s", label, ", ".join(names))
        log.info("Counting events and person-time")
        names = list(dict.fromkeys(["cells", "flow", "link_problems", *also]))
        found = self.backend.coded(self.compiled.plan, names)
        problems.report(as_text(found["link_problems"]), self.spec, self.compiled.tables)
        for name in names:
            is_wanted = name in ("cells", *also)
            found[name] = self._finished(name, found[name]) if is_wanted else as_text(found[name])
        self.found.update(found, flow=attrition.reconciled(found["flow"], found["cells"]))
        self._warn_of_losses(self.found["flow"], found["cells"])
        if (found["flow"]["reason"] == "unknown_age").any():
            counts = self.backend.evaluate(self.compiled.plan, ["unknown_ages"])["unknown_ages"]
            found["cells"].attrs = replace(
                self.metadata, unknown_ages=counts.to_dict("list")
            ).as_attrs()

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

    def count(self, request: Request) -> tuple[pd.DataFrame, "Session"]:
        """The rows that an analysis asks for, and the session that counted them."""
        if request.factors is not None:
            return self._narrowed(request.step, request.factors)
        if request.reused_as is None:
            return self._counted(request)
        key = (request.reused_as, self.is_rehearsal)
        if key not in self.reusable:
            self.reusable[key] = self._counted(request)
        rows, session = self.reusable[key]
        return rows.copy(), session

    def _narrowed(self, step: str, factors: Sequence[str]) -> tuple[pd.DataFrame, "Session"]:
        other = replace(self, compiled=self.compiled.narrowed(step, factors), found={})
        if self.is_rehearsal:
            return other.step(step), other
        plan = other.compiled.plan
        return other._finished(step, self.backend.answer(plan, plan.steps[step].query)), other

    def _counted(self, request: Request) -> tuple[pd.DataFrame, "Session"]:
        step, own = request.step, self.needs
        if request.spec is not None or request.patients:
            own = Needs(factors=own.factors, dialect=own.dialect)
        elif step in ("cells", *own.steps) and not request.lookups and not request.measures:
            return self.step(step), self
        steps = list(filter(None, [step, *request.checks, request.flow]))
        needs = replace(
            own,
            steps=[*own.steps, *steps],
            lookups={**own.lookups, **request.lookups},
            measures=request.measures,
            patients=request.patients,
        )
        with self.other(request.spec or self.spec, needs) as other:
            if not self.is_rehearsal:
                # A changed study may reach rows that this one does not, so it gets all the checks.
                if request.spec is None:
                    other.check_rows()
                    found = self.backend.coded(other.compiled.plan, steps)
                    other.found.update({n: other._finished(n, found[n]) for n in steps})
                else:
                    other.evaluate(steps)
                for name, check in request.checks.items():
                    check(other.step(name))
            if request.flow:
                other.step(request.flow)
            return other.step(step), other

    def step(self, name: str) -> pd.DataFrame:
        plan = self.compiled.plan
        if name not in plan.steps:
            raise StudyError("needs a register; a ready table or [subjects] is not enough")
        if name not in self.found:
            rows = (
                self._no_rows(name) if self.is_rehearsal else self.backend.coded(plan, [name])[name]
            )
            self.found[name] = self._finished(name, rows)
        return self.found[name]

    def _no_rows(self, name: str) -> pd.DataFrame:
        """The columns that the step's SELECT names, with factors as text and others as numbers."""
        compiled, names = self.compiled, self.compiled.plan.steps[name].query.named_selects
        if name == "cells":
            sums = ["cases", "controls"] if self.spec.subjects else ["events", "person_years"]
            names = [*compiled.keys, *sums]
        text = ("site", "definition", *compiled.factors)
        return pd.DataFrame({n: pd.Series(dtype=str if n in text else int) for n in names})

    def _finished(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows in an order that is the same on every engine, and with their metadata."""
        if keys := self._order(name):
            rows = in_order(rows, keys)
        rows = as_text(rows)
        rows.attrs = self.metadata.as_attrs()
        return rows

    def _order(self, name: str) -> list[str]:
        query = self.compiled.plan.steps[name].query
        return self.compiled.keys if name == "cells" else query.named_selects

    def script(self, step: str, dialect: str | None = None) -> Callable[[], str]:
        """What writes stand-alone SQL for a step, even after the session has ended."""
        dialect = checked_dialect(dialect or self.backend.dialect)
        plan, preamble = exported(self.compiled, dialect)
        return partial(script, plan, self._order(step), dialect, preamble, step)

    @contextmanager
    def other(self, spec: Spec, needs: Needs) -> Iterator["Session"]:
        """A variant of the study on the same engine."""
        with self.backend.scope():
            compiled = compile_study(spec, self.backend, needs)
            yield Session(spec, self.backend, needs, compiled, is_rehearsal=self.is_rehearsal)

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

    @cached_property
    def metadata(self) -> Metadata:
        spec, grid, inputs = self.spec, self.compiled.grid, self.compiled.inputs
        recodes = {name: r for source in spec.sources.values() for name, r in source.recode.items()}
        levels: dict[str, list[Any]] = {
            name: list(own)
            for name, own in inputs.codes.items()
            if not is_alphabetical_against_meaning(list(own))
        }
        levels |= {name: recode.order for name, recode in recodes.items()}
        if exposures := spec.tables.exposures:
            for name in exposure_factors(spec, self.compiled.tables):
                levels[name] = [exposures.unexposed, *levels.get(name, ())]
        levels |= {name: own for name, own in spec.own_factors.items() if own}
        summed = {role: names for role, names in inputs.summed.items() if names}
        found = Metadata(levels=levels, codes=inputs.codes, summed_over=summed or None)
        if spec.subjects:
            return found
        states_years = any(own.get("period", Scale({})).stated for own in inputs.scales.values())
        found = replace(
            found,
            age_bands=list(grid.ages),
            max_age=grid.max_age,
            periods=list(grid.periods),
            last_year=grid.end.year if spec.is_register or states_years else None,
        )
        if not spec.is_register:
            return found
        pairs = overlapping(spec.used_sites, spec.site_names, spec.tables.coding)
        return replace(
            found,
            max_age_at_entry=spec.follow_up.max_age_at_entry,
            definitions=list(spec.used_definitions),
            sites=spec.site_names,
            overlaps=[pair for pair in pairs if pair not in inputs.sites_apart],
            years=((grid.end - grid.start).days + 1) / 365.25,
        )
