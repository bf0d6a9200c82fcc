"""A study on an open engine: its steps evaluated, with the checks that must come first."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import sqlglot
from sqlglot import exp

from atrisk import problems
from atrisk.backends.base import Backend
from atrisk.compiler.compile import Compiled
from atrisk.compiler.plan import Plan, step_tables
from atrisk.errors import StudyError, log, suggestion
from atrisk.flow import reconciled
from atrisk.studyfile.spec import Spec


@dataclass(frozen=True)
class Session:
    spec: Spec
    backend: Backend
    compiled: Compiled

    def cells(self, also: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
        """The cells, the flow table and any other steps named, once the data pass their checks."""
        self.check_rows()
        log.info("Counting events and person-time")
        found = self.backend.evaluate(self.compiled.plan, ["cells", "flow", "link_problems", *also])
        problems.report(found["link_problems"], self.spec, self.compiled.tables)
        cells = found["cells"].sort_values(self.compiled.keys, ignore_index=True)
        if cells.empty:
            log.warning("Nobody has time at risk, so there are no cells. The flow table says why.")
        flow = reconciled(found["flow"], cells)
        return found | {"cells": self.labelled(cells), "flow": flow}

    def check_rows(self, plan: Plan | None = None, step: str = "row_problems") -> None:
        """Rows are checked before tables are linked, since duplicate ids could multiply a join."""
        log.info("Checking the rows")
        found = self.backend.evaluate(plan or self.compiled.plan, [step])[step]
        problems.report(found, self.spec, self.compiled.tables)

    def labelled(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Note on the cells what their rows cannot show: bands and definitions with no time."""
        cells.attrs["age_bands"] = list(self.compiled.grid.ages)
        cells.attrs["max_age"] = self.spec.follow_up.max_age
        if not self.spec.is_ready_table:
            cells.attrs["definitions"] = list(self.spec.used_definitions)
        return cells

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
        if needed & {"eligibility", "spells", "tumours", "table_rows", "mean_population"}:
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
