"""A study on an open engine: its steps evaluated, with the checks that must come first."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd
import sqlglot
from sqlglot import exp

from atrisk import problems
from atrisk.backends.base import Backend
from atrisk.compiler.compile import Compiled, Needs, compile_study
from atrisk.errors import StudyError, log, suggestion
from atrisk.flow import reconciled
from atrisk.plan import Plan, step_tables
from atrisk.reading.inputs import exposure_factors
from atrisk.studyfile.sites import overlapping
from atrisk.studyfile.spec import Spec

# What follows the factors in each step that analyses read.
_COLUMNS = {
    "cells": ["age", "period", "events", "person_years"],
    "risk_sets": ["time_scale", "time", "at_risk", "events", "competing"],
    "case_sums": ["cases", "known_ages", "age_sum", "age_squares"],
}
_NEED_SOUND_ROWS = {"spells", "placed_tumours", "table_rows", "mean_population", "cells"}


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
        log.info("Counting events and person-time")
        names = list(dict.fromkeys(["cells", "flow", "link_problems", *also]))
        found = self.backend.evaluate(self.compiled.plan, names)
        problems.report(found["link_problems"], self.spec, self.compiled.tables)
        for name in found.keys() & _COLUMNS:
            keys = [c for c in found[name] if c in (*self.compiled.keys, "time_scale", "time")]
            found[name] = self._labelled(
                found[name].sort_values(keys, ignore_index=True) if keys else found[name]
            )
        if found["cells"].empty and not self.spec.subjects:
            log.warning("Nobody has time at risk, so there are no cells. The flow table says why.")
        self.found.update(found, flow=reconciled(found["flow"], found["cells"]))
        problems.report_exclusions(self.found["flow"])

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

    def check_rows(self, plan: Plan | None = None, step: str = "row_problems") -> None:
        """Rows are checked before tables are linked, since duplicate ids could multiply a join."""
        log.info("Checking the rows")
        found = self.backend.evaluate(plan or self.compiled.plan, [step])[step]
        problems.report(found, self.spec, self.compiled.tables)

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Note on a table what its rows cannot show, such as the bands in which nobody has time."""
        spec, grid = self.spec, self.compiled.grid
        recodes = {name: r for source in spec.sources.values() for name, r in source.recode.items()}
        levels = {name: recode.order for name, recode in recodes.items()}
        if exposures := spec.tables.exposures:
            for name in exposure_factors(spec, self.compiled.tables):
                levels[name] = [exposures.unexposed, *levels.get(name, ())]
        table.attrs["levels"] = levels
        if not spec.subjects:
            table.attrs |= {"age_bands": list(grid.ages), "periods": list(grid.periods)}
            table.attrs["max_age"] = spec.follow_up.max_age
        if spec.is_register:
            table.attrs |= {
                "definitions": list(spec.used_definitions),
                "sites": spec.site_names,
                "overlaps": overlapping(spec.used_sites, spec.site_names, spec.tables.coding),
                "last_year": grid.end.year,
                "years": ((grid.end - grid.start).days + 1) / 365.25,
            }
        return table

    def query(self, sql: str) -> pd.DataFrame:
        """Answer a SELECT. The steps before any join stay readable, so that faults can be found."""
        plan, query = self.compiled.plan, _parsed(sql)
        own = {cte.alias.lower() for cte in query.find_all(exp.CTE)}
        others = []
        for table in query.find_all(exp.Table):
            name = table.name.lower()
            if name and not table.db and not _is_cte(table, own):
                table.meta["is_step"] = name in plan.steps
                others += [name] * (name not in plan.steps)
                if name in plan.steps:
                    table.set("this", exp.to_identifier(name))
        needed = {step.name for step in plan.needed_for(t.name for t in step_tables(query))}
        if needed & _NEED_SOUND_ROWS:
            self.check_rows()
        if "cells" in needed:
            self.check_rows(step="link_problems")
        try:
            return self.backend.answer(plan, query)
        except StudyError as error:
            if unknown := [name for name in others if name in str(error).lower()]:
                hint = suggestion(unknown[0], sorted(plan.steps))
                raise StudyError(f"no step or table {unknown[0]!r}. {hint}") from None
            raise


def _is_cte(table: exp.Table, names: set[str]) -> bool:
    """A CTE may take a step's name, and still read that step within itself."""
    inside = table.find_ancestor(exp.CTE)
    is_itself = inside and inside.alias.lower() == table.name.lower()
    is_recursive = inside and inside.parent and inside.parent.args.get("recursive")
    return table.name.lower() in names and not (is_itself and not is_recursive)


def _parsed(sql: str) -> exp.Query:
    try:
        statements = [s for s in sqlglot.parse(sql, read="duckdb") if s]
    except sqlglot.errors.SqlglotError as error:
        cause = getattr(error, "errors", [{"description": "a quote is not closed"}])[0]
        near = f", near {cause['highlight']!r}" if cause.get("highlight") else ""
        raise StudyError(f"the query is not valid SQL: {cause['description']}{near}") from None
    statements = [s for s in statements if not isinstance(s, exp.Semicolon)]
    query = statements[0] if len(statements) == 1 else None
    writes = (exp.Insert, exp.Update, exp.Delete, exp.Merge, exp.Into)
    if not isinstance(query, exp.Query) or query.find(*writes):
        raise StudyError("a query must be one SELECT")
    return query
