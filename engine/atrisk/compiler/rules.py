"""Loads the files of `sql/` and fits them to a study's factors and to the tables it has."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from importlib.resources import files
from itertools import takewhile

from sqlglot import exp

from atrisk.compiler.plan import Plan, Step, parse_step, step_tables

STRATUM = "stratum"
STORED = frozenset(
    {
        "accrued_days",
        "birthdays",
        "calendar",
        "cells",
        "code_sites",
        "codes",
        "event_counts",
        "ineligible_totals",
        "lookback",
        "losses",
        "mean_population",
        "movers",
        "patient_follow_up",
        "population_gaps",
        "population_time",
        "site_tumours",
        "stay_totals",
        "stays",
        "stopped_time",
        "stops",
        "tumours",
        "unlinked_diagnoses",
    }
)


def stratum_column(factor: str) -> exp.Identifier:
    """A factor's column within the steps. The prefix keeps it apart from every step's own."""
    return exp.to_identifier(f"by_{factor}", quoted=not re.fullmatch("[a-z0-9_]+", factor))


@cache
def read_folder(name: str) -> dict[str, tuple[str, str]]:
    """The opening comment and the SQL of each file in a folder of `sql/`."""
    folder = files("atrisk.sql").joinpath(name) if name else files("atrisk.sql")
    texts = {}
    for file in sorted(folder.iterdir(), key=lambda file: file.name):
        if file.name.endswith(".sql"):
            lines = file.read_text(encoding="utf-8").splitlines()
            header = list(takewhile(lambda line: line.startswith("--"), lines))
            comment = "\n".join(line.removeprefix("--").strip() for line in header)
            texts[file.name.removesuffix(".sql")] = (comment, "\n".join(lines[len(header) :]))
    return texts


@cache
def _rule(name: str, comment: str, sql: str) -> Step:
    return Step(name, parse_step(sql), comment, name in STORED)


def add_rules(
    plan: Plan, folders: Sequence[str], factors: Sequence[str], wanted: Sequence[str] = ()
) -> None:
    """Add every step, or those `wanted`, that the plan's inputs and parameters allow.

    A file in one of `folders` replaces the file of that name in `sql/` itself. A branch of a
    UNION that reads a relation which this study lacks is left out.
    """
    rules = {name: text for folder in ("", *folders) for name, text in read_folder(folder).items()}
    lacking: set[str] = set()

    def visit(name: str) -> None:
        if name in plan.steps or name in lacking:
            return
        query, rule = None, _rule(name, *rules[name]) if name in rules else None
        if rule:
            for other in rule.reads:
                visit(other)
            query = _without(rule.query.copy(), lacking)
        if rule is None or query is None:
            lacking.add(name)
            return
        if name == "cells":
            _name_factors(query, factors)
        _expand_stratum(query, [factor for factor in factors if factor != "sex"])
        _inline_settings(query, plan.steps["study"].query)
        plan.add(Step(name, query, rule.comment, rule.is_stored))

    for name in wanted or rules:
        visit(name)


def _without(query: exp.Query, lacking: Collection[str]) -> exp.Query | None:
    """The query less its UNION branches and CTEs that read what is lacking; None if all do."""
    gone: set[str] = set()
    while table := next(
        (t for t in query.find_all(exp.Table) if t.name in gone),
        next((t for t in step_tables(query) if t.name in lacking), None),
    ):
        part: exp.Expr = table
        while part.parent and not isinstance(part.parent, exp.Union | exp.With):
            part = part.parent
        owner = part.parent
        if owner is None:
            return None
        if isinstance(owner, exp.With):
            gone.add(part.alias)
            (owner if len(owner.expressions) == 1 else part).pop()
        else:
            assert isinstance(owner, exp.Union)
            other = owner.expression if part is owner.this else owner.this
            other.set("with_", owner.args.get("with_"))
            if owner is query:
                query = other
                query.parent = None
            else:
                owner.replace(other)
    return query


def _expand_stratum(query: exp.Query, factors: Sequence[str]) -> None:
    """Put the factors' columns wherever `stratum` stands. It is null if any of them is."""
    for column in [c for c in query.find_all(exp.Column) if c.name == STRATUM]:
        columns = [exp.column(stratum_column(name), column.table or None) for name in factors]
        if isinstance(column.parent, exp.Is):
            tests = [column.is_(exp.null()) for column in columns]
            column.parent.replace(exp.paren(exp.or_(*tests)) if tests else exp.false())
        else:
            assert column.parent
            assert column.arg_key
            siblings = column.parent.args[column.arg_key]
            expanded = [new for old in siblings for new in (columns if old is column else [old])]
            column.parent.set(column.arg_key, expanded)


def _inline_settings(query: exp.Query, study: exp.Query) -> None:
    """Replace each join to the one row of `study` by its values, which planners can work with."""
    settings = {column.alias: column.unalias() for column in study.selects}
    for table in [table for table in step_tables(query) if table.name == "study"]:
        join, select = table.parent, table.parent_select
        assert isinstance(join, exp.Join)
        assert select
        for column in list(select.find_all(exp.Column)):
            if column.table == table.alias and column.parent_select is select:
                value = settings[column.name].copy()
                if column.parent is select:
                    value = value.as_(column.name)
                else:
                    value.add_comments([column.name])
                column.replace(value)
        join.pop()


def _name_factors(query: exp.Query, factors: Sequence[str]) -> None:
    """In the last step, replace `sex, stratum` by the factors, named as in the study."""
    inner = [exp.column("sex" if name == "sex" else stratum_column(name)) for name in factors]
    outer = [exp.alias_(c, name, quoted=True) for c, name in zip(inner, factors, strict=True)]
    for clause, columns in ((query, outer), (query.args["group"], inner)):
        names = [column.alias_or_name for column in clause.expressions]
        start = names.index("sex")
        assert names[start + 1] == STRATUM
        old = clause.expressions
        clause.set("expressions", [*old[:start], *columns, *old[start + 2 :]])
