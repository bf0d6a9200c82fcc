"""DuckDB macros that work on any table."""

import re
from dataclasses import dataclass

from sqlglot import exp

from atrisk import reference
from atrisk.compiler.parameters import relation
from atrisk.compiler.steps import Builder, Factors
from atrisk.dialects.text import to_sql
from atrisk.plan import Plan, Step, located
from atrisk.plan.functions import SCALAR_MACRO
from atrisk.plan.sql_files import sql_files

# A line such as `-- include: accrued_days` stands for that step, and those it reads, as CTEs.
_INCLUDE = re.compile(r"^-- include: (\w+)$", re.MULTILINE)
NAMES = ("age_on", "gamma_quantile", "person_time", "standardised_rate")


@dataclass(frozen=True)
class Macro:
    name: str
    definition: str
    """What follows the name in CREATE MACRO or CREATE FUNCTION."""
    comment: str

    @property
    def is_table(self) -> bool:
        return ") AS TABLE" in self.definition


def macros() -> list[Macro]:
    """The files call one another, as when pasted into DuckDB. Here each macro stands alone,
    since one in an attached database cannot find its neighbours."""
    found = []
    for name in NAMES:
        file = sql_files()[name]
        body = inlined(file.sql.removeprefix(f"CREATE MACRO {name}"))
        found.append(Macro(name, _INCLUDE.sub(lambda line: _ctes(line[1]), body), file.summary))
    return found


def inlined(text: str) -> str:
    """The SQL with each call of a scalar macro replaced by that macro's expression."""
    for name in NAMES:
        scalar = SCALAR_MACRO.fullmatch(sql_files()[name].sql)
        while scalar and (call := re.search(rf"\b{name}\(", text)):
            arguments, end = _arguments(text, call.end())
            given = dict(zip(scalar[1].split(", "), arguments, strict=True))
            words = re.split(r"(\w+)", scalar[2])
            body = "".join(f"({given[word]})" if word in given else word for word in words)
            text = f"{text[: call.start()]}({body}\n){text[end:]}"
    return text


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """The arguments that begin at `start`, and where their call ends."""
    found, depth, position = [], 0, start
    while depth >= 0:
        mark = text[position]
        if depth == 0 and mark in ",)":
            found.append(text[start:position])
            start = position + 1
        depth += {"(": 1, "[": 1, ")": -1, "]": -1}.get(mark, 0)
        position += 1
    return found, position


def _ctes(name: str) -> str:
    """`person_time` has its own CTEs for the steps given here, and its factors as one struct."""
    own = ("person_residence", "endpoints", "years", "age_bands")
    given = {step: exp.select("by_factors") for step in own} | {
        "study": exp.select("150 AS top_age")
    }
    plan = Plan({step: Step(step, query) for step, query in given.items()})
    rows = [(s["standard"], s["age"], s["weight"]) for s in reference.table("standard_populations")]
    # A column must not share its name with a macro's parameter, which would take its place.
    plan.add(relation("standards", "", "name VARCHAR; age INTEGER; weight DOUBLE", rows))
    Builder(plan, {"persons": True, "fast": True}, Factors(["factors"])).add(name)
    return "\n".join(
        f"{step.name} AS ({to_sql(located(step.query, exp.table_), 'duckdb')}),"
        for step in plan.needed_for([name])
        if step.name not in given
    )
