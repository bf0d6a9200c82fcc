"""Notes DuckDB's type on each value in a user's SQL, since a translation depends on the types."""

import re
from collections.abc import Callable, Iterator

from sqlglot import exp

from atrisk.errors import StudyError, log
from atrisk.expressions import duck_types
from atrisk.expressions.duck_types import UNKNOWN, Untranslatable, family, functions
from atrisk.expressions.syntax import call, name_of_call, text_of

ZONE_AT_END = r"[0-9]:[0-9][0-9]([.][0-9]+)? ?(Z|UTC|[+-][0-9:]+|[A-Za-z]+/[A-Za-z_/+-]+) *$"
WRAPPERS = (exp.Window, exp.Filter, exp.IgnoreNulls, exp.RespectNulls)
"""The clauses that can wrap the call of an aggregate: OVER, FILTER, IGNORE or RESPECT NULLS."""
_PARTS = (
    *(exp.Order, exp.Ordered, exp.Distinct, exp.Where, exp.WindowSpec, exp.Slice, exp.Tuple),
    *(exp.Star, exp.Var, exp.Identifier, exp.DataType, exp.DataTypeParam, exp.Any, exp.All),
)
# sqlglot counts these among the functions.
_SYNTAX = (
    *(exp.Case, exp.If, exp.Cast, exp.Binary, exp.Exists, exp.Coalesce, exp.Extract, exp.Try),
    *(exp.Array, exp.Struct, exp.ToMap, exp.Grouping, exp.PercentileCont, exp.Columns),
)
_AS_CALLS = {
    exp.Left: ("left", "this", "expression"),
    exp.Right: ("right", "this", "expression"),
    exp.Replace: ("replace", "this", "expression", "replacement"),
    exp.Substring: ("substring", "this", "start", "length"),
    exp.StrPosition: ("strpos", "this", "substr"),
    exp.StartsWith: ("starts_with", "this", "expression"),
    exp.RegexpLike: ("regexp_matches", "this", "expression"),
    exp.RegexpFullMatch: ("regexp_full_match", "this", "expression"),
    exp.SimilarTo: ("regexp_full_match", "this", "expression"),
    exp.AtTimeZone: ("timezone", "zone", "this"),
    exp.Pow: ("pow", "this", "expression"),
    exp.Abs: ("abs", "this"),
    exp.Lag: ("lag", "this", "offset", "default"),
    exp.Lead: ("lead", "this", "offset", "default"),
    exp.FirstValue: ("first_value", "this"),
    exp.LastValue: ("last_value", "this"),
    exp.NthValue: ("nth_value", "this", "offset"),
}
_TAKE_INSTANTS = ("timezone", "epoch", "epoch_ms", "epoch_us", "count", "typeof")
_KEEP_INSTANTS = (
    *("min", "max", "greatest", "least", "nullif", "any_value", "first_value", "last_value"),
    *("lag", "lead", "arg_min", "arg_max", "min_by", "max_by"),
)


class ZoneNeeded(StudyError):
    """The value would depend on the session's time zone."""


def type_at(node: exp.Expr) -> str:
    return str(node.meta_get("sql_type", UNKNOWN))


def family_at(node: exp.Expr) -> str:
    return family(type_at(node))


def is_typed(node: exp.Expr) -> bool:
    return node.meta_get("sql_type") is not None


def operand(sql: exp.Expr, sql_type: str, name: str) -> exp.Expr:
    """Wrap the SQL that reads a column, with its type, to stand in a user's expression.

    The translation of users' SQL does not look inside it, since it is atrisk's own SQL.
    """
    found = exp.Paren(this=sql)
    found.meta.update(sql_type=sql_type, column=name)
    return found


def is_foreign(node: exp.Expr) -> bool:
    """Whether the node is a call of a function that DuckDB does not have."""
    if isinstance(node, exp.Anonymous):
        return name_of_call(node) not in functions()
    if not isinstance(node, exp.Func) or isinstance(node, (*_SYNTAX, *_AS_CALLS)):
        return False
    return not any(name.lower() in functions() for name in node.sql_names())


def foreign_names(tree: exp.Expr) -> list[str]:
    calls = (node for node in tree.find_all(exp.Func) if is_foreign(node))
    return sorted({name_of_call(node) or node.sql_name().lower() for node in calls})


