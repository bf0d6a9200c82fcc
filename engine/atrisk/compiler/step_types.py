"""The types that a step's columns have on DuckDB, found by building it there with no rows."""

from sqlglot import exp

from atrisk.compiler.compile import Compiled
from atrisk.dialects.text import to_sql
from atrisk.expressions.duck_types import scratch
from atrisk.expressions.engine_types import column_types
from atrisk.inputs.table import Table
from atrisk.plan import located, prefixed
from atrisk.plan.values import typed


def step_columns(compiled: Compiled, name: str) -> list[tuple[str, str]]:
    """An engine's own types would mislead: PostgreSQL sums whole numbers as decimals."""
    with scratch() as connection:
        for step in compiled.plan.needed_for([name]):
            query = located(step.query, prefixed)
            if not step.reads:
                for table in compiled.tables.values():
                    query = _without_rows(query, table)
            sql = f"SELECT * FROM ({to_sql(query, 'duckdb')}) LIMIT 0"
            connection.execute(f"CREATE TEMP TABLE {prefixed(step.name).name} AS {sql}")
        found = connection.table(prefixed(name).name)
        types = ["VARCHAR" if kind.id == "enum" else str(kind) for kind in found.types]
        return list(zip(found.columns, types, strict=True))


def _without_rows(query: exp.Query, table: Table) -> exp.Query:
    """The table and the study's expressions over it, each as NULLs of its types."""
    for clause in list(query.find_all(exp.From)):
        select = clause.parent
        if not isinstance(select, exp.Select) or clause.this != table.relation.sql:
            continue
        expressions = [node for node in select.dfs(prune=_is_users) if _is_users(node)]
        asked = [exp.Star(), *(e.as_(f"atrisk_{n}") for n, e in enumerate(expressions))]
        rows = table.select(asked)
        types = column_types(table.catalog, rows, table.catalog.describe(rows.copy()))
        for n, expression in enumerate(expressions):
            expression.replace(typed(exp.null(), types.pop(f"atrisk_{n}")))
        nulls = [typed(exp.null(), kind).as_(name, quoted=True) for name, kind in types.items()]
        clause.set("this", exp.select(*nulls).subquery("delivered"))
    return query


def _is_users(node: exp.Expr) -> bool:
    return node.meta_get("portable") is not None
