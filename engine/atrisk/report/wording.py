"""Names and numbers as a journal would print them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import floor, isfinite, log10
from typing import Any

import pandas as pd

from atrisk.analyses.results import Analysed
from atrisk.disclosure.rounding import digits_kept
from atrisk.spec.section import listed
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
_TERMS = {
    "anova": "ANOVA",
    "ap": "Attributable proportion",
    "df": "df",
    "df_within": "df within",
    "log_rank": "Log-rank",
    "mantel_haenszel": "Mantel-Haenszel",
    "minus_2_log_likelihood": f"{MINUS}2 log-likelihood",
    "mover": "MOVER",
    "multiplicative": "Multiplicative ratio",
    "p_value": "p",
    "person_years": "Person-years",
    "q": "q",
    "reri": "RERI",
    "sd": "SD",
    "se": "SE",
    "t_ratio": "t",
    "t_test": "t-test",
}
_OWN_WORDS = {"site": _SITES, "definition": _DEFINITIONS} | dict.fromkeys(
    ("measure", "method", "test"), _TERMS
)
_STANDARDS = {
    "world_segi_1966": "the World standard population (Segi 1966)",
    "europe_1976": "the European standard population of 1976",
    "europe_2013": "the European standard population of 2013",
    "nordic_2000": "the Nordic standard population of 2000",
    "us_2000": "the US standard population of 2000",
    "who_2000_2025": "the WHO world standard population of 2000-2025",
}
_VALUES = {
    *("events", "person_years", "observed", "cases", "estimate", "statistic", "at_risk"),
    *("subjects", "cells"),
}


def printable(text: str) -> str:
    """Without the control characters that XML forbids."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)


def heading(name: str) -> str:
    text = _TERMS.get(name) or printable(name).replace("_", " ")
    return text if name in _TERMS else text[:1].upper() + text[1:]


def level(column: str, value: Any) -> str:
    """One value of a key. A user's level keeps its case, in which two may differ."""
    if pd.isna(value):
        return "missing"
    text = printable(label(value))
    if column in _OWN_WORDS:
        return _OWN_WORDS[column].get(text) or heading(text)
    if column == "term":
        return " \N{MULTIPLICATION SIGN} ".join(map(heading, text.split(":")))
    return _BOOLEANS.get(text) or re.sub(r"(?<=\w)_(?=\w)", " ", text)


def named(levels: Mapping[str, Any]) -> str:
    """Several keys' values, each with its key unless it speaks for itself."""
    plain = ("site", "definition", "sex", "group", "measure", "method")
    return ", ".join(
        level(key, value) if key in plain else f"{heading(key).lower()}: {level(key, value)}"
        for key, value in levels.items()
    )


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def series(words: Iterable[str]) -> str:
    *first, last = [*words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def keys_of(table: pd.DataFrame) -> list[str]:
    """The columns that identify a row: those before the first that holds a value."""
    for n, name in enumerate(table):
        # A user's factor may bear the name of another kind's value.
        if name in _VALUES and (table.empty or table[name].dtype.kind in "iuf"):
            return list(table.columns[:n])
    return list(table.columns)


def varying(table: pd.DataFrame, keys: Iterable[str]) -> list[str]:
    return [key for key in keys if table[key].nunique(dropna=False) > 1]


def fixed(table: pd.DataFrame) -> str:
    """The site and definition of a table that has only one of each."""
    keys = [k for k in ("site", "definition") if k in table and table[k].nunique() == 1]
    return named({k: table[k].iloc[0] for k in keys if table[k].iloc[0] != "unspecified"})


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
    return MINUS * bool(value < 0 and text.strip("0.")) + text


def coarse_number(value: float, digits: int) -> str:
    """With only the digits that disclosure control has left, so that no zero poses as one."""
    power = int(f"{value:e}".partition("e")[2] or 0)
    return number(value, max(0, digits - 1 - power))


def with_limits(
    row: Mapping[str, Any], scale: float = 1, places: int | None = None, is_coarse: bool = False
) -> str:
    """Such as 1.14 (1.01-1.30), and with "to" beside a minus sign."""
    values = [row.get(name, float("nan")) * scale for name in ("estimate", "lower", "upper")]
    value, lower, upper = values
    if pd.isna(value):
        return EMPTY
    if places is None:
        places = decimals(value or (0 if pd.isna(upper) else upper))
    texts = [coarse_number(v, digits_kept(row)) if is_coarse else number(v, places) for v in values]
    if pd.isna(lower) and pd.isna(upper):
        return texts[0]
    between = " to " if lower < 0 or pd.isna(lower) or pd.isna(upper) else "-"
    return f"{texts[0]} ({texts[1]}{between}{texts[2]})"


def p_value(value: float) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def band(start: float, starts: Sequence[float], end: float | None) -> str:
    """A band of whole years from its lower bound. `end` is the last year of all, if any."""
    last = min((s - 1 for s in starts if s > start), default=end)
    return f"{start:g}+" if last is None else f"{start:g}" + f"-{last:g}" * (last > start)


def confidence(analysis: Analysed) -> str:
    return f"{100 * float(analysis.options.get('confidence', 0.95)):g}% CI"


def standard(analysis: Analysed) -> str:
    given = analysis.options["standard"]
    if isinstance(given, int):
        return f"the study's own population in {given}"
    if isinstance(given, str):
        return _STANDARDS.get(given, f"the standard {given}")
    return "the study's own standard"


def quantity(analysis: Analysed) -> tuple[str, float]:
    """What the main table's estimates are, with their unit; and the factor to print them by."""
    options = analysis.options
    if analysis.kind in ("rates", "compare_definitions"):
        measure, per = options.get("measure", "rate"), options.get("per")
        if measure != "rate":
            return (
                (f"{heading(measure)} per {float(per):,.10g}", 1)
                if per
                else (f"{heading(measure)}, %", 100)
            )
        what = "Rate" if options.get("standard") is None else "Standardised rate"
        return f"{what} per {float(per or 100_000):,.10g} person-years", 1
    names = {
        "sir": "Standardised incidence ratio",
        "poisson": "Rate ratio",
        "cox": "Hazard ratio",
        "describe_cases": "Mean age, years",
    }
    return names.get(analysis.kind, "Estimate"), 1


def coverage(analysis: Analysed) -> str:
    """The ages and the standard of a rate, as a clause that follows its name."""
    options, ages = analysis.options, ""
    if given := options.get("age_range"):
        ages = f", ages {band(given[0], [], given[1] if len(given) > 1 else None)}"
    elif noted := re.search(r"\bages \d[\d+-]*", " ".join(analysis.parts[""]["note"].unique())):
        ages = f", {noted[0]}"
    return ages + (
        f", weighted to {standard(analysis)}" if options.get("standard") is not None else ""
    )


def factors(analysis: Analysed, key: str) -> list[str]:
    return [str(name) for name in listed(analysis.options.get(key) or [])]
