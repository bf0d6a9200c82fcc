"""The rules of linked registers in plain Python, one day at a time, on top of `day_by_day`."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

from support.day_by_day import (
    DAY,
    DEFINITIONS,
    ONLY,
    SITES,
    Person,
    absence,
    age_on,
    anniversary,
    band,
    days,
    is_resident,
    outside_ages,
)

# Some of Charlson's diseases: their codes, both weights, and what supersedes each.
CHARLSON = {
    "infarction": ("I21", 1, 0, None),
    "diabetes": ("E119", 1, 0, "complicated"),
    "complicated": ("E112", 2, 1, None),
    "mild liver": ("K74", 1, 2, "severe liver"),
    "severe liver": ("K721", 3, 4, None),
}


@dataclass
class Linked(Person):
    records: list = field(default_factory=list)
    """(table, day, codes, days covered)"""
    jobs: list = field(default_factory=list)
    hired: date | None = None


def records_of(person, name, study):
    """The day and the days covered of each record from when the condition begins."""
    if name in SITES:
        return [(day, None) for day, code in person.diagnoses if SITES[name](code)]
    rule = study["conditions"][name]
    found = [
        (day, covered)
        for table, day, codes, covered in person.records
        if table in rule["records"] and any(c.startswith(tuple(rule["codes"])) for c in codes)
    ]
    counted = sorted({day for day, _ in found})[rule.get("occurrence", 1) - 1 :]
    return [(day, covered) for day, covered in found if day in counted]


def events_of(person, name, study):
    found = sorted(day for day, _ in records_of(person, name, study))
    if name in SITES:
        return found
    events, gap = [], study["conditions"][name].get("episode_days", 0)
    for day in found:
        if not events or (day - events[-1]).days > gap:
            events.append(day)
    return events


def first_of(person, names, study):
    return min((day for name in names for day in events_of(person, name, study)), default=None)


def covariate(person, rule, origin, study):
    years = rule.get("lookback_years")

    def counts(day):
        return day < origin and (years is None or day >= anniversary(origin, -years))

    if "condition" in rule:
        found = records_of(person, rule["condition"], study)
        return "yes" if any(counts(day) for day, _ in found) else "no"
    codes = [c for t, day, cs, _ in person.records if t == "hospital" and counts(day) for c in cs]
    had = {name for name, own in CHARLSON.items() if any(c.startswith(own[0]) for c in codes)}
    column = 2 if rule.get("weights") == 2011 else 1
    score = sum(CHARLSON[name][column] for name in had if CHARLSON[name][3] not in had)
    return band(score, rule["cut"]) if "cut" in rule else score


def exposure(person, rule, study):
    """The level on each day of the study."""
    end, grace, lag = study["follow_up"]["end"], rule.get("grace_days", 0), rule.get("lag_days", 1)
    spells = [(first, min(last or end, end)) for first, last in person.jobs]
    if "condition" in rule:
        stated = rule.get("days", 1)
        spells = [
            (day, day + ((covered if stated == "supply" else stated) - 1) * DAY)
            for day, covered in records_of(person, rule["condition"], study)
        ]
    current = {
        day + lag * DAY
        for first, last in spells
        if first <= end
        for day in days(first, last + grace * DAY)
    }
    start, levels = study["follow_up"]["start"], {}
    so_far = sum(day < start for day in current)
    for day in days(start, end):
        so_far += day in current
        if rule["form"] == "cumulative":
            levels[day] = band(so_far, rule["cut"])
        elif rule["form"] == "ever":
            levels[day] = "ever" if so_far else "never"
        else:
            levels[day] = "current" if day in current else "former" if so_far else "never"
    return levels


def arrived_on(person, day):
    """The first day of the unbroken residence that holds this one."""
    while day > person.birth and is_resident(person, day - DAY):
        day = max(
            person.birth,
            min(first for first, last in person.spells if _holds(first, last, day - DAY)),
        )
    return day


def _holds(first, last, day):
    return first <= day <= (last or date.max)


def is_settled(person, day, study):
    years = study["follow_up"].get("resident_years")
    return not years or day >= anniversary(arrived_on(person, day), years)


def index_date(person, study):
    window = study["follow_up"]
    return person.hired if "entry" in window else first_of(person, window["entry_after"], study)


def entry_day(index, study):
    return index + DAY * ("entry_after" in study["follow_up"])


def can_be_in_set(person, index, study):
    window, entry = study["follow_up"], entry_day(index, study)
    censored = first_of(person, window.get("censor_at", []), study)
    ages = window.get("min_age_at_entry", 0), window.get("max_age_at_entry", 999)
    return (
        index <= window["end"]
        and not absence(person, index, {})
        and is_resident(person, index)
        and is_settled(person, index, study)
        and (censored is None or censored >= entry)
        and ages[0] <= age_on(person.birth, entry) <= ages[1]
    )


def eligible_comparators(exposed, people, study):
    index = index_date(exposed, study)

    def key(person):
        on = study["matching"]["on"]
        return [person.birth.year if n == "birth_year" else getattr(person, n) for n in on]

    return {
        person.id
        for person in people
        if key(person) == key(exposed)
        and can_be_in_set(person, index, study)
        and (index_date(person, study) or date.max) > index
    }


@dataclass
class Unit:
    """A person, or a place in a set."""

    person: Linked
    origin: date
    censored: date | None
    why: str = "censored"
    cohort: str | None = None
    matched_set: int | None = None


def units(people, study, sets=()):
    """`sets` are the rows of `matched_sets`, with each person in place of their id."""
    window = study["follow_up"]
    for number, person, cohort, index in sets:
        entry = entry_day(index, study)
        ends = [(first_of(person, window.get("censor_at", []), study), 0, "censored")]
        ends += [(index_date(person, study), 1, "became_exposed")] * (cohort == "comparator")
        day, _, why = min((end for end in ends if end[0]), default=(None, 0, ""))
        yield Unit(replace(person, entry=entry), entry, day, why, cohort, number)
    for person in [] if "matching" in study else people:
        censored = first_of(person, window.get("censor_at", []), study)
        if "entry" in window or "entry_after" in window:
            index = index_date(person, study)
            if index and entry_day(index, study) <= (person.exit or date.max):
                origin = entry_day(index, study)
                yield Unit(
                    replace(person, entry=max(origin, person.entry or origin)), origin, censored
                )
            continue
        later = [first for first, _ in person.spells or () if first > window["start"]]
        arrival = None if is_resident(person, window["start"]) else min(later, default=None)
        yield Unit(person, max(person.birth, person.entry or arrival or window["start"]), censored)


def timeline(unit, study):
    """Each day of the study, with the reason why it is not followed, or None."""
    person, window, reasons = unit.person, study["follow_up"], {}
    for day in days(window["start"], window["end"]):
        reason = absence(person, day, {})
        if reason in (None, "after_exit") and unit.censored and day > unit.censored:
            reason = unit.why
        reason = reason or outside_ages(age_on(person.birth, day), study)
        if not reason and not is_resident(person, day):
            reason = "not_resident"
        reasons[day] = reason or (None if is_settled(person, day, study) else "in_washout")
    return reasons


def risk(person, followed, site, rule, study):
    """For each followed day, its events, or else the reason why it is not at risk."""
    if not followed or ONLY.get(site, person.sex) != person.sex:
        return dict.fromkeys(followed, "other_sex")
    lookback, is_stopped = rule.get("lookback_years"), rule.get("stop_at_site", True)
    since = date.min if lookback is None else anniversary(followed[0], -lookback)
    names = [*rule.get("stop_at", []), *[site] * is_stopped]
    stopping = [day for name in names for day in events_of(person, name, study) if day >= since]
    stop, events = min(stopping, default=date.max), Counter(events_of(person, site, study))
    gap = study["conditions"].get(site, {}).get("episode_days", 0)
    within = {day + n * DAY for day in events for n in range(1, gap + 1)}
    return {
        day: "previous_diagnosis"
        if day > stop
        else "in_episode"
        if day in within
        else min(events[day], 1 if is_stopped else 99)
        for day in followed
    }


def days_at_risk(unit, study, lost):
    """(site, definition, day, factors, events). `lost` counts the other days, and the persons."""
    person, rules = unit.person, DEFINITIONS | study.get("definitions", {})
    reasons = timeline(unit, study)
    followed = [day for day, reason in reasons.items() if reason is None]
    fixed = {"sex": person.sex, "region": person.region, "cohort": unit.cohort}
    fixed |= {n: covariate(person, r, unit.origin, study) for n, r in study["covariates"].items()}
    varying = {name: exposure(person, rule, study) for name, rule in study["exposures"].items()}
    factors = {
        day: tuple(varying[n][day] if n in varying else fixed[n] for n in study["cells"]["by"])
        for day in followed
    }
    for site in study["cells"]["sites"]:
        for name in study["cells"]["definitions"]:
            found = reasons | risk(person, followed, site, rules[name], study)
            for day, events in found.items():
                if isinstance(events, str):
                    lost[site, name, "days", events] += 1
                else:
                    yield site, name, day, factors[day], events
            lost[site, name, "persons", "in_cells"] += any(type(n) is int for n in found.values())


def count(all_units, study):
    """Events and days by cell, and what the flow table loses. Periods are years."""
    events, time, lost = Counter(), Counter(), Counter()
    for unit in all_units:
        for site, name, day, factors, found in days_at_risk(unit, study, lost):
            age = band(age_on(unit.person.birth, day), study["cells"]["age"])
            time[site, name, *factors, age, day.year] += 1
            events[site, name, *factors, age, day.year] += found
    return {key: (events[key], time[key]) for key in time}, +lost
