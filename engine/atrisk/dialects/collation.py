"""Spells out in SQL what an engine would otherwise take from its session or its database."""

from sqlglot import exp

BY_CHARACTERS = {"duckdb": '"C"', "postgres": '"C"', "spark": "UTF8_BINARY"}
"""The collation under which text is equal, and is ordered, by its characters' numbers alone."""


def spell_out(query: exp.Expr, dialect: str) -> exp.Expr:
    """Alters the tree. Its inner nodes go first, so that a wrapped node is not met again."""
    holder = exp.Paren(this=query)
    for node in reversed(list(query.dfs())):
        if isinstance(node, exp.Order):
            _order(node, dialect)
        elif isinstance(node, exp.Upper | exp.Lower):
            _case(node, dialect)
        elif isinstance(node, exp.RegexpLike | exp.RegexpReplace) and dialect == "postgres":
            _ascii_pattern(node.expression)
        if node.meta_get("is_time_as_text") and dialect == "postgres":
            # A cast follows DateStyle. JSON always has the ISO form.
            written = exp.Anonymous(this="to_json", expressions=[node.this])
            marks = [exp.Literal.string('T"'), exp.Literal.string(" ")]
            node.set("this", _call("translate", exp.cast(written, "TEXT"), *marks))
        if node.meta_get("by_characters"):
            _collate(node, dialect)
    found: exp.Expr = holder.this.pop()
    return found


def _call(name: str, *arguments: exp.Expr) -> exp.Expr:
    return exp.Anonymous(this=name, expressions=list(arguments))


def _collate(text: exp.Expr, dialect: str) -> None:
    collated = exp.Collate(expression=exp.Var(this=BY_CHARACTERS[dialect]))
    # Parentheses are needed only before an operator that binds tighter, or in a range.
    is_operand = isinstance(text.parent, exp.Between | exp.Bracket | exp.Collate)
    text.replace(exp.Paren(this=collated) if is_operand else collated)
    collated.set("this", text)


def _order(order: exp.Order, dialect: str) -> None:
    """DuckDB has settings for the direction and for the place of NULL."""
    keys = [k if isinstance(k, exp.Ordered) else exp.Ordered(this=k) for k in order.expressions]
    order.set("expressions", keys)
    for key in keys if dialect == "duckdb" else ():
        key.set("desc", bool(key.args.get("desc")))
        if not key.args.get("nulls_first"):
            # sqlglot leaves out what it takes for the default, but writes this slot as it is.
            key.set("with_fill", exp.Var(this="NULLS LAST"))


def _case(node: exp.Upper | exp.Lower, dialect: str) -> None:
    """On DuckDB, a change of case loses the collation. On PostgreSQL, "C" changes only A to Z."""
    if dialect == "duckdb":
        _collate(node, dialect)
    if dialect == "postgres" and isinstance(node.parent, exp.ArrayContains | exp.RegexpLike):
        # Only the letters of what it is compared with can make a difference.
        key = node.arg_key
        others = [other for other in node.parent.iter_expressions() if other.arg_key != key]
        wanted = {c for other in others for text in other.find_all(exp.Literal) for c in text.name}
        letters = sorted(c for c in wanted if not c.isascii() and len(c.swapcase()) == 1)
        if new := "".join(c for c in letters if c.swapcase() != c):
            pair = map(exp.Literal.string, (new.swapcase(), new))
            node.set("this", _call("translate", node.this, *pair))


def _ascii_pattern(pattern: exp.Expr) -> None:
    """A database need not have the characters that one of our own patterns looks for."""
    if pattern.is_string and not pattern.name.isascii():
        escaped = (c if c.isascii() else f"\\u{ord(c):04x}" for c in pattern.name)
        pattern.set("this", "".join(escaped))
