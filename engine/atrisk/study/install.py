"""Puts a study's steps, as views, and atrisk's macros or functions into a schema of their own."""

from collections.abc import Sequence
from pathlib import Path

from sqlglot import exp

from atrisk.compiler.export.macros import Macro, macros
from atrisk.compiler.export.postgres_objects import SIGNATURES, functions, replacing_view
from atrisk.compiler.export.script import behind_guard, guarded, statement
from atrisk.compiler.parameters import reference_tables, relation
from atrisk.dialects.text import literal, quoted
from atrisk.engines.address import engine_of
from atrisk.engines.base import Backend, qualified
from atrisk.engines.connect import Access
from atrisk.errors import StudyError
from atrisk.plan import Plan, Step, parse_step
from atrisk.plan.values import fill, string

CATALOG = "atrisk_catalog"
# The format in which each kind of object first appeared. A release refuses any that is later.
FORMATS = {"view": 1, "macro": 1, "function": 2}
# The steps that keep their names and columns in later releases. All others may change.
STABLE = (
    *("persons", "residence", "diagnoses", "spells", "follow_up", "tumours", "outcomes"),
    *("time_at_risk", "explained_time", "mean_population", "cells", "flow", "risk_sets"),
    *("case_sums", "impossible_rows", "unusual_rows", "cancer_sites", "standard_populations"),
    "survival_sums",
)
_GUARDED = ("cells", "flow")
_FUNCTIONS = """
SELECT p.proname AS name, oidvectortypes(p.proargtypes) AS types
FROM pg_catalog.pg_proc AS p JOIN pg_catalog.pg_namespace AS n ON p.pronamespace = n.oid
WHERE n.nspname = :x
"""


def install(backend: Backend, plan: Plan, schema: str) -> list[str]:
    """Replace what atrisk has in the schema, and return the names of what is there now."""
    dialect, place = backend.dialect, quoted(schema, dialect=backend.dialect)
    routines = macros() if dialect == "duckdb" else functions() if dialect == "postgres" else []
    own_kind = "macro" if dialect == "duckdb" else "function"
    listed = [(s.name, "view", is_stable(s.name), s.comment) for s in plan.steps.values()]
    listed += [(m.name, own_kind, True, m.comment) for m in routines]
    rows = [(n, kind, stable, _sentence(text), FORMATS[kind]) for n, kind, stable, text in listed]
    catalog = relation(
        CATALOG,
        "One row per object that atrisk installed. It replaces and removes only these.",
        "name VARCHAR; kind VARCHAR; is_stable BOOLEAN; description VARCHAR; format INTEGER",
        sorted(rows),
    )
    new = {name: kind for name, kind, *_ in rows} | {CATALOG: "view"}
    present, old = backend.objects_in(schema), _installed(backend, schema)
    foreign = (present or set()) - old.keys()
    clashing = foreign & new.keys() if old else foreign
    if dialect == "postgres":
        clashing |= _functions_in(backend, schema) - old.keys()
    if clashing:
        raise StudyError(
            f"schema {schema!r} holds {min(clashing)!r}, which atrisk did not install. "
            "Choose a schema of its own with --schema"
        )
    # A server's objects are replaced in place, which keeps their grants. DuckDB has no grants.
    kept = set() if dialect == "duckdb" else old.keys() & new.keys() & (present or set())
    gone = {name: kind for name, kind in old.items() if dialect == "duckdb" or name not in new}
    statements = [f"CREATE SCHEMA {place}"] if present is None else list(_drops(gone, place))
    # The catalog comes first: where there are no transactions, it lets a broken install be removed.
    for step in (catalog, *plan.steps.values()):
        statements += _view(plan, step, place, dialect, is_there=step.name in kept)
    for routine in routines:
        statements += _routine(routine, place, dialect)
    backend.change(statements)
    return sorted(new)


