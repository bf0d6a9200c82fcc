"""Every kind of analysis is complete, and no code outside its package names it."""

import ast
import inspect
import re
from collections import Counter
from functools import cache

import pytest

import atrisk
from atrisk.analyses import KINDS, kind_named
from atrisk.analyses.shared.base import Result, keys_model
from atrisk.disclosure.audit import Audit, Rule
from atrisk.presentation.tables import typeset
from atrisk.report.page import page
from atrisk.study.analyses import rule_of
from support.kinds import EXAMPLES, example
from support.small import ROOT

PACKAGE = ROOT / "engine/atrisk"
# A figure would only repeat their tables.
WITHOUT_FIGURE = {"describe_cases", "describe_cohort", "linear_model"}
# The registry, the exports, and the code that writes study files as a user would.
MAY_NAME_KINDS = ("analyses/__init__.py", "__init__.py", "demo/", "drafting/")
# The code that serves all kinds alike.
MACHINERY = (
    *("disclosure/", "presentation/", "report/", "analyses/kind.py", "analyses/results.py"),
    *("study/analyses.py", "study/session.py", "study/run_files.py", "study/api.py"),
)
# Words that few kinds use, but that belong to cells or tables in general.
SHARED_WORDS = {
    "patients",  # A unit of the flow table.
    *("cases", "controls", "group", "method", "population", "reference", "sd", "sex", "table"),
    *("age_at_entry", "count", "factor", "persons", "unknown_age", "unknown_ages"),
    *("cause", "period"),
}


@cache
def _run(*kinds):
    return atrisk.Study(example(*kinds)).run()


def presented(kind):
    together = [name for name in EXAMPLES if EXAMPLES[name][0] is EXAMPLES[kind][0]]
    results = _run(*together)
    return results, results.presenters()[together.index(kind)]


def test_every_package_is_registered():
    packages = {path.parent.name for path in PACKAGE.glob("analyses/*/__init__.py")}
    assert packages - {"shared"} == set(KINDS) == set(EXAMPLES)


@pytest.mark.parametrize("kind", KINDS)
def test_kind_is_complete(kind):
    results, presenter = presented(kind)
    assert kind_named(kind).name == kind
    assert kind in atrisk.__all__
    assert getattr(atrisk, kind) is getattr(getattr(atrisk.analyses, kind), kind)
    assert inspect.getdoc(getattr(atrisk, kind))
    assert f"\n## `{kind}`\n" in (ROOT / "docs/analyses.md").read_text(encoding="utf-8")

    main = results.tables[kind]
    assert isinstance(main, Result)
    assert len(main)
    assert main.columns[-1] == "note"
    rule = rule_of(Audit(results.spec, results.cells, 5), presenter.analysis)
    assert isinstance(rule, Rule)
    assert {*rule.shown(), *rule.emptied} <= set(presenter.parts)

    assert " ".join(presenter.methods()).endswith(".")
    assert any(character.isdigit() for character in presenter.finding())
    printed = next(typeset(presenter))
    assert (printed.file, bool(printed.title), bool(printed.rows)) == (f"{kind}.csv", True, True)
    assert bool(list(presenter.figures())) == (kind not in WITHOUT_FIGURE)


@cache
def names_in(path):
    """A module's imports, and each string that it holds whole, such as a key or a column."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.add(node.value)
        elif isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return found


def modules():
    return {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}


def is_own_value(module, name):
    """Some kinds have a value, a part or a measure that is spelt as another kind."""
    spelt_alike = {
        "life_table": "analyses/cox/",
        "trend": ("analyses/poisson/", "analyses/sir/", "stats/"),
        "rates": "analyses/compare_groups/",
        "survival": ("analyses/cox/", "analyses/life_table/"),
    }
    return name in spelt_alike and module.startswith(spelt_alike[name])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_nothing_outside_names_the_kind(kind):
    found = [
        (module, name)
        for module, path in modules().items()
        if not module.startswith((*MAY_NAME_KINDS, f"analyses/{kind}/"))
        for name in names_in(path)
        if name == kind or f"{name}.".startswith(f"atrisk.analyses.{kind}.")
    ]
    assert [pair for pair in found if not is_own_value(*pair)] == []


def vocabulary(kind):
    """The kind's keys, parts, columns and steps."""
    record, (results, presenter) = kind_named(kind), presented(kind)
    keys = keys_model(record.load("estimate", kind), record.study_keys).model_fields
    columns = [column for table in presenter.parts.values() for column in table]
    steps = [file.split(".")[1] for file in results.scripts if file.startswith(f"{kind}.")]
    return {*keys, *presenter.parts, *columns, *steps, *presenter.words}


def test_the_machinery_knows_no_word_of_just_one_or_two_kinds():
    uses = Counter(word for kind in KINDS for word in vocabulary(kind))
    own = {word for word, kinds in uses.items() if kinds <= 2} - SHARED_WORDS
    found = {
        module: names_in(path) & own
        for module, path in modules().items()
        if module.startswith(MACHINERY) and names_in(path) & own
    }
    assert found == {}


@pytest.mark.slow
@pytest.mark.parametrize("protect", ["across_tables", "within_tables"])
@pytest.mark.parametrize("design", list({id(own): own for own, _ in EXAMPLES.values()}.values()))
def test_every_kind_reports_under_each_rule_and_shows_no_small_count(design, protect):
    kinds = [name for name in EXAMPLES if EXAMPLES[name][0] is design]
    output = {"threshold": 5, "protect": protect}
    results = atrisk.Study(example(*kinds) | {"output": output}).run()
    findings = " ".join(presenter.finding() for presenter in results.presenters())
    assert not re.search(r"\bnan\b|<NA>|\N{EN DASH}", findings)
    assert "[@" not in page(results, {})
    for name, table in results.tables.items():
        counts = table.filter(["events", "cases", "controls", "observed", "deaths", "patients"])
        counts = counts.select_dtypes("Int64")
        assert not ((counts > 0) & (counts < 5)).any(axis=None), name
