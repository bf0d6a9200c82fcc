"""Writes out the calls of `sql/functions/`, so that no engine needs those functions installed."""

import re
from functools import cache

from sqlglot import exp

from atrisk.plan import parsed
from atrisk.plan.sql_files import sql_files

SCALAR_MACRO = re.compile(r"CREATE MACRO \w+\(([\w, ]+)\) AS\n(.*)", re.DOTALL)
"""Matches a function's file. The groups are its parameters and its expression."""


@cache
def _definition(name: str) -> tuple[list[str], exp.Expr]:
    match = SCALAR_MACRO.fullmatch(sql_files()[name].sql)
    assert match
    # An installed macro casts what a user gives it. The steps' dates need no cast.
    return match[1].split(", "), parsed(re.sub(r"CAST\((\w+) AS DATE\)", r"\1", match[2]))


def called(name: str, *arguments: exp.Expr) -> exp.Expr:
    """The function's expression, with the arguments in place of its parameters."""
    parameters, body = _definition(name)
    given = dict(zip(parameters, map(_operand, arguments), strict=True))
    result = _operand(
        body.transform(lambda node: given[node.name].copy() if type(node) is exp.Column else node)
    )
    result.add_comments([name])
    return result


def expand_calls(query: exp.Query) -> None:
    """Replace each call by its expression, inner calls first."""
    for call in reversed(list(query.find_all(exp.Anonymous))):
        file = sql_files().get(call.name)
        if file and file.path.startswith("functions/"):
            call.replace(called(call.name, *call.expressions))


def _operand(value: exp.Expr) -> exp.Expr:
    return exp.paren(value) if isinstance(value, exp.Binary | exp.Neg) else value
