"""Person ids in one type and one spelling across a study's tables, so that they join."""

from collections.abc import Mapping

from sqlglot import exp

from atrisk.errors import StudyError, log
from atrisk.inputs.table import MISSING, Table
from atrisk.plan.values import (
    Kind,
    Value,
    as_text,
    fill,
    string,
    typed,
    with_shortcut,
    without_tabs,
)

# Printable ASCII, without the space or the marks of a number: + , and .
_BARE = "^[!-*/-~-]+$"
_NOT_DIGITS = "NOT regexp_matches(:x, '^[0-9]+$')"


def person_ids(tables: Mapping[str, Table]) -> Mapping[str, exp.Expr]:
    """Ids stay as they are, unless one table has numbers and another text: then 007 is 7."""
    found = {role: table.require("person_id") for role, table in tables.items()}
    kinds = {value.kind for value in found.values()}
    if kinds <= {Kind.INTEGER, Kind.UNTYPED} and all(
        value.kind is Kind.INTEGER or _is_integers(tables[role], value)
        for role, value in found.items()
    ):
        return {
            role: v.sql if v.kind is Kind.INTEGER else typed(v.sql, "BIGINT")
            for role, v in found.items()
        }
    texts, quickest = {}, {}
    for role, value in found.items():
        if value.kind is Kind.UNTYPED and _is_bare(tables[role], value):
            quickest[role] = typed(value.sql, "VARCHAR")
            texts[role] = with_shortcut(_cleaned(tables[role], value), quickest[role])
        else:
            texts[role] = quickest[role] = _id_text(tables[role], value)
    if kinds == {Kind.UNTYPED}:
        return _padded(tables, texts, quickest)
    if kinds & {Kind.INTEGER, Kind.NUMBER}:
        bare = "CASE WHEN regexp_matches(:x, '^0+$') THEN '0' ELSE ltrim(:x, '0') END"
        return {role: fill(bare, text) for role, text in texts.items()}
    return texts


def _padded(
    tables: Mapping[str, Table], texts: Mapping[str, exp.Expr], quickest: Mapping[str, exp.Expr]
) -> Mapping[str, exp.Expr]:
    """Where ids are digits of one width, a file that lost their leading zeros gets them back.

    `quickest` has the same values as `texts` on the present rows.
    """
    measures = {
        "shortest": "min(length(:x))",
        "longest": "max(length(:x))",
        "zeros": "count(CASE WHEN :x LIKE '0_%' THEN 1 END)",
        "others": f"count(CASE WHEN {_NOT_DIGITS} THEN 1 END)",
    }
    found = {}
    for role, table in tables.items():
        if table.has_early_row(fill(_NOT_DIGITS, quickest[role])):
            return texts
        ids = table.select([quickest[role].as_("id")]).subquery("t")
        columns = [fill(sql, exp.column("id")).as_(name) for name, sql in measures.items()]
        found[role] = table.catalog.fetch(exp.select(*columns).from_(ids)).fillna(0).iloc[0]
        if found[role]["others"]:
            return texts
    widths = {int(f[end]) for f in found.values() if f["zeros"] for end in ("shortest", "longest")}
    if len(widths) != 1:
        return texts
    padded, width = dict(texts), widths.pop()
    for role in (role for role in found if 0 < found[role]["shortest"] < width):
        label = tables[role].column_label("person_id")
        log.warning("%s: has lost the leading zeros that other tables have. They are added.", label)
        template = f"CASE WHEN length(:x) < {width} THEN lpad(:x, {width}, '0') ELSE :x END"
        padded[role] = fill(template, texts[role])
    return padded


def _count(table: Table, value: Value, *tests: str) -> list[int]:
    """How many rows pass each test on the column's text, in one pass."""
    text = typed(value.sql, "VARCHAR")
    return table.count(*(fill(test, text) for test in tests))


def _is_integers(table: Table, value: Value) -> bool:
    """Ids that are all plain integers join several times faster as numbers."""
    template = "coalesce(CAST(TRY_CAST(:x AS BIGINT) AS VARCHAR), '') <> :x"
    is_other = fill(template, typed(value.sql, "VARCHAR"))
    return not table.has_early_row(is_other) and not table.count(is_other)[0]


def _is_bare(table: Table, value: Value) -> bool:
    """Whether no id has blanks to trim, is a spelling of missing, or is written as a decimal."""
    needs_cleaning = fill(
        "NOT regexp_matches(:x, :bare) OR list_contains(:missing, upper(:x))",
        typed(value.sql, "VARCHAR"),
        bare=string(_BARE),
        missing=exp.Array(expressions=list(map(string, MISSING))),
    )
    return not table.has_early_row(needs_cleaning) and not table.count(needs_cleaning)[0]


def _cleaned(table: Table, value: Value) -> exp.Expr:
    # `missing = [99]` is not meant for person 99.
    text = table.text(value) if table.source.missing is None else as_text(value)
    return without_tabs(text) if value.kind is Kind.UNTYPED else text


def _id_text(table: Table, value: Value) -> exp.Expr:
    """R's 1e+05 and pandas' 7.0 are whole numbers. A spreadsheet's 1.97E+11 has lost digits."""
    text = _cleaned(table, value)
    if value.kind is not Kind.UNTYPED:
        return text
    short = "regexp_matches(:x, '^[1-9]([.,][0-9]+)?e[+][0-9][0-9]$')"
    pointed = "regexp_matches(:x, '^[0-9]+[.,]0$')"
    tests = (short, short.replace("?e", "?E"), pointed, ":x IS NOT NULL")
    shortened, rounded, with_point, given = _count(table, value, *tests)
    if rounded:
        raise StudyError(
            f"{table.column_label('person_id')}: {rounded:,} ids are written like 1.97E+11, and "
            "have lost digits. Export the table again with ids as text."
        )
    if with_point == given:
        return fill("regexp_replace(:x, '[.,]0$', '')", text)
    whole = "CAST(CAST(CAST(replace(:x, ',', '.') AS DOUBLE) AS BIGINT) AS VARCHAR)"
    return fill(f"CASE WHEN {short} THEN {whole} ELSE :x END", text) if shortened else text
