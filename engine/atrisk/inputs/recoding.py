"""`recode` as SQL: merging, cutting and excluding the values of a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from sqlglot import exp

from atrisk.inputs.fields import SEX
from atrisk.inputs.table import Table
from atrisk.inputs.value_labels import level_codes
from atrisk.plan.values import Kind, Value, by_characters, fill, string, typed
from atrisk.spec.sources import Level, Recode, Regrouping

R = TypeVar("R", bound=Regrouping)


@dataclass(frozen=True)
class Recoded:
    value: Value
    is_excluded: exp.Expr
    unlisted: exp.Expr
    """The delivered value if the recoding does not list it, and otherwise NULL."""


def recoded(table: Table, name: str, recode: Recode) -> Recoded:
    column = recode.column or name
    delivered = table.require(column)
    text = table.text(delivered)
    recode = _by_codes(recode, level_codes(table, delivered))
    if delivered.kind is Kind.BOOLEAN:
        text = fill("CASE WHEN :x THEN 'true' WHEN NOT :x THEN 'false' END", delivered.sql)
    if recode.cut:
        level = _cut(typed(table.number(column, delivered), "DOUBLE"), recode)
    else:
        level = Value(_merged(text, recode), Kind.TEXT)
    parts = _parts(text, level.sql, recode)
    for sex, own in (("male", recode.male), ("female", recode.female)):
        if own:
            is_sex = fill(SEX.template, table.text(table.require("sex"))).eq(string(sex))
            rule = recode.model_copy(
                update={key: getattr(own, key) for key in own.model_fields_set}
            )
            parts = [
                fill("CASE WHEN :x THEN :own ELSE :other END", is_sex, own=mine, other=other)
                for mine, other in zip(_parts(text, _merged(text, rule), rule), parts, strict=True)
            ]
    return Recoded(Value(parts[0], level.kind), parts[1], parts[2])


def _by_codes(rule: R, codes: Mapping[str, str]) -> R:
    """The recoding with codes in place of any value labels that it lists."""

    def coded(values: list[Level]) -> list[Level]:
        return [v if str(v) in codes.values() else codes.get(str(v), v) for v in values]

    if not codes:
        return rule
    changed: dict[str, object] = {}
    for key in rule.model_fields_set:
        given = getattr(rule, key)
        if key == "levels":
            changed[key] = {level: coded(values) for level, values in given.items()}
        elif key in ("missing", "exclude"):
            changed[key] = coded(given)
        elif isinstance(given, Regrouping):
            changed[key] = _by_codes(given, codes)
    return rule.model_copy(update=changed)


def _parts(text: exp.Expr, level: exp.Expr, rule: Regrouping) -> list[exp.Expr]:
    """SQL for the three fields of `Recoded`: the level, whether it is excluded, and if unlisted."""
    given = {"level": level, "aside": _among(text, [*rule.missing, *rule.exclude])}
    return [
        fill("CASE WHEN NOT :aside THEN :level END", **given),
        _among(text, rule.exclude),
        fill("CASE WHEN :level IS NULL AND NOT :aside THEN :x END", text, **given),
    ]


def _among(text: exp.Expr, values: list[Level]) -> exp.Expr:
    spelt = [str(v).lower() if isinstance(v, bool) else str(v) for v in values]
    return exp.paren(text.isin(*map(string, spelt))) if values else exp.false()


def _merged(text: exp.Expr, rule: Regrouping) -> exp.Expr:
    if not rule.levels:
        return text
    cases = [exp.If(this=_among(text, old), true=string(new)) for new, old in rule.levels.items()]
    return by_characters(exp.Case(ifs=cases))


def _cut(number: exp.Expr, recode: Recode) -> Value:
    is_whole = all(isinstance(bound, int) for bound in recode.cut)
    kind = Kind.TEXT if recode.labels else Kind.INTEGER if is_whole else Kind.NUMBER
    bounds = [exp.Literal.number(bound) for bound in recode.cut]
    labels: list[exp.Expr] = [string(label) for label in recode.labels]
    labels = labels or [typed(b, "BIGINT" if is_whole else "DOUBLE") for b in bounds]
    cases = [
        exp.If(this=number >= bound, true=label)
        for bound, label in zip(bounds, labels, strict=True)
    ]
    return Value(exp.Case(ifs=cases[::-1]), kind)