def warn_of_foreign_calls(subject: str, tree: exp.Expr) -> None:
    for name in foreign_names(tree):
        log.warning(
            "%s calls %s(), which atrisk does not know. It is passed to the engine as written, "
            "and another engine may give another value.",
            subject,
            name,
        )


def described(node: exp.Expr) -> str:
    """A short piece of the user's SQL, for a message."""

    def named(part: exp.Expr) -> exp.Expr:
        return exp.Var(this=name) if (name := part.meta_get("column")) else part

    text = text_of(node.transform(named))
    return text if len(text) <= 80 else text[:77] + "..."


def with_types(value: exp.Expr, query_type: Callable[[exp.Query], str]) -> exp.Expr:
    """Note the type on every node of a value, whose columns must have been wrapped by `operand`.

    `query_type` gives the type of a subquery.
    """
    holder = exp.Paren()
    if value.parent:
        value.replace(holder)
    holder.set("this", value)
    _visit(value, query_type)
    found: exp.Expr = holder.this.pop()
    return holder.replace(found) if holder.parent else found


def values_in(node: exp.Expr) -> Iterator[exp.Expr]:
    """The typed nodes directly below a node, looking through untyped ones such as ORDER BY."""
    for child in node.iter_expressions():
        if is_typed(child):
            yield child
        else:
            yield from values_in(child)


def _visit(node: exp.Expr, query_type: Callable[[exp.Query], str]) -> None:
    if is_typed(node) or isinstance(node, exp.DataType):
        return
    if isinstance(node, exp.Query):
        node.meta["sql_type"] = query_type(node)
        node.meta["is_subquery"] = True
        return
    is_dotted = isinstance(node, exp.Dot) and not is_foreign(node.expression)
    if is_dotted or isinstance(node, exp.Lambda):
        raise Untranslatable(described(node))
    _check_grouping(node)
    node = node.replace(_as_call(node))
    for child in list(node.iter_expressions()):
        _visit(child, query_type)
    is_branch = isinstance(node, exp.If) and isinstance(node.parent, exp.Case)
    is_inner = isinstance(node.parent, (*WRAPPERS, exp.Escape)) and node.arg_key == "this"
    if isinstance(node, _PARTS) or is_branch or is_inner or isinstance(node.parent, exp.Dot):
        return
    node.meta["is_constant"] = _is_constant(node)
    node.meta["sql_type"] = _type(node)
    _check_zone(node)


def _as_call(node: exp.Expr) -> exp.Expr:
    """Operators and special syntax, as the calls that they stand for."""
    if type(node) in _AS_CALLS:
        name, *keys = _AS_CALLS[type(node)]
        return call(name, *map(node.args.get, keys))
    if isinstance(node, exp.Trim):
        name = {"LEADING": "ltrim", "TRAILING": "rtrim"}.get(node.text("position").upper(), "trim")
        return call(name, node.this, node.expression)
    if isinstance(node, exp.RegexpILike):
        return call("regexp_matches", node.this, node.expression, exp.Literal.string("i"))
    if isinstance(node, exp.Extract):
        return call("date_part", exp.Literal.string(node.name), node.expression)
    if isinstance(node, exp.If) and not isinstance(node.parent, exp.Case):
        branch = exp.If(this=node.this, true=node.args["true"])
        return exp.Case(ifs=[branch], default=node.args.get("false"))
    if isinstance(node, exp.WithinGroup) and isinstance(node.this, exp.PercentileCont):
        [key, *_] = node.expression.expressions
        if not key.args.get("desc"):
            return call("quantile_cont", key.this, node.this.this)
    if isinstance(node, exp.RawString):
        return exp.Literal.string(node.name)
    return node


def _is_operator(node: exp.Expr) -> bool:
    return isinstance(node, exp.Binary | exp.In | exp.Between | exp.AtTimeZone | exp.Neg | exp.Not)


