"""DuckDB's text functions on PostgreSQL and Spark."""

import re

from sqlglot import exp

from atrisk.dialects.regexes import Pattern, captured, end_of_text, tested
from atrisk.dialects.writer import Form, Rule, Writer, text_constant, whole_constant
from atrisk.expressions.syntax import name_of_call
from atrisk.expressions.typed_sql import described, family_at, is_typed

_SPACES = r"[ \u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]+"
_SPLITS = ("string_split", "str_split", "split", "string_to_array")
_GLOB_PIECE = re.compile(r"\[(!?)([^\]\\]+)\]|([^\\\[])")


def _from_to(first: str, after: str) -> str:
    """The characters from one position up to another, either of which may lie outside the text."""
    start = f"greatest({first}, 1)"
    return f"substr({{0}}, {start}, greatest({after} - {start}, 0))"


def _unless_null(sql: str, *arguments: int) -> str:
    """Give NULL if one of these arguments is NULL, which `greatest` and `least` would ignore."""
    given = " AND ".join(f"{{{n}}} IS NOT NULL" for n in arguments)
    return f"CASE WHEN {given} THEN {sql} END"


def _position(number: int) -> str:
    """SQL for an argument that is a position in the text. A negative one counts from the end."""
    return f"(CASE WHEN {{{number}}} < 0 THEN length({{0}}) + 1 ELSE 0 END + {{{number}}})"


_START = _position(1)
FORMS = [
    Form("length len char_length character_length(text)", "length({0})"),
    Form("left(text, int)", "left({0}, {1})", "left({0}, if({1} < 0, length({0}) + {1}, {1}))"),
    Form("right(text, int)", "right({0}, {1})", "right({0}, if({1} < 0, length({0}) + {1}, {1}))"),
    Form("substring substr(text, int)", _unless_null(f"substr({{0}}, greatest({_START}, 1))", 1)),
    Form(
        "substring substr(text, int, int)",
        _unless_null(
            _from_to(f"{_START} + least({{2}}, 0)", f"{_START} + greatest({{2}}, 0)"), 1, 2
        ),
    ),
    Form("array_extract(text, int)", _unless_null(_from_to(_START, f"{_START} + 1"), 1)),
    Form(
        "array_slice(text, int, int)", _unless_null(_from_to(_START, f"{_position(2)} + 1"), 1, 2)
    ),
    Form("strpos instr(text, text)", "strpos({0}, {1})", "instr({0}, {1})"),
    Form("contains(text, text)", "strpos({0}, {1}) > 0", "contains({0}, {1})"),
    Form("starts_with prefix(text, text)", "starts_with({0}, {1})", "startswith({0}, {1})"),
    Form("ends_with suffix(text, text)", "right({0}, length({1})) = {1}", "endswith({0}, {1})"),
    Form("replace(text, text, text)", "replace({0}, {1}, {2})"),
    Form("translate(text, text, text)", "translate({0}, {1}, {2})"),
    Form("repeat(text, int)", "repeat({0}, {1})"),
    Form("lpad(text, int, text)", "lpad({0}, {1}, {2})"),
    Form("rpad(text, int, text)", "rpad({0}, {1}, {2})"),
    Form("trim(text, text)", "btrim({0}, {1})"),
    Form("ltrim(text, text)", "ltrim({0}, {1})", "trim(LEADING {1} FROM {0})"),
    Form("rtrim(text, text)", "rtrim({0}, {1})", "trim(TRAILING {1} FROM {0})"),
    Form("md5(text)", "md5(convert_to({0}, 'UTF8'))", "md5({0})"),
    Form(
        "ascii(text)",
        "CASE WHEN ascii({0}) < 128 OR getdatabaseencoding() IN ('UTF8', 'LATIN1') THEN ascii({0}) "
        "ELSE CAST('atrisk: ascii() needs another encoding for ' || {0} AS INTEGER) END",
        "ascii({0})",
    ),
]


def _substring(to: Writer, node: exp.Expr) -> str | None:
    """A plain `substr` where start and length are positive constants, as all engines then agree."""
    text, *numbers = node.expressions
    if family_at(text) != "text" or not all((whole_constant(n) or 0) > 0 for n in numbers):
        return None
    return f"substr({', '.join(map(to.sql, node.expressions))})"


def _bracket(to: Writer, node: exp.Expr) -> str | None:
    [index], text = node.expressions, node.this
    if isinstance(index, exp.Slice):
        if index.args.get("step") or family_at(text) != "text":
            return None
        ends = [index.this or _whole(1), index.expression or _whole(-1)]
        return to.by_form("array_slice", [text, *ends])
    if name_of_call(text) not in _SPLITS:
        return to.by_form("array_extract", [text, index])
    whole, mark = (
        to.argument(text.expressions[0], "text"),
        text_constant(text.expressions[1], "mark"),
    )
    if not mark or not (number := whole_constant(index)):
        return None
    marks = f"(length({whole}) - length(replace({whole}, {to.text(mark)}, ''))) / {len(mark)}"
    part = f"split_part({whole}, {to.text(mark)}, {number})"
    return f"CASE WHEN {marks} >= {abs(number) - 1} THEN {part} END"


