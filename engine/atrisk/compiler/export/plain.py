"""The plain route as a script: a study's rules in reading order, with no checks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from sqlglot import exp

from atrisk.compiler.compile import Compiled
from atrisk.compiler.export.script import commented
from atrisk.compiler.export.sources import exported
from atrisk.dialects.layout import laid_out
from atrisk.dialects.text import in_ascii, to_sql
from atrisk.plan import PREFIX, Plan, Step, located, name_of, parse_step, prefixed

_HEADER = """The cells of one study, by the rules alone, written by atrisk for {}.
It reads the tables as they are spelt today, and checks nothing: run `atrisk check` first."""
_SIMPLE = (exp.Column, exp.Identifier, exp.Literal, exp.Cast, exp.DataType)


def plain_script(compiled: Compiled, dialect: str) -> str:
    """One statement that prints the sorted cells."""
    plan, preamble = exported(compiled, dialect)
    plan = _trimmed(plan, "cells")
    in_order = plan.needed_for(step.name for step in sorted(plan.steps.values(), key=_folder))
    topics = [
        ",\n".join(_cte(step, dialect) for step in steps) for _, steps in groupby(in_order, _folder)
    ]
    keys = [exp.column(key, quoted=True) for key in compiled.keys]
    final = located(parse_step("SELECT * FROM cells").order_by(*keys), prefixed)
    text = (
        f"{commented(_HEADER.format(dialect))}{preamble}WITH\n"
        + ",\n\n".join(topics)
        + f"\n\n{to_sql(final, dialect, pretty=True)};\n"
    )
    return in_ascii(text) if dialect == "postgres" else text


def _folder(step: Step) -> str:
    return step.file.partition("/")[0]


def _cte(step: Step, dialect: str) -> str:
    query, name = located(step.query, prefixed), PREFIX + step.name
    if step.name.startswith("input_"):
        query = _flattened(query)
    if _folder(step) == "0_settings" and query.find(exp.Values) and not query.find(exp.Where):
        name += f" ({', '.join(query.named_selects)})"
        body = "VALUES " + ", ".join(to_sql(row, dialect) for row in _rows(query))
    else:
        body = to_sql(query, dialect)
    opening = f"{name} AS (  -- {step.file}"
    if len(opening) > 100:
        opening = f"-- {step.file}\n{name} AS ("
    return f"{commented(step.comment)}{opening}\n{laid_out(body, dialect, '  ')})"


def _rows(setting: exp.Query) -> Iterator[exp.Tuple]:
    """The rows of a table of settings. Only a NULL needs a cast to show its type."""
    values = next(setting.find_all(exp.Values))
    for row in values.expressions:
        given = dict(zip(values.alias_column_names, row.expressions, strict=True))
        columns = [(given[column.alias], column.unalias()) for column in setting.selects]
        yield exp.Tuple(
            expressions=[
                exp.Cast(this=value, to=cast.args["to"].copy()) if value == exp.null() else value
                for value, cast in columns
            ]
        )


def _flattened(query: exp.Query) -> exp.Query:
    """An input's chain of SELECTs as one, unless that would repeat an expression."""
    first, *later = (cte.this for cte in query.ctes)
    columns = [c for select in (*later, query) for c in select.selects if not c.is_star]
    mentions = sum(map(_mentions, columns), Counter[str]())
    values = {column.alias: column.unalias() for column in first.selects}
    for column in columns:
        if any(mentions[name] > 1 and not _is_simple(values[name]) for name in _mentions(column)):
            return query
        values[column.alias_or_name] = column.unalias().transform(
            lambda node: _operand(values[node.name]) if isinstance(node, exp.Column) else node
        )
    flat = first.copy()
    flat.set("expressions", [values[name].as_(name_of(name)) for name in query.named_selects])
    assert isinstance(flat, exp.Query)
    return flat


def _is_simple(value: exp.Expr) -> bool:
    return all(isinstance(node, _SIMPLE) for node in value.walk())


def _operand(value: exp.Expr) -> exp.Expr:
    return exp.paren(value) if isinstance(value, exp.Binary | exp.Not) else value.copy()


def _trimmed(plan: Plan, result: str) -> Plan:
    """The steps that `result` needs, each without the columns whose names nothing later uses."""
    last, *earlier = reversed(plan.needed_for([result]))
    steps, used = [last], set(_mentions(last.query))
    for step in earlier:
        query = step.query.copy()
        while unused := _unused(query, used):
            for column in unused:
                column.pop()
        steps.append(replace(step, query=query))
        used |= set(_mentions(query))
    return Plan().with_steps(*steps)


def _mentions(sql: exp.Expr) -> Counter[str]:
    return Counter(column.name for column in sql.find_all(exp.Column))


def _unused(query: exp.Query, used_later: set[str]) -> list[exp.Expr]:
    """Only the last SELECT and its CTEs are trimmed, and none whose rows could change by that."""
    mentions, found = _mentions(query), []
    ctes = [cte.this for cte in query.ctes if not cte.alias_column_names]
    for select in (query, *ctes):
        if not isinstance(select, exp.Select) or select.args.get("distinct"):
            continue
        unused = [
            column
            for column in select.expressions
            if not column.is_star
            and (name := column.alias_or_name) not in used_later
            and (select is query or mentions[name] == _mentions(column)[name])
        ]
        if len(unused) < len(select.expressions):
            found += unused
    return found
