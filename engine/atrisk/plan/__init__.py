"""A study as named SELECTs that read one another, and ways to join them into statements."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import sqlglot
from sqlglot import exp

# Keeps a step from hiding a user's table of the same name, such as `persons`.
PREFIX = "atrisk_"


@dataclass(frozen=True)
class Step:
    name: str
    query: exp.Query
    comment: str = ""
    is_stored: bool = False
    """Worth computing once and keeping, because it is costly and read more than once."""
    file: str = ""
    """The file of `sql/` that it is made from or that describes it."""

    @cached_property
    def reads(self) -> list[str]:
        return list(dict.fromkeys(table.name for table in step_tables(self.query)))


@dataclass
class Plan:
    steps: dict[str, Step] = field(default_factory=dict)
    labels: dict[str, Collection[str]] = field(default_factory=dict)
    """All the values that sex, site, definition and coding can take. See `labelled`."""

    def add(self, *steps: Step) -> None:
        self.steps.update((step.name, step) for step in steps)

    def needed_for(self, names: Iterable[str]) -> list[Step]:
        """The named steps and all they read, each after the steps that it reads."""
        ordered: dict[str, Step] = {}

        def visit(name: str) -> None:
            if name not in ordered:
                for other in self.steps[name].reads:
                    visit(other)
                ordered[name] = self.steps[name]

        for name in names:
            visit(name)
        return list(ordered.values())

    def columns(self, name: str) -> list[str]:
        """The names of a step's columns."""
        return self.columns_of(self.steps[name].query)

    def starred(self, star: exp.Expr) -> list[str]:
        """The names of the columns that a `t.*` stands for."""
        select = star.parent_select
        assert select
        sources = [select.args["from_"], *select.args.get("joins", ())]
        table = next(s.this for s in sources if s.this.alias_or_name == star.text("table"))
        if table.meta_get("is_step"):
            return self.columns(table.name)
        cte = next(cte for cte in star.root().find_all(exp.CTE) if cte.alias == table.name)
        return cte.alias_column_names or self.columns_of(cte.this)

    def columns_of(self, query: exp.Query) -> list[str]:
        parts = (self.starred(c) if c.is_star else [c.alias_or_name] for c in query.selects)
        return [name for part in parts for name in part]

    def with_steps(self, *steps: Step) -> "Plan":
        return Plan(self.steps | {step.name: step for step in steps}, self.labels)


def labelled(value: exp.Expr, column: str) -> exp.Expr:
    """Mark where a column gets its values, so that an engine may store its few labels compactly."""
    value.meta["labels"] = column
    return value


def parsed(sql: str) -> exp.Expr:
    """Parse atrisk's own SQL. Positions in the text are dropped, as they slow every copy."""
    tree = sqlglot.parse_one(sql, read="duckdb")
    for node in tree.walk():
        if node.meta_get("line") is not None:
            node.meta.clear()
    return tree


def parse_step(sql: str) -> exp.Query:
    """Parse a SELECT in which every table that is not its own CTE is a step."""
    query = parsed(sql)
    assert isinstance(query, exp.Query)
    own = {cte.alias for cte in query.find_all(exp.CTE)}
    for table in query.find_all(exp.Table):
        table.meta["is_step"] = bool(table.name) and table.name not in own
    return query


def step_tables(query: exp.Expr) -> Iterator[exp.Table]:
    """The places where a query reads a step, as opposed to a CTE or a user's table."""
    return (table for table in query.find_all(exp.Table) if table.meta_get("is_step"))


def located(query: exp.Query, place: Callable[[str], exp.Table], copy: bool = True) -> exp.Query:
    """The query, reading each step from where `place` says it is."""
    query = query.copy() if copy else query
    for table in list(step_tables(query)):
        found = place(table.name)
        found.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
        table.replace(found)
    return query


def files_in_expressions(plan: Plan) -> list[Path]:
    """The files that the study's own expressions read, besides its tables."""
    nodes = (node for step in plan.steps.values() if not step.reads for node in step.query.walk())
    return sorted({Path(file) for node in nodes for file in node.meta_get("files") or ()})


def name_of(column: str) -> exp.Identifier:
    """A column's name within the steps, quoted only if a user's spelling calls for it."""
    return exp.to_identifier(column, quoted=not re.fullmatch("[a-z0-9_]+", column))


def prefixed(name: str) -> exp.Table:
    return exp.table_(PREFIX + name)
