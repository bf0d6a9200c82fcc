"""Imports run one way between the package's folders and modules."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

from small import ROOT

PACKAGE = ROOT / "engine/atrisk"


def test_there_is_no_import_cycle():
    needs = defaultdict(set)
    for file in PACKAGE.rglob("*.py"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "atrisk":
                paths = (f"{node.module}.{name.name}" for name in node.names)
                needs[part] |= {path.split(".")[1] for path in paths} - {part}
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("analyses") < order.index("study")
    assert not needs["analyses"] & {"compiler", "backends", "reading", "report"}
