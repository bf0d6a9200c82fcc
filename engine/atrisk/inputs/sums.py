"""Finds the columns over which a table of counts is added up, and checks that adding is sound."""

from collections.abc import Collection, Sequence

import pandas as pd
from sqlglot import exp

from atrisk.errors import Doubt, counted
from atrisk.inputs.table import Table, folded
from atrisk.labels import summing
from atrisk.plan.values import Kind, fill, typed

_KEYS = ("site", "definition", "sex", "age", "period")
_AMOUNTS = ("events", "person_years", "population")
_MOST_LEVELS = 5000


def leave_out_marked_totals(table: Table) -> None:
    """Filter out the rows of totals in CDC WONDER's tables, which have `Total` under `Notes`."""
    notes = table.find("notes")
    if notes is None or not notes.is_text:
        return
    is_marked = fill("coalesce(:x = 'Total', FALSE)", table.text(notes))
    kept = table.filter or exp.true()
    marked, others = table.count(
        fill(":x AND :kept", is_marked, kept=kept), fill("NOT :x AND :kept", is_marked, kept=kept)
    )
    if marked and others:
        table.filter = fill("(NOT :x AND :kept)", is_marked, kept=kept)
        Doubt(
            "total_rows",
            f"{table.column_label('notes')}: marks {counted(marked, 'row')} as totals.",
            "They are left out, as if by `where`.",
            table.role,
            count=marked,
        ).warn()


def summed_columns(table: Table, factors: Sequence[str], added_over: Collection[str]) -> list[str]:
    """The columns that the study does not use, but that split a cell into several rows.

    Those rows will be added, so this warns or stops if that would count people twice. It checks
    `added_over` likewise: the factors that some analysis adds over.
    """
    recodes = table.source.recode
    own = [recodes[name].column or name if name in recodes else name for name in factors]
    keys = [name for name in dict.fromkeys([*_KEYS, *own]) if table.find(name)]
    taken = {folded(name) for name in (*keys, *_AMOUNTS, *recodes)}
    unused = [n for n in table.names if folded(n) not in taken and not summing.is_measure(n)]
    rows = _Rows(table, [*keys, *unused])
    varying = rows.varying(keys, unused)
    if varying is not None:
        summing.judge_repeats(table.label, table.role, *rows.repeats([*keys, *varying]))
    summed = varying or []
    for name in [*summed, *(name for name in keys if name in added_over and name != "sex")]:
        # Leave out columns that follow from this one, as a county's name does from its code.
        # Grouping by those would leave one level in each stratum, and nothing to compare.
        others = [*keys, *(rows.varying([*keys, name], summed) or ())]
        split = rows.split(name, [other for other in others if other != name])
        is_kept = name not in summed and table.role == "cells"
        summing.judge_split(split, table.label, table.role, is_kept)
    return summed


class _Rows:
    """Queries over the rows that have a population, with each label as text."""

    def __init__(self, table: Table, names: Sequence[str]) -> None:
        self._table = table
        self._places = {name: f"c{n}" for n, name in enumerate(names)}
        amount = "population" if table.role == "population" else "person_years"
        given = table.require(amount)
        if given.kind in (Kind.INTEGER, Kind.NUMBER):
            number = given.sql.copy()
        else:
            number = table.number(amount, given, is_whole=amount == "population")
        events = table.find("events")
        self._columns = [
            *(
                fill("coalesce(:x, '')", table.text(table.require(name))).as_(place)
                for name, place in self._places.items()
            ),
            typed(number, "DOUBLE").as_("amount"),
            (table.text(events) if events else fill("''")).as_("events"),
        ]

    def varying(self, keys: Sequence[str], others: Sequence[str]) -> list[str] | None:
        """Those of `others` that differ among rows with equal keys; None if all keys are unique."""
        places = [self._places[name] for name in others]
        inner = "".join(f", min({c}) AS low_{c}, max({c}) AS high_{c}" for c in places)
        outer = "".join(f", count(CASE WHEN low_{c} <> high_{c} THEN 1 END) AS {c}" for c in places)
        found = self._fetch(
            f"SELECT count(CASE WHEN n > 1 THEN 1 END) AS shared{outer} "
            f"FROM (SELECT count(*) AS n{inner} FROM {self._grouped(keys)}) AS g"
        ).iloc[0]
        return [name for name in others if found[self._places[name]]] if found["shared"] else None

    def repeats(self, labels: Sequence[str]) -> tuple[int, bool]:
        """How many rows repeat an earlier row's labels, and whether every row has an exact copy."""
        found = self._fetch(
            "SELECT sum(n - 1) AS repeats, min(n) AS fewest, max(amounts) AS amounts, "
            "max(counts) AS counts FROM (SELECT count(*) AS n, count(DISTINCT amount) AS amounts, "
            f"count(DISTINCT events) AS counts FROM {self._grouped(labels)}) AS g"
        ).iloc[0]
        is_doubled = found["fewest"] > 1 and found["amounts"] == 1 and found["counts"] <= 1
        return int(found["repeats"]), bool(is_doubled)

    def split(self, name: str, others: Sequence[str]) -> summing.Split:
        place = self._places[name]
        levels = self._fetch(
            f"SELECT {place} AS label, sum(amount) AS amount FROM {self._grouped([name])} "
            f"ORDER BY 2 DESC LIMIT {_MOST_LEVELS}"
        )
        # Allow 5%: the same population differs a little between quarters or counting methods.
        is_even = "high <= 1.05 * low" if self._table.role == "population" else "high = low"
        found = self._fetch(
            f"SELECT count(*) AS strata, count(CASE WHEN {is_even} THEN 1 END) AS even, "
            "count(CASE WHEN high > low THEN 1 END) + count(DISTINCT low) AS amounts "
            "FROM (SELECT min(amount) AS low, max(amount) AS high, "
            f"count(DISTINCT {place}) AS n FROM {self._grouped(others)}) AS g WHERE n > 1"
        ).iloc[0]
        amounts = dict(zip(levels["label"], levels["amount"], strict=True))
        return summing.Split(name, amounts, found["strata"], found["even"], found["amounts"] == 1)

    def _grouped(self, names: Sequence[str]) -> str:
        # The upper bound leaves out NaN, which sorts above all numbers. Another check reports it.
        keys = ", ".join(self._places[name] for name in names)
        return f"given WHERE amount > 0 AND amount < 1e300 GROUP BY {keys}"

    def _fetch(self, sql: str) -> pd.DataFrame:
        query = fill(sql)
        assert isinstance(query, exp.Query)
        rows = self._table.selected(column.copy() for column in self._columns)
        next(query.find_all(exp.Table)).replace(rows.subquery("given"))
        return self._table.catalog.fetch(query)
