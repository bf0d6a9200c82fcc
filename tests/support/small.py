"""Writing a test as a small table in and a small table out."""

import io
import subprocess
import sys
import tomllib
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from atrisk.cli.commands import app

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
EDGES = ROOT / "tests/cases/edges"


def table(text):
    """Comma-separated lines as a DataFrame of text; an empty field is missing."""
    lines = "\n".join(line.strip() for line in text.strip().splitlines())
    return pd.read_csv(
        io.StringIO(lines),
        dtype="string",
        skipinitialspace=True,
        keep_default_na=False,
        na_values="",
    )


def register(persons, diagnoses="", **more):
    """Register tables from rows of text. The first two have their usual header unless given one."""
    if "birth_date" not in persons:
        persons = "person_id,sex,birth_date,death_date,entry_date,exit_date\n" + persons
    if "diagnosis_date" not in diagnoses:
        diagnoses = "person_id,diagnosis_date,code\n" + diagnoses
    return {k: table(v) for k, v in {"persons": persons, "diagnoses": diagnoses, **more}.items()}


def study(tables, start="2000-01-01", end="2010-12-31", follow_up=None, **cells):
    return {
        "register": tables,
        "follow_up": {"start": start, "end": end, **(follow_up or {})},
        "cells": {"sites": ["colon"], **cells},
    }


def rows(frame, *columns):
    return list(frame[list(columns)].itertuples(index=False, name=None))


def loaded(folder):
    """A folder's study, with its files as DataFrames of text."""
    settings = tomllib.loads((folder / "study.toml").read_text())
    files = settings["register"].items()
    return settings | {"register": {role: table((folder / f).read_text()) for role, f in files}}


def assert_edges(cells):
    expected = pd.read_csv(EDGES / "expected_cells.csv")
    assert sorted(rows(cells, *expected)) == rows(expected, *expected)


def totals(results, *keys):
    """Events and days by these columns of the cells."""
    sums = results.cells.groupby(list(keys))[["events", "person_days"]].sum()
    return dict(zip(sums.index, rows(sums, "events", "person_days"), strict=True))


def chain(results, unit, **where):
    """One chain of the flow table: what it starts with, loses and ends with."""
    flow = results.flow[results.flow["unit"] == unit]
    for column, value in where.items():
        flow = flow[flow[column] == value]
    assert flow["reason"].is_unique
    return {
        r.reason: r.remaining if r.reason.startswith("in") and not r.removed else r.removed
        for r in flow.itertuples()
    }


def shared(path):
    """A file of the outside data, which are not part of the project."""
    if not SHARED.exists():
        pytest.skip("the outside data are absent")
    return SHARED / path


def command(*arguments, cwd="."):
    """The command line within this process, which spares importing everything again."""
    with chdir(cwd):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


def process(*arguments, **options):
    """The command line as a process of its own."""
    line = [sys.executable, "-m", "atrisk", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, encoding="utf-8", check=False, **options)
