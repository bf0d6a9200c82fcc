"""Tidy tables set as a journal would set them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from string import ascii_lowercase
from typing import Any

import pandas as pd

from atrisk.presentation import wording
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.wording import EMPTY, heading, keys_of, number, varying
from atrisk.stats.estimates import WITHHELD

_WHOLE = ("events", "person_years", "cases", "controls", "df")
_MOST_ROWS = 2000
_MOST_ACROSS = 4
CHOICES = ("site", "sex", "definition")
"""The keys by which a reader of the report can choose rows and columns."""


@dataclass(frozen=True)
class Typeset:
    """The first `labels` columns are text, and the rest numbers."""

    title: str
    file: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    notes: list[str]
    row_levels: list[dict[str, str]]
    """Each row's printed levels of the keys in `CHOICES`."""
    column_levels: list[dict[str, str]]
    """The same for each column, where the levels of such a key stand side by side."""

    def is_repeat(self, row: int, column: int) -> bool:
        """Whether a label only repeats the row above. A row's last label never counts as one."""
        here, above = self.rows[row][: column + 1], self.rows[row - 1][: column + 1]
        return row > 0 and column < self.labels - 1 and here == above


def typeset(presenter: BasePresenter, most: int = _MOST_ROWS) -> Iterator[Typeset]:
    for form in presenter.tables():
        table = presenter.parts.get(form.part, pd.DataFrame())
        has_values = "estimate" not in table or table["estimate"].notna().any()
        if not form.part or (len(table) and (has_values or form.is_always_shown)):
            yield _Setter(presenter, form).table(table if form.rows is None else form.rows, most)


def _letter(position: int) -> str:
    """A letter, since a number in brackets is a reference. After z come aa, bb and so on."""
    return f"[{ascii_lowercase[position % 26] * (position // 26 + 1)}]"


