"""A user's own SELECT over the steps of a study."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
from sqlglot import exp

from atrisk.compiler.step_types import step_columns
from atrisk.dialects.text import refusal, to_sql
from atrisk.errors import StudyError, suggestion
from atrisk.expressions.duck_types import Untranslatable, as_read
from atrisk.expressions.engine_types import table_columns
from atrisk.expressions.scopes import Columns, Scope, resolve
from atrisk.expressions.syntax import statements, text_of
from atrisk.expressions.typed_sql import ZoneNeeded, warn_of_foreign_calls
from atrisk.plan import step_tables
from atrisk.plan.values import Kind
from atrisk.study.query import macros
from atrisk.study.session import Session

# A query that reads one of these, however indirectly, is answered only if the rows pass the checks.
_NEED_SOUND_ROWS = {
    "spells",
    "person_residence",
    "placed_tumours",
    "table_rows",
    "mean_population",
    "cells",
}


def answer(session: Session, sql: str) -> pd.DataFrame:
    query = prepared(session, sql)
    with naming_unknown_tables(session, query):
        return session.backend.answer(session.compiled.plan, query)


def prepared(session: Session, sql: str) -> exp.Query:
    """Parse a SELECT, mark the tables that are steps, and check the rows that those depend on.

    Early steps such as `persons` need no check, so that a user can query them to find bad rows.
    """
    plan, query = session.compiled.plan, _parsed(sql, session.backend.dialect)
    for table in query.find_all(exp.Table):
        name = table.name.lower()
        if name and not table.db and not is_cte(table):
            table.meta["is_step"] = name in plan.steps
            if name in plan.steps:
                table.set("this", exp.to_identifier(name))
    needed = {step.name for step in plan.needed_for(t.name for t in step_tables(query))}
    # A query with one of our macros runs on DuckDB, whichever engine has the tables.
    if session.backend.dialect == "duckdb" or any(macros.calls(query)):
        _check_zones(session, query)
        _keep_names(query)
    else:
        _translate(session, query)
    if needed & _NEED_SOUND_ROWS:
        session.check_rows()
    if "cells" in needed:
        session.check_rows(step="link_problems")
    return query


@contextmanager
def naming_unknown_tables(session: Session, query: exp.Query) -> Iterator[None]:
    """Within the block, replace an engine's error about an unknown table by one that suggests the
    nearest step."""
    others = [t.name.lower() for t in query.find_all(exp.Table) if t.meta_get("is_step") is False]
    try:
        yield
    except (Untranslatable, ZoneNeeded):
        raise
    except StudyError as error:
        if unknown := [name for name in others if name in str(error).lower()]:
            hint = suggestion(unknown[0], sorted(session.compiled.plan.steps))
            raise StudyError(f"no step or table {unknown[0]!r}. {hint}") from None
        raise


def is_cte(table: exp.Table) -> bool:
    """Whether a name in FROM refers to one of the query's own CTEs.

    A CTE is visible to later CTEs, to the query that it opens, and to itself only if recursive.
    So in `WITH persons AS (FROM persons) FROM persons`, the first FROM reads the step.
    """
    node: exp.Expr = table
    while node.parent and not table.db:
        if isinstance(node.parent, exp.With):
            visible = node.parent.expressions[: None if node.parent.recursive else node.index]
        elif isinstance(node.parent, exp.Query) and not isinstance(node, exp.With):
            visible = node.parent.ctes
        else:
            visible = []
        if table.name.lower() in (cte.alias.lower() for cte in visible):
            return True
        node = node.parent
    return False


def _parsed(sql: str, engine: str) -> exp.Query:
    found = statements(sql, "the query is not valid SQL", engine)
    query = found[0] if len(found) == 1 else None
    writes = (exp.Insert, exp.Update, exp.Delete, exp.Merge, exp.Into)
    if not isinstance(query, exp.Query) or query.find(*writes):
        raise StudyError("a query must be one SELECT")
    return query


def _translate(session: Session, query: exp.Query) -> None:
    """Add the types that another engine needs to give DuckDB's answer, or refuse the query."""
    dialect = session.backend.dialect
    try:
        with naming_unknown_tables(session, query):
            resolve(query, _scope(session))
        to_sql(query.copy(), dialect)
    except Untranslatable as error:
        raise refusal("the query", error, dialect) from None
    warn_of_foreign_calls("The query", query)


def _check_zones(session: Session, query: exp.Query) -> None:
    """Refuse a query for DuckDB whose answer would depend on the session's time zone."""
    sources = [table.relation for table in session.compiled.tables.values()]
    has_instants = any(Kind.INSTANT in source.columns.values() for source in sources)
    reads_others = any(
        table.db or table.meta_get("is_step") is False for table in query.find_all(exp.Table)
    )
    if has_instants or reads_others or re.search("(?i)tz|zone|to_timestamp", text_of(query)):
        try:
            resolve(query.copy(), _scope(session))
        except ZoneNeeded:
            raise
        except StudyError:
            return  # Our typing does not cover this query. DuckDB will report any real error.


def _keep_names(query: exp.Query) -> None:
    """Give an alias to each unnamed column that has an ORDER BY within it.

    DuckDB names such a column after its SQL, and we later add ASC and NULLS LAST to that SQL.
    """
    for value in list(query.selects):
        if not value.alias and value.find(exp.Order) and not value.find(exp.Star, exp.Columns):
            value.replace(value.as_(as_read(text_of(value)), quoted=True))


def _scope(session: Session) -> Scope:
    def columns_of(table: exp.Expr) -> Columns:
        if table.meta_get("is_step"):
            return step_columns(session.compiled, table.name)
        return table_columns(session.backend, table)

    return Scope(columns_of)
