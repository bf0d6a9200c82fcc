"""Bands of age and of calendar years, from the labels that tables give them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Literal, NamedTuple

from atrisk.errors import StudyError
from atrisk.labels.words import MONTHS, is_unknown, plain
from atrisk.spec.section import MAX_AGE

AgeGroups = Literal["five_year", "seer"]
# Almost nobody outlives a band that reaches this age, so `85-120` is as good as `85+`.
_AS_GOOD_AS_OPEN = 110
_UNIT = "years?|yrs?|y|aa?r|jahren?|jahr|ans?|anos?|anni|anno|jaar|vuotta|v|lata?|let"
_UNITS = rf"\b(ages?|aged|old|of|from|de|von|{_UNIT})\b|(?<=[0-9])({_UNIT})\b"
_AND_OVER = (
    r"(?:and|or|&|og|och|eller|und|oder|et|ou|y|e|en) "
    r"(?:over|older|above|more|derover|mere?|eldre|aldre|alter|mehr|plus|mas|mais|piu|oltre|ouder)"
)
# The age bands that a spreadsheet turns into dates when they are typed, as `5-9` into 5 September.
# They are looked up by their two numbers, in either order.
_DATE_LIKE = {
    frozenset(band): band for band in ((1, 4), (5, 9), (10, 14), (5, 14), (1, 14), (1, 9))
}


class Band(NamedTuple):
    """Both ends are included. `last` is infinite in an open band."""

    first: int
    last: float

    def __str__(self) -> str:
        if self.last == inf:
            return f"{self.first}+"
        return f"{self.first}" if self.last == self.first else f"{self.first}-{self.last:g}"


@dataclass(frozen=True)
class Scale:
    """What one table's labels for age or for period mean.

    A plain number states only where its band starts: the band runs up to the next, and the last is
    open. A label such as `60-64` states its end too, so it can leave a gap or close the scale.
    """

    starts: Mapping[str, int]
    """The lower bound for each label that could be read."""
    stated: Sequence[Band] = ()
    """The bands whose labels state both ends, in order."""

    @property
    def firsts(self) -> list[int]:
        """The lower bounds of the bands, in order."""
        return sorted(set(self.starts.values()))

    @property
    def end(self) -> float:
        """The first value above the last band: infinite if that is open."""
        if self.stated and self.stated[-1].first == self.firsts[-1]:
            return self.stated[-1].last + 1
        return inf

    @property
    def gaps(self) -> list[Band]:
        """What lies between the bands. `0-4` and `10-14` leave the gap 5-9."""
        following = dict(pairwise(self.firsts))
        return [
            Band(int(band.last) + 1, following[band.first] - 1)
            for band in self.stated
            if band.last + 1 < following.get(band.first, 0)
        ]

    def gaps_within(self, lowest: float, highest: float | None) -> list[Band]:
        """The gaps that reach into a range. Both ends are included; None is no upper end."""
        top = inf if highest is None else highest
        return [gap for gap in self.gaps if gap.last >= lowest and gap.first <= top]

    @property
    def cuts(self) -> list[int]:
        """Where each band and each gap starts, and where a closed scale ends."""
        closing = [] if self.end == inf else [int(self.end)]
        return sorted({*self.firsts, *(gap.first for gap in self.gaps), *closing})

    def check_apart(self, label: str, name: str) -> None:
        """Refuse bands that overlap, since whoever is in both would count twice."""
        for band in self.stated:
            shared = [first for first in self.firsts if band.first < first <= band.last]
            shared += [b.first for b in self.stated if b.first == band.first and b != band]
            if shared:
                raise StudyError(
                    f"{label}: two {name} bands hold {name} {shared[0]}, one of them {band}. "
                    "Leave out totals with `where`."
                )


def age_scale(labels: Iterable[str], groups: AgeGroups | None = None) -> Scale:
    """Read a table's age labels. With `groups`, a plain number is an age group's, not an age."""
    starts, stated, open_label = {}, set(), None
    for label in labels:
        band = age_band(label)
        if plain(label) in ("y_open", "open-ended age class"):
            open_label = label
        elif band and not _is_plain_number(label):
            starts[label] = band.first
            stated.add(band)
        elif band and (first := _group_start(band.first, groups)) is not None:
            starts[label] = first
    if open_label and stated and (last := max(band.last for band in stated)) < inf:
        # Eurostat's open class begins where the table's other classes end.
        starts[open_label] = int(last) + 1
        stated.add(Band(int(last) + 1, inf))
    top = max(stated, default=None)
    if top and top.last >= _AS_GOOD_AS_OPEN and top.first == max(starts.values()):
        stated = stated - {top} | {Band(top.first, inf)}
    return Scale(starts, sorted(stated))


def _group_start(number: int, groups: AgeGroups | None) -> int | None:
    """The first age of a numbered group. In `five_year`, 1 is 0-4; in `seer`, 0 is 0 and 1 is
    1-4."""
    if groups is None:
        return number
    if groups == "seer" and number < 2:
        return number
    return 5 * (number - 1) if 1 <= number <= 21 else None


def period_scale(labels: Iterable[str]) -> Scale:
    bands = {label: band for label in labels if (band := period_band(label))}
    stated = {band for band in bands.values() if band.last > band.first}
    return Scale({label: band.first for label, band in bands.items()}, sorted(stated))


def is_unknown_age(label: str) -> bool:
    return bool(re.fullmatch(r"999([.,]0+)?", label)) or is_unknown(label)


def _is_plain_number(label: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+([.,]0+)?", label.strip(" '")))


def _dashed(text: str) -> str:
    """The text with a plain hyphen for every kind of dash, and for `to` in any language."""
    return re.sub(r"\s*([\u2010-\u2015\u2212_-]|\b(?:to|til|bis|a|tot)\b)\s*", "-", text).strip()


def period_band(label: str) -> Band | None:
    """The first and last year of `2003`, `2001-2005`, `2001-05` or `[2001,2006)`, or None."""
    text = _dashed(re.sub(r"(?<=\d) *\([a-z ]+\)$", "", plain(label)))
    if match := re.fullmatch(r"([0-9]{4})(?:[.,]0+)?", text):
        band = Band(int(match[1]), int(match[1]))
    elif match := re.fullmatch(r"([0-9]{4})-([0-9]{4})", text):
        band = Band(int(match[1]), int(match[2]))
    elif match := re.fullmatch(r"([0-9]{4})-([0-9]{2})", text):
        first = int(match[1])
        band = Band(first, first + (int(match[2]) - first) % 100)
        # Only a span of 2 to 10 years is taken for a period. Anything else is a month, as 2015-03.
        if band.last - band.first not in range(1, 10):
            return None
    elif match := re.fullmatch(r"\[([0-9]{4}), ?([0-9]{4})([)\]])", text):
        last = int(match[2])
        band = Band(int(match[1]), last - 1 if match[3] == ")" else last)
    else:
        return None
    return band if 1600 <= band.first <= band.last <= 2999 else None


def age_band(label: str) -> Band | None:
    """The first and last age of a label, or None. A plain number is its own first and last."""
    text = plain(label)
    for eurostat, usual in (("y_lt", "<"), ("y_ge", ">="), ("y", "")):
        text = re.sub(rf"^{eurostat}(?=[0-9])", usual, text)
    text = re.sub(rf" {_AND_OVER}\b", "+", text)
    text = _dashed(" ".join(re.sub(_UNITS, " ", text).split()).strip(" '"))
    band = _band_from_text(text) or _band_from_date(text)
    return Band(*band) if band and band[0] <= min(band[1], MAX_AGE) else None


def _band_from_text(text: str) -> tuple[int, float] | None:
    below = "(?:<|under|unter|less than|moins|menos) ?"
    if match := re.fullmatch(r"([0-9]{1,3})([.,]0+)?", text):
        return int(match[1]), int(match[1])
    if match := re.fullmatch(r"([0-9]{1,3})-([0-9]{1,3})", text):
        return int(match[1]), int(match[2])
    if match := re.fullmatch(r"\[([0-9]{1,3}), ?([0-9]{1,3}|inf)[)\]]", text):
        last = float(match[2])
        return int(match[1]), last - 1 if text.endswith(")") else last
    if match := re.fullmatch(rf"(?:([0-9]{{1,3}})-)?{below}([0-9]{{1,3}})", text):
        return int(match[1] or 0), int(match[2]) - 1
    if match := re.fullmatch(r"(?:<=|≤) ?([0-9]{1,3})", text):
        return 0, int(match[1])
    if match := re.fullmatch(r"(?:>=|≥) ?([0-9]{1,3})|([0-9]{1,3}) *(?:\+|-w?|plus)", text):
        return int(match[1] or match[2]), inf
    return None


def _band_from_date(text: str) -> tuple[int, float] | None:
    """Recover an age band that a spreadsheet has turned into a date, such as `Oct-14`."""
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"[ t]00:00(:00)?$", "", text))
    if not all(part.isdigit() or part[:3].upper() in MONTHS for part in parts):
        return None
    numbers = [int(part) if part.isdigit() else MONTHS[part[:3].upper()] for part in parts]
    if len(parts) == 2 and not all(part.isdigit() for part in parts):
        return _DATE_LIKE.get(frozenset(number % 2000 for number in numbers))
    years = [number for number in numbers if number > 1900]
    if len(parts) != 3 or len(years) != 1:
        return None
    rest = {number for number in numbers if number not in years}
    # "10-14" is 14 October of the year of typing, or 1 October 2014.
    as_month = {max(rest), 14} if years == [2014] and 1 in rest else set()
    readings = {_DATE_LIKE.get(frozenset(pair)) for pair in (rest, as_month)} - {None}
    return readings.pop() if len(readings) == 1 else None
