"""Parses a user's SQL so that each call of a DuckDB function stays as it was written.

By default sqlglot maps calls to nodes of its own, which can drop arguments or change the meaning.
We prevent that by marking the function's name before parsing, so that sqlglot does not know it.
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
    """Parse SQL into its statements. If it is invalid, the error's message begins with `problem`.

    For an engine other than DuckDB, calls of that engine's own functions stay as written too.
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
    """A node as DuckDB's SQL, without sqlglot's warnings of what it does not support."""
    return node.sql("duckdb", normalize_functions="lower", unsupported_level=ErrorLevel.IGNORE)


def call(name: str, *arguments: exp.Expr | None) -> exp.Anonymous:
    return exp.Anonymous(this=name, expressions=[a for a in arguments if a is not None])


def name_of_call(node: exp.Expr | None) -> str:
    """The function's name in lower case, for a call that stayed as written; otherwise empty."""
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
    """Rewrite whatever depends on DuckDB's settings, or would be changed by sqlglot.

    For example, `today()` becomes the date in UTC, and `list_sort(x)` gets an explicit order.
    """
    holder = exp.Paren(this=tree)
    for node in reversed(list(tree.dfs())):
        name = _CLOCK_WORDS.get(type(node)) or name_of_call(node)
        arguments = list(node.iter_expressions())
        is_zoned = isinstance(node.parent, exp.AtTimeZone) or (
            name_of_call(node.parent) == "timezone"
        )
        if name in _NOW and is_zoned:
            node.replace(call("now"))
        elif name in _CLOCKS:
            node.replace(_parsed(_CLOCKS[name])[0])
        elif (name == "date" or isinstance(node, exp.Date)) and len(arguments) == 1:
            node.replace(exp.Cast(this=arguments[0], to=exp.DataType.build("DATE")))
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
    """Mend `string_agg(DISTINCT a, ',')`, where sqlglot takes both arguments for one pair."""
    whole = distinct.parent if isinstance(distinct.parent, exp.Order) else distinct
    if isinstance(whole.parent, exp.Anonymous):
        first, *middle, last = distinct.expressions
        owner = whole.parent
        distinct.replace(last)
        end = last if whole is distinct else whole
        owner.set("expressions", [exp.Distinct(expressions=[first]), *middle, end])


def _count_from_one(bracket: exp.Bracket) -> None:
    """Keep an index, as in `x[1]`, as the user wrote it.

    sqlglot subtracts 1 from an integer index when it parses, and adds 1 when it writes. We add it
    back now, and hide the index's type so that it is not added again.
    """
    [first, *_] = bracket.expressions or [None]
    if isinstance(first, exp.Placeholder) and first.this:
        # sqlglot reads the slice s[:n] as the named parameter :n.
        first.replace(exp.Slice(expression=exp.column(first.name)))
    indexes = exp.apply_index_offset(bracket.this, bracket.expressions, 1, dialect="duckdb")
    if len(indexes) == 1 and not isinstance(indexes[0], exp.Slice):
        index = exp.Paren(this=indexes[0])
        index.type = exp.DataType.build("UNKNOWN")
        bracket.set("expressions", [index])