def _check_grouping(node: exp.Expr) -> None:
    """Refuse operators whose precedence differs between sqlglot and DuckDB, as in `a || b & c`."""
    if not _is_operator(node) or isinstance(node, exp.Connector | exp.Not | exp.Escape):
        return
    bare = node.transform(lambda n: exp.column("x") if is_typed(n) else n)
    enclosed = bare.copy()
    inner = [child for child in enclosed.iter_expressions() if _is_operator(child)]
    for child in inner:
        child.replace(exp.paren(child))
    if inner and len({duck_types.as_read(text_of(each)) for each in (bare, enclosed)}) > 1:
        raise Untranslatable(f"{described(node)} without more parentheses")


def _is_constant(node: exp.Expr) -> bool:
    if isinstance(node, (*WRAPPERS, exp.AggFunc, exp.Dot, exp.Placeholder, exp.Parameter)):
        return False
    if isinstance(node, exp.Anonymous):
        known = functions().get(name_of_call(node))
        if not known or not known.is_pure:
            return False
    parts = list(values_in(node))
    if isinstance(node, exp.Func) and (is_foreign(node) or not parts):
        return name_of_call(node) == "pi"
    return all(part.meta_get("is_constant") for part in parts)


def _type(node: exp.Expr) -> str:
    if isinstance(node, exp.Null):
        return "NULL"
    if isinstance(node, exp.Paren):
        return type_at(node.this)
    if isinstance(node, exp.Cast):
        return duck_types.type_of(f"CAST(NULL AS {node.to.sql('duckdb')})", {})
    called = node
    while isinstance(called, WRAPPERS):
        called = called.this
    if isinstance(node, exp.Dot) or is_foreign(called):
        return UNKNOWN
    is_truth = isinstance(node, exp.Predicate | exp.Connector | exp.Not)
    parts = list(values_in(node))
    if any(type_at(part) == UNKNOWN for part in parts):
        return "BOOLEAN" if is_truth else UNKNOWN
    if isinstance(node, exp.Grouping):
        return "BIGINT"
    if is_truth and (node.find(exp.Query, exp.Tuple) or isinstance(node, exp.Connector)):
        return "BOOLEAN"
    # Ask DuckDB for the type, with a typed dummy column in place of each part that is not constant.
    columns: dict[str, str] = {}
    names: dict[str, str] = {}
    sketch = node.copy()
    for part in list(values_in(sketch)):
        if not part.meta_get("is_constant"):
            name = names.setdefault(text_of(part), f"c{len(names)}")
            # All whole numbers are computed in 64 bits, so their declared width does not matter.
            columns[name] = "INTEGER" if family_at(part) in ("integer", "null") else type_at(part)
            part.replace(exp.column(name))
    try:
        return duck_types.type_of(text_of(sketch), columns)
    except Untranslatable as error:
        raise Untranslatable(f"{described(node)}, which is {error}") from None


def _check_zone(node: exp.Expr) -> None:
    """Raise ZoneNeeded if the node's value would depend on the session's time zone."""
    parts = list(values_in(node))
    name = name_of_call(node)
    if isinstance(node, exp.Cast) and family_at(node) == "instant":
        is_zone_free = _is_instant(node.this) or (
            family_at(node.this) == "text" and not node.this.is_string
        )
    elif name == "make_timestamptz":
        is_zone_free = len(parts) != 6
    elif not any(family_at(part) == "instant" for part in parts):
        is_zone_free = True
    elif isinstance(node, exp.Case):
        results = [*(b.args["true"] for b in node.args["ifs"]), node.args.get("default")]
        is_zone_free = all(_is_instant(result) for result in results if result)
    elif isinstance(node, exp.Predicate | exp.Coalesce) or name in ("greatest", "least", "nullif"):
        is_zone_free = all(map(_is_instant, parts))
    else:
        is_kept = isinstance(node, (exp.Paren, *WRAPPERS)) or is_foreign(node)
        is_epoch = name in ("date_part", "datepart") and parts[0].name.lower() == "epoch"
        is_zone_free = is_kept or is_epoch or name in (*_TAKE_INSTANTS, *_KEEP_INSTANTS)
    if not is_zone_free:
        raise ZoneNeeded(
            f"{described(node)} would depend on the session's time zone. "
            "State one, as in CAST(NAME AT TIME ZONE 'Europe/Stockholm' AS DATE)"
        )


def _is_instant(node: exp.Expr) -> bool:
    if node.is_string:
        return bool(re.search(ZONE_AT_END, node.name))
    return family_at(node) in ("instant", "null", "unknown")
