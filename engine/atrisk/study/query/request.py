"""What a user asks of a study in SQL: a SELECT, a list of the steps, or a description."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import pandas as pd
import sqlglot
from sqlglot import exp

from atrisk.compiler.parameters import relation
from atrisk.dialects.text import to_sql
from atrisk.engines.downloads import Server, downloaded, receiver
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.errors import log
from atrisk.plan import parse_step
from atrisk.study.install import is_stable
from atrisk.study.query import macros, select
from atrisk.study.session import Session


@dataclass(frozen=True)
class Answer:
    """A query's result, not yet fetched: a SELECT, and the local DuckDB that can run it."""

    engine: DuckDB
    sql: str
    total: int | None = None
    """The full number of rows, if `sql` yields only the first of them."""


def as_frame(session: Session, sql: str) -> pd.DataFrame:
    tree = _tree(sql)
    if not isinstance(tree, exp.Show | exp.Describe) and not (tree and _has_macros(tree)):
        return select.answer(session, sql)
    with _answering(session, sql, tree, None) as answer:
        return answer.engine.frame(answer.sql)


def answering(session: Session, sql: str, first: int | None) -> AbstractContextManager[Answer]:
    """With `first`, only that many rows are fetched from a server, and the others are counted."""
    return _answering(session, sql, _tree(sql), first)


@contextmanager
def _answering(
    session: Session, sql: str, tree: exp.Expr | None, first: int | None
) -> Iterator[Answer]:
    with _local(session) as local:
        if isinstance(tree, exp.Show) and tree.name.upper() in ("TABLES", "ALL TABLES"):
            yield Answer(local, _listing(session))
        elif isinstance(tree, exp.Describe) and isinstance(tree.this, exp.Table | exp.Query):
            yield Answer(local, _description(session, local, tree.this))
        else:
            query, is_local = _prepared(session, sql, tree)
            with select.naming_unknown_tables(session, query):
                yield _answer(session, local, query, is_local, first)


@contextmanager
def _local(session: Session) -> Iterator[DuckDB]:
    """The study's own DuckDB, or else a temporary one that receives a server's rows."""
    if isinstance(session.backend, DuckDB):
        yield session.backend
    else:
        with receiver() as local:
            yield local


def _tree(sql: str) -> exp.Expr | None:
    """The parsed statement, or None if it is not one valid one. `select.prepared` then says why."""
    try:
        statements = [s for s in sqlglot.parse(sql, read="duckdb") if s]
    except sqlglot.errors.SqlglotError:
        return None
    statements = [s for s in statements if not isinstance(s, exp.Semicolon)]
    return statements[0] if len(statements) == 1 else None


def _has_macros(query: exp.Expr) -> bool:
    return any(macros.calls(query))


def _prepared(session: Session, sql: str, tree: exp.Expr | None) -> tuple[exp.Query, bool]:
    """The query, and whether it calls a macro that only DuckDB can run. Alters `tree`."""
    if not isinstance(tree, exp.Query) or not _has_macros(tree):
        return select.prepared(session, sql), False
    macros.spell_out_ages(tree)
    macros.name_tables(tree)
    if isinstance(session.backend, Server) and _has_macros(tree):
        # The macro runs on the local DuckDB. The server only sends whole tables, and
        # `_fetch_tables` prepares the query for each.
        return tree, True
    return select.prepared(session, tree.sql("duckdb")), _has_macros(tree)


def _answer(
    session: Session, local: DuckDB, query: exp.Query, is_local: bool, first: int | None
) -> Answer:
    server, plan = session.backend, session.compiled.plan
    if isinstance(server, Server) and not is_local:
        if first is None or query.args.get("limit") or isinstance(query, exp.Subquery):
            return Answer(local, downloaded(server, plan, query, local))
        sql = downloaded(server, plan, query.limit(first + 1), local)
        if local.execute(f"SELECT count(*) FROM ({sql})")[0][0] <= first:
            return Answer(local, sql)
        counting = exp.select("count(*) AS n").from_(query.subquery("q"))
        return Answer(local, sql, int(server.answer(plan, counting)["n"][0]))
    query = query.copy()
    if isinstance(server, Server):
        _fetch_tables(session, server, local, query)
    if is_local:
        macros.define(query, local)
    return Answer(local, local.statement(plan, query))


def _fetch_tables(session: Session, server: Server, local: DuckDB, query: exp.Query) -> None:
    """Download each table that the query reads, and point the query at the local copies."""
    copies: dict[str, str] = {}
    for table in list(query.find_all(exp.Table)):
        if not table.name or select.is_cte(table):
            continue
        name = ".".join(part.sql("duckdb") for part in table.parts)
        if name not in copies:
            log.warning("Only DuckDB runs this macro, so all of %s is fetched to here.", name)
            whole = select.prepared(session, f"SELECT * FROM {name}")
            sql = downloaded(server, session.compiled.plan, whole, local)
            copies[name] = local.temporary(f"copy_{len(copies)}", "VIEW")
            local.execute(f"CREATE TEMP VIEW {copies[name]} AS {sql}")
        alias = table.args.get("alias") or exp.TableAlias(this=table.this)
        copy = exp.to_identifier(copies[name])
        table.replace(exp.Table(this=copy, alias=alias, joins=table.args.get("joins")))


def _listing(session: Session) -> str:
    steps = session.compiled.plan.steps.values()
    rows = [
        (step.name, is_stable(step.name), step.comment.replace("\n", " "))
        for step in sorted(steps, key=lambda step: (not is_stable(step.name), step.name))
    ]
    return _values("name VARCHAR; is_stable BOOLEAN; description VARCHAR", rows)


def _description(session: Session, local: DuckDB, subject: exp.Table | exp.Query) -> str:
    """The names and types of a step's or a query's columns.

    A bare step is described without checking the rows, so that this works on faulty data too.
    """
    if isinstance(subject, exp.Table) and subject.sql().lower() in session.compiled.plan.steps:
        query, is_local = parse_step(f"SELECT * FROM {subject.name.lower()}"), False
    else:
        tree = exp.select("*").from_(subject) if isinstance(subject, exp.Table) else subject.copy()
        query, is_local = _prepared(session, tree.sql("duckdb"), tree)
    with select.naming_unknown_tables(session, query):
        # A sum's type on PostgreSQL is known only from its values.
        answer = _answer(session, local, query.limit(100), is_local, None)
        columns = local.columns(answer.sql)
    rows = [(name, "VARCHAR" if kind.id == "enum" else str(kind)) for name, kind in columns]
    return _values("column_name VARCHAR; column_type VARCHAR", rows)


def _values(columns: str, rows: Sequence[Sequence[object]]) -> str:
    return to_sql(relation("values", "", columns, rows).query, "duckdb")