def _whole(number: int) -> exp.Expr:
    node = exp.Literal.number(number)
    node.meta.update(sql_type="INTEGER", is_constant=True)
    return node


def _split_part(to: Writer, node: exp.Expr) -> str | None:
    text, mark, number = node.expressions
    if not text_constant(mark, "separator"):
        return None
    whole, index = to.argument(text, "text"), to.argument(number, "int")
    if whole_constant(number):
        return f"split_part({whole}, {to.sql(mark)}, {index})"
    part = f"split_part({whole}, {to.sql(mark)}, nullif({index}, 0))"
    return f"CASE WHEN {index} = 0 THEN left({whole}, 0) ELSE {part} END"


def _trim(to: Writer, node: exp.Expr) -> str | None:
    """DuckDB trims every kind of space, and the others only the usual one."""
    if len(node.expressions) > 1:
        return None
    left, right = f"^{_SPACES}", _SPACES + end_of_text(to)
    pattern = {"ltrim": left, "rtrim": right}.get(name_of_call(node), f"{left}|{right}")
    text, every = to.argument(node.expressions[0], "text"), to.pick(", 'g'", "")
    return f"regexp_replace({text}, {to.text(pattern)}, ''{every})"


def _in_case(to: Writer, text: exp.Expr, function: str) -> str:
    """`upper` or `lower` as in DuckDB, which maps each letter to exactly one letter.

    The other engines expand some, as ß to SS. The common ones are translated first, and any other
    change of length is an error at run time.
    """
    if text.meta_get("is_constant") and family_at(text) == "text":
        return to.constant(f"{function}({text.sql('duckdb')})", "VARCHAR")
    sql = to.argument(text, "text")
    old, new = ("\xdf", "\u1e9e") if function == "upper" else ("\u0130\u03a3", "i\u03c3")
    if to.dialect == "spark":
        changed = f"{function}(translate({sql}, {to.text(old)}, {to.text(new)}))"
    else:
        old, new = (
            "convert_from(decode(CASE getdatabaseencoding() "
            f"WHEN 'UTF8' THEN '{letters.encode().hex()}' ELSE '' END, 'hex'), 'UTF8')"
            for letters in (old, new)
        )
        changed = to.ordered(f'{function}(translate({sql}, {old}, {new}) COLLATE "und-x-icu")')
    failure = to.failure(f"only DuckDB can change the case of {described(text)}", sql, "VARCHAR")
    is_alike = f"length({changed}) = length({sql})"
    rest = f"WHEN {is_alike} THEN {changed} WHEN {sql} IS NOT NULL THEN {failure}"
    if to.dialect == "spark":
        return f"(CASE {rest} END)"
    is_ascii = tested(to, sql, "^[ -~]*$")
    return f"(CASE WHEN {is_ascii} THEN {function}({to.ordered(sql)}) {rest} END)"


def _reverse(to: Writer, node: exp.Expr) -> str:
    """Text with a combining accent is an error at run time: only DuckDB keeps it on its letter."""
    text = to.argument(node.expressions[0], "text")
    has_accent = tested(to, text, r"[\u0300-\u036f]")
    failure = to.failure(f"only DuckDB can compute {described(node)}", text, "VARCHAR")
    return f"CASE WHEN {has_accent} THEN {failure} ELSE reverse({text}) END"


def _concat(to: Writer, node: exp.Expr) -> str:
    parts = [to.as_type(part, "VARCHAR") for part in node.expressions]
    if name_of_call(node) == "concat":
        parts.insert(0, "''")
    return f"concat_ws({', '.join(parts)})"


def _printf(to: Writer, node: exp.Expr) -> str | None:
    """Translates only the formats %s, %d and zero-padded ones such as %05d."""
    layout, *values = node.expressions
    parts = []
    for piece in re.findall(r"%\d*.|[^%]+|%", text_constant(layout, "format"), re.DOTALL):
        if piece == "%%" or not piece.startswith("%"):
            parts.append(to.text(piece.replace("%%", "%")))
            continue
        wanted = "text" if piece == "%s" else "integer"
        if (
            not re.fullmatch(r"%(s|(0\d+)?d)", piece)
            or not values
            or family_at(values[0]) != wanted
        ):
            return None
        value = to.sql(values.pop(0))
        text, width = to.cast(value, "VARCHAR"), int(piece[1:-1] or 0)
        zeros = f"repeat('0', {width} - length({text}))"
        padded = (
            f"CASE WHEN {value} < 0 THEN '-' ELSE '' END || {zeros} || replace({text}, '-', '')"
        )
        parts.append(padded if width else text)
    return None if values else " || ".join(parts)


