"""Writes a user's typed value for PostgreSQL or Spark, by the first rule that fits each node."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp

from atrisk.dialects.collation import BY_CHARACTERS
from atrisk.expressions import duck_types
from atrisk.expressions.duck_types import Untranslatable, family
from atrisk.expressions.syntax import is_random, name_of_call
from atrisk.expressions.typed_sql import (
    WRAPPERS,
    described,
    family_at,
    is_foreign,
    is_typed,
    type_at,
    values_in,
)

PLAIN = ("integer", "decimal", "float", "double", "text", "boolean", "date", "timestamp", "instant")
"""The families of types that all engines have, in the order in which DuckDB widens them: an integer
is compared with a double as a double, and a date with a timestamp as a timestamp."""
_TYPE_NAMES = {
    "integer": ("BIGINT", "BIGINT"),
    "float": ("REAL", "FLOAT"),
    "double": ("DOUBLE PRECISION", "DOUBLE"),
    "text": ("TEXT", "STRING"),
    "boolean": ("BOOLEAN", "BOOLEAN"),
    "date": ("DATE", "DATE"),
    "timestamp": ("TIMESTAMP", "TIMESTAMP_NTZ"),
    "instant": ("TIMESTAMPTZ", "TIMESTAMP_LTZ"),
}
# For each type of parameter in a Form's signature: the families of types that it accepts, and the
# type that the argument is cast to, if any.
_PARAMETERS: Mapping[str, tuple[Sequence[str], str | None]] = {
    "int": (["integer"], "INTEGER"),
    "whole": (["integer"], "BIGINT"),
    "exact": (["integer", "decimal"], None),
    "decimal": (["decimal"], None),
    "number": (["integer", "decimal", "double"], "DOUBLE"),
    "real": (["integer", "decimal", "double", "float"], "DOUBLE"),
    "text": (["text"], "VARCHAR"),
    "boolean": (["boolean", "integer"], "BOOLEAN"),
    "date": (["date"], "DATE"),
    "day": (["date", "timestamp"], "DATE"),
    "time": (["date", "timestamp"], "TIMESTAMP"),
    "instant": (["instant"], None),
    "plain": (PLAIN, None),
    "any": ([*PLAIN, "other"], None),
}


@dataclass(frozen=True)
class Form:
    """One signature of a function, such as `left(text, int)`, and its SQL on each engine.

    Several names before the parenthesis are synonyms. In the SQL, {0} is the first argument,
    {double} and the like are the engine's names for types, and {over} is an aggregate's FILTER and
    OVER. `spark` defaults to `postgres`. An empty string means that the engine has no equivalent.
    """

    signature: str
    postgres: str
    spark: str | None = None

    @property
    def names(self) -> list[str]:
        return self.signature.split("(")[0].split()

    @property
    def parameters(self) -> list[str]:
        return re.findall(r"\w+", self.signature.split("(")[1])


Rule = Callable[["Writer", exp.Expr], str | None]
"""Gives the SQL of a node, or None if it cannot. A call is then tried against the Forms."""


@dataclass(frozen=True)
class Rules:
    by_node: Mapping[type[exp.Expr] | str, Rule]
    """The rule for each class of node, or for each function's name."""
    forms: Sequence[Form]
    cast: Callable[["Writer", exp.Expr, str], str]


