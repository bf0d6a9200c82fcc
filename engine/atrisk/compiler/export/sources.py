"""Points a plan at where its sources will be for another client, or on another engine."""

import re
from dataclasses import replace
from pathlib import Path

from sqlglot import exp

from atrisk.compiler.compile import Compiled
from atrisk.compiler.export.script import commented
from atrisk.compiler.export.spark_files import spark_views
from atrisk.errors import StudyError
from atrisk.plan import PREFIX, Plan
from atrisk.plan.relations import Relation


def exported(compiled: Compiled, dialect: str, can_make_views: bool = True) -> tuple[Plan, str]:
    """The plan, and the comments and statements that must precede its SQL.

    A DataFrame, or a file that the engine cannot read, becomes a table that the user must load.
    """
    plan, relations = compiled.plan, {role: t.relation for role, t in compiled.tables.items()}
    if dialect == "postgres" and not can_make_views:
        _check_for_dbt(plan)
    places, notes, setup = {}, [], []
    for role, relation in relations.items():
        files = relation.files
        if files and dialect == "spark" and files.is_plain and can_make_views:
            places[role] = f"{PREFIX}file_{role}"
            setup += [f"{text};\n" for text in spark_views(places[role], files).values()]
        elif relation.is_temporary or (files and dialect != "duckdb"):
            stem = Path(files.pattern).name.split(".")[0] if files else role
            places[role] = stem.lower() if re.fullmatch(r"[A-Za-z_]\w*", stem, re.ASCII) else role
            notes.append(f"The {role} must be in a table named {places[role]}, columns unchanged.")
    steps = []
    for step in [step for step in plan.steps.values() if places and not step.reads]:
        query = step.query.copy()
        for table in list(query.find_all(exp.Table)):
            for role in (role for role in places if table == _table_of(relations[role])):
                table.replace(exp.table_(places[role], quoted=True))
        steps.append(replace(step, query=query))
    return plan.with_steps(*steps), commented("\n".join(notes)) + "".join(setup)


def _check_for_dbt(plan: Plan) -> None:
    """dbt writes in the transaction that runs a model, so that cannot be made read-only."""
    for node in (n for step in plan.steps.values() if not step.reads for n in step.query.walk()):
        if (portable := node.meta_get("portable")) and portable.may_write:
            raise StudyError(
                f"{portable.label} calls a function that could write to the database, which "
                "nothing in a study may do. If it only reads, declare it STABLE in PostgreSQL"
            )


def _table_of(relation: Relation) -> exp.Expr | None:
    return relation.sql.find(exp.Table)
