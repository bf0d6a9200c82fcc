"""DuckDB macros that work on any table."""

import re
from dataclasses import dataclass

from sqlglot import exp

from atrisk import reference
from atrisk.compiler.parameters import relation
from atrisk.compiler.steps import Factors, Rules, read_folder
from atrisk.dialects.text import to_sql
from atrisk.plan import Plan, Step, located

_INSERTION = (
    "-- atrisk puts `accrued_days` here, with the steps that it reads, from their own files."
)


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
    files = read_folder("macros")
    rows = [(s["standard"], s["age"], s["weight"]) for s in reference.table("standard_populations")]
    # A column must not share its name with a macro's parameter, which would take its place.
    standards = relation("standards", "", "name VARCHAR; age INTEGER; weight DOUBLE", rows)
    found = []
    for name, (comment, text) in files.items():
        body = text.removeprefix(f"CREATE MACRO {name}")
        body = inlined(body).replace(_INSERTION, _accrual())
        body = body.replace("\ntheirs AS (", f"\n{_cte(standards)}\ntheirs AS (")
        found.append(Macro(name, body, comment))
    return found


def inlined(text: str) -> str:
    """The SQL with each call of a scalar macro replaced by that macro's expression."""
    for name, (_, definition) in read_folder("macros").items():
        scalar = re.fullmatch(r"CREATE MACRO \w+\(([\w, ]+)\) AS\n(.*)", definition, re.DOTALL)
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


def _cte(step: Step) -> str:
    return f"{step.name} AS ({to_sql(located(step.query, exp.table_), 'duckdb')}),"


def _accrual() -> str:
    """The study's own accrual, over the macro's intervals, with its factors as one struct."""
    given = {name: exp.select("1") for name in ("stays", "endpoints", "years", "age_bands")}
    given["study"] = exp.select("150 AS top_age")
    plan = Plan({name: Step(name, query) for name, query in given.items()})
    Rules(plan, Factors(["factors"])).add(["accrued_days"])
    return "\n".join(_cte(s) for s in plan.needed_for(["accrued_days"]) if s.name not in given)