@dataclass(frozen=True)
class Writer:
    dialect: str
    own_sql: Callable[[exp.Expr, str], str]
    """Writes atrisk's own SQL, such as that which reads a column, for a dialect."""
    rules: Rules

    def pick(self, postgres: str, spark: str) -> str:
        return postgres if self.dialect == "postgres" else spark

    def type_name(self, sql_type: str) -> str:
        kind = family(sql_type)
        if kind == "decimal":
            return sql_type
        if kind not in _TYPE_NAMES:
            raise Untranslatable(f"a value of the type {sql_type}")
        return self.pick(*_TYPE_NAMES[kind])

    def cast(self, sql: str, sql_type: str) -> str:
        """The engine's own cast."""
        return f"CAST({sql} AS {self.type_name(sql_type)})"

    def text(self, value: str) -> str:
        return self.own_sql(exp.Literal.string(value), self.dialect)

    def constant(self, sql: str, sql_type: str) -> str:
        """A constant expression as a literal. DuckDB computes it, so all engines get one value."""
        value, kind = duck_types.value_of(sql), family(sql_type)
        if value is None:
            return self.cast("NULL", sql_type)
        if kind == "text":
            return self.text(value)
        if kind in ("integer", "boolean") and len(value) < 19:
            return f"({value})" if value.startswith("-") else value
        words = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NaN", "-nan": "NaN"}
        return self.cast(self.text(words.get(value, value)), sql_type)

    def failure(self, message: str, value: str, sql_type: str) -> str:
        """SQL that raises an error when it is evaluated, with the value in the message.

        PostgreSQL has no function for that, so the message is cast to an integer, which fails.
        """
        said = f"{self.text(f'atrisk: {message}: ')} || {self.cast(value, 'VARCHAR')}"
        raised = self.pick(f"CAST(CAST({said} AS INTEGER) AS TEXT)", f"raise_error({said})")
        return self.cast(raised, sql_type)

    def sql(self, node: exp.Expr) -> str:
        """The SQL of a typed node, in parentheses where an operator beside it could bind
        tighter."""
        if node.meta_get("column") is not None:
            own = self.own_sql(node.this.copy(), self.dialect)
            return own if isinstance(node.this, exp.Column) else f"({own})"
        if isinstance(node, exp.Null):
            return "NULL"
        if isinstance(node, exp.Paren):
            return self.sql(node.this)
        if isinstance(node, exp.Query):
            query = node.copy()
            query.meta.pop("sql_type")
            inner = self.own_sql(query, self.dialect)
            return inner if isinstance(node, exp.Subquery) else f"({inner})"
        if node.meta_get("is_constant") and family_at(node) in PLAIN:
            sql = self.constant(node.sql("duckdb"), type_at(node))
            is_widened = isinstance(node, exp.Cast) and family_at(node) == "integer"
            return self.cast(sql, "BIGINT") if is_widened else sql
        sql = self._by_rule(node)
        # A Form that repeats an argument would call random() twice, and get two different numbers.
        if (draws := sum(map(is_random, node.walk()))) and sql.count("random()") > draws:
            raise Untranslatable(f"{described(node)}, which has random() within it")
        if family_at(node) == "integer" and not sql.endswith(" AS BIGINT)"):
            return self.cast(sql, "BIGINT")
        return sql if _is_enclosed(sql) else f"({sql})"

    def as_type(self, node: exp.Expr, sql_type: str) -> str:
        """The SQL of a node, with the cast to this type that DuckDB would make implicitly."""
        kind, own = family(sql_type), family_at(node)
        if "unknown" in (kind, own) or kind == "null":
            return self.sql(node)
        if own == "null":
            return self.cast("NULL", sql_type)
        if kind == own or (own, kind) == ("integer", "decimal"):
            return self.sql(node)
        wide = "BIGINT" if kind == "integer" else sql_type
        if node.meta_get("is_constant"):
            return self.constant(f"CAST({node.sql('duckdb')} AS {wide})", wide)
        return self.rules.cast(self, node, wide)

    def alike(self, nodes: Sequence[exp.Expr], is_ordered: bool = False) -> list[str]:
        """The SQL of values that are compared, each cast to the type that DuckDB compares them
        in."""
        known = [type_at(node) for node in nodes if family_at(node) not in ("null", "text")]
        if odd := [node for node in nodes if family_at(node) in ("other", "interval")]:
            raise Untranslatable(f"a comparison with {described(odd[0])}")
        if any(family(kind) == "unknown" for kind in known):
            return list(map(self.sql, nodes))
        numbers = [kind for kind in known if family(kind) != "boolean"]
        common = max(numbers or known or ["VARCHAR"], key=lambda kind: PLAIN.index(family(kind)))
        found = [self.as_type(node, common) for node in nodes]
        return list(map(self.ordered, found)) if is_ordered and common == "VARCHAR" else found

    def ordered(self, text: str) -> str:
        return f"({text} COLLATE {BY_CHARACTERS[self.dialect]})"

    def argument(self, node: exp.Expr, parameter: str) -> str:
        sql_type = _PARAMETERS[parameter][1]
        if sql_type is None:
            is_text = parameter == "plain" and family_at(node) == "text"
            return self.ordered(self.sql(node)) if is_text else self.sql(node)
        sql = self.as_type(node, sql_type)
        if parameter in ("int", "whole") and not re.fullmatch(r"\(?-?\d{1,9}\)?", sql):
            return sql if sql.endswith(f" AS {sql_type})") else f"CAST({sql} AS {sql_type})"
        return sql

    def by_form(self, name: str, values: Sequence[exp.Expr], **more: str) -> str | None:
        """The SQL of a call by the first Form whose signature the values fit, or None."""
        for form in self.rules.forms:
            if name in form.names and _fits(values, form.parameters):
                template = self.pick(
                    form.postgres, form.postgres if form.spark is None else form.spark
                )
                given = [self.argument(*pair) for pair in zip(values, form.parameters, strict=True)]
                types = {kind: self.pick(*names) for kind, names in _TYPE_NAMES.items()}
                return (
                    template.format(*given, **{"over": "", "distinct": "", **types, **more}) or None
                )
        return None

    def as_written(self, node: exp.Expr) -> str:
        """The node as sqlglot writes it, around its translated values."""
        shell = node.copy()
        shell.meta.clear()
        for value, place in zip(list(values_in(node)), list(values_in(shell)), strict=True):
            place.replace(exp.Var(this=self.sql(value)))
        return shell.sql(self.dialect, normalize_functions="lower")

    def _by_rule(self, node: exp.Expr) -> str:
        called = node
        while isinstance(called, WRAPPERS):
            called = called.this
        if isinstance(node, exp.Dot) or is_foreign(called):
            return self.as_written(node)
        name = name_of_call(node)
        rule = self.rules.by_node.get(name or type(node))
        sql = rule(self, node) if rule else None
        if sql is None and name and all(map(is_typed, node.expressions)):
            sql = self.by_form(name, node.expressions)
        if sql is None:
            raise Untranslatable(described(node))
        return sql


