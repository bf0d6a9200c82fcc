"""Ages and age bands as people write them, also after a spreadsheet took "5-9" for a date."""

import re
from math import inf

from atrisk.reading.dates import MONTHS
from atrisk.studyfile.section import MAX_AGE

_UNITS = r"\b(ages?|aged|years?|yrs?|y|old|of|år|ar)\b|(?<=[0-9])(years?|yrs?|y|år)\b"
# The bands that a spreadsheet can read as a day or month and a month or year.
_MISTAKEN = {frozenset(band): band for band in ((1, 4), (5, 9), (10, 14), (5, 14), (1, 14), (1, 9))}


def age_band(label: str) -> tuple[int, float] | None:
    """The first and last age of a label, or None. A plain number is its own first and last."""
    text = re.sub(_UNITS, " ", label.lower()).strip(" '")
    text = re.sub(r"\s*([\u2010-\u2015\u2212_-]|\bto\b)\s*", "-", text).strip()
    band = _written(text) or _mistaken(text)
    return band if band and band[0] <= min(band[1], MAX_AGE) else None


def _written(text: str) -> tuple[int, float] | None:
    if match := re.fullmatch(r"([0-9]{1,3})([.,]0+)?", text):
        return int(match[1]), int(match[1])
    if match := re.fullmatch(r"([0-9]{1,3})-([0-9]{1,3})", text):
        return int(match[1]), int(match[2])
    if match := re.fullmatch(r"\[([0-9]{1,3}), ?([0-9]{1,3}|inf)[)\]]", text):
        return int(match[1]), float(match[2]) - text.endswith(")")
    if match := re.fullmatch(r"(?:<|under|less than) ?([0-9]{1,3})", text):
        return 0, int(match[1]) - 1
    is_open = (
        r"(?:>=|≥) ?([0-9]{1,3})|([0-9]{1,3}) *(?:\+|-w?|plus|(?:and|or|&) (?:over|older|above))"
    )
    if match := re.fullmatch(is_open, text):
        return int(match[1] or match[2]), inf
    return None


def _mistaken(text: str) -> tuple[int, float] | None:
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"[ t]00:00(:00)?$", "", text))
    if not all(part.isdigit() or part[:3].upper() in MONTHS for part in parts):
        return None
    numbers = [int(part) if part.isdigit() else MONTHS[part[:3].upper()] for part in parts]
    if len(parts) == 2 and not all(part.isdigit() for part in parts):
        return _MISTAKEN.get(frozenset(number % 2000 for number in numbers))
    years = [number for number in numbers if number > 1900]
    if len(parts) != 3 or len(years) != 1:
        return None
    rest = {number for number in numbers if number not in years}
    # "10-14" is 14 October of the year of typing, or 1 October 2014.
    as_month = {max(rest), 14} if years == [2014] and 1 in rest else set()
    readings = {_MISTAKEN.get(frozenset(pair)) for pair in (rest, as_month)} - {None}
    return readings.pop() if len(readings) == 1 else None
