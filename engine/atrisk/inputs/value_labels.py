"""The labels that a Stata, SPSS or R file gives to its codes."""

from collections import Counter
from collections.abc import Mapping

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.inputs.table import Table
from atrisk.labels.words import sex_of, without_code
from atrisk.plan.values import Kind, Value, string

_MOST_LEVELS = 1000


def check_sex_labels(table: Table, value: Value) -> None:
    """Refuse codes 1 and 2 for sex if the file labels them as anything but male and female.

    Labels in a known language were applied when the file was read, so these are unknown words.
    """
    labels = table.value_labels(value)
    for code, usual in (("1", "male"), ("2", "female")):
        label = labels.get(code, code)
        if not label.isdigit() and sex_of(label) != usual:
            raise StudyError(
                f"{table.column_label('sex')}: the code {code} is labelled {label!r}, so it may "
                f'not be {usual}. Say what the codes mean: derive = {{ sex = "CASE '
                f"{value.sql.name} WHEN 1 THEN 'male' WHEN 2 THEN 'female' END\" }}."
            )


def level_codes(table: Table, value: Value) -> dict[str, str]:
    """Each level of a labelled column, with its code, in the codes' order.

    A code with no label is its own level, and a label that two codes share gets the code added.
    """
    labels = table.value_labels(value)
    if not labels:
        return {}
    codes = list(dict.fromkeys([*labels, *table.distinct(table.text(value), _MOST_LEVELS)]))
    if not value.is_text:
        codes.sort(key=float)
    names = {code: _level(labels.get(code, code), code) for code in codes}
    uses = Counter(names.values())
    return {name if uses[name] == 1 else f"{name} ({code})": code for code, name in names.items()}


def _level(label: str, code: str) -> str:
    """A label without the code that Stata's `numlabel` puts first: `1. Local` becomes `Local`.

    `5 years` stays as it is, even for the code 5.
    """
    is_numbered = label.startswith((f"{code}. ", f"[{code}] ", f"{code} = "))
    return (without_code(label) if is_numbered else label.strip()) or code


def with_labels(text: exp.Expr, codes: Mapping[str, str]) -> Value:
    """A factor whose codes, given as text, are replaced by their labels."""
    cases = [exp.If(this=string(c), true=string(level)) for level, c in codes.items() if level != c]
    return Value(exp.Case(this=text, ifs=cases, default=text.copy()) if cases else text, Kind.TEXT)
