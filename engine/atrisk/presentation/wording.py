"""Names and numbers as a journal would print them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from math import floor, isfinite, log10
from typing import Any

import pandas as pd

from atrisk.presentation import vocabulary
from atrisk.stats.estimates import digits_kept
from atrisk.stats.levels import label

EMPTY = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"

_SITES = {
    "any_malignant": "Any cancer",
    "brain_cns": "Brain and CNS",
    "colon_rectum_anus": "Colon, rectum, anus",
    "hodgkin": "Hodgkin lymphoma",
    "lip_oral_cavity_pharynx": "Lip, mouth, pharynx",
    "non_hodgkin": "Non-Hodgkin lymphoma",
    "non_melanoma_skin": "Non-melanoma skin cancer",
    "rectum_anus": "Rectum and anus",
}
_BOOLEANS = {"true": "yes", "false": "no"}
_DEFINITIONS = {"site_specific": "Site-specific", "first_except_nmsc": "First except NMSC"}
_TERMS = {"df": "df", "p_value": "p", "person_years": "Person-years", "sd": "SD", "se": "SE"}
_OWN_WORDS = {"site": _SITES, "definition": _DEFINITIONS} | dict.fromkeys(
    ("measure", "method", "test"), _TERMS
)
_VALUES = ("events", "person_years", "cases", "estimate", "statistic")


def printable(text: str) -> str:
    """Without the control characters that XML forbids."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)


def heading(name: str) -> str:
    if title := vocabulary.current().titles.get(name):
        return sentence(printable(title))
    text = _TERMS.get(name) or printable(name).replace("_", " ")
    return text if name in _TERMS else text[:1].upper() + text[1:]


def level(column: str, value: Any) -> str:
    """One value of a key. A user's level keeps its case, since two may differ only in that."""
    if pd.isna(value):
        return "missing"
    text, own = printable(label(value)), vocabulary.current()
    if given := own.levels.get((column, label(value))):
        return printable(sentence(given) if column in _OWN_WORDS else given)
    if column == "age_at_entry" and text in map(label, own.entry_ages):
        return band(float(text), own.entry_ages, own.last_entry_age)
    if column == "since_entry" and text in map(label, own.years_since_entry):
        end = min((year for year in own.years_since_entry if year > float(text)), default=None)
        return f"{float(text):g}+" if end is None else f"{float(text):g} to <{end:g}"
    if column in _OWN_WORDS:
        return _OWN_WORDS[column].get(text) or heading(text)
    if column == "term":
        return " \N{MULTIPLICATION SIGN} ".join(map(heading, text.split(":")))
    return _BOOLEANS.get(text) or re.sub(r"(?<=\w)_(?=\w)", " ", text)


def named(levels: Mapping[str, Any]) -> str:
    """Several keys' values, each with its key unless it speaks for itself."""
    plain = ("site", "definition", "sex", "group", "measure", "method")
    return ", ".join(
        level(key, value) if key in plain else f"{noun(key)}: {level(key, value)}"
        for key, value in levels.items()
    )


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_sentence(text: str) -> str:
    """With a small first letter, unless its first word is an abbreviation such as RERI."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def noun(name: str) -> str:
    """A factor's name as it stands in a sentence. A study's own label keeps its case."""
    if title := vocabulary.current().titles.get(name):
        return printable(title)
    return "time since entry" if name == "since_entry" else in_sentence(heading(name))


def series(words: Iterable[str]) -> str:
    *first, last = [*words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def factors(names: Iterable[str]) -> str:
    """Factors' names, as they stand in a sentence."""
    return series(map(noun, names))


def keys_of(table: pd.DataFrame, own_values: Collection[str] = ()) -> list[str]:
    """The columns that identify a row: those before the first that holds a value."""
    for n, name in enumerate(table):
        # A user's factor may have one of these names, but it holds text.
        if name in (*_VALUES, *own_values) and (table.empty or table[name].dtype.kind in "iuf"):
            return list(table.columns[:n])
    return list(table.columns)


def varying(table: pd.DataFrame, keys: Iterable[str]) -> list[str]:
    return [key for key in keys if table[key].nunique(dropna=False) > 1]


def fixed(table: pd.DataFrame) -> str:
    """The site and definition of a table that has only one of each."""
    keys = [k for k in ("site", "definition") if k in table and table[k].nunique() == 1]
    return scope({key: table[key].iloc[0] for key in keys})


def scope(levels: Mapping[str, Any]) -> str:
    """A site and a definition for a caption: "Lung, aggregate definition"."""
    words = {key: level(key, value) for key, value in levels.items() if value != "unspecified"}
    if "definition" in words:
        words["definition"] = f"{in_sentence(words['definition'])} definition"
    return sentence(", ".join(words.values()))


def decimals(value: float) -> int:
    """Two decimals up to 10 and one up to 1,000; more where needed to show two digits."""
    size = abs(value)
    if not size or not isfinite(size):
        return 2
    return 0 if size >= 1000 else 1 if size >= 10 else max(2, 1 - floor(log10(size)))


def number(value: Any, places: int | None = None) -> str:
    if pd.isna(value):
        return EMPTY
    if not isfinite(value):
        return "\N{INFINITY}" if value > 0 else f"{MINUS}\N{INFINITY}"
    text = f"{abs(value):,.{min(decimals(value) if places is None else places, 10)}f}"
    return MINUS + text if value < 0 and text.strip("0.") else text


def coarse_number(value: float, digits: int) -> str:
    """With only the digits that disclosure control kept: 1.2, since 1.20 would claim a third."""
    power = int(f"{value:e}".partition("e")[2] or 0)
    return number(value, max(0, digits - 1 - power))


def with_limits(
    row: Mapping[str, Any],
    multiplier: float = 1,
    places: int | None = None,
    is_rounded: bool = False,
    unit: str = "",
    interval: str = "",
) -> str:
    """Such as 1.14 (1.01-1.30), and with "to" beside a minus sign.

    In a sentence, `unit` follows the estimate and `interval` precedes the limits.
    """
    values = [row.get(name, float("nan")) * multiplier for name in ("estimate", "lower", "upper")]
    value, lower, upper = values
    if pd.isna(value):
        return EMPTY
    if places is None:
        places = decimals(value or (0 if pd.isna(upper) else upper))
    texts = [
        coarse_number(v, digits_kept(row)) if is_rounded else number(v, places) for v in values
    ]
    if pd.isna(lower) and pd.isna(upper):
        return texts[0] + unit
    between = " to " if lower < 0 or pd.isna(lower) or pd.isna(upper) else "-"
    return f"{texts[0]}{unit} ({interval}{texts[1]}{between}{texts[2]})"


def day(value: date | None) -> str:
    return f"{value.day} {value:%B %Y}" if value else ""


def p_value(value: float) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def band(start: float, starts: Sequence[float], end: float | None) -> str:
    """A band of whole years from its lower bound. `end` is the last year of all, if any."""
    last = min((s - 1 for s in starts if s > start), default=end)
    if last is None:
        return f"{start:g}+"
    return f"{start:g}-{last:g}" if last > start else f"{start:g}"