def remove(backend: Backend, schema: str) -> list[str]:
    """Drop what atrisk installed, and the schema if nothing else is in it."""
    old, place = _installed(backend, schema), quoted(schema, dialect=backend.dialect)
    if old:
        backend.change(_drops(old, place))
        if not backend.objects_in(schema) and schema.lower() not in ("main", "public", "default"):
            try:
                backend.change([f"DROP SCHEMA {place}"])
            except StudyError:
                return sorted(old)  # It holds something else of the user's, such as a function.
    return sorted(old)


def macros_alone(database: str | None, schema: str, is_removal: bool) -> list[str]:
    """Install or remove what needs no study: the macros or functions, and the bundled tables."""
    if database is None or engine_of(database) == "spark":
        raise StudyError(
            "give a study file; or, for the macros alone, --database with a DuckDB file "
            "or a postgresql:// URL"
        )
    with Access(database, Path.cwd()).open_for_install(schema, is_removal) as backend:
        if is_removal:
            return remove(backend, schema)
        return install(backend, Plan().with_steps(*reference_tables()), schema)


def _installed(backend: Backend, schema: str) -> dict[str, str]:
    if CATALOG not in (backend.objects_in(schema) or ()):
        return {}
    rows = backend.fetch(exp.select("name", "kind", "format").from_(qualified(schema, CATALOG)))
    if rows["format"].max() > max(FORMATS.values()):
        raise StudyError(f"schema {schema!r} was installed by a later atrisk; upgrade this one")
    return dict(zip(rows["name"], rows["kind"], strict=True)) | {CATALOG: "view"}


def _functions_in(backend: Backend, schema: str) -> set[str]:
    """The functions on PostgreSQL whose place ours would take."""
    query = fill(_FUNCTIONS, string(schema))
    assert isinstance(query, exp.Query)
    rows = backend.fetch(query).itertuples(index=False)
    return {name for name, types in rows if SIGNATURES.get(name) == f"({types})"}


def _drops(objects: dict[str, str], place: str) -> Sequence[str]:
    return [
        f"DROP {kind.upper()} IF EXISTS {place}.{name}"
        + (SIGNATURES.get(name, "") if kind == "function" else "")
        for name, kind in objects.items()
        if name.isidentifier() and kind in FORMATS
    ]


def _routine(routine: Macro, place: str, dialect: str) -> list[str]:
    name, comment = f"{place}.{routine.name}", literal(_sentence(routine.comment), dialect)
    if dialect == "postgres":
        return [
            f"CREATE OR REPLACE FUNCTION {name}{routine.definition}",
            f"COMMENT ON FUNCTION {name}{SIGNATURES[routine.name]} IS {comment}",
        ]
    kind = "MACRO TABLE" if routine.is_table else "MACRO"
    return [
        f"CREATE OR REPLACE MACRO {name}{routine.definition}",
        f"COMMENT ON {kind} {name} IS {comment}",
    ]


def _view(plan: Plan, step: Step, place: str, dialect: str, is_there: bool) -> list[str]:
    """Each view holds all the steps that it needs, so that an engine computes each of them once."""
    query = behind_guard(step.name) if step.name in _GUARDED else parse_step(f"FROM {step.name}")
    plan = guarded(plan) if step.name in _GUARDED else plan.with_steps(step)
    body, comment = statement(plan, query, dialect), literal(_sentence(step.comment), dialect)
    name = f"{place}.{step.name}"
    if dialect == "spark" and is_there:
        commenting = f"ALTER VIEW {name} SET TBLPROPERTIES ('comment' = {comment})"
        return [f"ALTER VIEW {name} AS {body}", commenting]
    if dialect == "spark":
        return [f"CREATE VIEW {name} COMMENT {comment} AS {body}"]
    making = replacing_view(place, step.name, body) if is_there else f"CREATE VIEW {name} AS {body}"
    return [making, f"COMMENT ON VIEW {name} IS {comment}"]


def is_stable(step: str) -> bool:
    return step in (*STABLE, "matched_sets") or step.startswith("source_")


def _sentence(comment: str) -> str:
    return comment.replace("\n", " ")
