"""Writes the parts of the manual that come from the code: python docs/site/generate.py

In a page, such a part is everything after the line that names this script.
"""

import inspect
import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import typer

import atrisk
from atrisk import reference
from atrisk.analyses import KINDS
from atrisk.cli.commands import app
from atrisk.study.run_files import DrawableResults
from atrisk.study.schema import as_json, study_schema

DOCS = Path(__file__).resolve().parents[1]
MARK = "<!-- The rest is written by docs/site/generate.py. -->\n"

Schema = Mapping[str, Any]

_TYPES = {
    "string": ("text", "texts"),
    "integer": ("whole number", "whole numbers"),
    "number": ("number", "numbers"),
    "boolean": ("true or false", "truth values"),
    "object": ("table", "tables"),
}
# Sections that stand in many places, and are described once.
_SHARED = {"Source": "Any table", "Lookup": "A reference file"}


def _table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    lines = [
        "| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in [header, *rows]
    ]
    yield "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _forms(key: Schema, is_plural: bool = False) -> list[str]:
    """What a key accepts, in words."""
    if "anyOf" in key:
        return list(dict.fromkeys(f for form in key["anyOf"] for f in _forms(form, is_plural)))
    if "enum" in key or "const" in key:
        return [f"`{json.dumps(value)}`" for value in key.get("enum") or [key["const"]]]
    if key.get("format") == "date":
        return ["dates" if is_plural else "date"]
    if key.get("type") == "array":
        items = _forms(key.get("items", {}), True)
        return [f"list of {items[0]}" if len(items) == 1 and "`" not in items[0] else "list"]
    return [_TYPES.get(key.get("type", "object" if "$ref" in key else "string"))[is_plural]]


def _inner(key: Schema, suffix: str = "") -> Iterator[tuple[str, str]]:
    """The sections that a key can hold, each with what follows the key in its heading."""
    if "$ref" in key:
        yield key["$ref"].rpartition("/")[2], suffix
    for form in (*key.get("anyOf", ()), key.get("items", {})):
        yield from _inner(form, suffix) if form else ()
    if isinstance(named := key.get("additionalProperties"), dict):
        yield from _inner(named, f"{suffix}.NAME")


def keys() -> Iterator[str]:
    schema = study_schema()
    sections, seen = schema["$defs"], {*_SHARED}
    of_tables = sections["Source"]["properties"]

    def described(section: Schema, path: str, heading: str, level: int) -> Iterator[str]:
        own = {name: key for name, key in section["properties"].items() if key is not True}
        yield f"{'#' * level} {heading}"
        if section is not sections["Source"] and own.keys() >= of_tables.keys():
            own = {name: key for name, key in own.items() if key != of_tables.get(name)}
            yield "It also takes the keys of [any table](#any-table)."
        rows = []
        for name, key in own.items():
            default = f"`{json.dumps(key['default'])}`" if "default" in key else ""
            default = "required" if name in section.get("required", ()) else default
            rows.append([f"`{name}`", ", ".join(_forms(key)), default, key["description"]])
        yield from _table(["Key", "Takes", "Default", "Meaning"], rows)
        for name, key in own.items():
            for inner, suffix in _inner(key):
                if inner not in seen:
                    seen.add(inner)
                    place = f"{path}.{name}{suffix}".lstrip(".")
                    title = f"`[[{place}]]`" if "items" in key else f"`[{place}]`"
                    yield from described(sections[inner], place, title, 3 if path else 2)

    yield from described(schema, "", "Sections", 2)
    for kind in KINDS:
        yield from described(sections[kind], "analysis", f'`kind = "{kind}"`', 3)
    for name, heading in _SHARED.items():
        yield from described(sections[name], "TABLE", heading, 2)


def _documented(name: str, function: Callable[..., Any], level: int) -> Iterator[str]:
    """A heading, the signature without its annotations, and the docstring."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    call = name + str(inspect.Signature(bare))
    if len(call) > 88:
        call = f"{name}(\n" + _wrapped(call[len(name) + 1 : -1]) + "\n)"
    yield from (f"{'#' * level} `{name}`", f"```text\n{call}\n```", inspect.getdoc(function) or "")


def _wrapped(arguments: str) -> str:
    lines = [""]
    for argument in re.split(r"(?<=,) (?=[\w*])", arguments):
        if len(lines[-1] + argument) > 80:
            lines.append("")
        lines[-1] += f" {argument}"
    return "\n".join(f"   {line}" for line in lines)


def python() -> Iterator[str]:
    yield from _documented("atrisk.Study", atrisk.Study, 2)
    for name, method in vars(atrisk.Study).items():
        if not name.startswith("_"):
            yield from _documented(f"Study.{name}", method, 3)
    yield "## The results of a run"
    rows = [
        ["`cells`, `flow`", "The cells and the flow table, as DataFrames."],
        ["`warnings`", "The text of each warning."],
        *(
            [f"`{name}`", inspect.getdoc(getattr(DrawableResults, name.removesuffix("()"))) or ""]
            for name in ("tables", "sql", "figures()")
        ),
    ]
    yield from _table(["Attribute", "Holds"], rows)
    yield "Any other attribute serves the report, and may change."
    exported = {name: getattr(atrisk, name) for name in sorted(atrisk.__all__)}
    yield "## Analyses"
    for name, value in exported.items():
        if not inspect.isclass(value):
            yield from _documented(f"atrisk.{name}", value, 3)
    yield "## Errors"
    errors = [v for v in exported.values() if inspect.isclass(v) and issubclass(v, Exception)]
    yield from _table(["Class", "Means"], [[f"`atrisk.{e.__name__}`", e.__doc__] for e in errors])


def commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        usage = " ".join(["atrisk", name, *(p.metavar or f"[{p.name.upper()}]" for p in arguments)])
        yield from (f"## `atrisk {name}`", f"```text\n{usage}\n```", command.help)
        rows = []
        for p in command.params:
            word = p.metavar or ("" if p not in arguments else p.name.upper())
            written = word if p in arguments else f"{p.opts[0]} {word}".strip()
            default = "required" if p.required else f"`{p.default}`" if p.default else ""
            rows += [[f"`{written}`", default, p.help]] if p.help else []
        yield from _table(["Argument", "Default", "Meaning"], rows) if rows else ()


def bibliography() -> Iterator[str]:
    rows = [[row["source"], row["cited_for"]] for row in reference.table("bibliography")]
    yield from _table(["Source", "Cited for"], sorted(rows))


def generated() -> dict[Path, str]:
    """What each file should hold."""
    pages = {
        "reference/keys.md": keys,
        "reference/python.md": python,
        "reference/commands.md": commands,
        "bibliography.md": bibliography,
    }
    found = {DOCS / "study.schema.json": as_json()}
    for name, write in pages.items():
        opening = (DOCS / name).read_text(encoding="utf-8").partition(MARK)[0]
        found[DOCS / name] = f"{opening}{MARK}\n" + "\n\n".join(write()) + "\n"
    return found


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
