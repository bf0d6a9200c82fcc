"""Judges whether the rows of a table of counts can rightly be added up.

Rows for regions add up to a country. Rows do not add up if one is a total of the others, if they
are repeated, or if each is for another cause and carries the whole population again.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from atrisk.errors import Doubt, StudyError, counted
from atrisk.labels.column_names import names_an_outcome, squeezed
from atrisk.labels.words import is_total

_MEASURE = re.compile(r"rate|lower|upper|confidence|standarderror|percent|%|persondays|^(se|asr)$")


@dataclass(frozen=True)
class Split:
    """A column whose levels divide the rows of one age, period and sex."""

    name: str
    amounts: Mapping[str, float]
    """The person-years or population at each level."""
    strata: int
    """In how many strata it has several levels. A stratum is a combination of the other columns."""
    even_strata: int
    """In how many of those strata all its levels have the same person-years."""
    has_one_amount: bool
    """Every row of the table has the same person-years, as only a made-up table does."""


def is_measure(name: str) -> bool:
    """Whether a column is a computed result, such as `Crude Rate`, and not a label of the rows."""
    return bool(_MEASURE.search(squeezed(name)))


def judge_split(split: Split, label: str, role: str, is_kept: bool = False) -> None:
    """Warn or stop if adding over a column's levels would count people more than once.

    `is_kept` says that the column stays a factor of the cells. Only some analyses then add over it,
    so what would be an error is a warning.
    """
    opening, name = f"{label}: column {split.name!r}", split.name
    total = next((level for level in split.amounts if is_total(level)), None)
    if total is not None and can_be_a_total(split.amounts, total):
        cause = f"{opening} has the level {total!r} beside its parts, so adding them counts twice."
        _stop_or_warn(
            "total_level", cause, _leave_out(name, total), role, name, is_sure=not is_kept
        )
    elif (total := _sum_of_the_rest(split.amounts)) is not None:
        cause = f"{opening} has a level, {total!r}, as large as all the others together."
        advice = f"It is added to them. If it is their total: {_leave_out(name, total)}"
        _stop_or_warn("total_level", cause, advice, role, name, is_sure=False)
    is_even = split.strata and split.even_strata >= 0.8 * split.strata
    if is_even and (names_an_outcome(name) or not split.has_one_amount):
        cause = (
            f"{opening} has the same population at each of its levels, or nearly, so adding them "
            "may count everyone several times."
        )
        advice = "Choose one level with `where`."
        if role != "population":
            advice += f' If its levels are outcomes, map it: columns = {{ site = "{name}" }}.'
        is_sure = names_an_outcome(name) and not is_kept
        _stop_or_warn("repeated_population", cause, advice, role, name, is_sure)


def judge_repeats(label: str, role: str, repeats: int, is_doubled: bool) -> None:
    """Stop if every row has an exact copy (`is_doubled`). Warn if `repeats` rows have the same
    labels as an earlier row."""
    if is_doubled:
        raise StudyError(
            f"{label}: every row appears more than once, as when two downloads overlap. "
            "Give each row once."
        )
    if repeats:
        Doubt(
            "repeated_rows",
            f"{label}: repeats the age, period and every other label of an earlier row in "
            f"{counted(repeats, 'row')}.",
            "They are added together. If they are copies, remove them.",
            role,
            count=repeats,
        ).warn()


def can_be_a_total(amounts: Mapping[str, float], level: str) -> bool:
    """A total is at least as large as each other level. A name such as `All others` is no total."""
    others = [amount for other, amount in amounts.items() if other != level]
    return bool(others) and amounts[level] >= max(others) and "other" not in level.lower()


def _sum_of_the_rest(amounts: Mapping[str, float]) -> str | None:
    """The level that the other levels add up to, if there is one.

    In a hierarchy they add up to a multiple of it: a country listed with its regions and its
    counties is half of the rest, which is two tiers.
    """
    if len(amounts) < 3:
        return None
    largest, second, *_ = sorted(amounts, key=amounts.__getitem__, reverse=True)
    if amounts[largest] <= amounts[second]:
        return None
    tiers = sum(amounts.values()) / amounts[largest] - 1
    tolerance = 1e-3 if round(tiers) == 1 else 1e-5
    is_whole = round(tiers) in (1, 2, 3, 4) and abs(tiers - round(tiers)) < tolerance
    return largest if is_whole and len(amounts) > 2 * round(tiers) else None


def _leave_out(name: str, level: str) -> str:
    column = name if name.isidentifier() else f'\\"{name}\\"'
    return f"Leave it out with where = \"{column} <> '{level}'\"."


def _stop_or_warn(
    finding: str, cause: str, advice: str, role: str, name: str, is_sure: bool
) -> None:
    if is_sure:
        raise StudyError(f"{cause} {advice}")
    Doubt(finding, cause, advice, role, name).warn()
