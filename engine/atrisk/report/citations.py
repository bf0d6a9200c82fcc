"""Turns the methods' marks, such as [@fay_feuer], into numbers and a list of references."""

import re

from atrisk import reference

_MARK = re.compile(r"\[@(\w+)\]")


class Citations:
    def __init__(self) -> None:
        self._known = {row["key"]: row for row in reference.table("bibliography")}
        self._numbers: dict[str, int] = {}

    def numbered(self, text: str) -> str:
        """Sources are numbered in the order in which they are first cited."""
        return _MARK.sub(self._number, text)

    def _number(self, mark: re.Match[str]) -> str:
        if mark[1] not in self._known:
            return mark[0]
        return f"[{self._numbers.setdefault(mark[1], len(self._numbers) + 1)}]"

    @property
    def references(self) -> list[str]:
        rows = (self._known[key] for key in self._numbers)
        return [f"{row['source']}. Cited for {row['cited_for']}." for row in rows]
