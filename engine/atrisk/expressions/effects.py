"""Checks an expression for side effects: refuses all that could write, and lists files it reads."""

import glob
import re
from pathlib import Path

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.expressions.duck_types import functions
from atrisk.expressions.engine_types import dialect_of
from atrisk.expressions.syntax import is_random, name_of_call, statements, text_of
from atrisk.expressions.typed_sql import foreign_names
from atrisk.plan.relations import Catalog
from atrisk.plan.values import fill, string

_READERS = (
    *("read_csv", "read_csv_auto", "read_parquet", "parquet_scan", "read_text", "read_blob"),
    *("read_json", "read_json_auto", "read_ndjson", "read_ndjson_auto"),
)
_SERIES = ("range", "generate_series")
# DuckDB and Spark take a table's name for a file's if it has such an ending or such a schema.
_FILE = re.compile(
    r".*([/\\*].*|\.(csv|tsv|txt|parquet|json|jsonl|ndjson|xlsx|avro|orc|db|ddb|duckdb|gz|zst))",
    re.IGNORECASE | re.DOTALL,
)
_SPARK_FORMATS = ("csv", "json", "parquet", "orc", "text", "binaryfile", "avro", "xml", "delta")
# Functions of PostgreSQL and Spark that write, or that run what they are given as text.
_ACTING = re.compile(
    r"lo_\w+|lowrite|dblink\w*|pg_file_\w+|set_config|\w+_to_xml\w*|ts_stat|ts_rewrite|crosstab\d?"
    r"|(try_)?reflect|java_method|identifier"
)
_STATEMENTS = (
    *(exp.DML, exp.DDL, exp.Into, exp.Lock, exp.Command, exp.Pragma, exp.Set, exp.Drop, exp.Alter),
    *(exp.NextValueFor, exp.Describe, exp.Summarize, exp.Show),
)
_MACROS = """
SELECT macro_definition FROM duckdb_functions()
WHERE lower(function_name) = :x AND macro_definition IS NOT NULL
"""
# One row per volatile function of a name. A confined one is a user's own, in a trusted language, so
# that a read-only transaction keeps it from writing.
_VOLATILE = """
SELECT l.lanpltrusted AND n.nspname <> 'pg_catalog' AS is_confined
FROM pg_catalog.pg_proc AS p
INNER JOIN pg_catalog.pg_language AS l ON p.prolang = l.oid
INNER JOIN pg_catalog.pg_namespace AS n ON p.pronamespace = n.oid
WHERE lower(p.proname) = :x AND p.provolatile = 'v'
"""


def checked(label: str, sql: exp.Expr, catalog: Catalog) -> tuple[tuple[str, ...], bool]:
    """The files that an expression reads, and whether it needs a read-only guard on PostgreSQL.

    Raises a StudyError if it could write. Relative paths in the tree are made absolute, so that a
    script or a view reads the same files.
    """
    engine, foreign = dialect_of(catalog), foreign_names(sql)
    files = _files(label, sql, engine)
    # The engine gets text generated from the tree, so parse that text and check it too.
    written, *more = statements(text_of(sql), f"{label} is not SQL", engine)
    if more:
        raise _refusal(label, "a second statement")
    files += _files(label, written, engine)
    may_write = bool(foreign)
    if engine == "postgres":
        confined = {name: _ask(catalog, _VOLATILE, name) for name in foreign}
        if unconfined := [name for name in foreign if not all(confined[name])]:
            raise _refusal(label, f"{unconfined[0]}()")
        may_write = any(confined.values())
    # On DuckDB an unknown function may be a macro. Check its body, and any macro that it calls.
    waiting, seen = list(foreign) if engine == "duckdb" else [], set(foreign)
    while waiting:
        name = waiting.pop()
        within = f"{label}: the macro {name}"
        for body in _ask(catalog, _MACROS, name):
            for tree in statements(str(body), f"{within} cannot be checked", engine):
                files += _files(within, tree, engine)
                waiting += set(foreign_names(tree)) - seen
                seen.update(waiting)
    return tuple(dict.fromkeys(files)), may_write


def _ask(catalog: Catalog, template: str, name: str) -> list[object]:
    query = fill(template, string(name))
    assert isinstance(query, exp.Query)
    return list(catalog.fetch(query).iloc[:, 0])


def _refusal(label: str, what: str) -> StudyError:
    return StudyError(
        f"{label}: {what} could write to a file or a database, which nothing in a study may do"
    )


def _files(label: str, tree: exp.Expr, engine: str) -> list[str]:
    """The files that a tree reads. Raises a StudyError if anything in it could write."""
    files = []
    for node in list(tree.walk()):
        name = name_of_call(node)
        known = functions().get(name)
        is_acting = known and known.is_volatile and not is_random(node) and name != "error"
        if is_acting or _ACTING.fullmatch(name):
            raise _refusal(label, f"{name}()")
        if isinstance(node, _STATEMENTS):
            raise _refusal(label, node.key.upper())
        _check_bare_words(label, node)
        if isinstance(node, exp.Table | exp.Lateral):
            files += _read_by(label, node, engine)
    return files


def _check_bare_words(label: str, node: exp.Expr) -> None:
    """Refuse odd characters in the name of a unit, a type or a function.

    sqlglot writes those names back without quotes, so they could otherwise carry any SQL.
    """
    is_text = node.is_string or isinstance(node, exp.RawString | exp.ByteString)
    is_type = node.find_ancestor(exp.DataType)
    if is_text or (node.args.get("quoted") and not is_type):
        return
    for word in node.args.values():
        if isinstance(word, str) and not re.fullmatch(r"[\w .$]*|[\d._]+[eE][+-]\d+", word):
            raise StudyError(f"{label}: {word!r} is no name of a unit, a type or a function")


def _read_by(label: str, table: exp.Table | exp.Lateral, engine: str) -> list[str]:
    source = table.this
    if isinstance(source, exp.Query | exp.Unnest | exp.Values | exp.Table):
        return []
    if isinstance(source, exp.Identifier) and isinstance(table, exp.Table):
        path = ".".join(part.name for part in table.parts)
        if engine == "spark" and table.db.lower() in _SPARK_FORMATS and _FILE.fullmatch(path):
            return _found(label, source, table.name)
        if engine != "duckdb" or not _FILE.fullmatch(path):
            return []
        table.set("db", None)
        table.set("catalog", None)
        source.set("quoted", True)
        return _found(label, source, path)
    name = name_of_call(source)
    if name in _SERIES:
        return []
    if name not in _READERS or not source.expressions:
        raise _refusal(label, f"{name or source.sql('duckdb').split('(')[0].lower()}() in FROM")
    first, *options = source.expressions
    if any("rejects" in option.sql("duckdb").lower() for option in options):
        raise _refusal(label, f"{name}() with a table of rejects")
    paths = first.expressions if isinstance(first, exp.Array) else [first]
    if not all(path.is_string for path in paths):
        raise StudyError(f"{label}: give {name}() its file as quoted text, so that it can be named")
    return [file for path in paths for file in _found(label, path, path.name)]


def _found(label: str, written: exp.Expr, path: str) -> list[str]:
    if "://" in path:
        raise StudyError(f"{label}: an expression reads only files on this computer, not a URL")
    pattern = str(Path(path).expanduser().absolute())
    matches = map(Path, glob.glob(pattern, recursive=True, include_hidden=True) or [pattern])
    within = (file for match in matches for file in (match, *match.rglob("*")))
    files = sorted({str(file) for file in within if file.is_file()})
    if not files:
        raise StudyError(f"{label}: no such file: {pattern}")
    written.set("this", pattern)
    return files
