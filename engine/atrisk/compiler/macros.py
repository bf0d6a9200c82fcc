"""DuckDB macros that work on any table."""

import re
from dataclasses import dataclass

from sqlglot import exp

from atrisk import reference
from atrisk.compiler.dialects import to_sql
from atrisk.compiler.parameters import relation
from atrisk.compiler.rules import Factors, Rules, read_folder
from atrisk.plan import Plan, Step, located

_INSERTION = (
    "-- atrisk puts `accrued_days` here, with the steps that it reads, from their own files."
)


@dataclass(frozen=True)
class Macro:
    name: str
    definition: str
    """What follows the name in CREATE MACRO."""
    comment: str


def macros(schema: str) -> list[Macro]:
    """`schema` is quoted. The files call one another by bare names, as when pasted into DuckDB."""
    files = read_folder("macros")
    calls = re.compile(rf"\b({'|'.join(files)})\(")
    rows = [(s["standard"], s["age"], s["weight"]) for s in reference.table("standard_populations")]
    # A column must not share its name with a macro's parameter, which would take its place.
    standards = relation("standards", "", "name VARCHAR; age INTEGER; weight DOUBLE", rows)
    found = []
    for name, (comment, text) in files.items():
        body = text.removeprefix(f"CREATE MACRO {name}")
        body = calls.sub(lambda call: f"{schema}.{call[0]}", body).replace(_INSERTION, _accrual())
        body = body.replace("\ntheirs AS (", f"\n{_cte(standards)}\ntheirs AS (")
        found.append(Macro(name, body, comment))
    return found


def _cte(step: Step) -> str:
    return f"{step.name} AS ({to_sql(located(step.query, exp.table_), 'duckdb')}),"


def _accrual() -> str:
    """The study's own accrual, over the macro's intervals, with its factors as one struct."""
    given = {name: exp.select("1") for name in ("stays", "endpoints", "years", "age_bands")}
    given["study"] = exp.select("150 AS top_age")
    plan = Plan({name: Step(name, query) for name, query in given.items()})
    Rules(plan, Factors(["factors"])).add(["accrued_days"])
    return "\n".join(_cte(s) for s in plan.needed_for(["accrued_days"]) if s.name not in given)
