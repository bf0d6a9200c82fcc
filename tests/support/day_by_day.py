"""The time rules in plain Python, one person and one day at a time. No code is shared."""

from calendar import isleap
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from itertools import product

DAY = timedelta(days=1)
SITES = {
    "breast": lambda code: code.startswith("C50"),
    "colon": lambda code: code.startswith("C18"),
    "colon_rectum_anus": lambda code: code[:3] in ("C18", "C19", "C20", "C21"),
    "prostate": lambda code: code.startswith("C61"),
    "non_melanoma_skin": lambda code: code.startswith("C44"),
    "any_malignant": lambda code: code.startswith("C"),
}
ONLY = {"breast": "female", "prostate": "male"}
DEFINITIONS = {
    "all_tumours": {"stop_at_site": False},
    "site_specific": {},
    "first_except_nmsc": {"stop_at": ["any_malignant"], "ignore": ["non_melanoma_skin"]},
    "first_ever": {"stop_at": ["any_malignant"]},
}


@dataclass
class Person:
    id: int
    sex: str
    region: str | None
    birth: date
    death: date | None = None
    entry: date | None = None
    exit: date | None = None
    spells: list | None = None
    diagnoses: list = field(default_factory=list)
    cause: str | None = None


def days(first, last):
    return [first + n * DAY for n in range((last - first).days + 1)]


def age_on(birth, day):
    return day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))


def anniversary(day, years):
    try:
        return day.replace(year=day.year + years)
    except ValueError:
        return date(day.year + years, 3, 1)


def band(value, bounds):
    return max(bound for bound in bounds if bound <= value)


def absence(person, day, window):
    """Why the person is not observed on a day, ages and residence aside."""
    years, more = window.get("latency_years", 0), window.get("latency_days", 0)
    if day < person.birth:
        return "before_birth"
    if person.death and day > person.death:
        return "after_death"
    if person.entry and day < person.entry:
        return "before_entry"
    if person.exit and day > person.exit:
        return "after_exit"
    if (years or more) and day < anniversary(person.entry or window["start"], years) + more * DAY:
        return "in_latency"
    return None


def is_resident(person, day):
    if person.spells is None:
        return True
    return any(start <= day and (end is None or day <= end) for start, end in person.spells)


def outside_ages(age, study):
    if age < study["cells"]["age"][0]:
        return "below_lowest_age"
    return "above_max_age" if age > study["follow_up"].get("max_age", 999) else None


def timeline(person, study):
    """Each day of the study, with the reason why it is not at risk, or None."""
    window, reasons = study["follow_up"], {}
    was_followed = has_left = False
    for day in days(window["start"], window["end"]):
        reason = absence(person, day, window) or outside_ages(age_on(person.birth, day), study)
        if not reason and not is_resident(person, day):
            reason, has_left = "not_resident", was_followed
        if not reason and has_left and window.get("censor_at_emigration"):
            reason = "after_emigration"
        was_followed |= reason is None
        reasons[day] = reason
    return reasons


def cell(person, age, year, study):
    cut, start = study["cells"], study["follow_up"]["start"].year
    periods = (
        cut["period"] if isinstance(cut["period"], list) else range(start, 3000, cut["period"])
    )
    factors = (getattr(person, name) for name in cut["by"])
    return (*factors, band(age, cut["age"]), band(year, periods))


def stops(code, site, rule):
    if rule.get("stop_at_site", True) and SITES[site](code):
        return True
    is_listed = any(SITES[other](code) for other in rule.get("stop_at", []))
    return is_listed and not any(SITES[other](code) for other in rule.get("ignore", []))


def at_risk(person, followed, site, rule):
    """Those of the followed days that are at risk under a definition, each with its events."""
    if not followed or ONLY.get(site, person.sex) != person.sex:
        return {}
    lookback = rule.get("lookback_years")
    since = date.min if lookback is None else anniversary(followed[0], -lookback)
    stopping = [day for day, code in person.diagnoses if day >= since and stops(code, site, rule)]
    tumours = Counter(day for day, code in person.diagnoses if SITES[site](code))
    most = 1 if rule.get("stop_at_site", True) else len(person.diagnoses)
    stop = min(stopping, default=date.max)
    return {day: min(tumours[day], most) for day in followed if day <= stop}


