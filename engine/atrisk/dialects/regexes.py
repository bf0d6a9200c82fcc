"""Translates DuckDB's regular expressions (RE2) into syntax that PostgreSQL and Java read alike.

Each character class is spelt out, since the engines differ on what `.`, a letter or a word boundary
is.
"""

import re
from dataclasses import dataclass, field
from itertools import combinations

from atrisk.dialects.writer import Writer
from atrisk.expressions.duck_types import Untranslatable

Ranges = list[tuple[str, str]]
# Each class as the ends of its ranges, in pairs: "09AZ" is 0-9 and A-Z.
_CLASSES = {
    **{"d": "09", "w": "09AZaz__", "s": "\t\n\f\r  ", "digit": "09", "word": "09AZaz__"},
    **{"alpha": "AZaz", "alnum": "09AZaz", "upper": "AZ", "lower": "az", "xdigit": "09AFaf"},
    **{"space": "\t\r  ", "blank": "\t\t  ", "punct": "!/:@[`{~"},
}
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f", "v": "\v"}
_WORD = "[0-9A-Za-z_]"
_EDGES = {
    "b": f"(?:(?<={_WORD})(?!{_WORD})|(?<!{_WORD})(?={_WORD}))",
    "B": f"(?:(?<={_WORD})(?={_WORD})|(?<!{_WORD})(?!{_WORD}))",
    "A": "^",
    "z": "$",
}
_COUNT = re.compile(r"([*+?]|\{(\d+)(,\d*)?\})(\??)")


@dataclass
class _Piece:
    """One element of a pattern, with its quantifier: a set of characters, an anchor or a group."""

    text: str = ""
    is_position: bool = False
    branches: list[list["_Piece"]] = field(default_factory=list)
    count: str = ""
    is_optional: bool = False
    is_variable: bool = False


class Pattern:
    def __init__(self, text: str, options: str = "") -> None:
        self._label = f"the pattern {text!r}"
        if odd := set(options) - set("cisl"):
            raise Untranslatable(f"{self._label} with the option {min(odd)!r}")
        self._rest = re.escape(text) if "l" in options else text
        self._ignores_case = options.rfind("i") > options.rfind("c")
        self._dot_takes_all = "s" in options
        if flags := self._take(r"\(\?([is]+)\)"):
            self._ignores_case |= "i" in flags[1]
            self._dot_takes_all |= "s" in flags[1]
        self._letters = set(text) | set(text.swapcase()) | set(map(chr, range(1, 129)))
        self.groups = 0
        self._branches = self._alternatives()
        if self._rest:
            raise Untranslatable(self._label)

    def written(self, to: Writer) -> str:
        return _written(self._branches, end_of_text(to))

    @property
    def can_be_empty(self) -> bool:
        return _can_be_empty(self._branches)

    def check_extent(self, to: Writer) -> None:
        """Refuse a pattern for which PostgreSQL could match other text than DuckDB does.

        Of the matches that begin at one place, PostgreSQL takes the longest and DuckDB the first:
        in `ab`, the pattern `a|ab` matches `ab` and `a`. They agree unless a quantifier is lazy, or
        a group has a choice that the next character does not decide.
        """
        whole = _Piece(branches=self._branches)
        pieces = _flattened(whole)
        is_lazy = any(len(piece.count) > 1 and piece.count.endswith("?") for piece in pieces)
        is_open = not all(self._is_settled(piece, pieces) for piece in pieces if piece.branches)
        if to.dialect == "postgres" and (is_lazy or is_open):
            raise Untranslatable(f"{self._label}, which could match in more than one way")

    def _is_settled(self, group: _Piece, pieces: list[_Piece]) -> bool:
        """Whether a group can match in only one way, given the other pieces of the pattern."""
        if len(group.branches) == 1 and not group.is_variable:
            return True
        inner = _flattened(group)
        widths = {len(branch) for branch in group.branches}
        if (
            len(widths) == 1
            and not any(p.count or p.branches or p.is_position for p in inner[1:])
            and not group.is_variable
        ):
            return True
        starts = [self._start(branch) for branch in group.branches]
        rivals = [p for p in pieces if p.is_variable and p.text and not any(p is q for q in inner)]
        later = pieces[next(n for n, p in enumerate(pieces) if p is group) + len(inner) :]
        if group.is_variable:
            rivals += [piece for piece in later if piece.text and not piece.is_position]
            rivals += [p for p in inner[1:] if p.is_variable and p.text and group.count != "?"]
        taken = {letter for piece in rivals for letter in self._start([_Piece(piece.text)])}
        return all(starts) and not any(a & b for a, b in combinations([*starts, taken], 2))

    def _start(self, branch: list[_Piece]) -> set[str]:
        """The characters that a branch must begin with; none if that is not simple to say."""
        first = next((piece for piece in branch if not piece.is_position), None)
        if first is None or first.is_optional:
            return set()
        if first.branches:
            starts = list(map(self._start, first.branches))
            return set().union(*starts) if all(starts) else set()
        return {letter for letter in self._letters if re.fullmatch(first.text, letter)}

    def _take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        """If the unparsed text begins with a match of the pattern, consume and return that
        match."""
        if found := re.match(pattern, self._rest):
            self._rest = self._rest[found.end() :]
        return found

    def _alternatives(self) -> list[list[_Piece]]:
        branches: list[list[_Piece]] = [[]]
        while self._rest and self._rest[0] != ")":
            if self._take(r"\|"):
                branches.append([])
                continue
            piece = self._piece()
            if count := self._take(_COUNT):
                if piece.is_position or any(int(n) > 255 for n in re.findall(r"\d+", count[0])):
                    raise Untranslatable(self._label)
                piece.count = count[0]
                piece.is_optional = count[1] in "*?" or count[2] == "0"
                piece.is_variable = count[2] is None or count[3] is not None
            branches[-1].append(piece)
        return branches

    def _piece(self) -> _Piece:
        if opening := self._take(r"\((\?:|\?P?<\w+>|(?!\?))"):
            is_captured = opening[1] != "?:"
            if is_captured:
                self.groups += 1
            branches = self._alternatives()
            if not self._take(r"\)"):
                raise Untranslatable(self._label)
            return _Piece(branches=branches) if is_captured else _Uncaptured(branches=branches)
        if position := self._take(r"[$^]|\\([bBAz])"):
            return _Piece(_EDGES.get(position[1], position[0]), is_position=True)
        if self._take(r"\."):
            return _Piece(r"[\s\S]" if self._dot_takes_all else r"[^\n]")
        if named := self._take(r"\\([dwsDWS])"):
            return _Piece(self._set(_ranges(named[1].lower()), named[1].isupper()))
        if opening := self._take(r"\[(\^?)"):
            return _Piece(self._set(self._listed(), bool(opening[1])))
        if self._rest[0] in "(*+?":
            raise Untranslatable(self._label)
        letter = self._letter()
        return _Piece(self._set([(letter, letter)], False))

    def _listed(self) -> Ranges:
        ranges: Ranges = []
        while not (ranges and self._take(r"\]")):
            if named := self._take(r"\\([dws])|\[:(\w+):\]"):
                if (name := named[1] or named[2]) not in _CLASSES:
                    raise Untranslatable(self._label)
                ranges += _ranges(name)
            else:
                low = self._letter()
                ranges.append((low, self._letter() if self._take(r"-(?!\])") else low))
        return ranges

    def _letter(self) -> str:
        found = self._take(r"\\([tnrfv])|\\x([0-9a-fA-F]{2})|\\([^0-9A-Za-z])|([^\\])")
        if not found:
            raise Untranslatable(self._label)
        if found[2]:
            return chr(int(found[2], 16))
        return _CONTROLS[found[1]] if found[1] else found[3] or found[4]

    def _set(self, ranges: Ranges, is_negated: bool) -> str:
        if self._ignores_case:
            letters = {chr(n) for low, high in ranges for n in range(ord(low), ord(high) + 1)}
            others = {c.swapcase() for c in letters if len(c.swapcase()) == 1} - letters
            ranges = [*ranges, *((c, c) for c in sorted(others))]
        parts = [_escaped(a) if a == b else f"{_escaped(a)}-{_escaped(b)}" for a, b in ranges]
        if len(ranges) == 1 and ranges[0][0] == ranges[0][1] and not is_negated:
            return parts[0]
        return f"[{'^' if is_negated else ''}{''.join(parts)}]"


