"""Cohorts within a register: their entry, further time scales, exposures and outcomes."""

import random
from collections import Counter
from datetime import date

import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from support.day_by_day import (
    DAY,
    DEFINITIONS,
    age_on,
    anniversary,
    at_risk,
    band,
    is_resident,
    timeline,
)
from support.generated import by_cell, day_in, random_register, random_study, tables
from support.small import chain, register, rows, study, table, totals

SINCE = [0, 0.5, 1, 3]
ENTRY_AGES = [1, 4, 41]


def origin(person, start):
    spells = [(start, None)] if person.spells is None else person.spells
    arrivals = [max(first, start) for first, last in spells if last is None or last >= start]
    return max(person.birth, person.entry or min(arrivals, default=start))


def months_since(first, day):
    return 12 * (day.year - first.year) + day.month - first.month - (day.day < first.day)


def dose_on(day, spells, years, days):
    for first, last, dose in spells:
        has_ended = last and day >= anniversary(last + DAY, years) + days * DAY
        if anniversary(first, years) + days * DAY <= day and not has_ended:
            return dose
    return "none"


def random_exposures(rng, start):
    year, spells = start.year - 2, []
    for _ in range(rng.choice([0, 1, 3])):
        first, last = sorted(day_in(rng, year + n) for n in (0, rng.randint(0, 1)))
        dose, year = rng.choice(["low", "high"]), last.year + 1
        spells += [(first, last, dose), *[(last, last, dose)] * rng.randint(0, 1)]
    return spells + [(date(year, 1, 1), None, "high")] * (rng.random() < 0.3)


def counted(people, exposures, settings, lag):
    """Cells and risk sets, one day at a time."""
    window, cut = settings["follow_up"], settings["cells"]
    start, time, events, risk = window["start"], Counter(), Counter(), Counter()
    for person in people:
        entered = origin(person, start)
        is_present = max(person.birth, person.entry or start) <= start and is_resident(
            person, start
        )
        is_present &= start <= min(person.death or start, person.exit or start)
        entry_age = age_on(person.birth, entered)
        if (window["closed"] and not is_present) or not 1 <= entry_age <= 90:
            continue
        followed = [day for day, reason in timeline(person, settings).items() if not reason]
        for name in cut["definitions"]:
            for day, found in at_risk(person, followed, "colon", DEFINITIONS[name]).items():
                dose = dose_on(day, exposures[person.id], *lag)
                since = band(months_since(entered, day) / 12, SINCE)
                age = band(age_on(person.birth, day), cut["age"])
                key = (name, dose, band(entry_age, ENTRY_AGES), since, age, day.year)
                time[key] += 1
                events[key] += found
                if name == "site_specific":
                    risk[dose, "time_since_entry", (day - entered).days + 1] += 1
                    risk[dose, "age", (day - person.birth).days + 1] += 1
    return {key: (events[key], time[key]) for key in time}, risk


def check_random_cohort(runner, seed):
    rng = random.Random(seed)
    settings = random_study(rng)
    settings["follow_up"] |= {"closed": seed % 3 == 2, "max_age_at_entry": 90}
    settings["cells"] |= {
        "sites": ["colon"],
        "definitions": ["all_tumours", "site_specific", "first_ever"],
        "by": ["dose"],
        "age": [0, settings["cells"]["age"][-1] or 1][
            : 1 + ("max_age" not in settings["follow_up"])
        ],
        "period": 1,
        "age_at_entry": ENTRY_AGES,
        "since_entry": SINCE,
    }
    people, lag = random_register(rng, settings, 120), rng.choice([(0, 0), (1, 0), (0, 45), (1, 1)])
    exposures = {
        person.id: random_exposures(rng, settings["follow_up"]["start"]) for person in people
    }
    spells = [
        (str(n), str(a), b and str(b), dose) for n in exposures for a, b, dose in exposures[n]
    ]
    frame = pd.DataFrame(spells, columns=["person_id", "start_date", "end_date", "dose"])
    given = {"source": frame.astype("string"), "lag_years": lag[0], "lag_days": lag[1]}
    loaded = runner({"register": tables(people, rng) | {"exposures": given}, **settings})
    with loaded._session() as session:
        session.evaluate(["risk_sets"])
    cells, risk = counted(people, exposures, settings, lag)
    keys = ["definition", "dose", "age_at_entry", "since_entry", "age", "period"]
    assert by_cell(session.found["cells"], keys, "person_days") == cells

    found = Counter()
    sets = session.found["risk_sets"].query("definition == 'site_specific'")
    for (dose, _, _, scale), own in sets.groupby(
        ["dose", "age_at_entry", "since_entry", "time_scale"]
    ):
        for (first, count), (end, _) in zip(
            rows(own, "time", "at_risk"), rows(own, "time", "at_risk")[1:], strict=False
        ):
            found.update({(dose, scale, time): count for time in range(first, end) if count})
    assert found == risk
    return sum(count for count, _ in cells.values())


