"""The DuckDB type that would hold each column of an engine's table."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from sqlglot import exp

from atrisk.expressions.syntax import call
from atrisk.plan.relations import Catalog
from atrisk.plan.values import Kind

BY_KIND = {
    Kind.TEXT: "VARCHAR",
    Kind.UNTYPED: "VARCHAR",
    Kind.INTEGER: "BIGINT",
    Kind.NUMBER: "DOUBLE",
    Kind.BOOLEAN: "BOOLEAN",
    Kind.DATE: "DATE",
    Kind.TIMESTAMP: "TIMESTAMP",
    Kind.INSTANT: "TIMESTAMP WITH TIME ZONE",
    Kind.OTHER: "BLOB",
}


@runtime_checkable
class _KnowsTypes(Protocol):
    def column_types(self, query: exp.Query) -> dict[str, str]: ...


def dialect_of(catalog: Catalog) -> str:
    return str(getattr(catalog, "dialect", "duckdb"))


def column_types(catalog: Catalog, query: exp.Query, kinds: Mapping[str, Kind]) -> dict[str, str]:
    """DuckDB's type for each column of a query.

    Most follow from the column's Kind. For a number the engine is asked, since decimals and doubles
    round differently.
    """
    if isinstance(catalog, _KnowsTypes):
        return catalog.column_types(query.copy())
    types = {name: BY_KIND[kind] for name, kind in kinds.items()}
    if numbers := [name for name, kind in kinds.items() if kind is Kind.NUMBER]:
        asked = [call("typeof", call("max", exp.column(name, quoted=True))) for name in numbers]
        no_rows = exp.select(*asked).from_(query.subquery("q")).where(exp.false())
        types |= dict(zip(numbers, catalog.fetch(no_rows).iloc[0].str.upper(), strict=True))
    return types


def table_columns(catalog: Catalog, table: exp.Expr) -> list[tuple[str, str]]:
    """The names and types of the columns of an item in FROM that is not a step."""
    bare = table.copy()
    bare.set("alias", None)
    query = exp.select("*").from_(bare)
    return list(column_types(catalog, query, catalog.describe(query.copy())).items())
