"""Chooses the files of `sql/` that apply to a study, and makes each into a step of its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from sqlglot import exp

from atrisk.compiler import constants, rewrites
from atrisk.compiler.linked import Repeats
from atrisk.compiler.places import Places
from atrisk.inputs import patient_columns
from atrisk.plan import Plan, Step, parse_step, step_tables
from atrisk.plan.functions import expand_calls
from atrisk.plan.sql_files import SqlFile, holds, sql_files

# The placeholders that stand for no column, unless the study reads some for them.
_COLUMN_LISTS = ("person_factors", "tumour_factors", "not_followed", "conditions_met")


@dataclass(frozen=True)
class Factors:
    names: Sequence[str]
    exposures: Sequence[str] = ()
    time_bands: Sequence[str] = ()
    """`since_entry`, if the study cuts follow-up by it."""
    matched_on: Sequence[str] = ()

    @property
    def varying(self) -> list[str]:
        """Those that change during follow-up."""
        return [*self.exposures, *self.time_bands]

    @property
    def stratum(self) -> list[str]:
        """All but sex, with those that vary last."""
        fixed = [name for name in self.names if name != "sex" and name not in self.varying]
        return [*fixed, *self.varying]


@cache
def _parsed(sql: str) -> exp.Query:
    query = parse_step(sql)
    expand_calls(query)
    for clause in query.find_all(exp.Where, exp.Having, exp.Join):
        # PostgreSQL is given these conditions in another form: see `dialects.text`.
        clause.meta["is_rule"] = not clause.find_ancestor(exp.Exists)
    return query


def file_for(name: str, facts: Mapping[str, bool]) -> SqlFile | None:
    """The file that makes this step in a study with these facts, if any does."""
    files = sql_files()
    if name not in files or files[name].replaces:
        raise LookupError(f"sql/ has no step {name!r}")
    others = [file for file in files.values() if file.replaces == name and holds(file.when, facts)]
    if len(others) > 1:
        raise LookupError(f"{others[0].path} and {others[1].path} both replace {name!r}")
    if others:
        return others[0]
    return files[name] if holds(files[name].when, facts) else None


@dataclass
class Builder:
    """Adds steps to a plan that already has the relations which Python supplies."""

    plan: Plan
    facts: Mapping[str, bool]
    """What the conditions in the files' headers are judged by."""
    factors: Factors
    values: Mapping[str, exp.Expr] = field(default_factory=dict)
    """The expression for each placeholder that stands for one value."""
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The columns for each placeholder that stands for any number of them."""
    repeats: Repeats = field(default_factory=dict)
    places: Places | None = None
    """In a matched study, what keeps track of the steps that follow places in sets."""

    def add_all(self) -> None:
        for name, file in sql_files().items():
            if not file.replaces:
                self.add(name)

    def add(self, name: str) -> str | None:
        """Add a step and those that it reads.

        Returns its name; or, if it does not apply, that of the step to read instead, if any.
        """
        if name in self.plan.steps:
            return name
        file = file_for(name, self.facts)
        if file is None:
            otherwise = sql_files()[name].otherwise
            return self.add(otherwise) if otherwise else None
        if file.supplied:
            raise LookupError(f"{file.path} applies to this study, but nothing supplies its rows")
        return self._made(name, file)

    def _made(self, name: str, file: SqlFile) -> str:
        query = self._query(file)
        if self.places:
            self.places.join_by_place(name, file.path, query)
        self.plan.add(Step(name, query, file.summary, holds(file.stored, self.facts), file.path))
        return name

    def _read(self, name: str, reader: SqlFile) -> str | None:
        """A file that reads the step which it replaces gets that step as its own file has it."""
        if name == reader.replaces:
            return self._made(f"whole_{name}", sql_files()[name])
        found = self.add(name)
        return self.places.renamed.get(name, found) if self.places else found

    def _query(self, file: SqlFile) -> exp.Query:
        whole = _parsed(file.sql).copy()
        found = {table.name: self._read(table.name, file) for table in step_tables(whole)}
        absent = [name for name in found if found[name] is None]
        for table in list(step_tables(whole)):
            if table.name in absent and table.parent and table.parent.text("side") == "LEFT":
                constants.blank_out(table)
        query = rewrites.without(whole, absent)
        if query is None:
            raise LookupError(f"{file.path} applies to this study, but {absent[0]!r} does not")
        rewrites.redirect(query, found)

        available = {c for table in step_tables(query) for c in self.plan.columns(table.name)}
        factors = self.factors
        present = [n for n in factors.stratum if rewrites.factor_column(n).name in available]
        groups = {
            "stratum": present,
            "exposure": [name for name in factors.exposures if name in present],
            "by_since_entry": factors.time_bands,
            "matched_on": factors.matched_on,
        }
        rewrites.repeat_for_each(query, self.repeats)
        named = [name for name in factors.names if name in ("sex", *groups["stratum"])]
        rewrites.expand_factors(query, groups, named if file.factors == "named" else None)
        rewrites.expand_columns(query, {**dict.fromkeys(_COLUMN_LISTS, ()), **self.columns})
        if file.factors == "of_patients":
            rewrites.without_prefix(query, patient_columns.PREFIX)
        rewrites.fill_values(query, self.values)
        rewrites.spell_out_replacements(query, self.plan)
        rewrites.spell_out_row_orders(query, self.plan)
        constants.inline_settings(query, self.plan.steps["study"].query)
        constants.fold(query)
        return query
