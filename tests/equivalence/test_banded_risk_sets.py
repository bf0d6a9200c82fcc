"""Risk sets by age band and period, against the day-by-day count."""

import random
from collections import Counter

import pytest

from support.day_by_day import DEFINITIONS, age_on, at_risk, cell, timeline
from support.generated import random_register, random_study, tables

pytestmark = pytest.mark.slow


def test_each_day_at_risk_is_in_its_band_and_period(engine):
    rng = random.Random(11)
    settings = random_study(rng)
    del settings["definitions"]
    settings["cells"] |= {"sites": ["any_malignant"], "definitions": ["first_ever"], "by": ["sex"]}
    settings["cells"] |= {"age": [0, 2, 40, 41, 43], "period": 1}
    people = random_register(rng, settings, 120)
    present, events = Counter(), Counter()
    for person in people:
        followed = [day for day, reason in timeline(person, settings).items() if not reason]
        risk = at_risk(person, followed, "any_malignant", DEFINITIONS["first_ever"])
        for day, found in risk.items():
            bands = cell(person, age_on(person.birth, day), day.year, settings)
            key = (*bands, (day - person.birth).days + 1)
            present[key] += 1
            events[key] += found
    assert +events
    assert len({key[1:3] for key in present}) > 5

    opened = engine.study(settings | {"register": tables(people, rng)})
    rows = opened.query("SELECT * FROM banded_risk_sets WHERE time_scale = 'age' ORDER BY time")
    ours, our_events = Counter(), Counter()
    for bands, own in rows.groupby(["sex", "age", "period"]):
        for row, until in zip(own.itertuples(), [*own["time"][1:], 0], strict=True):
            ours.update({(*bands, day): row.at_risk for day in range(row.time, until)})
            our_events[*bands, row.time] = row.events
    assert (+ours, +our_events) == (present, +events)
