"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import tomllib
from importlib import import_module

import pytest

from atrisk.analyses.shared.base import keys_model
from atrisk.spec.study import Spec
from support.small import EDGES, ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    pattern = rf"^```({'|'.join(languages)})\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def test_tutorial(tmp_path):
    for language, text in blocks(ROOT / "docs/tutorial.md", "sh", "toml"):
        if language == "toml":
            (tmp_path / "example/simulated/study.toml").write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            done = command(*shlex.split(line)[1:], cwd=tmp_path)
            assert done.returncode == 0, (line, done.stderr)
    assert "at risk" in done.stdout
    assert "prostate" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


def test_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EDGES, tmp_path / "edges"))
    names = {}
    for page in (ROOT / "README.md", ROOT / "docs/analyses.md"):
        for _, text in blocks(page, "python"):
            exec(text, names)
    assert len(names["asr"]) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_study_file_examples_have_real_keys(page):
    """Each is a part of a study, so it is laid over a whole one."""
    for _, text in blocks(page, "toml"):
        part, whole = tomllib.loads(text), tomllib.loads((EDGES / "study.toml").read_text())
        tables = whole["register"] | part.get("register", {})
        tables = {
            k: {"source": "x.csv"} | v if isinstance(v, dict) else v for k, v in tables.items()
        }
        if "migrations" in tables:
            del tables["residence"]
        for entry in Spec.model_validate(whole | part | {"register": tables}).analysis:
            function = getattr(import_module(f"atrisk.analyses.{entry.kind}"), entry.kind)
            assert set(entry.model_extra) <= set(keys_model(function).model_fields)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
