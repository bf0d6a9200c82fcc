"""A plan as dbt models, one per step."""

import json
import re
import secrets

from sqlglot import exp

from atrisk.compiler.dialects import to_sql
from atrisk.compiler.script import commented, guarded
from atrisk.plan import PREFIX, Plan, located

PROJECT = """name: atrisk_study
version: "1.0.0"
config-version: 2
profile: atrisk
"""
# A user's own models may read the last two, though the cells do not.
_RESULTS = ("guard", "cells", "flow", "follow_up", "tumours")


def dbt_models(plan: Plan, dialect: str, notes: str) -> dict[str, bytes]:
    plan = guarded(plan)
    # Nothing is built on faulty data: the cells wait for the guard, which fails on it.
    waits = {"cells": "-- depends_on: {{ ref('" + PREFIX + "guard') }}\n"}
    mark = f"ref_{secrets.token_hex(8)}_"
    files, described = {}, []
    for step in plan.needed_for(name for name in _RESULTS if name in plan.steps):
        sql = to_sql(located(step.query, lambda name: exp.table_(mark + name)), dialect, True)
        # A user's text may hold Jinja's marks, which must stay text.
        sql = re.sub(r"\{(?=[{%#])", "{{ '{' }}", sql)
        sql = re.sub(mark + r"(\w+)", r"{{ ref('" + PREFIX + r"\1') }}", sql)
        kind = "table" if step.is_stored or step.name in ("guard", "flow") else "view"
        head = commented(step.comment) + waits.get(step.name, "")
        head += notes if step.name.startswith("input_") else ""
        config = "{{ config(materialized='" + kind + "') }}\n"
        files[f"{PREFIX}{step.name}.sql"] = f"{head}{config}\n{sql}\n"
        described.append(
            {"name": PREFIX + step.name, "description": step.comment.replace("\n", " ")}
        )
    # JSON is YAML.
    files["atrisk.yml"] = json.dumps({"version": 2, "models": described}, indent=2) + "\n"
    return {name: text.encode() for name, text in files.items()}
