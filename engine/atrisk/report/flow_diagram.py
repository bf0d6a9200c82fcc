"""The flow table as a STROBE diagram of the persons, with an account of their time and events."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from atrisk.presentation.wording import heading, level, number, scope

Step = Mapping[str, Any]

_REASONS = {
    "filtered_out": "Left out by the study's filter",
    "impossible": "Impossible record",
    "excluded_level": "In an excluded level of a factor",
    "missing_factor": "A factor is missing",
    "not_in_cohort": "Not in the cohort",
    "age_at_entry": "Outside the ages of entry",
    "multiple_primary": "The same cancer as an earlier tumour",
    "person_left_out": "In a person who was left out",
    "no_such_person": "In nobody in the persons table",
    "other_site": "Of another site",
    "unmet_condition": "Not meeting the site's condition",
    "before_study": "Before the study period",
    "after_study": "After the study period",
    "in_latency": "Within the latency",
    "below_lowest_age": "Below the lowest age",
    "above_max_age": "Above the highest age",
    "other_sex": "In the other sex",
    "previous_diagnosis": "After a diagnosis that ends the time at risk",
    "not_eligible_at_index": "Exposed, but not eligible on the index date",
    "before_occurrence": "Before the condition begins",
    "drawn_again": "Added for further places in sets",
    "became_exposed": "Comparator who became exposed",
    "in_washout": "Not yet resident for long enough",
    "in_episode": "Within an episode",
    "same_day_repeat": "Repeated on the same day",
    "rounding": "Rounding of each cell to whole days",
}
# A person with no day at risk is counted under the reason that removed their last day.
_NEVER_AT_RISK = {
    "before_birth": "Born after the study period",
    "after_death": "Died before the study period",
    "before_entry": "Died, or the study ended, before entry",
    "censored": "Censored before follow-up began",
    "became_exposed": "Comparator who was exposed before follow-up began",
    "after_exit": "Left before follow-up began",
    "in_latency": "Not followed beyond the latency",
    "below_lowest_age": "Did not reach the lowest age",
    "above_max_age": "Already above the highest age",
    "not_resident": "Not resident during follow-up",
    "in_washout": "Never resident for long enough",
    "after_emigration": "Emigrated before follow-up began",
    "other_sex": "Of the other sex",
    "previous_diagnosis": "Diagnosed before follow-up began",
    "in_episode": "Within an episode throughout",
}
# Why a tumour starts no follow-up of a patient.
_NO_PATIENT = {
    "before_study": "Diagnosed before the chosen years",
    "after_study": "Diagnosed after the chosen years",
    "previous_diagnosis": "Not the person's first tumour of the site",
    "death_certificate_only": "Known from a death certificate only",
    "autopsy": "Found at autopsy",
    "after_death": "Diagnosed after death",
    "after_exit": "Diagnosed after exit",
    "not_resident": "Diagnosed while not resident",
    "zero_survival": "No day after that of diagnosis",
    "outside_window": "No day within the window",
}
_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Box:
    """One stage of the diagram, and those excluded on the way to it."""

    count: str
    stage: str
    excluded: str = ""
    losses: Sequence[tuple[str, str]] = ()
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Account:
    """A table of what there was at first, of each loss, and of what remains."""

    header: list[str]
    rows: list[list[str]]


@dataclass
class Flow:
    """Of one site under one definition."""

    about: str
    levels: dict[str, str]
    chains: list[list[Box]] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)


def flows(flow: pd.DataFrame, is_rounded: bool) -> list[Flow]:
    """First that with the most events, among the definitions that follow persons if any does."""
    groups: dict[tuple[str, str], dict[str, list[Step]]] = {}
    for row in flow.astype({"remaining": float}).to_dict("records"):
        units = groups.setdefault((row["site"], row["definition"]), {})
        units.setdefault(row["unit"], []).append(row)

    def rank(key: tuple[str, str]) -> tuple[bool, bool, float]:
        events = groups[key].get("tumours", [{"remaining": 0}])[-1]["remaining"]
        return key[1] == "aggregate", key[1] != "site_specific", 0 if pd.isna(events) else -events

    return [_flow(*key, groups[key], is_rounded) for key in sorted(groups, key=rank)]


def _flow(site: str, definition: str, units: Mapping[str, list[Step]], is_rounded: bool) -> Flow:
    keys = {"site": site, "definition": definition}
    keys = {key: value for key, value in keys.items() if value != "unspecified"}
    found = Flow(scope(keys), {key: level(key, value) for key, value in keys.items()})
    drawn = [unit for unit in units if unit not in ("days", "tumours")] or ["tumours"]
    details = [
        _amount(units[unit][-1]["remaining"] / per, noun, is_rounded)
        for unit, per, noun in (("days", _DAYS_PER_YEAR, "person-years"), ("tumours", 1, "events"))
        if unit in units and unit not in drawn
    ]
    for unit, steps in units.items():
        if unit in drawn:
            own = details if unit in ("persons", "tumours") else []
            found.chains.append(list(_boxes(unit, steps, own, is_rounded)))
        elif unit == "days":
            found.accounts.append(_time_account(steps, "persons" in units))
        else:
            rows = _account_rows(steps, "In the input")
            found.accounts.append(Account(["Events", "Number"], [[t, _n(n)] for t, n in rows]))
    return found


def _boxes(unit: str, steps: list[Step], details: list[str], is_rounded: bool) -> Iterator[Box]:
    """Persons pass two stages: being eligible, and having a day at risk."""
    first, *losses, last = steps
    reasons = _REASONS | {"persons": _NEVER_AT_RISK, "tumours": {}}.get(unit, _NO_PATIENT)
    noun = unit

    def box(end: Step, stage: str, lost: list[Step], details: Sequence[str] = ()) -> Box:
        listed = [(_reason(step, reasons), _n(step["removed"])) for step in lost]
        total = _amount(sum(step["removed"] for step in lost), "excluded", is_rounded)
        return Box(_amount(end["remaining"], noun, is_rounded), stage, total, listed, details)

    yield box(first, "in the input", [])
    if "drawn_again" in (names := [step["reason"] for step in losses]):
        cut = names.index("drawn_again")
        yield box([first, *losses][cut], "remain", losses[:cut])
        # A person may be a comparator in several sets, and is followed in each.
        noun = "places"
        yield box(losses[cut], "in the sets", [])
        losses = losses[cut + 1 :]
    is_late = [unit == "persons" and step["reason"] in _NEVER_AT_RISK for step in losses]
    if cut := is_late.index(True) if any(is_late) else 0:
        yield box(losses[cut - 1], "eligible", losses[:cut])
    yield box(last, "followed" if unit == "persons" else "analysed", losses[cut:], details)


def _time_account(steps: list[Step], has_persons: bool) -> Account:
    """The flow table starts from every day of the study for everybody, born or not. This account
    starts from the days that the eligible persons lived."""
    opening = "In the input"
    if has_persons:
        later = _NEVER_AT_RISK.keys() - {"before_birth", "after_death"} | {"in_cells"}
        reasons = [step["reason"] for step in steps]
        start = next(n for n, reason in enumerate(reasons) if reason in later) - 1
        steps, opening = steps[start:], "Lived in the study period by the eligible persons"
    rows = [[t, _n(n), _n(n / _DAYS_PER_YEAR)] for t, n in _account_rows(steps, opening)]
    return Account(["Time at risk", "Days", "Person-years"], rows)


def _account_rows(steps: list[Step], opening: str) -> list[tuple[str, Any]]:
    first, *losses, last = steps
    lost = [(_reason(step, _REASONS), -step["removed"]) for step in losses]
    return [(opening, first["remaining"]), *lost, ("Analysed", last["remaining"])]


def _reason(step: Step, words: Mapping[str, str]) -> str:
    return words.get(step["reason"]) or heading(step["reason"])


def _n(value: Any) -> str:
    return "*" if pd.isna(value) else number(value, 0)


def _amount(value: Any, noun: str, is_rounded: bool) -> str:
    if pd.isna(value):
        return f"Few or no {noun}"
    text = number(value, 0)
    return (
        f"{'About ' if is_rounded else ''}{text} {noun.removesuffix('s') if text == '1' else noun}"
    )
