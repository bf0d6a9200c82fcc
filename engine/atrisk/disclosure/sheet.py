"""The sheet for an output checker: what was withheld, and why.

It is written from the settings and the finished tables alone, so it tells nothing that they do
not. Above all, it never says whether one value is small or only protects a small one.
"""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from atrisk.disclosure.rounding import coarse_step
from atrisk.spec.output import Output
from atrisk.stats.estimates import WITHHELD

SHEET = "disclosure.md"

_RULES = {
    "across_tables": (
        "Every count from 1 to {most} is protected. So is every count from which one could be had "
        "by adding and subtracting, across all tables of this run, between definitions, and "
        "between a site and the sites within it."
    ),
    "within_tables": (
        "Every count from 1 to {most} is protected. Within each table, site and definition, "
        "further counts are protected until no row or column has just one such count, or ones "
        "that add up to less than {least}. An estimate is shown if the counts in its own row are."
    ),
}
_OPEN = [
    "Other runs on the same data, and published statistics, can be subtracted from these tables.",
    "Totals and the pattern of what is withheld give a range for a withheld count.",
    "Events are counted, and one person may have several.",
    "A zero, or a group in which all are cases, says something of each member.",
    "The SQL files and the manifest repeat the study's own filters, levels and paths.",
]
_OPEN_WITHIN = [
    "One table can be subtracted from another, and cells.csv from any of them.",
    "One definition can be subtracted from another, and a site from one that contains it.",
    "A standardised rate or a model, with cells.csv, may be solved for a withheld count.",
    "In a table of several factors, many totals taken together may fix a withheld count.",
]
_REASONS = {
    "A": "A count that is small, or that would reveal a small one. The sheet does not say which.",
    "B": "Person-time that is very short, that stands beside a withheld count, or that is exact.",
    "C": "An estimate or test that rests on, or could be solved for, a count that is protected.",
    "D": "The whole table: all of it falls under A to C, or it is of a sort that is never shown.",
}


def checkers_sheet(output: Output, tables: Mapping[str, pd.DataFrame]) -> str:
    least = output.least_count or 0
    step, is_within = coarse_step(least), output.protect == "within_tables"
    counts = (
        f"Every count is shown, rounded to the nearest multiple of {least}. Estimates that would "
        "reveal a protected count are withheld."
        if output.round_to
        else "A protected count is withheld, and so are the estimates that would reveal it."
    )
    lines = [
        "# Sheet for the output checker",
        "",
        "This sheet was made from the released tables alone, and can be released with them.",
        "The report, the figures and the workbook show nothing that these tables do not.",
        "",
        "## The rule",
        "",
        f"- {_RULES[output.protect].format(least=least, most=least - 1)}",
        f"- {counts}",
        "- Estimates are rounded to three significant digits, or to two under 100 events.",
        f"- Person-years and flow.csv are rounded to multiples of {step}, and days to multiples of "
        f"{1000 * step:,}. Smaller steps of the flow are left out.",
        "- Warnings have # in place of each number.",
        "",
        "## What was withheld",
        "",
        "| File | Rows | Columns | Values withheld in each | Why | Smallest count shown, above 0 |",
        "|---|--:|---|--:|---|--:|",
        *(line for name, table in tables.items() for line in _rows(f"{name}.csv", table)),
        "",
        *(f"- {letter}: {reason}" for letter, reason in _REASONS.items()),
        "",
        "In a row with a withheld value, and in a table with no column `note`, every empty value",
        "is counted as withheld, even one that could not have been computed.",
        "",
        "## What the rule leaves open",
        "",
        *(f"- {text}" for text in (*(_OPEN_WITHIN if is_within else ()), *_OPEN)),
    ]
    return "\n".join(lines) + "\n"


def _rows(file: str, table: pd.DataFrame) -> Iterator[str]:
    """A line for each group of columns that lost as many values for the same reason."""
    numbers = table.select_dtypes("number")
    # Disclosure control leaves counts, and nothing else but days and degrees of freedom, as Int64.
    counts = [
        name
        for name in numbers
        if numbers[name].dtype == "Int64" and not name.startswith(("df", "person_days"))
    ]
    gaps = numbers.isna()
    if "note" in table:
        gaps.loc[table["note"] != WITHHELD, gaps.columns.difference([*counts, "person_years"])] = (
            False
        )
    groups: dict[tuple[int, str], list[str]] = {}
    for name in gaps.columns[gaps.any()]:
        why = "A" if name in counts else "B" if name in ("person_years", "person_days") else "C"
        groups.setdefault((int(gaps[name].sum()), why), []).append(name)
    if groups and all(number == len(table) for number, _ in groups) and "note" in table:
        groups = {(len(table), "D"): [name for names in groups.values() for name in names]}
    smallest = numbers[counts].where(numbers[counts] > 0).min().min() if counts else None
    opening, end = (
        f"{_plain(file)} | {len(table):,}",
        "" if pd.isna(smallest) else f"{smallest:,.0f}",
    )
    for (number, why), names in groups.items() or [((0, ""), [])]:
        yield f"| {opening} | {', '.join(map(_plain, names))} | {number:,} | {why} | {end} |"
        opening, end = " | ", ""


def _plain(text: str) -> str:
    """A user's name, which must not act as Markdown or HTML."""
    return re.sub(r"[^\w .-]", lambda found: f"&#{ord(found[0])};", text)
