"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shutil
import tomllib
from importlib import import_module

import pytest

from atrisk.analyses import kind_named
from atrisk.analyses.shared.base import keys_model
from atrisk.spec.study import Spec
from support.examples import MARK, refreshed
from support.small import EDGES, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    pattern = rf"^```({'|'.join(languages)})\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=page.name, marks=[pytest.mark.slow] * (page.name != "time-at-risk.md")
        )
        for page in PAGES
        if MARK in page.read_text(encoding="utf-8")
    ],
)
def test_examples_print_what_the_page_shows(page, tmp_path):
    assert refreshed(page, tmp_path) == page.read_text(encoding="utf-8")


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/site/generate.py"))["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run: python docs/site/generate.py"


def test_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EDGES, tmp_path / "edges"))
    names = {}
    for page in (ROOT / "docs/reference/python.md", ROOT / "docs/analyses.md"):
        for _, text in blocks(page, "python"):
            exec(text, names)
    assert len(names["asr"]) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_study_file_examples_have_real_keys(page):
    """Each is a part of a study, so it is laid over a whole one."""
    for _, text in blocks(page, "toml"):
        if text.startswith("# ") and MARK in page.read_text(encoding="utf-8"):
            continue  # The page runs it.
        part, whole = tomllib.loads(text), tomllib.loads((EDGES / "study.toml").read_text())
        tables = whole["register"] | part.get("register", {})
        tables = {
            k: {"source": "x.csv"} | v if isinstance(v, dict) else v for k, v in tables.items()
        }
        if "migrations" in tables:
            del tables["residence"]
        for entry in Spec.model_validate(whole | part | {"register": tables}).analysis:
            function = getattr(import_module(f"atrisk.analyses.{entry.kind}"), entry.kind)
            keys = keys_model(function, kind_named(entry.kind).study_keys)
            assert set(entry.model_extra) <= set(keys.model_fields)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