@pytest.mark.parametrize("seed", range(1, 9))
@pytest.mark.slow
def test_time_scales_and_exposures_equal_the_day_by_day_count(seed):
    check_random_cohort(atrisk.Study, seed)


@pytest.mark.slow
def test_time_scales_and_exposures_on_every_engine(engine):
    assert check_random_cohort(engine.study, 12) > 5


def test_second_cancers_after_an_index_diagnosis_with_latency_and_death(engine):
    people = register(
        """1,female,1950-01-01,2003-12-31
        2,female,1950-01-01
        3,female,1950-01-01
        4,male,1950-01-01""",
        """1,2000-12-31,C50
        1,2003-01-01,C18
        2,2000-12-31,C50
        2,2000-12-31,C18
        3,2002-01-01,C18
        4,2000-12-31,C50""",
    )
    window = {"entry_after": "breast", "latency_years": 1}
    settings = study(people, follow_up=window, sites=["colon", "death"], since_entry=[0, 2], by=[])
    results = engine.run(settings)
    assert totals(results, "site", "since_entry") == {
        ("colon", 0): (0, 365),
        ("colon", 2): (1, 1),
        ("death", 0): (0, 730),
        ("death", 2): (1, 365 + 2922),
    }
    assert chain(results, "persons", site="colon") == {
        "input": 4,
        "not_in_cohort": 2,
        "previous_diagnosis": 1,
        "in_cells": 1,
    }


def test_own_entry_dated_outcome_and_factors_recoded_by_sex(engine):
    persons = """person_id,sex,birth_date,death_date,hired,stroke,job,town
        1,male,1950-01-01,,2010-12-01,2010-12-10,a,x
        2,female,1950-01-01,,2010-12-02,,b,x
        3,male,1950-01-01,,2010-12-01,,b,x
        4,male,1950-01-01,,2010-12-01,,,x
        5,male,1950-01-01,,,,a,x
        6,male,1950-01-01,,2010-12-01,,a,y"""
    job = {"levels": {"all": ["a", "b"]}, "male": {"levels": {"one": "a"}, "exclude": "b"}}
    tables = {"persons": {"source": table(persons), "recode": {"job": job}}}
    window = {"entry": "hired", "eligible": "town = 'x'"}
    settings = study(tables, follow_up=window, sites=["stroke"], by=["job"], exclude_missing=True)
    results = engine.run(settings | {"sites": {"stroke": {"date": "stroke"}}})
    assert totals(results, "job") == {"all": (0, 30), "one": (1, 10)}
    assert chain(results, "persons") == {
        "input": 6,
        "not_eligible": 1,
        "excluded_level": 1,
        "missing_factor": 1,
        "not_in_cohort": 1,
        "in_cells": 2,
    }


def test_value_that_a_recoding_does_not_list_is_refused():
    tables = register("1,male,1950-01-01")
    recode = {"job": {"levels": {"one": 1}}}
    tables["persons"] = {"source": tables["persons"].assign(job=2), "recode": recode}
    with pytest.raises(StudyError, match="no place for '2'"):
        atrisk.Study(study(tables, by=["job"])).cells()


def test_two_levels_of_exposure_at_once_are_refused():
    spells = "person_id,start_date,end_date,dose\n1,2001-01-01,2002-01-01,a\n1,2002-01-01,,b"
    with pytest.raises(StudyError, match="overlap a row of another level"):
        atrisk.Study(study(register("1,male,1950-01-01", exposures=spells), by=["dose"])).cells()
