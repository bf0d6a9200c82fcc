"""Random studies whose dates crowd on birthdays, leap days, New Year and the study's ends."""

from calendar import isleap
from datetime import date

import pandas as pd
import pytest

from support.day_by_day import DAY, DEFINITIONS, SITES, Person, anniversary, count, count_aggregate

CODES = ["C509", "C504", "C189", "C180", "C20", "C61", "C449", "C349", "D051"]


def near(rng, day):
    return day + rng.choice([-1, 0, 0, 0, 1]) * DAY


def day_in(rng, year):
    special = [
        date(year, 1, 1),
        date(year, 12, 31),
        date(year, 3, 1),
        date(year, 2, 28 + isleap(year)),
    ]
    return rng.choice([*special, date(year, 1, 1) + rng.randrange(365) * DAY])


def some(rng, values):
    return rng.sample(list(values), rng.randint(1, len(values)))


def random_study(rng):
    start = day_in(rng, rng.choice([1898, 1900, 1967, 1998, 2000, 2003, 2099]))
    end = max(start, day_in(rng, start.year + rng.randint(0, 4)))
    ages = sorted(some(rng, [0, 1, 2, 3, 4, 5, 38, 40, 41, 43, 85]))
    window = {"start": start, "end": end, "censor_at_emigration": rng.random() < 0.5}
    if rng.random() < 0.3:
        window["max_age"] = ages[-1] + rng.choice([0, 1, 4])
    if rng.random() < 0.3:
        window |= {"latency_years": rng.choice([0, 1]), "latency_days": rng.choice([0, 1, 180])}
    own = {
        "stop_at_site": rng.random() < 0.7,
        "stop_at": rng.choice([[], ["colon", "breast"], ["any_malignant"]]),
        "lookback_years": rng.choice([None, 0, 1, 2]),
    }
    own["ignore"] = rng.choice([[], ["colon"]]) if own["stop_at"] else []
    years = [start.year, *sorted(some(rng, range(start.year + 1, start.year + 6)))]
    return {
        "follow_up": window,
        "definitions": {"own": own},
        "cells": {
            "sites": some(rng, SITES),
            "definitions": some(rng, [*DEFINITIONS, "aggregate", "own"]),
            "by": rng.choice([[], ["sex"], ["region"], ["region", "sex"]]),
            "age": ages,
            "period": rng.choice([1, 2, 5, years]),
        },
    }


def random_person(rng, number, window, has_residence):
    start, end = window["start"], window["end"]
    year = rng.randint(start.year, end.year + 1) - rng.choice(
        [0, 0, 1, 2, 4, 5, 40, 41, 43, 85, 100]
    )
    birth = date(year, 2, 29) if isleap(year) and rng.random() < 0.5 else day_in(rng, year)
    used = [start, end, birth]

    def moment():
        year = rng.randint(start.year - 2, end.year + 1)
        choices = [rng.choice(used), day_in(rng, year), anniversary(birth, year - birth.year)]
        used.append(max(birth, near(rng, rng.choice(choices))))
        return used[-1]

    def maybe(day, share):
        return day if rng.random() < share else None

    def spell():
        first, last = sorted([rng.choice([birth, moment(), moment()]), moment()])
        return first, rng.choice([last, last, last, None, date(9999, 12, 31)])

    entry, exit_ = sorted([moment(), moment()])
    return Person(
        id=number,
        sex=rng.choice(["male", "female", "female", "unknown"]),
        region=rng.choice(["north", "south", None]),
        birth=birth,
        death=maybe(moment(), 0.3),
        entry=maybe(entry, 0.25),
        exit=maybe(exit_, 0.2),
        spells=[spell() for _ in range(rng.choice([0, 1, 1, 2, 3, 5]))] if has_residence else None,
        diagnoses=[(moment(), rng.choice(CODES)) for _ in range(rng.choice([0, 1, 2, 3, 5]))],
    )


def quiet_twin(rng, number, window, other):
    """Born like another, and with little or nothing in the study's years to tell them apart."""
    opening, closing = date(window["start"].year - 1, 12, 31), date(window["end"].year, 12, 31)

    def late():
        return rng.choice([None, None, max(other.birth, near(rng, closing))])

    first = rng.choice([other.birth, near(rng, other.birth), near(rng, opening)])
    last = late()
    spells = [(first, last and max(first, last))]
    for day in (opening - rng.randint(1, 3) * DAY, closing + rng.randint(0, 3) * DAY):
        spells += [(day, day)] * (rng.random() < 0.15)
    spells = None if other.spells is None else spells
    return Person(number, other.sex, other.region, other.birth, death=late(), spells=spells)


def random_register(rng, study, size):
    """`size` persons, and a third as many quiet twins of the first few."""
    has_residence, window = rng.random() < 0.8, study["follow_up"]
    people = [random_person(rng, n, window, has_residence) for n in range(size)]
    twins = range(size, size + size // 3)
    return people + [quiet_twin(rng, n, window, rng.choice(people[:4])) for n in twins]


def tables(people, rng):
    """The people as register tables of text, in random row order."""

    def frame(rows, columns):
        rng.shuffle(rows)
        text = [[None if value is None else str(value) for value in row] for row in rows]
        return pd.DataFrame(text, columns=columns.split(), dtype="string")

    register = {
        "persons": frame(
            [(p.id, p.sex, p.region, p.birth, p.death, p.entry, p.exit) for p in people],
            "person_id sex region birth_date death_date entry_date exit_date",
        ),
        "diagnoses": frame(
            [(p.id, *row) for p in people for row in p.diagnoses], "person_id diagnosis_date code"
        ),
    }
    if people[0].spells is not None:
        rows = [(p.id, *spell) for p in people for spell in p.spells]
        register["residence"] = frame(rows, "person_id start_date end_date")
    return register


def by_cell(cells, keys, column):
    labels = cells[keys].astype(object).where(cells[keys].notna(), None)
    values = zip(cells["events"], cells[column], strict=True)
    return dict(zip(labels.itertuples(index=False, name=None), values, strict=True))


def assert_as_counted(results, people, study):
    keys = ["site", "definition", *study["cells"]["by"], "age", "period"]
    is_aggregate = results.cells["definition"] == "aggregate"
    cells, flow = count(people, study)
    assert by_cell(results.cells[~is_aggregate], keys, "person_days") == cells

    rows = results.flow[results.flow["definition"] != "aggregate"]
    days = rows[rows["unit"] == "days"].set_index(["site", "definition", "unit", "reason"])
    persons = rows.query("unit == 'persons' and reason == 'in_cells'").set_index(days.index.names)
    found = days["removed"].to_dict() | persons["remaining"].to_dict()
    assert {key: number for key, number in found.items() if number} == flow

    if "aggregate" in study["cells"]["definitions"]:
        expected = count_aggregate(people, study)
        found = by_cell(results.cells[is_aggregate], keys, "person_years")
        assert found == {key: pytest.approx(pair, abs=1e-7) for key, pair in expected.items()}
