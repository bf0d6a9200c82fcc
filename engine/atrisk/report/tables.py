"""Tidy tables set as a journal would set them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from atrisk.analyses.results import Analysed, Results
from atrisk.disclosure.control import WITHHELD
from atrisk.report import wording
from atrisk.report.wording import EMPTY, confidence, heading, keys_of, level, number, varying

_WHOLE = {
    *("events", "person_years", "observed", "cases", "controls", "unknown_ages", "subjects"),
    *("cells", "events_left_out", "df", "df_within"),
}
_PERCENT = {"share", "q", "crude", "net", "partial_crude", "survival", "cumulative_incidence"}
_MOST_ROWS = 300
_MOST_ACROSS = 4
# Each further table's title, and what its estimates are where they differ from the main table's.
_PARTS = {
    "tests": ("Tests", ""),
    "model": ("Final models", ""),
    "steps": ("Steps of the backward selection", ""),
    "joint": ("Each combination of levels against the baselines", ""),
    "contrasts": ("Contrasts", ""),
    "groups": ("Rates in the groups at highest and lowest risk", "Rate per 100,000"),
    "avoided": ("Cases avoided if everyone had the profile", "Estimate"),
    "risks": ("Relative risks against those exposed to neither", "Relative risk"),
    "excess": ("Excess risk", "Excess"),
    "effects": ("Each exposure within levels of the other", "Relative risk"),
    "attributable": ("Attributable fractions", "Fraction"),
    "risk": ("Risk from the first age, under competing risks", "Risk, %"),
}
_MAIN = {
    "compare_definitions": "Each definition against the reference",
    "describe_cases": "Cases and their age at diagnosis",
    "interaction": "Measures of interaction",
    "life_table": "Life table",
    "linear_model": "Linear model of disease on the exposures",
}


@dataclass(frozen=True)
class Typeset:
    """The first `labels` columns are text, and the rest numbers."""

    title: str
    file: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    notes: list[str]


def typeset(results: Results, analysis: Analysed, most: int = _MOST_ROWS) -> Iterator[Typeset]:
    """The analysis's tables, but for those too long to read, which the figures show."""
    what, factor = wording.quantity(analysis)
    for part, table in analysis.parts.items():
        if part and (part not in _PARTS or table.empty):
            continue
        if part and "estimate" in table and table["estimate"].isna().all() and part != "risks":
            continue
        title, own = _PARTS.get(part, (_MAIN.get(analysis.kind, what), ""))
        if part == "risk":
            table = table[table["age"] == table["age"].min()]
        if analysis.kind == "sir" and part == "excess":
            own = f"Excess per {float(analysis.options.get('per', 100_000)):,.10g} person-years"
        elif analysis.kind == "compare_definitions":
            reference = level("definition", analysis.options.get("reference", "site_specific"))
            title = f"Difference from and ratio to the {reference.lower()} {what.lower()}"
        if analysis.kind in ("rates", "compare_definitions"):
            title += wording.coverage(analysis)
        if about := wording.fixed(table):
            title += f". {about}"
        short = (
            "Rate"
            if " per " in what and analysis.options.get("measure", "rate") == "rate"
            else what
        )
        short = "Estimate" if analysis.kind == "compare_definitions" else short
        setter = _Setter(results, analysis, own or short, 100 if part == "risk" else factor)
        yield setter.table(title, f"{analysis.table_name(part)}.csv", table, most)


