"""A study's own SQL expressions: parsing one, and what it takes each of its columns for."""

import re
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Self

from sqlglot import exp

from atrisk.errors import StudyError, log
from atrisk.expressions import effects, engine_types
from atrisk.expressions.duck_types import Untranslatable
from atrisk.expressions.scopes import Column, Scope
from atrisk.expressions.syntax import is_random, name_of_call, statements
from atrisk.expressions.typed_sql import ZONE_AT_END, family_at, foreign_names, operand, type_at
from atrisk.plan.values import Kind, Value, by_characters, fill, string, typed

if TYPE_CHECKING:
    from atrisk.inputs.table import Table

_TEXT_OPERATIONS = (
    *(exp.Like, exp.ILike, exp.RegexpLike, exp.RegexpILike, exp.RegexpFullMatch, exp.SimilarTo),
    *(exp.Left, exp.Right, exp.Substring, exp.StartsWith, exp.Trim, exp.DPipe, exp.Replace),
    *(exp.Glob, exp.StrPosition, exp.Cast, exp.Is),
)
_TEXT_FUNCTIONS = re.compile(
    r"regexp_\w+|(char(acter)?_)?len(gth)?|substr|(starts|ends)_with|[lr](trim|pad|case)|ucase"
    r"|upper|lower|concat(_ws)?|split_part|string_split|(try_)?strptime|contains|strpos|instr"
)
_WITH_ZONE = """CASE
    WHEN NOT regexp_matches(CAST(:x AS VARCHAR), :zone) THEN error(:message || :x) ELSE :x
END"""


@dataclass(frozen=True)
class Portable:
    """What writing an expression for another engine needs. It goes with the expression's node."""

    label: str
    typed: exp.Expr | Untranslatable
    may_write: bool
    """It calls a function that PostgreSQL does not promise to be free of effects."""

    def __deepcopy__(self, _: object) -> Self:
        return self


def bound(table: "Table", key: str, text: str) -> Value:
    """One of the study's SQL expressions, checked against the table."""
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
    for name in foreign_names(sql):
        log.warning(
            "%s: %s calls %s(), which atrisk does not know. It is passed to the engine as written, "
            "and another engine may give another value.",
            *(table.label, key, name),
        )
    for file in files:
        log.warning("%s: %s reads the file %s.", table.label, key, file)


def _operand(table: "Table", key: str, column: exp.Column) -> exp.Expr:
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
    """A typed copy. The types also show where DuckDB's own form would follow its session."""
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
            _settle(nodes[number], node)
    return found


def _settle(written: exp.Expr, known: exp.Expr) -> None:
    if isinstance(known, exp.Div) and family_at(known.this) == "integer":
        # The setting integer_division would drop the fraction.
        written.set("this", exp.Cast(this=written.this, to=exp.DataType.build(type_at(known))))
    elif isinstance(written, exp.Column):
        # It is within a subquery, where a column that is selected must keep its name.
        if family_at(known) == "text":
            text, is_selected = typed(written, "VARCHAR"), isinstance(written.parent, exp.Select)
            written.replace(text.as_(written.this) if is_selected else text)
    elif family_at(known) == "instant" and family_at(known.this) == "text":
        message = string("atrisk: this time has no time zone: ")
        written.set(
            "this", fill(_WITH_ZONE, written.this, zone=string(ZONE_AT_END), message=message)
        )


def parsed(where: str, text: str, engine: str = "duckdb") -> exp.Expr:
    found = statements(text, f"{where} is not SQL", engine)
    if len(found) != 1 or not isinstance(
        found[0], exp.Condition | exp.AtTimeZone | exp.Escape | exp.Subquery
    ):
        raise StudyError(f"{where} must be one SQL expression, not {text!r}")
    return found[0]


def is_used_as_text(column: exp.Column) -> bool:
    """As in `left(code, 1)` or `region = '01'`."""
    parent = column.parent
    if isinstance(parent, _TEXT_OPERATIONS) or (
        isinstance(parent, exp.Bracket) and column.arg_key == "this"
    ):
        return True
    if _TEXT_FUNCTIONS.fullmatch(name_of_call(parent)):
        return column.index == 0 or name_of_call(parent).startswith("concat")
    if isinstance(parent, exp.Case) and parent.this is column:
        return any(branch.this.is_string for branch in parent.args["ifs"])
    if not isinstance(parent, exp.EQ | exp.NEQ | exp.In | exp.Between | exp.Coalesce):
        return False
    return any(other.is_string and not _is_date(other) for other in parent.iter_expressions())


def is_used_as_date(column: exp.Column) -> bool:
    """As in `born < '1950-01-01'`, where comparing text would give another answer."""
    parent = column.parent
    is_ordered = isinstance(parent, exp.LT | exp.LTE | exp.GT | exp.GTE | exp.Between)
    return bool(parent and is_ordered and any(map(_is_date, parent.iter_expressions())))


def _is_date(value: exp.Expr) -> bool:
    if isinstance(value, exp.Cast):
        return value.is_type("date")
    if not (value.is_string and re.fullmatch(r"\d{4}-\d\d-\d\d", value.name)):
        return False
    try:
        date.fromisoformat(value.name)
    except ValueError:
        return False
    return True
