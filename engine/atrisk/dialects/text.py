"""SQL text for each engine. sqlglot translates, and this corrects what it would get wrong."""

import re
from functools import partial
from typing import Literal, get_args

from sqlglot import ErrorLevel, UnsupportedError, exp

from atrisk.dialects.collation import spell_out
from atrisk.dialects.layout import laid_out
from atrisk.dialects.translation import RULES
from atrisk.dialects.writer import Writer
from atrisk.errors import StudyError, suggestion
from atrisk.expressions.duck_types import Untranslatable
from atrisk.expressions.parsing import Portable
from atrisk.expressions.typed_sql import is_typed

Dialect = Literal["duckdb", "postgres", "spark"]
_POSTGRES_NAME_BYTES = 63
# A script is one statement, so it makes its transaction read-only from within.
_READ_ONLY = "(SELECT set_config('transaction_read_only', 'on', TRUE)) = 'on'"
_QUOTED = re.compile(r"""--[^\n]*|/\*.*?\*/|(\bE)?('[^']*')+|("[^"]*")+""", re.DOTALL)


def checked_dialect(name: str) -> str:
    if name not in get_args(Dialect):
        raise StudyError(f"unknown dialect {name!r}. {suggestion(name, get_args(Dialect))}")
    return name


def to_sql(query: exp.Expr, dialect: str, pretty: bool = False) -> str:
    """The query's text. Writing it may alter the tree, so pass one that is not used again."""
    if dialect != "duckdb":
        query = query.transform(partial(_translated, dialect=dialect), copy=False)
    query = spell_out(query, dialect)
    if dialect != "duckdb":
        # Older releases of sqlglot write DATE_FROM_PARTS, which PostgreSQL lacks.
        for date in list(query.find_all(exp.DateFromParts)):
            parts = [date.args[name] for name in ("year", "month", "day")]
            date.replace(exp.Anonymous(this="make_date", expressions=parts))
    if dialect == "spark":
        query = query.transform(_for_spark, copy=False)
    if dialect == "postgres":
        query = query.transform(_for_postgres, copy=False)
    try:
        text = query.sql(
            dialect,
            copy=False,
            normalize_functions="lower",
            unsupported_level=ErrorLevel.RAISE,
        )
    except UnsupportedError as error:
        raise StudyError(f"the SQL cannot be translated for {dialect}: {error}") from None
    return laid_out(text, dialect) if pretty else text


def refusal(subject: str, what: Untranslatable, dialect: str) -> StudyError:
    engine = {"postgres": "PostgreSQL", "spark": "Spark"}[dialect]
    return StudyError(f"{subject}: atrisk cannot give DuckDB's value on {engine} for {what}")


def _translated(node: exp.Expr, dialect: str) -> exp.Expr:
    """Translate a user's SQL into finished text, which no later rewrite can alter."""
    portable: Portable | None = node.meta_get("portable")
    if portable is None:
        if not is_typed(node):
            return node
        text = exp.Var(this=Writer(dialect, to_sql, RULES).sql(node))
        # sqlglot turns an anti-join into a filter, and asks for a condition to do so.
        return exp.Paren(this=text) if isinstance(node.parent, exp.Join | exp.Where) else text
    try:
        if isinstance(portable.typed, Untranslatable):
            raise portable.typed
        sql = Writer(dialect, to_sql, RULES).sql(portable.typed)
    except Untranslatable as error:
        raise refusal(portable.label, error, dialect) from None
    if portable.may_write and dialect == "postgres":
        sql = f"CASE WHEN {_READ_ONLY} THEN {sql} END"
    return exp.Var(this=f"({sql})")


def quoted(*parts: str, dialect: str) -> str:
    """A name, or a dotted path of names, quoted so that any characters in it are safe."""
    return ".".join(to_sql(exp.to_identifier(part, quoted=True), dialect) for part in parts)


def literal(text: str, dialect: str) -> str:
    return to_sql(exp.Literal.string(text), dialect)


