"""Breaks SQL into lines. sqlglot's own layout, with a line for each column, is twice as long."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from sqlglot import Dialect, TokenType

WIDTH = 100
_INDENT = "  "
_CLAUSES = {"SELECT", "FROM", "WHERE", "GROUP BY", "HAVING", "WINDOW", "ORDER BY", "UNION", "ROWS"}
_JOINS = {"INNER", "LEFT", "CROSS", "FULL"}
_COMMENT = "/*"
# A comment of one word names the value before it. A sentence gets a line of its own.
_SENTENCE = re.compile(r"(/\* \S+ (?!\*/).*?\*/\s*)", re.DOTALL)


@dataclass
class _Item:
    """A token with the spaces after it; or all from a bracket or CASE to its end, with `parts`."""

    word: str
    text: str
    parts: list["_Item"] = field(default_factory=list)
    has_sentence: bool = False


# Where a line may break, in order of preference: given two neighbours, whether between them.
_BREAKS: dict[str, Callable[[str, str], bool]] = {
    "comment": lambda a, b: _COMMENT in (a, b),
    "clause": lambda a, b: (b in _CLAUSES and a != "DISTINCT") or b in _JOINS,
    "branch": lambda a, b: b in ("WHEN", "ELSE"),
    "list": lambda a, b: a == ",",
    "part": lambda a, b: b in ("ON", "THEN"),
    "either": lambda a, b: b == "OR",
    "both": lambda a, b: b == "AND",
    "comparison": lambda a, b: b in ("<", "<=", "=", ">=", ">"),
}
_AT_MARGIN = ("comment", "clause", "branch")


def laid_out(sql: str, dialect: str, indent: str = "") -> str:
    """The same SQL, in lines of at most `WIDTH` characters wherever it can be broken."""
    return "\n".join(_lines(_nested(_tokens(sql, dialect)), indent))


def _tokens(sql: str, dialect: str) -> Iterator[_Item]:
    tokens = Dialect.get_or_raise(dialect).tokenize(sql)
    yield from _comments(sql[: tokens[0].start], _Item("", ""))
    for token, end in zip(tokens, [*(t.start for t in tokens[1:]), len(sql)], strict=True):
        text = sql[token.start : token.end + 1]
        is_name = token.token_type is TokenType.IDENTIFIER or text != token.text
        yield from _comments(sql[token.end + 1 : end], _Item("" if is_name else text, text))


def _comments(between: str, token: _Item) -> Iterator[_Item]:
    """The token, and each sentence in the text that comes between it and the next."""
    first, *others = _SENTENCE.split(between)
    if token.text or first:
        yield _Item(token.word, token.text + first)
    for text in filter(None, others):
        yield _Item(_COMMENT, text, has_sentence=True)


def _nested(tokens: Iterator[_Item]) -> list[_Item]:
    """The items up to the end of the bracket or CASE that is open."""
    items = []
    for token in tokens:
        if token.word in ("(", "[", "CASE"):
            parts = [token, *_nested(tokens)]
            text, has_sentence = _text(parts), any(part.has_sentence for part in parts)
            items.append(_Item("", text, parts, has_sentence))
        else:
            items.append(token)
        if token.word in (")", "]", "END"):
            break
    return items


def _text(items: list[_Item]) -> str:
    return "".join(item.text for item in items)


def _lines(items: list[_Item], indent: str) -> list[str]:
    whole = indent + _text(items).rstrip()
    if len(whole) <= WIDTH and not any(item.has_sentence for item in items):
        return [whole]
    for kind, is_break in _BREAKS.items():
        pairs = enumerate(pairwise(item.word for item in items), 1)
        cuts = [0, *(position for position, pair in pairs if is_break(*pair)), len(items)]
        if len(cuts) > 2:
            return _broken([items[start:end] for start, end in pairwise(cuts)], kind, indent)
    position = max(range(len(items)), key=lambda n: bool(items[n].parts) and len(items[n].text))
    if len(items[position].parts) < 3:
        return [whole]
    opening, *inner, closing = items[position].parts
    return [
        *_lines([*items[:position], opening], indent),
        *_lines(inner, indent + _INDENT),
        *_lines([closing, *items[position + 1 :]], indent),
    ]


def _broken(parts: list[list[_Item]], kind: str, indent: str) -> list[str]:
    """Each part starts a line, except that short items of a list or of a lookup share theirs."""
    first = parts[0][0].word
    continues = first in _CLAUSES | _JOINS | {"WHEN", "ELSE"} and kind not in _AT_MARGIN
    can_share = kind == "list" or (kind == "branch" and first != "WHEN")
    lines = _lines(parts[0], indent)
    has_room = len(lines) == 1
    for part in parts[1:]:
        own = _lines(part, indent + _INDENT if continues else indent)
        joined = f"{lines[-1]} {own[0].lstrip()}"
        if can_share and has_room and len(own) == 1 and len(joined) <= WIDTH:
            lines[-1] = joined
        else:
            lines += own
        has_room = len(own) == 1
    return lines
