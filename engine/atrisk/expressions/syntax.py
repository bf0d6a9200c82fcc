"""A user's SQL as a syntax tree in which each call of a DuckDB function stays as it was written.

Left to itself, sqlglot maps calls to nodes of its own, and loses arguments and meanings on the way.
"""

from itertools import pairwise

import sqlglot
from sqlglot import ErrorLevel, TokenType, exp

from atrisk.errors import StudyError
from atrisk.expressions.duck_types import functions

_MARK = "atrisk_call_"
_WORDS = (TokenType.VAR, TokenType.RANGE)
# These look like calls, but are part of the language, so sqlglot must parse them.
_GRAMMAR = (
    *("substring", "trim", "position", "overlay", "unnest", "if", "coalesce", "ifnull", "nvl"),
    *("grouping", "percentile_cont", "columns", "exists", "array", "try"),
    *("lag", "lead", "first_value", "last_value", "nth_value"),
)
_NOW = ("now", "get_current_timestamp", "transaction_timestamp")
_UTC_NOW = "timezone('UTC', now())"
_CLOCKS = {
    **dict.fromkeys(["today", "current_date"], f"CAST({_UTC_NOW} AS DATE)"),
    **dict.fromkeys([*_NOW, "current_localtimestamp"], _UTC_NOW),
}
_CLOCK_WORDS: dict[type[exp.Expr], str] = {
    exp.CurrentDate: "today",
    exp.CurrentTimestamp: "now",
    exp.Localtimestamp: "current_localtimestamp",
}


def statements(text: str, problem: str, engine: str) -> list[exp.Expr]:
    """`problem` opens the message if the text is no SQL.

    On another engine, calls of that engine's own functions stay as written too.
    """
    try:
        found = _parsed(text, keeps_all=engine != "duckdb")
    except sqlglot.errors.SqlglotError as error:
        cause = (getattr(error, "errors", None) or [{"description": "a quote is not closed"}])[0]
        word = cause.get("highlight")
        near = f", near {word!r}" if word else ""
        raise StudyError(f"{problem}: {cause['description']}{near}") from None
    return [_without_defaults(tree) for tree in found]


def text_of(node: exp.Expr) -> str:
    """For a message or a question to DuckDB. sqlglot is not to log its doubts."""
    return node.sql("duckdb", normalize_functions="lower", unsupported_level=ErrorLevel.IGNORE)


def call(name: str, *arguments: exp.Expr | None) -> exp.Anonymous:
    return exp.Anonymous(this=name, expressions=[a for a in arguments if a is not None])


def name_of_call(node: exp.Expr | None) -> str:
    """In lower case. It is empty for anything but a call that stayed as written."""
    return node.name.lower() if isinstance(node, exp.Anonymous) else ""


def is_random(node: exp.Expr) -> bool:
    names = ("random", "uuid", "gen_random_uuid", "uuidv4", "uuidv7")
    return isinstance(node, exp.Rand | exp.Randn | exp.Uuid) or name_of_call(node) in names


def _parsed(text: str, keeps_all: bool = False) -> list[exp.Expr]:
    dialect = sqlglot.Dialect.get_or_raise("duckdb")
    tokens, parser = dialect.tokenize(text), dialect.parser()
    for token, following in pairwise(tokens):
        name = token.text.lower()
        is_call = token.token_type in _WORDS and following.token_type is TokenType.L_PAREN
        is_other = name.upper() in parser.FUNCTIONS and name.upper() not in parser.FUNCTION_PARSERS
        if is_call and name not in _GRAMMAR and (name in functions() or (keeps_all and is_other)):
            token.text, token.token_type = _MARK + token.text, TokenType.VAR
    trees = parser.parse(tokens, text)
    found = [tree for tree in trees if tree and not isinstance(tree, exp.Semicolon)]
    for node in (node for tree in found for node in tree.walk()):
        node.comments = None
        if isinstance(node.this, str) and node.this.lower().startswith(_MARK):
            node.set("this", node.this[len(_MARK) :])
    return found


def _without_defaults(tree: exp.Expr) -> exp.Expr:
    """Settle what DuckDB's session would, and what sqlglot would write back with another sense."""
    holder = exp.Paren(this=tree)
    for node in reversed(list(tree.dfs())):
        name = _CLOCK_WORDS.get(type(node)) or name_of_call(node)
        is_zoned = isinstance(node.parent, exp.AtTimeZone) or (
            name_of_call(node.parent) == "timezone"
        )
        if name in _NOW and is_zoned:
            node.replace(call("now"))
        elif name in _CLOCKS:
            node.replace(_parsed(_CLOCKS[name])[0])
        elif (name == "date" or isinstance(node, exp.Date)) and len(
            list(node.iter_expressions())
        ) == 1:
            node.replace(
                exp.Cast(this=next(node.iter_expressions()), to=exp.DataType.build("DATE"))
            )
        elif name == "age" and len(node.expressions) == 1:
            node.set("expressions", [*_parsed(_CLOCKS["today"]), *node.expressions])
        elif name in ("list_sort", "array_sort") and len(node.expressions) < 3:
            rest = [exp.Literal.string("ASC"), exp.Literal.string("NULLS LAST")]
            node.set("expressions", [*node.expressions, *rest[len(node.expressions) - 1 :]])
        elif isinstance(node, exp.In) and node.args.get("field"):
            node.replace(call("contains", node.args["field"], node.this))
        elif isinstance(node, exp.Distinct) and node.expressions[1:]:
            _one_distinct_argument(node)
        elif isinstance(node, exp.Bracket):
            _count_from_one(node)
        elif isinstance(node, exp.Not) and isinstance(node.parent, exp.Predicate):
            node.replace(exp.paren(node))
    found: exp.Expr = holder.this.pop()
    return found


def _one_distinct_argument(distinct: exp.Distinct) -> None:
    """In string_agg(DISTINCT a, ','), sqlglot takes both for one value, a pair."""
    whole = distinct.parent if isinstance(distinct.parent, exp.Order) else distinct
    if isinstance(whole.parent, exp.Anonymous):
        first, *middle, last = distinct.expressions
        owner = whole.parent
        distinct.replace(last)
        end = last if whole is distinct else whole
        owner.set("expressions", [exp.Distinct(expressions=[first]), *middle, end])


def _count_from_one(bracket: exp.Bracket) -> None:
    """sqlglot shifts an index when it parses and back when it writes, if it takes it for whole."""
    [first, *_] = bracket.expressions or [None]
    if isinstance(first, exp.Placeholder) and first.this:
        # In s[:n], it is no parameter.
        first.replace(exp.Slice(expression=exp.column(first.name)))
    indexes = exp.apply_index_offset(bracket.this, bracket.expressions, 1, dialect="duckdb")
    if len(indexes) == 1 and not isinstance(indexes[0], exp.Slice):
        index = exp.Paren(this=indexes[0])
        index.type = exp.DataType.build("UNKNOWN")
        bracket.set("expressions", [index])
