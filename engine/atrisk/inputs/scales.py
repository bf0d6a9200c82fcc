"""Reads a table's age and period labels, writes SQL for them, and warns of doubtful ones."""

from collections.abc import Sequence
from itertools import pairwise

from sqlglot import exp

from atrisk.errors import Doubt
from atrisk.inputs.table import MISSING, Table
from atrisk.labels.bands import Scale, age_band, age_scale, is_unknown_age, period_scale
from atrisk.plan.values import Value, fill, string

_MOST_LABELS = 2000
_NO_AGE = (*MISSING, "999", "UNKNOWN", "UNK")
_PLAIN = {"age": "[0-9]{1,2}|1[0-2][0-9]|130", "period": "1[6-9][0-9]{2}|2[0-9]{3}"}
# Five-year groups are numbered up to 21, which is 100+.
_HIGHEST_GROUP = 21
_FEWEST_GROUPS = 8


def read_ages(table: Table, value: Value) -> tuple[Scale, Sequence[str]]:
    """The scale, and the spellings of an unknown age."""
    missing = [*_NO_AGE, *map(str, table.source.missing_age or ())]
    labels = table.distinct(table.text(value, missing), _MOST_LABELS)
    named = table.value_labels(value)
    missing += [text for text in labels if is_unknown_age(named.get(text, text))]
    labels = [text for text in labels if text not in missing]
    if labels and all(text in named and age_band(named[text]) for text in labels):
        # The numbers are codes, and the file says which ages each stands for.
        scale = age_scale(named[text] for text in labels)
        return Scale({text: scale.starts[named[text]] for text in labels}, scale.stated), missing
    if code := _code_without_time(table, value, labels):
        missing.append(code)
        labels.remove(code)
    return age_scale(labels, table.source.age_groups), missing


def _code_without_time(table: Table, value: Value, labels: Sequence[str]) -> str | None:
    """The code for an unknown age in ready counts, if they have one.

    Age 99 (or five-year group 19) is such a code if it has no person-years, and the table has no
    age 98 (or group 20).
    """
    code, neighbour = ("19", "20") if table.source.age_groups == "five_year" else ("99", "98")
    time = table.find("person_years")
    if time is None or code not in labels or neighbour in labels or table.source.missing_age == []:
        return None
    has_time = fill(
        ":x = :code AND regexp_matches(:time, '[1-9]')",
        table.text(value),
        code=string(code),
        time=table.text(time),
    )
    return None if table.count(has_time)[0] else code


def read_periods(table: Table, value: Value) -> tuple[Scale, Sequence[str]]:
    return period_scale(table.distinct(table.text(value, MISSING), _MOST_LABELS)), MISSING


def as_sql(scale: Scale, name: str, text: exp.Expr, table: Table) -> exp.Expr:
    """SQL for the lower bound of a value's band. It lists each label, so a reader can check
    them."""
    cases = exp.Case(this=text.copy())
    is_coded = any(label.isdigit() and int(label) != first for label, first in scale.starts.items())
    is_coded = is_coded or (name == "age" and table.source.age_groups is not None)
    for label, first in scale.starts.items():
        if is_coded or label != str(first):
            cases = cases.when(string(label), exp.Literal.number(first), copy=False)
    plain = fill(
        f"CASE WHEN regexp_matches(:x, '^({_PLAIN[name]})$') THEN CAST(:x AS INTEGER) END", text
    )
    if not cases.args.get("ifs"):
        return fill("CAST(NULL AS INTEGER)") if is_coded else plain
    return cases if is_coded else cases.else_(plain)


def looks_numbered(scale: Scale) -> bool:
    """Whether the ages look like numbers of age groups: 1, 2, 3 and so on, up to at most 21."""
    low = [age for age in scale.firsts if age < 99]
    if scale.stated or len(low) < _FEWEST_GROUPS:
        return False
    return low[-1] <= _HIGHEST_GROUP and low == list(range(low[0], low[-1] + 1))


def question_ages(table: Table, scale: Scale, max_age: int | None) -> None:
    """Warn of plain numbers in a table of counts that do not look like lower bounds in years."""
    ages, label = scale.firsts, table.column_label("age")
    if scale.stated or table.source.age_groups or len(ages) < 2:
        return
    low = [age for age in ages if age < 99]
    if looks_numbered(scale) and (max_age is None or max_age > low[-1]):
        Doubt(
            "numbered_age_groups",
            f"{label}: runs from {low[0]} to {low[-1]}, as the numbers of age groups do.",
            "They are read as years, and the last band holds all older ages. If they number "
            'groups, set age_groups = "five_year" (1 is 0-4) or "seer" (0 is under 1, 1 is 1-4). '
            f"If they are years, set follow_up.max_age = {low[-1]}.",
            table.role,
            "age",
        ).warn()
    elif ages[-1] == 99 and ages[-2] < 96 and table.source.missing_age is None:
        _warn_of_99(table, f"jumps from {ages[-2]} to 99")
    steps = [later - earlier for earlier, later in pairwise(ages)]
    for n in range(2, len(steps) - 1):
        if steps[n] > steps[n - 2] == steps[n - 1] == steps[n + 1]:
            Doubt(
                "age_gap",
                f"{label}: has no {ages[n] + steps[n - 1]}, although its bands are otherwise even.",
                f"The band from {ages[n]} is taken to run to {ages[n + 1] - 1}.",
                table.role,
                "age",
            ).warn()
            break


def question_own_ages(table: Table, scale: Scale) -> None:
    """Warn where tumour rows have far more of age 99 than of the ages just below it."""
    if scale.starts.get("99") != 99 or table.source.missing_age is not None:
        return
    text = table.text(table.require("age"))
    at_99, below = table.count(text.eq(string("99")), text.isin("96", "97", "98"))
    if at_99 > max(below, 1):
        _warn_of_99(table, "is 99 more often than it is 96, 97 or 98")


def _warn_of_99(table: Table, cause: str) -> None:
    Doubt(
        "age_99",
        f"{table.column_label('age')}: {cause}.",
        "99 is read as an age. If it stands for an unknown age, set missing_age = 99; if not, "
        "missing_age = [].",
        table.role,
        "age",
    ).warn()