class _Setter:
    def __init__(self, results: Results, analysis: Analysed, what: str, factor: float) -> None:
        self.results, self.analysis, self.what, self.factor = results, analysis, what, factor
        self.marks: dict[str, str] = {}

    def table(self, title: str, file: str, table: pd.DataFrame, most: int) -> Typeset:
        keys = keys_of(table)
        keys += [key for key in ("method",) if key in table and key not in keys]
        values = [c for c in table if c not in (*keys, "lower", "upper", "se", "note")]
        keys = [k for k in keys if k not in ("site", "definition") or varying(table, [k])]
        across = self._across(table, keys)
        keys = [key for key in keys if key != across]
        notes = list(table["note"].dropna().unique()) if "note" in table else []
        common = notes if len(notes) == 1 and notes != [WITHHELD] else []
        has_limits = "lower" in table and table["lower"].notna().any()
        estimate = self.what + f" ({confidence(self.analysis)})" * bool(has_limits)
        grouped: dict[tuple[str, ...], list[Mapping[str, Any]]] = {}
        for n, row in enumerate(table.to_dict("records")):
            identity = tuple(str(row[key]) for key in keys) if across else (str(n),)
            grouped.setdefault(identity, []).append(row | {"note": ""} if common else row)
        shown = list(grouped.values())[:most]
        if across:
            levels = list(table[across].unique())
            counts = [c for c in ("events", "cases", "controls") if c in values]
            is_shared = across == "method"
            header = [heading(c) for c in counts * is_shared]
            for name in levels:
                header += [level(across, name), *["n"] * (len(counts) * (not is_shared))]
            title += f". {estimate} by {across}" + ", with n events" * ("n" in header)
            body = [self._wide(rows, across, levels, counts, is_shared) for rows in shown]
        else:
            header = [
                estimate if c == "estimate" else heading(c) + ", %" * (c in _PERCENT)
                for c in values
            ]
            body = [self._long(rows[0], values) for rows in shown]
        labels = _without_repeats([[self._label(k, rows[0][k]) for k in keys] for rows in shown])
        notes = [f"{wording.sentence(note)}." for note in common if note]
        notes += [f"{mark} {wording.sentence(note)}." for note, mark in self.marks.items()]
        if len(grouped) > most:
            notes.append(f"The first {most} of {len(grouped):,} rows; {file} has them all.")
        rows = [left + right for left, right in zip(labels, body, strict=True)]
        return Typeset(title, file, [*map(heading, keys), *header], rows, len(keys), notes)

    def _across(self, table: pd.DataFrame, keys: Sequence[str]) -> str | None:
        """The key whose levels stand side by side."""
        is_rates = self.analysis.kind in ("rates", "compare_definitions")
        key = "definition" if is_rates else "method" if "cases" in table else None
        return key if key in keys and 1 < table[key].nunique() <= _MOST_ACROSS else None

    def _wide(
        self,
        rows: Sequence[Mapping[str, Any]],
        across: str,
        levels: Sequence[Any],
        counts: list[str],
        is_shared: bool,
    ) -> list[str]:
        found = {row[across]: row for row in rows}
        texts = [self._value(name, rows[0]) for name in counts * is_shared]
        for row in map(found.get, levels):
            texts.append(self._value("estimate", row) + self._mark(row) if row else EMPTY)
            texts += [self._value(name, row) if row else EMPTY for name in counts * (not is_shared)]
        return texts

    def _long(self, row: Mapping[str, Any], values: Sequence[str]) -> list[str]:
        marked = "estimate" if "estimate" in values else values[-1]
        return [self._value(c, row) + (self._mark(row) if c == marked else "") for c in values]

    def _mark(self, row: Mapping[str, Any]) -> str:
        note = row.get("note")
        if not isinstance(note, str) or note in ("", "baseline", WITHHELD):
            return ""
        return " " + self.marks.setdefault(note, f"[{len(self.marks) + 1}]")

    def _value(self, name: str, row: Mapping[str, Any]) -> str:
        value = row[name]
        if isinstance(value, str):
            return value
        if pd.isna(value) and row.get("note", WITHHELD * self.analysis.is_coarse) == WITHHELD:
            return "*"
        if name == "estimate":
            if row.get("note") == "baseline":
                return "1 (reference)"
            is_ratio = row.get("measure") == "ratio"
            places = 3 if is_ratio else 2 if row.get("measure") == "difference" else None
            return wording.with_limits(row, self.factor, places, self.analysis.is_coarse)
        if name == "p_value":
            return wording.p_value(value)
        if name in _WHOLE:
            return number(value, 0)
        value *= 100 if name in _PERCENT else 1
        return wording.coarse_number(value, 3) if self.analysis.is_coarse else number(value)

    def _label(self, key: str, value: Any) -> str:
        spec, attrs = self.results._spec, self.results.cells.attrs
        is_band = key == "age" and self.analysis.kind != "poisson" and self.what != "Risk, %"
        if is_band and not spec.subjects and pd.notna(value):
            starts = self.analysis.options.get("age") or attrs["age_bands"]
            ends = [attrs["max_age"], *self.analysis.options.get("age_range", [])[1:]]
            return wording.band(
                value, starts, min((e for e in ends if e is not None), default=None)
            )
        if key == "period" and "last_year" in attrs:
            return wording.band(value, attrs["periods"], attrs["last_year"])
        if key == "site" and pd.isna(value):
            return "Across sites"
        if key == "to_age" and value == float("inf"):
            return "lifetime"
        return str(value) if key == "formula" else level(key, value)


def _without_repeats(rows: list[list[str]]) -> list[list[str]]:
    """A label that only repeats the row above is left blank, unless it is the row's last."""
    return [
        [
            "" if n < len(row) - 1 and row[: n + 1] == above[: n + 1] else t
            for n, t in enumerate(row)
        ]
        for row, above in zip(rows, [[], *rows], strict=False)
    ]
