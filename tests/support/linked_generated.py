"""Random linked registers, whose records crowd on the days where a rule turns."""

from datetime import date

import pandas as pd

from support import linked_day_by_day as reference
from support.day_by_day import DAY, anniversary
from support.generated import by_cell, day_in, near, random_person, tables

WINDOW = {"start": date(1999, 11, 20), "end": date(2002, 3, 1)}
_CODES = ["K509", "K51", "K510", "K52", "I219", "I21", "E119", "E112", "K746", "K721", "Z933"]


def frame(rows, columns, rng):
    rng.shuffle(rows)
    text = [[None if value is None else str(value) for value in row] for row in rows]
    return pd.DataFrame(text, columns=columns.split(), dtype="string")


def linked_person(rng, number, has_residence):
    person = reference.Linked(**vars(random_person(rng, f"P{number}", WINDOW, has_residence)))
    if rng.random() < 0.7:
        person.birth = min(person.birth, day_in(rng, rng.choice([1958, 1960])))
    if has_residence and rng.random() < 0.6:
        person.spells.append((rng.choice([person.birth, day_in(rng, 1999)]), None))
    used = [*WINDOW.values(), *(day for day, _ in person.diagnoses), person.entry or person.birth]

    def moment():
        earlier = rng.choice(used[-2:] if rng.random() < 0.5 else used)
        later = earlier + rng.choice([10, 20, 28, 30]) * DAY
        choices = [
            earlier,
            later,
            later,
            anniversary(earlier, -1),
            day_in(rng, rng.randint(1998, 2002)),
        ]
        used.append(max(person.birth, near(rng, rng.choice(choices))))
        return used[-1]

    for _ in range(rng.choice([0, 2, 4, 8, 14])):
        person.records.append(("hospital", moment(), rng.sample(_CODES, rng.randint(0, 3)), None))
    for _ in range(rng.choice([0, 1, 3, 6])):
        code = rng.choice(["C10AA01", "C10AA05", "C10AB02", "A07EC02"])
        person.records.append(("drugs", moment(), [code], rng.choice([1, 10, 28, 100])))
    for _ in range(rng.choice([0, 0, 1, 3])):
        first, last = sorted([moment(), moment()])
        person.jobs.append(
            (max(first, date(1990, 1, 1)), rng.choice([max(last, date(1990, 1, 1)), None]))
        )
    person.hired = moment() if rng.random() < 0.3 else None
    return person


def linked_people(rng, size, has_residence=True):
    return [linked_person(rng, number, has_residence) for number in range(size)]


def linked_study(rng, has_residence=True):
    """A study with every kind of section but matching, and some of the options."""

    def maybe(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.5}

    def timing():
        return maybe(grace_days=rng.choice([1, 20]), lag_days=rng.choice([0, 2, 30]))

    hospital, statin = {"records": ["hospital"]}, {"condition": "statin"}
    covariates = {
        "diabetic": {"condition": "diabetes", **maybe(lookback_years=1)},
        "had_cancer": {"condition": "any_malignant", **maybe(lookback_years=1)},
        "score": {
            "index": "charlson",
            **hospital,
            **maybe(weights=2011, cut=[0, 1, 3], lookback_years=1),
        },
    }
    exposures = {
        "statin": {**statin, "form": "current", "days": rng.choice([28, "supply"]), **timing()},
        "dose": {
            **statin,
            "form": "cumulative",
            "days": "supply",
            "cut": [0, 1, 29, 60],
            **timing(),
        },
        "bowel": {"condition": "ibd", "form": "ever", **maybe(lag_days=10)},
        "job": {"source": None, "form": rng.choice(["current", "ever"]), **timing()},
    }
    window = WINDOW | maybe(censor_at=rng.choice([["stoma"], ["stoma", "prostate"]]), max_age=42)
    window |= maybe(resident_years=1) if has_residence else {}
    window |= rng.choice([{}, {}, {"entry_after": ["ibd"]}, {"entry": "hired"}])
    study = {
        "follow_up": window,
        "conditions": {
            "ibd": {**hospital, "codes": ["K50", "K51"], **maybe(occurrence=2)},
            "infarct": {**hospital, "codes": ["I21"], **maybe(episode_days=28, occurrence=2)},
            "diabetes": {**hospital, "codes": ["E11"], **maybe(occurrence=2)},
            "stoma": {**hospital, "codes": ["Z93"], "occurrence": 2},
            "statin": {"records": ["drugs"], "codes": ["C10AA"], **maybe(occurrence=2)},
        },
        "covariates": maybe(**covariates),
        "exposures": maybe(**exposures),
        "definitions": {"own": {"stop_at": rng.choice([[], ["diabetes"]]), "lookback_years": 0}},
        "cells": {
            "sites": ["infarct", rng.choice(["colon", "breast", "ibd"])],
            "definitions": ["all_tumours", rng.choice(["site_specific", "first_ever"]), "own"],
            "age": [0, 2, 41],
        },
    }
    study["cells"]["by"] = ["sex", *study["covariates"], *study["exposures"]]
    return study


