"""Makes collation and sort order explicit, so that no setting of an engine changes a result."""

from sqlglot import exp

BY_CHARACTERS = {"duckdb": '"C"', "postgres": '"C"', "spark": "UTF8_BINARY"}
"""Each engine's collation that compares and orders text by code point."""


def spell_out(query: exp.Expr, dialect: str) -> exp.Expr:
    """Edit the tree in place, from the leaves up so that no node is wrapped twice."""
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
    """State each key's direction and place of NULLs on DuckDB, where settings can change both."""
    keys = [k if isinstance(k, exp.Ordered) else exp.Ordered(this=k) for k in order.expressions]
    order.set("expressions", keys)
    if dialect != "duckdb":
        return
    for key in keys:
        key.set("desc", bool(key.args.get("desc")))
        if not key.args.get("nulls_first"):
            # sqlglot omits NULLS LAST as the default. It writes `with_fill` verbatim, so use that.
            key.set("with_fill", exp.Var(this="NULLS LAST"))


def _case(node: exp.Upper | exp.Lower, dialect: str) -> None:
    """Make `upper` and `lower` agree across engines.

    On DuckDB their result loses its collation, so it is stated again. On PostgreSQL the collation
    "C" changes only A to Z, so other letters are changed by `translate`.
    """
    if dialect == "duckdb":
        _collate(node, dialect)
    if dialect == "postgres" and isinstance(node.parent, exp.ArrayContains | exp.RegexpLike):
        # Translate only the letters that occur in the text that the result is compared with.
        key = node.arg_key
        others = [other for other in node.parent.iter_expressions() if other.arg_key != key]
        wanted = {c for other in others for text in other.find_all(exp.Literal) for c in text.name}
        letters = sorted(c for c in wanted if not c.isascii() and len(c.swapcase()) == 1)
        if new := "".join(c for c in letters if c.swapcase() != c):
            pair = map(exp.Literal.string, (new.swapcase(), new))
            node.set("this", _call("translate", node.this, *pair))


def _ascii_pattern(pattern: exp.Expr) -> None:
    """Escape a pattern's characters outside ASCII, which the database's encoding may lack."""
    if pattern.is_string and not pattern.name.isascii():
        escaped = (c if c.isascii() else f"\\u{ord(c):04x}" for c in pattern.name)
        pattern.set("this", "".join(escaped))
