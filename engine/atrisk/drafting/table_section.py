"""The section for one table: its columns with examples, and how atrisk would read them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

from sqlglot import exp

from atrisk.drafting.lines import (
    assumed,
    column_in_sql,
    comment,
    setting,
    to_decide,
    value_in_sql,
)
from atrisk.drafting.recognition import Found
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.inputs.scales import looks_numbered
from atrisk.inputs.table import folded
from atrisk.labels.bands import age_scale, is_unknown_age
from atrisk.labels.column_names import column_for, names_an_outcome, squeezed
from atrisk.labels.summing import is_measure
from atrisk.plan.values import fill, typed

_MOST_VALUES = 500
_MOST_LEVELS = 12
_MOST_DESCRIBED = 40
_DEAD = re.compile(r"d|dead\b.*|died\b.*|death\b.*|deceased|d[oöø]d|yes|true", re.IGNORECASE)


class TableSection:
    """Drafts the section of the study file for one table, from its columns and their values."""

    def __init__(self, file: Found, backend: DuckDB) -> None:
        self.file = file
        self.table = file.table(backend) if file.source else None
        self.values = cache(self._values)
        death = file.fields.get("death_date")
        if death and self.values(death) and max(map(len, self.values(death))) < 4:
            # A column named `died` that holds 0 and 1, or no and yes, is a status.
            fields = {name: column for name, column in file.fields.items() if column != death}
            self.file = replace(file, fields=fields)

    def _values(self, column: str) -> list[str]:
        """The column's distinct values, sorted, up to `_MOST_VALUES` of them."""
        assert self.table
        query = self.table.select([self.table.text(self.table.require(column)).as_("v")])
        query = query.distinct().order_by("v").limit(_MOST_VALUES)
        values = list(self.table.catalog.fetch(query)["v"].dropna())
        is_numeric = all(re.fullmatch(r"-?\d+(\.\d+)?", value) for value in values)
        return sorted(values, key=float) if is_numeric else values

    def labels(self, column: str) -> Mapping[str, str]:
        assert self.table
        return self.table.value_labels(self.table.require(column))

    def share_like(self, column: str, pattern: str) -> float:
        assert self.table
        rows = self.table.profile({"": self.table.require(column)}, {"like": pattern})[""].rows
        return rows["like"] / max(rows["any"], 1)

    @property
    def others(self) -> list[str]:
        """The columns that hold none of the role's fields."""
        return [name for name in self.file.names if name not in self.file.fields.values()]

    @property
    def factors(self) -> list[str]:
        return [name for name in self.others if 0 < len(self.values(name)) <= _MOST_LEVELS]

    @property
    def has_unknown_ages(self) -> bool:
        age = self.file.fields.get("age")
        return bool(age) and any(map(is_unknown_age, self.values(str(age))))

    def description(self) -> list[str]:
        """Comments that list each column with a few of its values. Ids are not shown."""
        lines = comment("Its columns, with examples:")
        person_id = column_for("person_id", self.file.names)
        for name in self.file.names[:_MOST_DESCRIBED]:
            values, labels = self.values(name) if name != person_id else [], self.labels(name)
            shown = [
                f"{v} ({labels[v][:24]})" if labels.get(v, v) != v else v[:24]
                for v in (values if len(values) <= 6 else values[:3])
            ]
            more = ", ..." if len(values) > len(shown) else ""
            lines += comment(f"{name}: {', '.join(shown)}{more}" if shown else name, "  ")
        if rest := self.file.names[_MOST_DESCRIBED:]:
            lines += comment(f"and {', '.join(rest)}", "  ")
        return lines

    def lines(self, prefix: str = "", is_preset: bool = False) -> list[str]:
        """The table's settings. `prefix`, such as `reference.`, is put before each key."""
        file = self.file
        if not file.source:
            return [to_decide("source", "FILE", f"no file here holds the {file.role}")]
        lines = [*self.description(), setting(f"{prefix}source", file.source)]
        if file.object:
            lines.append(setting(f"{prefix}object", file.object))
        if is_preset:
            return lines
        quarters = self._quarters()
        for name, column in file.fields.items():
            if name == "period" and quarters:
                year = f"left({column_in_sql(column)}, 4)"
                lines.append(assumed(f"{prefix}derive.period", year, "to be a quarter's year"))
            elif folded(column) != name:
                lines.append(assumed(f"{prefix}columns.{name}", column, "from the name"))
        if len({text[:4] for text in quarters}) < len(quarters):
            kept = f"{column_in_sql(file.fields['period'])} LIKE '%3'"
            lines.append(assumed(f"{prefix}where", kept, "so that a year has one count, at 1 July"))
        lines += self._age_groups(prefix)
        lacking = file.lacking(str(file.role))
        if "exit_date" in file.fields and "person_id" not in file.fields:
            # Ordering by all columns makes the ids repeatable. Only identical rows can swap ids.
            serial = f"row_number() OVER (ORDER BY {', '.join(map(column_in_sql, file.names))})"
            lines.append(assumed("derive.person_id", serial, "that each row is one person"))
            lacking = [name for name in lacking if name != "person_id"]
        lines += [to_decide(f"columns.{name}", "COLUMN", "which column is it?") for name in lacking]
        if file.role == "cohort" and "sex" not in file.fields:
            lines.append(assumed("derive.sex", "'unknown'", "since no column gives the sex"))
        if file.role == "cells" and "age" not in file.fields and not lacking:
            lines.append(assumed(f"{prefix}derive.age", "'0+'", "since no column gives the age"))
        return lines

    def _quarters(self) -> list[str]:
        period = self.file.fields.get("period")
        values = self.values(period) if period else []
        is_quarterly = all(re.fullmatch(r"\d{4}-?[QK][1-4]", v) for v in values)
        return values if is_quarterly else []

    def _age_groups(self, prefix: str) -> Iterator[str]:
        age = self.file.fields.get("age")
        if not age or self.file.role == "diagnoses" or self.labels(age):
            return
        scale, key = age_scale(self.values(age)), f"{prefix}age_groups"
        is_group = "group" in squeezed(age) and scale.firsts and scale.firsts[-1] <= 21
        if self.file.has("agegroup", "popmidyear") or (looks_numbered(scale) and scale.firsts[0]):
            yield assumed(key, "five_year", "from the numbers: 1 is 0-4, 2 is 5-9")
        elif looks_numbered(scale) and is_group:
            yield assumed(key, "seer", "from the numbers: 0 is under 1, 1 is 1-4")

    def outcome(self) -> tuple[str, list[str]]:
        """For a cohort with a status at exit: the outcome's name, and the line that derives its
        date."""
        exit_date = self.file.fields.get("exit_date")
        if not exit_date or "death_date" in self.file.fields:
            return "death", []
        flags = [n for n in self.others if set(self.values(n)) == {"0", "1"} and not self.labels(n)]
        status = column_for("status", self.others) or (flags[0] if len(flags) == 1 else None)

        def dated(column: str, values: list[str]) -> str:
            had_it = f"{column_in_sql(column)} IN ({', '.join(map(value_in_sql, values))})"
            return f"CASE WHEN {had_it} THEN {column_in_sql(exit_date)} END"

        if status is None:
            column = flags[0] if flags else "COLUMN"
            among = f" It may be {' or '.join(flags)}." if flags else ""
            question = f"which column says who had the outcome?{among}"
            return "outcome", [to_decide("derive.outcome_date", dated(column, ["1"]), question)]
        values, labels = self.values(status), self.labels(status)
        dead = [value for value in values if _DEAD.fullmatch(labels.get(value, value))]
        is_vital = re.search("vit|dead|died|death", status, re.IGNORECASE)
        if dead and not set(dead) & {"yes", "true"}:
            return "death", [assumed("derive.death_date", dated(status, dead), "from its values")]
        name = "death" if is_vital else "outcome"
        if dead or set(values) <= {"0", "1"}:
            reason = "that this marks the event"
            return name, [assumed(f"derive.{name}_date", dated(status, dead or ["1"]), reason)]
        question = "which values mark the event?"
        return name, [to_decide(f"derive.{name}_date", dated(status, values[-1:]), question)]

    def strata(self) -> list[str]:
        """For ready counts: the other columns that tell the rows of one age and period apart.

        A column with one value throughout is kept too, since it says whom the table is of.
        """
        keys = [c for name, c in self.file.fields.items() if name in ("age", "period", "sex")]
        found: list[str] = []
        if self.file.lacking("cells"):
            return found
        rows = self._combinations(keys)
        for name in self.others:
            if not is_measure(name) and folded(name) not in ("notes", "site", "definition"):
                more = self._combinations([*keys, *found, name])
                if more > rows or len(self.values(name)) == 1:
                    found.append(name)
                    rows = more
        return found

    def _combinations(self, columns: list[str]) -> int:
        assert self.table
        table = self.table
        texts = [table.text(table.require(name)).as_(f"c{n}") for n, name in enumerate(columns)]
        rows = table.select(texts or [fill("1").as_("c")]).distinct().subquery("t")
        return int(table.catalog.fetch(exp.select("count(*) AS n").from_(rows))["n"].iloc[0])

    def reference_lines(self, denominator: Found | None) -> list[str]:
        """The keys of an analysis's reference. Those to decide come last."""
        if denominator:
            fields = {name: self.file.fields[name] for name in ("age", "period")}
            self.file = replace(self.file, fields=fields)
        lines = self.lines("reference.")
        if denominator:
            lines.append(assumed("reference.denominator", denominator.source, "from its name"))
        elif (rate := self.file.fields.get("rate")) and self.table:
            number = typed(self.table.number(rate, self.table.require(rate)), "DOUBLE")
            high, low = self.table.count(number >= 1, number.between(1e-12, 1))
            per = 1 if high < low / 9 else 100_000
            lines.append(assumed("reference.per", per, "from the size of the rates"))
        for name in filter(names_an_outcome, self.others):
            if len(values := self.values(name)) > 1:
                kept = f"{column_in_sql(name)} = {value_in_sql(values[0])}"
                lines.append(to_decide("reference.where", kept, "which is the study's outcome?"))
                break
        return lines