class _Setter:
    def __init__(self, presenter: BasePresenter, form: Table) -> None:
        self.presenter, self.form, self.is_rounded = presenter, form, presenter.is_rounded
        self.marks: dict[str, str] = {}

    def table(self, table: pd.DataFrame, most: int) -> Typeset:
        presenter, form, label = (
            self.presenter,
            self.form,
            partial(self.presenter.label, self.form.part),
        )
        title = ". ".join(filter(None, [form.title, wording.fixed(table)]))
        file = f"{presenter.analysis.table_name(form.part)}.csv"
        keys = keys_of(table, presenter.counts)
        keys += [key for key in ("method",) if key in table and key not in keys]
        # The limits of a column `x`, if they are named `x_lower` and `x_upper`, stand in its cell.
        limits = [f"{name}_{side}" for name in table for side in ("lower", "upper")]
        values = [c for c in table if c not in (*keys, *limits, "lower", "upper", "se", "note")]
        keys = [k for k in keys if k not in ("site", "definition") or varying(table, [k])]
        is_wide = form.across in keys and 1 < table[form.across].nunique() <= _MOST_ACROSS
        across = form.across if is_wide else None
        keys = [key for key in keys if key != across]
        notes = list(table["note"].dropna().unique()) if "note" in table else []
        common = notes if len(notes) == 1 and notes != [WITHHELD] else []
        estimate = form.estimate or presenter.quantity
        if "lower" in table and table["lower"].notna().any():
            estimate += f" ({presenter.confidence})"
        grouped: dict[tuple[str, ...], list[Mapping[str, Any]]] = {}
        for n, row in enumerate(table.to_dict("records")):
            identity = tuple(str(row[key]) for key in keys) if across else (str(n),)
            grouped.setdefault(identity, []).append(row | {"note": ""} if common else row)
        shown = list(grouped.values())[:most]
        if across:
            levels = list(table[across].unique())
            counts = [c for c in ("events", "cases", "controls") if c in values]
            shared, own = (counts, []) if form.has_shared_counts else ([], counts)
            header = [heading(c) for c in shared]
            columns: list[dict[str, str]] = [{} for _ in (*keys, *shared)]
            for name in levels:
                columns += [self._choices({across: name})] * (1 + len(own))
                header += [label(across, name), *("n" for _ in own)]
            # The title is not said twice, where the estimates' name begins with it.
            title = title.removeprefix(form.title) if estimate.startswith(form.title) else title
            title += f". {estimate} by {wording.noun(across)}" + (", with n events" if own else "")
            body = [self._wide(rows, across, levels, shared, own) for rows in shown]
        else:
            header = [estimate if c == "estimate" else self._heading(c) for c in values]
            columns = [{} for _ in (*keys, *values)]
            body = [self._long(rows[0], values) for rows in shown]
        labels = [[self._label(key, rows[0]) for key in keys] for rows in shown]
        chosen = [self._choices({key: rows[0][key] for key in keys}) for rows in shown]
        notes = [f"{wording.sentence(note)}." for note in common if note]
        notes += [f"{mark} {wording.sentence(note)}." for note, mark in self.marks.items()]
        if len(grouped) > most:
            notes.append(f"The first {most} of {len(grouped):,} rows; {file} has them all.")
        rows = [left + right for left, right in zip(labels, body, strict=True)]
        header, title = [*map(heading, keys), *header], title.removeprefix(". ")
        return Typeset(title, file, header, rows, len(keys), notes, chosen, columns)

    def _label(self, key: str, row: Mapping[str, Any]) -> str:
        if key == "level" and (term := self.presenter.factor_of(row)):
            return self.presenter.level_of(term, row[key])
        return self.presenter.label(self.form.part, key, row[key])

    def _choices(self, levels: Mapping[str, Any]) -> dict[str, str]:
        """A row that has no level of a key, such as a test across sites, holds for all."""
        return {k: self._label(k, levels) for k in CHOICES if pd.notna(levels.get(k))}

    def _heading(self, name: str) -> str:
        text = self.presenter.words.get(name) or heading(name)
        return f"{text}, %" if name in self.presenter.percentages else text

    def _wide(
        self,
        rows: Sequence[Mapping[str, Any]],
        across: str,
        levels: Sequence[Any],
        shared: list[str],
        own: list[str],
    ) -> list[str]:
        found = {row[across]: row for row in rows}
        texts = [self._value(name, rows[0]) for name in shared]
        for row in map(found.get, levels):
            texts.append(self._value("estimate", row) + self._mark(row) if row else EMPTY)
            texts += [self._value(name, row) if row else EMPTY for name in own]
        return texts

    def _long(self, row: Mapping[str, Any], values: Sequence[str]) -> list[str]:
        marked = "estimate" if "estimate" in values else values[-1]
        return [self._value(c, row) + (self._mark(row) if c == marked else "") for c in values]

    def _mark(self, row: Mapping[str, Any]) -> str:
        note = row.get("note")
        if not isinstance(note, str) or note in ("", "baseline", WITHHELD):
            return ""
        return " " + self.marks.setdefault(note, _letter(len(self.marks)))

    def _value(self, name: str, row: Mapping[str, Any]) -> str:
        value = row[name]
        if isinstance(value, str):
            return value
        is_withheld = row["note"] == WITHHELD if "note" in row else self.is_rounded
        if pd.isna(value) and (is_withheld or (self.is_rounded and name in _WHOLE[:2])):
            return "*"
        if f"{name}_lower" in row:
            own = {side: row[f"{name}_{side}"] for side in ("lower", "upper")}
            if row.get("note") == "baseline" and pd.notna(value):
                return "1"
            return wording.with_limits(own | {"estimate": value}, is_rounded=self.is_rounded)
        if name == "estimate":
            if row.get("note") == "baseline":
                return "1 (reference)"
            places = self.presenter.decimals(row)
            return wording.with_limits(row, self.form.multiplier, places, self.is_rounded)
        if name == "p_value":
            return wording.p_value(value)
        if name in (*_WHOLE, *self.presenter.counts):
            return number(value, 0)
        value *= 100 if name in self.presenter.percentages else 1
        return wording.coarse_number(value, 3) if self.is_rounded else number(value)
