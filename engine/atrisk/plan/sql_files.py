"""The files of `sql/`, and what their headers declare. sql/README.md describes the headers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from itertools import takewhile

_DECLARATION = re.compile(r"([a-z]+): (.*)")


@dataclass(frozen=True)
class SqlFile:
    path: str
    """Within `sql/`, such as `4_follow_up/spells.sql`."""
    summary: str
    """The header's first paragraph."""
    sql: str
    when: str = "never"
    otherwise: str | None = None
    replaces: str | None = None
    replaced: str | None = None
    supplied: str | None = None
    stored: str = "never"
    factors: str | None = None
    grouping: str | None = None

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2].removesuffix(".sql")


def holds(condition: str, facts: Mapping[str, bool]) -> bool:
    """Whether a condition such as `persons and not grouped or closed` is true of a study."""
    known = {"always": True, "never": False, **facts}

    def is_true(term: str) -> bool:
        return known[term.removeprefix("not ")] != term.startswith("not ")

    # Every term is looked up, so that a misspelt one is an error in any study.
    terms = [[is_true(term) for term in part.split(" and ")] for part in condition.split(" or ")]
    return any(map(all, terms))


def parse_file(path: str, text: str) -> SqlFile:
    """A header is paragraphs of comment. The last may be declarations, such as `when: closed`."""
    lines = text.splitlines()
    header = [line[3:] for line in takewhile(lambda line: line.startswith("--"), lines)]
    paragraphs = "\n".join(header).split("\n\n")
    declared = {}
    if paragraphs[-1].startswith("when: "):
        declared = dict(_DECLARATION.findall(paragraphs[-1].replace("\n  ", " ")))
    return SqlFile(path, paragraphs[0], "\n".join(lines[len(header) :]), **declared)


@cache
def sql_files() -> dict[str, SqlFile]:
    """Every file by its name, in the order of the folders."""
    found: dict[str, SqlFile] = {}

    def read(folder: Traversable, prefix: str) -> None:
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if entry.is_dir():
                read(entry, f"{prefix}{entry.name}/")
            elif entry.name.endswith(".sql"):
                file = parse_file(prefix + entry.name, entry.read_text(encoding="utf-8"))
                if found.setdefault(file.name, file) is not file:
                    raise LookupError(f"sql/ has two files named {entry.name}")

    read(files("atrisk.sql"), "")
    return found