def count(people, study):
    """Events and days by cell; and persons and days by site, definition and reason."""
    events, time, flow = Counter(), Counter(), Counter()
    rules = DEFINITIONS | study.get("definitions", {})
    for person in people:
        reasons = timeline(person, study)
        followed = [day for day, reason in reasons.items() if reason is None]
        cells = {day: cell(person, age_on(person.birth, day), day.year, study) for day in followed}
        lost = Counter(reason for reason in reasons.values() if reason)
        for site in study["cells"]["sites"]:
            for name in set(study["cells"]["definitions"]) - {"aggregate"}:
                risk = at_risk(person, followed, site, rules[name])
                for day, found in risk.items():
                    time[site, name, *cells[day]] += 1
                    events[site, name, *cells[day]] += found
                is_other = ONLY.get(site, person.sex) != person.sex
                rest = {
                    "other_sex" if is_other else "previous_diagnosis": len(followed) - len(risk)
                }
                for reason, number in (lost | Counter(rest)).items():
                    flow[site, name, "days", reason] += number
                flow[site, name, "persons", "in_cells"] += bool(risk)
    return {key: (events[key], time[key]) for key in time}, +flow


def count_aggregate(people, study):
    """Events and person-years by cell under `aggregate`, from the year-end counts."""
    window, events, time = study["follow_up"], Counter(), Counter()
    covered = Counter(day.year for day in days(window["start"], window["end"]))
    for person in people:
        for site in study["cells"]["sites"]:
            if ONLY.get(site, person.sex) != person.sex:
                continue
            for year, number in covered.items():
                for day in (date(year - 1, 12, 31), date(year, 12, 31)):
                    age = age_on(person.birth, day)
                    if is_resident(person, day) and not (
                        absence(person, day, window) or outside_ages(age, study)
                    ):
                        key = (site, "aggregate", *cell(person, age, year, study))
                        time[key] += Fraction(number, 365 + isleap(year)) / 2
            for day, code in person.diagnoses:
                age = age_on(person.birth, day)
                is_inside = window["start"] <= day <= window["end"] and not outside_ages(age, study)
                if SITES[site](code) and is_inside:
                    events[site, "aggregate", *cell(person, age, day.year, study)] += 1
    return {key: (events[key], float(time[key])) for key in {*events, *time}}


def count_deaths(people, study, is_aggregate=False):
    """Deaths by cause, and days, by site and cell. `aggregate` follows those who return."""
    events, time = Counter(), Counter()
    if is_aggregate:
        study = study | {"follow_up": study["follow_up"] | {"censor_at_emigration": False}}
    for person in people:
        followed = [day for day, reason in timeline(person, study).items() if reason is None]
        for site in study["cells"]["sites"]:
            if ONLY.get(site, person.sex) != person.sex:
                continue
            is_cause = site == "death" or SITES[site](person.cause or "")
            for day in followed:
                key = (site, *cell(person, age_on(person.birth, day), day.year, study))
                time[key] += 1
                events[key] += is_cause and day == person.death
    return {key: (events[key], time[key]) for key in time}


def prevalent(person, site, day, years, rule):
    """How many cases of the site someone makes who is there at the end of the day."""
    history = sorted((when, code) for when, code in person.diagnoses if when <= day)
    if rule == "first_cancer":
        history = [(when, code) for when, code in history if SITES["any_malignant"](code)][:1]
    dates = [when for when, code in history if SITES[site](code)]
    dates = {"persons": dates[:1], "latest_tumour": dates[-1:]}.get(rule, dates)
    return sum(years is None or day < anniversary(when, years) for when in dates)


def count_prevalence(people, study, on, within, rule):
    """Cases and population by site, stratum, age band, day and window."""
    cases, population = Counter(), Counter()
    for person, day in product(people, on):
        age = age_on(person.birth, day)
        if outside_ages(age, study) or not all(
            is_resident(person, each) and not absence(person, each, study["follow_up"])
            for each in (day, day + DAY)
        ):
            continue
        stratum = [getattr(person, name) for name in study["cells"]["by"]]
        for site, years in product(study["cells"]["sites"], [*within, None]):
            if ONLY.get(site, person.sex) == person.sex:
                key = (site, *stratum, band(age, study["cells"]["age"]), str(day), years)
                population[key] += 1
                cases[key] += prevalent(person, site, day, years, rule)
    return {key: (cases[key], population[key]) for key in population}