class _Uncaptured(_Piece):
    """A group without a number."""


def _ranges(name: str) -> Ranges:
    return list(zip(_CLASSES[name][::2], _CLASSES[name][1::2], strict=True))


def _escaped(letter: str) -> str:
    if letter < " ":
        return f"\\u{ord(letter):04x}"
    return "\\" + letter if letter in r"\.^$|?*+()[]{}-&" else letter


def _flattened(piece: _Piece) -> list[_Piece]:
    return [piece, *(p for branch in piece.branches for own in branch for p in _flattened(own))]


def _can_be_empty(branches: list[list[_Piece]]) -> bool:
    return any(
        all(p.is_optional or p.is_position or _can_be_empty(p.branches) for p in branch)
        for branch in branches
    )


def _written(branches: list[list[_Piece]], end: str) -> str:
    def one(piece: _Piece) -> str:
        if piece.branches:
            mark = "?:" if isinstance(piece, _Uncaptured) else ""
            return f"({mark}{_written(piece.branches, end)}){piece.count}"
        return end if piece.text == "$" else piece.text + piece.count

    return "|".join("".join(map(one, branch)) for branch in branches)


def end_of_text(to: Writer) -> str:
    """The anchor for the end of the text. Java's $ would also match before a final line break."""
    return to.pick("$", r"\z")


def tested(to: Writer, sql: str, written: str) -> str:
    """SQL that tests text against a pattern that is already in the engine's syntax."""
    return f"({sql} {to.pick('~', 'RLIKE')} {to.text(written)})"


def matches(to: Writer, sql: str, pattern: str) -> str:
    return tested(to, sql, Pattern(pattern).written(to))


def captured(to: Writer, sql: str, written: str, group: int) -> str:
    """SQL for a group of the first match, counted from 1. With no match it is NULL or empty."""
    pattern = to.text(written)
    return to.pick(
        f"(regexp_match({sql}, {pattern}))[{group}]", f"regexp_extract({sql}, {pattern}, {group})"
    )
