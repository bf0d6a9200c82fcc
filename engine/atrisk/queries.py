"""A user's own SELECT over the steps of a study."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import sqlglot
from sqlglot import exp

from atrisk.errors import StudyError, suggestion
from atrisk.evaluation import Session
from atrisk.plan import step_tables

_NEED_SOUND_ROWS = {"spells", "placed_tumours", "table_rows", "mean_population", "cells"}


def answer(session: Session, sql: str) -> pd.DataFrame:
    query = prepared(session, sql)
    with naming_unknown_tables(session, query):
        return session.backend.answer(session.compiled.plan, query)


def prepared(session: Session, sql: str) -> exp.Query:
    """The SELECT with its steps marked, once the rows that it needs have passed their checks.

    The steps before any join stay readable, so that faults can be found.
    """
    plan, query = session.compiled.plan, _parsed(sql)
    own = {cte.alias.lower() for cte in query.find_all(exp.CTE)}
    for table in query.find_all(exp.Table):
        name = table.name.lower()
        if name and not table.db and not _is_cte(table, own):
            table.meta["is_step"] = name in plan.steps
            if name in plan.steps:
                table.set("this", exp.to_identifier(name))
    needed = {step.name for step in plan.needed_for(t.name for t in step_tables(query))}
    if needed & _NEED_SOUND_ROWS:
        session.check_rows()
    if "cells" in needed:
        session.check_rows(step="link_problems")
    return query


@contextmanager
def naming_unknown_tables(session: Session, query: exp.Query) -> Iterator[None]:
    """Meanwhile, an engine's error about a table of a prepared query offers the nearest step."""
    others = [t.name.lower() for t in query.find_all(exp.Table) if t.meta_get("is_step") is False]
    try:
        yield
    except StudyError as error:
        if unknown := [name for name in others if name in str(error).lower()]:
            hint = suggestion(unknown[0], sorted(session.compiled.plan.steps))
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
