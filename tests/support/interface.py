"""Describes atrisk's public interface as a user meets it, for tests/contract.

A description maps a subject, such as `command run`, to its items, such as `--out`.
At a release, record it with:

    PYTHONPATH=tests python -m support.interface > tests/contract/released.txt
"""

import inspect
import json
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin

import duckdb
import pandas as pd
import typer
from pydantic import BaseModel

import atrisk
from atrisk.cli.commands import app
from atrisk.demo.folder import write_demo
from atrisk.spec.study import Spec

_HEADER = """\
# The released interface: each line is `subject: item; item`. support/interface.py writes it.
# A later version may add subjects and items. It may not remove or change one, or reorder columns.
"""
# Those of docs/reference/python.md. The others serve the report.
_OF_RESULTS = ("cells", "figures", "flow", "sql", "tables", "warnings")
_TABLE_MACROS = {
    "person_time": "person_time('atrisk.time_at_risk', birth_date, first_day, last_day)",
    "standardised_rate": "standardised_rate('atrisk.cells')",
}


def describe(folder):
    found = {"names": list(atrisk.__all__)}
    for name in atrisk.__all__:
        found |= _public_object(name, getattr(atrisk, name))
    found |= _commands() | _keys(Spec, "") | _outputs(folder) | _installed(folder)
    return found | _steps_of_other_studies(folder)


def as_text(description):
    return _HEADER + "".join(f"{name}: {'; '.join(items)}\n" for name, items in description.items())


def from_text(text):
    lines = (line.split(": ", 1) for line in text.splitlines() if not line.startswith("#"))
    return {subject: items.split("; ") for subject, items in lines}


def _public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def _public_object(name, value):
    if not inspect.isclass(value):
        return {f"{name}()": _signature(value)}
    if issubclass(value, Exception):
        return {f"{name} is a": [base.__name__ for base in value.__mro__[1:-2]]}
    methods = {f"{name}.{each}()": _signature(getattr(value, each)) for each in _public(value)}
    return {f"{name}()": _signature(value)} | methods


def _signature(function):
    """The required arguments are one item, so that a new required argument is a change."""
    arguments = [a for a in inspect.signature(function).parameters.values() if a.name != "self"]
    items = [f"requires ({', '.join(a.name for a in arguments if a.default is a.empty)})"]
    for position, argument in enumerate(arguments, 1):
        place = {
            argument.POSITIONAL_OR_KEYWORD: position,
            argument.POSITIONAL_ONLY: f"{position}, unnamed",
        }.get(argument.kind, argument.kind.description)
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        items.append(f"{argument.name}{default} [{place}]")
    return items


def _commands():
    root, found = typer.main.get_command(app), {}
    for name, command in {"atrisk": root, **root.commands}.items():
        required, items = [], []
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            spellings = parameter.opts
            if parameter in arguments:
                spellings = [f"argument {arguments.index(parameter) + 1}"]
            for spelling in spellings:
                if parameter.required:
                    required.append(spelling)
                else:
                    items.append(f"{spelling}={parameter.default}")
        found[f"command {name}"] = [f"requires ({', '.join(required)})", *items]
    return found


def _types_in(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from _types_in(part)


def _keys(section, path):
    """A section's keys with their defaults and choices, and those of the sections within it."""
    fields = {f.alias or name: f for name, f in section.model_fields.items() if not f.exclude}
    required = [key for key, field in fields.items() if field.is_required()]
    items = [f"requires ({', '.join(required)})"]
    found = {f"keys of [{path}]": items}
    for key, field in fields.items():
        default, inner = field.get_default(call_default_factory=True), f"{path}.{key}".lstrip(".")
        has_default = not field.is_required() and not isinstance(default, BaseModel)
        items.append(f"{key}={default!r}" if has_default else key)
        for part in _types_in(field.annotation):
            if get_origin(part) is Literal:
                items += [f"{key} may be {choice!r}" for choice in get_args(part)]
            elif inspect.isclass(part) and not get_origin(part) and issubclass(part, BaseModel):
                found |= _keys(part, inner)
    return found


def _outputs(folder):
    """What the demos write, and the analyses that no demo has."""
    found = {}
    for demo in ("denmark", "linked", "mazandaran", "oral", "registry", "sweden"):
        out = folder / demo
        study = atrisk.Study(write_demo(demo, out, 50_000 if demo == "registry" else 20_000, 1))
        results = study.run(out, report=False)
        # A file such as `asr.standard_population.sql` is named after a working step.
        found[f"files of {demo}"] = sorted(
            file.name for file in out.glob("*.*") if len(file.suffixes) == 1
        )
        for file in sorted(out.glob("*.csv")):
            found[f"columns of {demo}/{file.name}"] = list(pd.read_csv(file, nrows=0))
    found["keys of manifest.json"] = list(json.loads((out / "manifest.json").read_text()))
    found["attributes of results"] = [name for name in _public(results) if name in _OF_RESULTS]
    found["columns of Study.check()"] = list(study.check())
    cells = results.cells.query("site == 'colon'")
    ratios = atrisk.sir(cells, {"age": [0], "rate": [50]}, by="sex")
    found["columns of sir()"] = list(ratios)
    return found | {f"columns of sir().parts[{n!r}]": list(t) for n, t in ratios.parts.items()}


def _installed(folder):
    """The views and macros that `atrisk install` marks as stable."""
    file, found = folder / "installed.duckdb", {}
    atrisk.Study(folder / "sweden/study.toml").install(database=file)
    with duckdb.connect(file) as database:

        def columns(source):
            described = database.sql(f"DESCRIBE FROM atrisk.{source}").fetchall()
            return [f"{name} {kind}" for name, kind, *_ in described]

        stable = "SELECT name, kind FROM atrisk.atrisk_catalog WHERE is_stable ORDER BY kind, name"
        for name, kind in database.sql(stable).fetchall():
            if kind == "view":
                found[f"columns of view {name}"] = columns(name)
                continue
            listing = "SELECT parameters FROM duckdb_functions() WHERE function_name = ?"
            [(parameters,)] = database.execute(listing, [name]).fetchall()
            found[f"macro {name}"] = [f"{each} [{n}]" for n, each in enumerate(parameters, 1)]
        found["columns of view atrisk_catalog"] = columns("atrisk_catalog")
        return found | {f"columns of macro {n}": columns(call) for n, call in _TABLE_MACROS.items()}


def _steps_of_other_studies(folder):
    """The stable steps that the Swedish study lacks."""
    return {
        f"columns of step {step}": list(
            atrisk.Study(folder / demo / "study.toml").query(f"FROM {step} LIMIT 1")
        )
        for demo, step in (("linked", "matched_sets"), ("registry", "survival_sums"))
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(as_text(describe(Path(scratch))), end="")