def _fits(values: Sequence[exp.Expr], parameters: Sequence[str]) -> bool:
    return len(values) == len(parameters) and all(
        family_at(value) in (*_PARAMETERS[parameter][0], "null", "unknown")
        or (value.is_string and parameter != "exact")
        for value, parameter in zip(values, parameters, strict=True)
    )


def _is_enclosed(sql: str) -> bool:
    """Whether the SQL is a single call, or is wholly within one pair of parentheses."""
    if "'" in sql or '"' in sql or "`" in sql or not re.fullmatch(r"\w*\(.*\)", sql, re.DOTALL):
        return False
    depth = 0
    for mark in re.findall("[()]", sql)[:-1]:
        depth += 1 if mark == "(" else -1
        if not depth:
            return False
    return True


def whole_constant(node: exp.Expr) -> int | None:
    """The value of a constant integer expression, or None for anything else."""
    is_whole = node.meta_get("is_constant") and family_at(node) == "integer"
    value = duck_types.value_of(node.sql("duckdb")) if is_whole else None
    return None if value is None else int(value)


def text_constant(node: exp.Expr, role: str) -> str:
    """The value of an argument that must be constant text, such as a pattern or a date format.

    Such an argument has to be translated too, so it cannot come from a column.
    """
    is_known = node.meta_get("is_constant") and family_at(node) == "text"
    value = duck_types.value_of(node.sql("duckdb")) if is_known else None
    if value is None:
        raise Untranslatable(f"{described(node.parent or node)}, whose {role} is not quoted text")
    return value