def in_ascii(sql: str) -> str:
    """Escape all characters outside ASCII in PostgreSQL's SQL, so that any client_encoding
    works."""

    def escaped(token: re.Match[str]) -> str:
        text = token[0]
        if text.isascii():
            return text
        if text.startswith('"'):
            name = text.replace("\\", "\\\\")
            return "U&" + "".join(c if c.isascii() else f"\\+{ord(c):06x}" for c in name)
        if text.startswith(("--", "/*")):
            return text.encode("ascii", "replace").decode()
        inner = text.removeprefix("E")[1:-1].replace("''", "'").replace("\\\\", "\\")
        # Unlike a Unicode escape, this also works in a database whose encoding is SQL_ASCII.
        return f"convert_from(decode('{inner.encode().hex()}', 'hex'), 'UTF8')"

    return _QUOTED.sub(escaped, sql)


def _for_postgres(node: exp.Expr) -> exp.Expr:
    """Corrections for PostgreSQL, most of them for the sake of its planner.

    It has no statistics on a CTE, and assumes that each condition on one keeps 1 row in 200. After
    a few conditions it expects a single row and joins by nested loops, which take hours on a
    register. So each filter and join in the files of sql/ is wrapped to look like one condition.
    """
    if isinstance(node, exp.Identifier) and len(node.name.encode()) > _POSTGRES_NAME_BYTES:
        raise StudyError(f"PostgreSQL would cut the name {node.name!r} short; shorten it")
    if node.comments:
        node.comments = [text.encode("ascii", "replace").decode() for text in node.comments]
    if isinstance(node, exp.Literal) and node.is_string and "\\" in node.name:
        # In a plain literal, standard_conforming_strings says what a backslash means.
        return exp.Var(this="E'" + node.name.replace("\\", "\\\\").replace("'", "''") + "'")
    if isinstance(node, exp.CTE) and node.alias == "atrisk_keyed":
        # Inlined, each date's patterns would be matched again for each use of its parts.
        node.set("materialized", True)
    if isinstance(node, exp.Split):
        return exp.Anonymous(this="string_to_array", expressions=[node.this, node.expression])
    if not node.meta_get("is_rule"):
        return node
    if isinstance(node, exp.Where | exp.Having) and not node.find(exp.Select):
        node.set("this", exp.Coalesce(this=node.this, expressions=[exp.false()]))
    if isinstance(node, exp.Join) and node.find(exp.NullSafeEQ):
        # Compare the keys as two arrays. Array equality treats NULLs as equal, as IS NOT DISTINCT
        # FROM does, but can use a hash join.
        on = node.args["on"]
        pairs = list(on.flatten()) if isinstance(on, exp.And) else [on]
        left, right = (
            exp.Array(expressions=[exp.cast(pair.args[side], "TEXT") for pair in pairs])
            for side in ("this", "expression")
        )
        node.set("on", left.eq(right))
    return node


def _for_spark(node: exp.Expr) -> exp.Expr:
    if node.comments:
        node.comments = [comment.replace(";", ",") for comment in node.comments]
    if isinstance(node, exp.CTE) and node.alias_column_names:
        # A permanent view refuses an unnamed expression, even where its CTE names the columns.
        for value, name in zip(list(node.this.selects), node.alias_column_names, strict=False):
            if not isinstance(value, exp.Alias | exp.Star | exp.Column):
                value.replace(value.as_(name))
    if isinstance(node, exp.DateDiff) and node.text("unit").upper() == "DAY":
        # With a unit, Spark counts between local midnights, and loses a day where clocks skip one.
        ends = [end.transform(_for_spark) for end in (node.this, node.expression)]
        return exp.Anonymous(this="datediff", expressions=ends)
    if isinstance(node, exp.Anonymous) and node.name == "list_reduce":
        items, step, initial = node.expressions
        return exp.Anonymous(this="aggregate", expressions=[items, initial, step])
    if node.meta_get("is_raising"):
        # Unless spark.sql.ansi.enabled is set, a cast that fails gives NULL.
        failure = exp.Anonymous(this="raise_error", expressions=[node.this.copy()])
        raised = exp.case().when(node.this.is_(exp.null()).not_(), failure)
        return exp.Coalesce(this=exp.Cast(this=node.this, to=node.args["to"]), expressions=[raised])
    # Spark replaces ${name} by a variable's value, even between quotes.
    if isinstance(node, exp.Identifier) and "${" in node.name:
        raise StudyError(f"Spark would read the name {node.name!r} as a variable; rename it")
    if isinstance(node, exp.Literal) and node.is_string and "${" in node.name:
        pieces = node.name.replace("${", "$\0{").split("\0")
        return exp.Anonymous(this="concat", expressions=[exp.Literal.string(p) for p in pieces])
    return node