def matched(study, rng):
    window = study["follow_up"]
    window |= {} if "entry" in window else {"entry_after": ["ibd"]}
    window |= rng.choice([{}, {"min_age_at_entry": 1}, {"max_age_at_entry": 41}])
    study["cells"]["by"].append("cohort")
    on = rng.choice([[], ["sex"], ["region", "birth_year"], ["sex", "region"]])
    return study | {"matching": {"ratio": rng.choice([1, 3]), "on": on, "seed": rng.randrange(99)}}


def with_tables(study, people, rng):
    """The study with its register, in random row order and with codes spelt in several ways."""

    def spread(codes):
        spelt = [rng.choice([code, f"{code[:3]}.{code[3:]}".lower()]) for code in codes]
        return rng.choice([[*spelt, None, None, None][:3], [None, " ".join(spelt), None]])

    def rows(table):
        return [(p.id, *record[1:]) for p in people for record in p.records if record[0] == table]

    stays = [(id_, day, *spread(codes)) for id_, day, codes, _ in rows("hospital")]
    drugs = [(id_, day, codes[0], covered) for id_, day, codes, covered in rows("drugs")]
    register = tables(people, rng)
    hired = {person.id: person.hired and str(person.hired) for person in people}
    register["persons"]["hired"] = register["persons"]["person_id"].map(hired).astype("string")
    register["records"] = {
        "hospital": {
            "source": frame(stays, "person_id date main dia1 dia2", rng),
            "code_columns": ["main", "DIA*"],
        },
        "drugs": {"source": frame(drugs, "person_id date code supply", rng), "coding": "atc"},
    }
    jobs = frame([(p.id, *j) for p in people for j in p.jobs], "person_id start_date end_date", rng)
    exposures = {
        name: rule | ({"source": jobs} if "source" in rule else {})
        for name, rule in study["exposures"].items()
    }
    return study | {"register": register, "exposures": exposures}


def checked_sets(table, people, study):
    """The rows of `matched_sets`, once each set is found to be as the rules demand."""
    by_id, found = {person.id: person for person in people}, []
    indexed = {person.id: reference.index_date(person, study) for person in people}
    wanted = {
        i for i, day in indexed.items() if day and reference.can_be_in_set(by_id[i], day, study)
    }
    assert sorted(table.query("cohort == 'exposed'")["person_id"]) == sorted(wanted)
    for number, own in table.groupby("matched_set"):
        [exposed] = own.query("cohort == 'exposed'")["person_id"]
        drawn = list(own.query("cohort == 'comparator'")["person_id"])
        eligible = reference.eligible_comparators(by_id[exposed], people, study)
        assert set(drawn) <= eligible
        assert len(drawn) == len(set(drawn)) == min(study["matching"]["ratio"], len(eligible))
        assert set(own["index_date"]) == {indexed[exposed]}
        found += [(number, by_id[r.person_id], r.cohort, r.index_date) for r in own.itertuples()]
    return found


def assert_as_counted(results, people, study, sets=()):
    cells, lost = reference.count(reference.units(people, study, sets), study)
    keys = ["site", "definition", *study["cells"]["by"], "age", "period"]
    assert by_cell(results.cells, keys, "person_days") == cells

    flow = results.flow.set_index(["site", "definition", "unit", "reason"])
    of_cohort = ["not_in_cohort", "not_eligible_at_index", "drawn_again"]
    found = flow.query(
        "unit == 'days' and reason not in @of_cohort", local_dict={"of_cohort": of_cohort}
    )["removed"].to_dict()
    found |= flow.query("unit == 'persons' and reason == 'in_cells'")["remaining"].to_dict()
    assert {key: number for key, number in found.items() if number} == lost
    assert set(flow.query("unit == 'persons' and reason == 'input'")["remaining"]) == {len(people)}
    assert (flow.query("reason != 'drawn_again'")["removed"] >= 0).all()
