"""The sums of patient survival in plain Python, one patient and one day at a time."""

from collections import Counter, defaultdict
from math import ceil, exp

from support.day_by_day import DAY, ONLY, SITES, age_on, band, days, is_resident


def own_rates(people, start, end):
    """The register's deaths per 100,000 person-years, as a function of a person and a day."""
    time, deaths = Counter(), Counter()

    def cell(person, day):
        return person.sex, min(age_on(person.birth, day), 99), day.year

    for person in people:
        first = max(filter(None, [start, person.birth, person.entry]))
        for day in days(first, min(filter(None, [end, person.death, person.exit]))):
            if is_resident(person, day):
                time[cell(person, day)] += 1
                deaths[cell(person, day)] += day == person.death
    return lambda p, day: 1e5 * 365.25 * deaths[cell(p, day)] / time[cell(p, day)]


def followed_days(person, diagnosed, end):
    """From diagnosis to death, exit or the first day abroad."""
    for day in days(diagnosed, min(filter(None, [end, person.death, person.exit]))):
        if not is_resident(person, day):
            return
        yield day


def reason(person, site, tumour, earlier, keys, end):
    day, age = tumour["day"], age_on(person.birth, tumour["day"])
    tests = {
        "before_study": day < keys["diagnosed"][0],
        "after_study": day > min(keys["diagnosed"][1], keys.get("window", [end, end])[1]),
        "other_sex": ONLY.get(site, person.sex) != person.sex,
        "previous_diagnosis": earlier and earlier[-1]["day"] < day,
        "same_day_repeat": earlier,
        "death_certificate_only": tumour["certificate"],
        "autopsy": tumour["autopsy"],
        "below_lowest_age": age < keys["age_range"][0],
        "above_max_age": age > keys["age_range"][1],
        "after_death": person.death and day > person.death,
        "after_exit": person.exit and day > person.exit,
        "not_resident": not is_resident(person, day),
        "zero_survival": keys.get("exclude_zero_survival")
        and len(list(followed_days(person, day, min(end, day + DAY)))) == 1,
    }
    return next((name for name, applies in tests.items() if applies), None)


def pieces(person, diagnosed, keys, end, rate):
    """For each month with a day that counts: its days, and H at its start and its end."""
    opens, closes = keys.get("window", [diagnosed, end])
    opens = diagnosed if diagnosed >= keys.get("hybrid_from", opens) else opens
    found, hazard, month = {}, 0, 0
    for number, day in enumerate(followed_days(person, diagnosed, min(end, closes))):
        month += number >= ceil((month + 1) * 365.25 / 12)
        if month >= 12 * keys["times"][-1]:
            break
        before, hazard = hazard, hazard + rate(person, day) / 1e5 / 365.25
        if day >= max(opens, person.entry or opens):
            piece = found.setdefault(month, {"days": 0, "start": before})
            piece |= {"days": piece["days"] + 1, "end": hazard, "died": day == person.death}
    return found, opens <= diagnosed


def count(people, tumours, causes, sites, keys, end, rate):
    """The sums by site, sex, region, stage, age, period and month; and the flow's losses."""
    sums, flow = defaultdict(Counter), Counter()
    for person, site in ((person, site) for person in people for site in sites):
        own = [tumour for tumour in tumours[person.id] if SITES[site](tumour["code"])]
        # Of those on one day: an unmarked one, else an autopsy's; then the lowest stage.
        own.sort(
            key=lambda t: (t["day"], 2 if t["certificate"] else t["autopsy"], t["stage"] or "z")
        )
        for place, tumour in enumerate(own):
            if lost := reason(person, site, tumour, own[:place], keys, end):
                flow[site, lost] += 1
                continue
            found, is_new = pieces(person, tumour["day"], keys, end, rate)
            if not found:
                flow[site, "outside_window"] += 1
            age = band(age_on(person.birth, tumour["day"]), keys["age"])
            period = band(tumour["day"].year, keys["period"])
            for month, piece in found.items():
                cell = sums[site, person.sex, person.region, tumour["stage"], age, period, month]
                first, last, died = exp(piece["start"]), exp(piece["end"]), piece["died"]
                cause = causes[person.id]
                cell.update(
                    patients=int(month == min(found)),
                    diagnosed=int(month == min(found) and is_new),
                    at_risk=1,
                    person_days=piece["days"],
                    deaths=int(died),
                    cancer_deaths=int(died and bool(cause) and SITES[site](cause)),
                    expected=piece["end"] - piece["start"],
                    weighted_days=piece["days"] * (first + last) / 2,
                    weighted_expected=last - first,
                    weighted_deaths=died * last,
                    squared_weights=died * last**2,
                )
                cell["largest_weight"] = max(cell["largest_weight"], last)
    return sums, flow
