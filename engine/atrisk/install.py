"""Puts a study's steps, as views, and atrisk's macros into a schema of their own."""

from collections.abc import Sequence
from pathlib import Path

from sqlglot import exp

from atrisk.backends.base import Backend, qualified
from atrisk.backends.connect import Access
from atrisk.compiler.dialects import literal, quoted
from atrisk.compiler.macros import macros
from atrisk.compiler.parameters import reference_tables, relation
from atrisk.compiler.script import behind_guard, guarded, statement
from atrisk.errors import StudyError
from atrisk.plan import Plan, Step, parse_step

CATALOG = "atrisk_catalog"
FORMAT = 1
# The steps that keep their names and columns in later releases. The others are how they are made.
STABLE = (
    *("persons", "residence", "diagnoses", "spells", "follow_up", "tumours", "outcomes"),
    *("time_at_risk", "explained_time", "mean_population", "cells", "flow", "risk_sets"),
    *("case_sums", "impossible_rows", "unusual_rows", "cancer_sites", "standard_populations"),
)
_GUARDED = ("cells", "flow")
_UNLESS_NEEDED = "BEGIN {}; EXCEPTION WHEN dependent_objects_still_exist THEN NULL; END"


def install(backend: Backend, plan: Plan, schema: str) -> list[str]:
    """Replace what atrisk has in the schema, and return the names of what is there now."""
    dialect, place = backend.dialect, quoted(schema, dialect=backend.dialect)
    functions = macros(place) if dialect == "duckdb" else []
    rows = [
        (s.name, "view", _is_stable(s.name), _sentence(s.comment), FORMAT)
        for s in plan.steps.values()
    ]
    rows += [(m.name, "macro", True, _sentence(m.comment), FORMAT) for m in functions]
    catalog = relation(
        CATALOG,
        "One row per view or macro that atrisk installed. It replaces and removes only these.",
        "name VARCHAR; kind VARCHAR; is_stable BOOLEAN; description VARCHAR; format INTEGER",
        sorted(rows),
    )
    new = {name: kind for name, kind, *_ in rows} | {CATALOG: "view"}
    present, old = backend.objects_in(schema), _installed(backend, schema)
    foreign = (present or set()) - old.keys()
    if clashing := foreign & new.keys() if old else foreign:
        raise StudyError(
            f"schema {schema!r} holds {min(clashing)!r}, which atrisk did not install. "
            "Choose a schema of its own with --schema"
        )
    creation = [f"CREATE SCHEMA {place}"] if present is None else []
    # The catalog comes first: where there are no transactions, it lets a broken install be removed.
    for step in (catalog, *plan.steps.values()):
        creation += _view(plan, step, f"{place}.{step.name}", dialect)
    for macro in functions:
        comment = literal(_sentence(macro.comment), dialect)
        kind = "MACRO TABLE" if ") AS TABLE" in macro.definition else "MACRO"
        creation += [
            f"CREATE OR REPLACE MACRO {place}.{macro.name}{macro.definition}",
            f"COMMENT ON {kind} {place}.{macro.name} IS {comment}",
        ]
    try:
        backend.change([*_drops(old, place), *creation])
    except StudyError as refusal:
        if dialect != "postgres" or not old:
            raise
        # A user's view may depend on ours. Those can still be replaced if their columns stay.
        drops = _drops({name: kind for name, kind in old.items() if name not in new}, place)
        lenient = [
            "DO " + literal(_UNLESS_NEEDED.format(drop), dialect)
            for drop in _drops({name: kind for name, kind in old.items() if name in new}, place)
        ]
        try:
            backend.change([*drops, *lenient, *creation])
        except StudyError:
            raise refusal from None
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


def macros_alone(database: Path | None, schema: str, is_removal: bool) -> list[str]:
    """Install or remove what needs no study: the macros and the bundled tables."""
    if database is None:
        raise StudyError("give a study file, or --database FILE for the macros alone")
    with Access(str(database), Path.cwd()).open_for_install(schema, is_removal) as backend:
        if is_removal:
            return remove(backend, schema)
        return install(backend, Plan().with_steps(*reference_tables()), schema)


def _installed(backend: Backend, schema: str) -> dict[str, str]:
    if CATALOG not in (backend.objects_in(schema) or ()):
        return {}
    rows = backend.fetch(exp.select("name", "kind", "format").from_(qualified(schema, CATALOG)))
    if rows["format"].max() > FORMAT:
        raise StudyError(f"schema {schema!r} was installed by a later atrisk; upgrade this one")
    return dict(zip(rows["name"], rows["kind"], strict=True)) | {CATALOG: "view"}


def _drops(objects: dict[str, str], place: str) -> Sequence[str]:
    kinds = {"view": "VIEW", "macro": "MACRO"}
    return [
        f"DROP {kinds[kind]} IF EXISTS {place}.{name}"
        for name, kind in objects.items()
        if name.isidentifier()
    ]


def _view(plan: Plan, step: Step, name: str, dialect: str) -> list[str]:
    """Each view holds all the steps that it needs, so that an engine computes each of them once."""
    query = behind_guard(step.name) if step.name in _GUARDED else parse_step(f"FROM {step.name}")
    plan = guarded(plan) if step.name in _GUARDED else plan.with_steps(step)
    body, comment = statement(plan, query, dialect), literal(_sentence(step.comment), dialect)
    if dialect == "spark":
        return [f"CREATE OR REPLACE VIEW {name} COMMENT {comment} AS {body}"]
    return [f"CREATE OR REPLACE VIEW {name} AS {body}", f"COMMENT ON VIEW {name} IS {comment}"]


def _is_stable(step: str) -> bool:
    return step in STABLE or step.startswith("source_")


def _sentence(comment: str) -> str:
    return comment.replace("\n", " ")
