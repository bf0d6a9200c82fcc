"""A study as dbt models, one per step, with their sources, descriptions and tests."""

import json
import re
import secrets
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sqlglot import exp

from atrisk.compiler.compile import Compiled
from atrisk.compiler.export.dbt_sources import Sources, as_text
from atrisk.compiler.export.script import commented, guarded
from atrisk.compiler.export.sources import exported
from atrisk.dialects.text import to_sql
from atrisk.plan import Plan, Step, parse_step
from atrisk.plan.relations import Files

_GUARD, _RECONCILIATION = "guard", "reconciliation"
_UNITS = {"person_days": "days", "events": "tumours", "cases": "cases", "controls": "controls"}
_RECONCILING = """
WITH parts AS (
    SELECT site, definition, unit, remaining AS in_flow, 0 AS in_cells, 0 AS slack
    FROM flow WHERE reason = 'in_cells' AND unit <> 'persons'
    UNION ALL
    SELECT site, definition, unit, 0, 0, step - 2 * abs(removed) FROM flow WHERE reason = 'rounding'
    UNION ALL
    {cells}
)
SELECT
    site,
    definition,
    unit,
    CAST(sum(in_flow) AS BIGINT) AS in_flow,
    CAST(sum(in_cells) AS BIGINT) AS in_cells,
    CASE
        WHEN sum(in_flow) = sum(in_cells) AND sum(slack) >= 0 THEN CAST(sum(in_flow) AS BIGINT)
    END AS agreed
FROM parts
GROUP BY site, definition, unit
"""
_COLUMNS = {
    "persons": {"person_id": "The person's id."},
    "follow_up": {"first_day": "The first day at risk.", "last_day": "The last day at risk."},
    "cells": {
        "site": "The outcome that is counted.",
        "definition": "The rule for who is at risk of it.",
        "age": "The lowest age of the band.",
        "period": "The first year of the period.",
        "events": "The events counted.",
        "person_days": "The days at risk.",
        "person_years": "The years at risk, each of 365.25 days.",
        "cases": "The number of cases.",
        "controls": "The number of controls.",
    },
    "flow": {
        "unit": "What this chain counts.",
        "step": "The step's place in its chain.",
        "reason": "Why the step removes what it does.",
        "removed": "How many the step removes.",
        "remaining": "How many are left after it.",
    },
    _RECONCILIATION: {"agreed": "The total, or NULL if the flow table and the cells differ."},
}
# A ready table may have no periods, and rows of unknown age.
_MAY_BE_EMPTY = ("period", "age")


def dbt_models(
    compiled: Compiled, dialect: str, name: str, project: Path, wanted: Collection[str]
) -> dict[str, bytes]:
    """The files of the models `wanted` and of all they read. `name` begins each model's name."""
    plan, notes = exported(compiled, dialect, can_make_views=False)
    plan = guarded(plan).with_steps(_reconciliation(plan))
    sources, tables = Sources(name, dialect, project), _tables(compiled, plan)
    files, described = {}, []
    for step in plan.needed_for([_GUARD, _RECONCILIATION, *wanted]):
        kind = "table" if step.is_stored or step.name in (_GUARD, "flow") else "view"
        head = commented(step.comment)
        if step.name == "cells":
            # Nothing is built on faulty data: the cells wait for the guard, which fails on it.
            head += f"-- depends_on: {{{{ ref('{name}_{_GUARD}') }}}}\n"
        if step.name.startswith("input_"):
            head += as_text(notes)
        config = f"{{{{ config(materialized='{kind}') }}}}\n"
        files[f"{name}_{step.name}.sql"] = f"{head}{config}\n{_sql(step, sources, tables)}\n"
        described.append(_properties(step, name))
    # JSON is valid YAML, so no library is needed to write it.
    properties = {"version": 2, "sources": sources.declared(), "models": described}
    files[f"{name}.yml"] = json.dumps(properties, indent=2, ensure_ascii=False) + "\n"
    return {file: text.encode() for file, text in files.items()}


def _reconciliation(plan: Plan) -> Step:
    columns = plan.steps["cells"].query.named_selects
    keys = "'unspecified', 'unspecified'" if "controls" in columns else "site, definition"
    units = ("cases", "controls") if "controls" in columns else ("person_days", "events")
    cells = (f"SELECT {keys}, '{_UNITS[c]}', 0, {c}, 1 FROM cells" for c in units)
    comment = (
        "One row per site, definition and unit, with where the flow table ends and what the cells\n"
        "add up to. Days that are rounded from person-years may be off by half a day for each cell."
    )
    query = parse_step(_RECONCILING.format(cells=" UNION ALL ".join(cells)))
    return Step(_RECONCILIATION, query, comment)


_Tables = Mapping[str, tuple[exp.Table | None, Files | None]]


def _tables(compiled: Compiled, plan: Plan) -> _Tables:
    """Where the exported plan finds each of the study's tables."""
    return {
        role: (plan.steps[f"source_{role}"].query.find(exp.Table), table.relation.files)
        for role, table in compiled.tables.items()
    }


def _sql(step: Step, sources: Sources, tables: _Tables) -> str:
    """The step's text, reading other steps through ref() and the user's tables through source()."""
    query, mark = step.query.copy(), f"table_{secrets.token_hex(8)}_"
    ctes = {cte.alias.lower() for cte in query.find_all(exp.CTE)}
    calls: list[str] = []
    for table in list(query.find_all(exp.Table)):
        roles = [role for role, (own, _) in tables.items() if table == own]
        if table.meta_get("is_step"):
            calls.append(f"{{{{ ref('{sources.name}_{table.name}') }}}}")
        elif roles:
            role = next((role for role in roles if role in step.name), roles[0])
            calls.append(sources.call(role, table, tables[role][1]))
        elif table.name and (table.db or table.name.lower() not in ctes):
            # One of the study's expressions reads it.
            calls.append(sources.call(re.sub(r"\W", "_", table.name), table, None))
        else:
            continue
        alias = table.args.get("alias") or (table.name and exp.TableAlias(this=table.this))
        marked = exp.to_identifier(f"{mark}{len(calls) - 1}")
        table.replace(exp.Table(this=marked, alias=alias or None, joins=table.args.get("joins")))
    text = as_text(to_sql(query, sources.dialect, True))
    return re.sub(mark + r"(\d+)", lambda found: calls[int(found[1])], text)


def _properties(step: Step, name: str) -> dict[str, Any]:
    columns = []
    for column, description in _COLUMNS.get(step.name, {}).items():
        if column not in step.query.named_selects:
            continue
        tests: list[object] = [] if column in _MAY_BE_EMPTY else ["not_null"]
        if step.name == "persons":
            tests = ["unique"]
        if step.name == _RECONCILIATION:
            tests = [{"not_null": {"name": f"{name}_flow_reconciles"}}]
        columns.append({"name": column, "description": description, "data_tests": tests})
    description = as_text(step.comment.replace("\n", " "))
    return {"name": f"{name}_{step.name}", "description": description, "columns": columns}
