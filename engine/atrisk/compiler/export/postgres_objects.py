"""What `install` runs on PostgreSQL alone. The SQL is in the folder `postgres`."""

import re
import secrets
from importlib.resources import files

from atrisk.compiler.export.macros import Macro
from atrisk.plan import PREFIX

SIGNATURES = {
    "age_on": "(date, date)",
    "person_time": "(date, date, date, anyelement, integer[], integer[])",
}
"""A user's function of the same name but other arguments is another object."""


def functions() -> list[Macro]:
    """The counterparts of DuckDB's macros, for any table of the user's."""
    found = []
    for name in SIGNATURES:
        comment, _, definition = _text(name).partition(f"CREATE FUNCTION {name}")
        found.append(Macro(name, definition, comment.replace("-- ", "").strip()))
    return found


def replacing_view(schema: str, name: str, body: str) -> str:
    """A statement that keeps the view's grants, even if its columns change. `schema` is quoted."""
    given = {"target": f"{schema}.{name}", "body": body, "trial": f"{schema}.{PREFIX}trial"}
    block = re.sub(r":(\w+)", lambda mark: _in_dollars(given[mark[1]]), _text("replace_view"))
    return f"DO {_in_dollars(block)}"


def _in_dollars(text: str) -> str:
    mark = f"$t{secrets.token_hex(8)}$"
    return f"{mark}{text}{mark}"


def _text(name: str) -> str:
    return (
        files("atrisk.compiler.export")
        .joinpath("postgres", f"{name}.sql")
        .read_text(encoding="utf-8")
    )
