"""What must hold however a cohort's options are combined, on generated registers."""

import random
from datetime import date

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from support.generated import day_in, random_register, tables
from support.small import chain, register, rows, study, totals

pytestmark = pytest.mark.slow

WINDOW = {"start": date(2000, 1, 1), "end": date(2004, 12, 31)}
SITES = ["breast", "colon", "any_malignant"]
ENTRIES = [{"entry_after": ["colon"]}, {"entry": "hired"}]


def cohort(seed, size=150):
    """A register in which most have a date of hiring, and a study of a cohort within it."""
    rng = random.Random(seed)
    made = tables(random_register(rng, {"follow_up": WINDOW}, size), rng)
    hired = [str(day_in(rng, rng.randint(1997, 2003))) for _ in range(len(made["persons"]))]
    made["persons"] = made["persons"].assign(hired=pd.array(hired, dtype="string"))
    window = WINDOW | ENTRIES[seed % 2] | {"censor_at_emigration": seed % 4 < 2}
    return {"register": made, "follow_up": window, "cells": {"sites": SITES, "by": ["person_id"]}}


def changed(settings, follow_up=None, **cells):
    return settings | {
        "follow_up": settings["follow_up"] | (follow_up or {}),
        "cells": settings["cells"] | cells,
    }


@pytest.mark.parametrize("seed", range(4))
def test_narrowing_follow_up_never_adds_a_day_or_an_event(seed):
    """Each person is a stratum, so that one's gain cannot hide behind another's loss."""

    def counts(settings):
        cells = atrisk.Study(settings).cells()
        return cells.groupby(["site", "definition", "person_id"])[["events", "person_days"]].sum()

    wide = changed(cohort(seed), definitions=["aggregate", "all_tumours", "first_ever"], age=[0])
    before = counts(wide)
    narrowings = [
        changed(wide, {"latency_years": 1, "latency_days": 45}),
        changed(wide, {"end": date(2002, 12, 31), "max_age": 41}),
        changed(wide, {"censor_at_emigration": True}, age=[2]),
        changed(wide, ENTRIES[1 - seed % 2] | {"censor_at_emigration": True}),
    ]
    # A later entry forgives an emigration before it, so a second entry is tried without censoring.
    if wide["follow_up"]["censor_at_emigration"]:
        narrowings.pop()
    for narrow in narrowings:
        gain = counts(narrow).sub(before, fill_value=0)
        assert gain[(gain > 0).any(axis=1)].to_dict("index") == {}
        assert gain["person_days"].sum() < 0


@pytest.mark.parametrize("seed", range(2))
def test_bands_for_display_never_change_an_expected_count(seed):
    own = {"name": "own", "kind": "sir", "reference": ["all_tumours"]}
    outside = {
        "age": [0, 3, 42] * 2,
        "period": [2000] * 3 + [2003] * 3,
        "rate": range(1, 7),
        "per": 9,
    }
    given = {"name": "given", "kind": "sir", "reference": outside}
    settings = changed(cohort(seed), sites=["breast"], definitions=["all_tumours"], by=[])
    grids = [
        {},
        {"age": [0], "period": 5, "by": ["region"]},
        {"age": [0, 1, 41], "since_entry": [0, 1]},
    ]
    found = []
    for grid in grids:
        made = atrisk.Study(changed(settings, **grid) | {"analysis": [own, given]}).run().tables
        found.append(
            [made[name][c].sum() for name in ("own", "given") for c in ("observed", "expected")]
        )
    assert min(found[0]) > 0
    assert found[1:] == [approx(found[0])] * 2


@pytest.mark.parametrize("seed", range(4))
def test_an_absent_site_or_empty_table_is_always_explained(seed):
    definitions = ["site_specific", "first_ever"][: 1 + seed // 2]
    sites = ["colon", "prostate"]
    settings = changed(cohort(2 * seed, 12), sites=sites, definitions=definitions, by=["sex"])
    analyses = [{"name": kind, "kind": kind} for kind in ("rates", "life_table", "describe_cases")]
    results = atrisk.Study(settings | {"analysis": analyses}).run()
    present = set(rows(results.cells, "site", "definition"))
    absent = [(s, d) for s in sites for d in definitions if (s, d) not in present]
    assert absent
    for site, definition in absent:
        assert any(site in text and definition in text for text in results.warnings)
    for analysis in analyses:
        is_named = any(text.startswith(analysis["name"]) for text in results.warnings)
        assert len(results.tables[analysis["name"]]) or is_named


def test_emigration_during_latency_censors_a_cohort(engine):
    people = register(
        "1,male,1950-01-01\n2,male,1950-01-01",
        "1,2000-06-30,C61\n1,2003-06-01,C18\n2,2000-06-30,C61",
        residence="person_id,start_date,end_date\n1,1950-01-01,2000-09-01\n1,2003-01-01,\n2,1950-01-01,",
    )
    window = {"entry_after": "prostate", "latency_years": 1, "censor_at_emigration": True}
    results = engine.run(study(people, end="2003-12-31", follow_up=window))
    assert totals(results, "site") == {"colon": (0, (date(2004, 1, 1) - date(2001, 7, 1)).days)}
    assert chain(results, "persons") == {"input": 2, "after_emigration": 1, "in_cells": 1}
    assert chain(results, "tumours")["after_emigration"] == 1


def test_emigration_before_the_lowest_age_is_warned_of():
    spells = "person_id,start_date,end_date\n1,1950-01-01,2000-09-01\n1,2003-01-01,"
    people = register("1,male,1950-01-01", residence=spells)
    settings = study(people, follow_up={"censor_at_emigration": True}, age=[52])
    assert "1 person who emigrated" in atrisk.Study(settings).run().warnings[0]


def test_latency_counts_from_a_cohorts_own_entry():
    people = register(
        "person_id,sex,birth_date,entry_date,hired\n1,m,1950-01-01,2001-01-01,1992-01-01"
    )
    for years, days in ((5, 3652), (10, 3287)):
        window = {"entry": "hired", "latency_years": years}
        assert atrisk.Study(study(people, follow_up=window)).cells()["person_days"].sum() == days


def test_aggregate_warns_of_tumours_before_the_register_covers_a_person():
    people = register("1,male,1950-01-01,,2005-01-01", "1,2002-01-01,C18")
    results = atrisk.Study(study(people, definitions=["aggregate"])).run()
    assert "before entry, in latency or after exit for 1 tumour" in results.warnings[0]


def test_life_table_of_second_cancers_is_not_stopped_by_the_index_tumour():
    people = register("1,female,1940-01-01", "1,1999-06-30,C50\n1,2000-01-10,C18")
    window = {"entry_after": "breast", "max_age": 64}
    settings = study(people, follow_up=window, sites=["breast", "colon"], age=[60])
    found = atrisk.Study(settings | {"analysis": [{"name": "t", "kind": "life_table"}]}).run()
    assert rows(found.tables["t"], "site", "events", "person_years") == [("colon", 1, 10 / 365.25)]
