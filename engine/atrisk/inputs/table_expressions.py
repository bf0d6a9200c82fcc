"""Binds a study's SQL expression, such as a `where` or a `derive`, to the columns of its table."""

from typing import TYPE_CHECKING

from sqlglot import exp

from atrisk.errors import StudyError, log
from atrisk.expressions import effects, engine_types
from atrisk.expressions.duck_types import Untranslatable
from atrisk.expressions.parsing import Portable, is_used_as_date, is_used_as_text, parsed
from atrisk.expressions.scopes import Column, Scope
from atrisk.expressions.syntax import is_random, name_of_call
from atrisk.expressions.typed_sql import (
    ZONE_AT_END,
    family_at,
    operand,
    type_at,
    warn_of_foreign_calls,
)
from atrisk.plan.values import Kind, Value, by_characters, fill, string, typed

if TYPE_CHECKING:
    from atrisk.inputs.table import Table

_WITH_ZONE = """CASE
    WHEN NOT regexp_matches(CAST(:x AS VARCHAR), :zone) THEN error(:message || :x) ELSE :x
END"""


def bound(table: "Table", key: str, text: str) -> Value:
    """Parse and check an expression, and replace its column names by SQL that reads them."""
    label, engine = f"{table.label}: {key}", engine_types.dialect_of(table.catalog)
    found = parsed(label, text, engine)
    if isinstance(found, exp.Column):
        # Another name for a column: it is read as the column itself would be.
        return table.named(key, found)
    sql = exp.paren(found)
    files, may_write = effects.checked(label, sql, table.catalog)
    _warn(table, key, sql, files)
    for node in list(sql.walk()):
        if isinstance(node, exp.Column) and not node.find_ancestor(exp.Select):
            node.replace(_operand(table, key, node))
    try:
        portable = Portable(label, _with_types(table, sql), may_write)
        sql.meta.update(portable=portable, files=files)
        kinds = table.catalog.describe(table.select([sql.as_("value")]))
    except StudyError as error:
        cause = str(error)
        raise StudyError(cause if cause.startswith(label) else f"{label}: {cause}") from None
    return Value(sql, kinds["value"])


def _warn(table: "Table", key: str, sql: exp.Expr, files: tuple[str, ...]) -> None:
    if any(map(is_random, sql.walk())):
        table.is_random = True
        log.warning(
            "%s: %s is random, so no run can be repeated, and views and scripts may give "
            "totals that disagree. For a sample, use the id, as in person_id %% 10 = 0.",
            *(table.label, key),
        )
    warn_of_foreign_calls(f"{table.label}: {key}", sql)
    for file in files:
        log.warning("%s: %s reads the file %s.", table.label, key, file)


def _operand(table: "Table", key: str, column: exp.Column) -> exp.Expr:
    """The SQL for a column in an expression: as a date or text if it is used as one."""
    value = table.named(key, column)
    is_written = value.is_text or value.kind in (Kind.INTEGER, Kind.NUMBER)
    if is_written and is_used_as_date(column):
        return operand(table.as_date(column.name, value), "DATE", column.name)
    if value.kind is not Kind.UNTYPED:
        return _as_delivered(table, column.name, value)
    if is_used_as_text(column):
        return operand(table.text(value), "VARCHAR", column.name)
    value = table.typed_column(value)
    return operand(value.sql.copy(), engine_types.BY_KIND[value.kind], column.name)


def _as_delivered(table: "Table", name: str, value: Value) -> exp.Expr:
    query = table.select([value.sql.as_("value")])
    [sql_type] = engine_types.column_types(table.catalog, query, {"value": value.kind}).values()
    sql = typed(value.sql, "VARCHAR") if sql_type == "VARCHAR" else value.sql.copy()
    return operand(sql, sql_type, name)


def _with_types(table: "Table", sql: exp.Expr) -> exp.Expr | Untranslatable:
    """A typed copy of the expression for other engines, or the reason why there can be none.

    This also edits `sql` where the types show that DuckDB's result would depend on a setting.
    """
    nodes = list(sql.dfs(prune=lambda node: bool(node.meta_get("column"))))
    for number, node in enumerate(nodes):
        if isinstance(node, exp.Div | exp.Cast | exp.Column):
            node.meta["number"] = number
    # A subquery may name the table's columns as they were delivered.
    named = {c.name.lower() for c in nodes if isinstance(c, exp.Column)}
    outer = [
        Column("", name, _as_delivered(table, name, Value(exp.column(name, quoted=True), kind)))
        for name, kind in table.relation.columns.items()
        if name.lower() in named
    ]
    scope = Scope(lambda source: engine_types.table_columns(table.catalog, source), {}, [outer])
    for node in nodes:
        if name_of_call(node) in ("upper", "lower", "ucase", "lcase") and not node.find_ancestor(
            exp.Dot
        ):
            by_characters(node)
    try:
        found = scope.typed(sql.copy())
    except Untranslatable as refusal:
        return refusal
    for node in found.dfs(prune=lambda node: bool(node.meta_get("column"))):
        if (number := node.meta_get("number")) is not None:
            _make_explicit(nodes[number], node)
    return found


def _make_explicit(written: exp.Expr, known: exp.Expr) -> None:
    """Edit a node so that no DuckDB setting can change its value. `known` is its typed copy."""
    if isinstance(known, exp.Div) and family_at(known.this) == "integer":
        # The setting integer_division would drop the fraction.
        written.set("this", exp.Cast(this=written.this, to=exp.DataType.build(type_at(known))))
    elif isinstance(written, exp.Column):
        # Only a subquery still has bare columns. One that it selects must keep its name.
        if family_at(known) == "text":
            text, is_selected = typed(written, "VARCHAR"), isinstance(written.parent, exp.Select)
            written.replace(text.as_(written.this) if is_selected else text)
    elif family_at(known) == "instant" and family_at(known.this) == "text":
        message = string("atrisk: this time has no time zone: ")
        written.set(
            "this", fill(_WITH_ZONE, written.this, zone=string(ZONE_AT_END), message=message)
        )
