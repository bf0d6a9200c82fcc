"""Numbers written with a decimal comma or with separators between thousands."""

from sqlglot import exp

from atrisk.plan.values import fill

_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}'"
_OTHER = {".": ",", ",": "."}


def _number(mark: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}([{_OTHER[mark]}{_SPACES}][0-9]{{3}})+"
    bare = f"([0-9]+([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]{{1,2}})?"
    return f"^[+-]?({bare}|{grouped}([{mark}][0-9]*)?)$"


PATTERNS = {
    "integer": "^(0|-?[1-9][0-9]{0,17})$",
    ".": _number("."),
    ",": _number(","),
    "has_point": "[.]",
    "has_comma": ",",
}
# What the patterns accept of a typed number: no NaN or infinity, and two digits of exponent.
IF_IN_RANGE = "CASE WHEN :x = 0 OR (abs(:x) >= 1e-99 AND abs(:x) < 1e100) THEN :text END"


def decimal_mark(counts: dict[str, int], usual: str | None) -> str | None:
    """The decimal mark under which most of a column's values are numbers.

    Values such as 1,234 and 1.234 are numbers under both marks. If all are like that and none has a
    comma, `usual` decides. Otherwise the result is None.
    """
    if counts["."] != counts[","]:
        return "." if counts["."] > counts[","] else ","
    if not counts["has_point"] + counts["has_comma"] or not counts["."]:
        return "."
    return usual if not counts["has_comma"] else None


def plain(text: exp.Expr, mark: str) -> exp.Expr:
    """SQL that rewrites `1 234,5` as `1234.5`, or gives NULL if the text is not a number."""
    bare = "regexp_replace(:x, :groups, '', 'g')"
    bare = f"replace({bare}, ',', '.')" if mark == "," else bare
    return fill(
        f"CASE WHEN regexp_matches(:x, :pattern) THEN {bare} END",
        text,
        pattern=exp.Literal.string(PATTERNS[mark]),
        groups=exp.Literal.string(f"[{_OTHER[mark]}{_SPACES}]"),
    )