def _like(to: Writer, node: exp.Expr) -> str | None:
    """In DuckDB a backslash is no escape, unless ESCAPE makes it one."""
    like = node.this if isinstance(node, exp.Escape) else node
    if not isinstance(like, exp.Like | exp.ILike) or not is_typed(like.expression):
        return None
    sides, verb = (like.this, like.expression), "NOT LIKE" if like.args.get("negate") else "LIKE"
    ignores_case = isinstance(like, exp.ILike)
    text, pattern = (
        _in_case(to, s, "lower") if ignores_case else to.argument(s, "text") for s in sides
    )
    escape = text_constant(node.expression, "escape") if isinstance(node, exp.Escape) else ""
    if escape.isalpha() and ignores_case:
        return None
    if escape or to.dialect == "postgres":
        return f"{text} {verb} {pattern} ESCAPE {to.text(escape)}"
    if like.expression.is_string and "\\" not in like.expression.name:
        return f"{text} {verb} {pattern}"
    return f"{text} {verb} replace({pattern}, chr(92), repeat(chr(92), 2))"


def _glob(to: Writer, node: exp.Expr) -> str | None:
    text, pieces = text_constant(node.expression, "pattern"), []
    if _GLOB_PIECE.sub("", text) or not text.isascii():
        return None
    for negation, listed, letter in _GLOB_PIECE.findall(text):
        if listed:
            letters = listed.replace("^", r"\^").replace("[", r"\[")
            pieces.append(f"[{'^' if negation else ''}{letters}]")
        else:
            pieces.append({"*": ".*", "?": "."}.get(letter, re.escape(letter)))
    pattern = Pattern(f"^{''.join(pieces)}$", "s")
    return tested(to, to.argument(node.this, "text"), pattern.written(to))


def _pattern(node: exp.Expr, options: list[exp.Expr]) -> tuple[Pattern, str]:
    letters = text_constant(options[0], "options") if options else ""
    pattern = text_constant(node.expressions[1], "pattern")
    return Pattern(pattern, letters.replace("g", "")), letters


def _matches(to: Writer, node: exp.Expr) -> str:
    written = _pattern(node, node.expressions[2:])[0].written(to)
    if name_of_call(node) == "regexp_full_match":
        written = f"^(?:{written}){end_of_text(to)}"
    return tested(to, to.argument(node.expressions[0], "text"), written)


def _extract(to: Writer, node: exp.Expr) -> str | None:
    text, _, *rest = node.expressions
    pattern, group = _pattern(node, rest[1:])[0], whole_constant(rest[0]) if rest else 0
    if group is None or not 0 <= group <= pattern.groups:
        return None
    pattern.check_extent(to)
    sql = to.argument(text, "text")
    return f"coalesce({captured(to, sql, f'({pattern.written(to)})', group + 1)}, left({sql}, 0))"


def _replace(to: Writer, node: exp.Expr) -> str | None:
    pattern, options = _pattern(node, node.expressions[3:])
    pattern.check_extent(to)
    pieces = re.findall(r"\\.?|[^\\]", text_constant(node.expressions[2], "replacement"), re.DOTALL)
    known = ["\\\\", *(f"\\{n}" for n in range(min(pattern.groups, 7) + 1))]
    is_global = "g" in options
    if any(p[0] == "\\" and p not in known for p in pieces) or (is_global and pattern.can_be_empty):
        return None
    text, written = to.argument(node.expressions[0], "text"), pattern.written(to)
    if to.dialect == "postgres":
        new = to.text("".join("\\&" if piece == "\\0" else piece for piece in pieces))
        return f"regexp_replace({text}, {to.text(written)}, {new}, '{'g' if is_global else ''}')"
    # Spark always replaces every match. To replace only the first, anchor the pattern at the start,
    # and capture the text before the match so that it can be put back.
    before, shift = ("", 1) if is_global else (r"^([\s\S]*?)", 2)
    parts = [
        f"${int(p[1]) + shift}" if p in known[1:] else re.sub(r"([$\d])", r"\\\1", p)
        for p in pieces
    ]
    new = to.text("".join(parts if is_global else ["$1", *parts]))
    return f"regexp_replace({text}, {to.text(f'{before}({written})')}, {new})"


RULES: dict[type[exp.Expr] | str, Rule] = {
    **dict.fromkeys(["substring", "substr"], _substring),
    **dict.fromkeys(["trim", "ltrim", "rtrim"], _trim),
    **dict.fromkeys(["upper", "ucase"], lambda to, n: _in_case(to, n.expressions[0], "upper")),
    **dict.fromkeys(["lower", "lcase"], lambda to, n: _in_case(to, n.expressions[0], "lower")),
    **dict.fromkeys(["concat", "concat_ws"], _concat),
    **dict.fromkeys([exp.Like, exp.ILike, exp.Escape], _like),
    **dict.fromkeys(["regexp_matches", "regexp_full_match"], _matches),
    exp.DPipe: lambda to, n: " || ".join(to.as_type(s, "VARCHAR") for s in (n.this, n.expression)),
    exp.Bracket: _bracket,
    exp.Glob: _glob,
    "printf": _printf,
    "reverse": _reverse,
    "split_part": _split_part,
    "regexp_extract": _extract,
    "regexp_replace": _replace,
}
