"""The order of a factor's levels: the study's, or else the one that the labels themselves state."""

import re
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from atrisk.labels.metadata import Metadata
from atrisk.labels.words import plain

Place = tuple[float, float, str]

# Each scale runs upwards. Words on one step are joined by a bar.
_NONE = "no|none|never|nil|zero|unexposed|non|not exposed"
_SCALES = (
    f"{_NONE}, lowest|very low, low|lower, low medium|low middle|lower middle, "
    "medium|med|mid|middle|moderate|intermediate|average|normal, "
    "medium high|upper middle|high middle, high|higher|upper, very high|highest",
    f"{_NONE}, former|ex|past|previous|ever, current|yes|exposed",
    f"{_NONE}, mild|light|slight|occasional, moderate|medium, severe|heavy, very severe|very heavy",
    f"{_NONE}, short|small, medium, long|large",
    f"{_NONE}, rarely|seldom, sometimes|occasionally|monthly, often|weekly, daily|always",
    "underweight, normal|normal weight, overweight, obese",
    "primary, secondary, tertiary",
    "first, second, third, fourth, fifth",
    "in situ, local|localised|localized, regional, distant|metastatic",
)
_ROMAN = {"0": 0, "i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7, "viii": 8}
_ROMAN |= {"ix": 9, "x": 10}
_NUMBER = re.compile(
    r"(?P<below><=?|≤|under|below|less than|up to)?(?P<above>>(?!=)|over|above|more than)?"
    r"(?:>=|≥|at least|[\[(])? ?(?P<number>-inf|-?(?:\d{1,3}(?:[, ]\d{3})+(?![\d\])])|\d*\.?\d+))"
)


def label(value: Any) -> str:
    """A level as text, in which 1, 1.0 and "1" are equal, and so are true and True."""
    is_boolean = isinstance(value, bool | np.bool_) or value in ("True", "False")
    return str(value).lower() if is_boolean else re.sub(r"(?<=\d)\.0$", "", str(value))


def ordered_levels(column: pd.Series, listed: Sequence[Any] = ()) -> list[str]:
    """As the study or a categorical lists them; else as their labels state; else by alphabet."""
    levels = set(map(label, column.dropna().unique()))
    given = _given_order(column, listed)
    places = _stated_places(levels - set(given))
    stated = sorted(places, key=lambda level: (places[level], level))
    return [*(n for n in given if n in levels), *stated, *sorted(levels - {*given, *stated})]


def trend_scores(cells: pd.DataFrame, metadata: Metadata, factor: str) -> dict[str, float] | None:
    """The levels' own numbers or codes, or else their ranks. None if nothing states an order."""
    listed, codes = metadata.levels.get(factor, ()), metadata.codes.get(factor, {})
    levels = ordered_levels(cells[factor], listed)
    numbers = pd.to_numeric(pd.Series([codes.get(n, n) for n in levels], dtype=object), "coerce")
    if numbers.notna().all() and (numbers.is_monotonic_increasing or not codes):
        return dict(zip(levels, numbers.astype(float), strict=True))
    unlisted = set(levels) - set(_given_order(cells[factor], listed))
    if len(levels) > 2 and len(unlisted) > 1 and len(_stated_places(unlisted)) < len(unlisted):
        return None
    return {level: float(rank) for rank, level in enumerate(levels)}


def order_in_words(scores: Mapping[str, float]) -> str:
    return "in the order " + ", ".join(sorted(scores, key=scores.__getitem__))


def is_alphabetical_against_meaning(labels: Sequence[str]) -> bool:
    """Whether codes follow the alphabet, as Stata's `encode` makes them, against their meaning."""
    places = _stated_places(set(labels))
    is_sorted = list(labels) in (sorted(labels), sorted(labels, key=str.casefold))
    return (
        is_sorted
        and len(places) == len(labels)
        and list(labels) != sorted(places, key=places.__getitem__)
    )


def _given_order(column: pd.Series, listed: Sequence[Any]) -> list[str]:
    """Unordered categories that are merely sorted are pandas's default, and count as no order."""
    if not listed and isinstance(column.dtype, pd.CategoricalDtype):
        categories = column.cat.categories
        if column.cat.ordered or not categories.is_monotonic_increasing:
            listed = list(categories)
    return list(dict.fromkeys(map(label, listed)))


def _stated_places(levels: set[str]) -> dict[str, Place]:
    """Where each level stands by its label. Levels that state nothing, such as `unknown`, have
    no place; and nor has any, if the labels are not on one scale."""
    words = _without_shared_words(levels)
    candidates = [_by_number(words), _by_numeral(words)]
    candidates += [_on_scale(words, scale) for scale in _SCALES]
    best = max(candidates, key=len)
    return best if len(best) > 1 or best == candidates[0] else {}


def _without_shared_words(levels: set[str]) -> dict[str, str]:
    """`stage II` and `stage III` as `ii` and `iii`; `Q1` and `Q2` as `1` and `2`."""
    texts = {n: re.sub(r"(?<=[a-z])[_-](?=[a-z\d])", " ", plain(n)) for n in levels}
    for pattern in (r"^[a-z]+( |(?=\d))", r" [a-z]+$"):
        found = [match[0] for text in texts.values() if (match := re.search(pattern, text))]
        if len(found) > 1 and len(set(found)) == 1 and not _is_comparison(found[0]):
            texts = {level: re.sub(pattern, "", text) for level, text in texts.items()}
    return texts


def _is_comparison(word: str) -> bool:
    return word.strip() in ("very", "under", "over", "below", "above", "high", "low", "middle")


def _by_number(words: Mapping[str, str]) -> dict[str, Place]:
    """`none`, `<5`, `5-9`, `10`, `>10`."""
    places = {}
    for level, text in words.items():
        # A comma before one or two digits is a decimal comma, unless it parts two bounds.
        written = text if text.startswith(("(", "[")) else re.sub(r",(?=\d{1,2}(?!\d))", ".", text)
        if match := _NUMBER.match(written):
            side = -1 if match["below"] else 1 if match["above"] else 0
            places[level] = (float(re.sub("[, ]", "", match["number"])), float(side), "")
    nones = [level for level, text in words.items() if re.fullmatch(_NONE, text)]
    return places | dict.fromkeys(nones if places else (), (-inf, -1.0, ""))


def _by_numeral(words: Mapping[str, str]) -> dict[str, Place]:
    """`0`, `I`, `IIa`, `IIb`, `IV`."""
    found = {n: re.fullmatch(r"(0|[ivx]+) ?([a-d]\d?)?", text) for n, text in words.items()}
    return {n: (_ROMAN[m[1]], 0, m[2] or "") for n, m in found.items() if m and m[1] in _ROMAN}


def _on_scale(words: Mapping[str, str], scale: str) -> dict[str, Place]:
    steps = {word: n for n, step in enumerate(scale.split(", ")) for word in step.split("|")}
    return {level: (steps[text], 0, "") for level, text in words.items() if text in steps}
