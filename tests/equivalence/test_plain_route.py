"""The plain route is the definition. A run, which takes the fast route, must equal it."""

import random
from datetime import date

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk.compiler.compile import Needs, compile_study
from support.generated import day_in, random_register, random_study, tables
from support.small import EDGES, assert_edges, command, register, study, table

pytestmark = pytest.mark.slow

WINDOW = {"start": date(2000, 2, 15), "end": date(2004, 9, 30)}
DEFINITIONS = ["all_tumours", "site_specific", "first_except_nmsc", "first_ever"]


def frame(rows, columns):
    text = [[None if value is None else str(value) for value in row] for row in rows]
    return pd.DataFrame(text, columns=columns.split(), dtype="string")


def generated(seed, size=120):
    """A register with text ids, and with what every option needs."""
    rng = random.Random(seed)
    people = [p for _ in range(4) for p in random_register(rng, {"follow_up": WINDOW}, size // 4)]
    people = [person for person in people if person.spells is not None]
    for number, person in enumerate(people):
        person.id = f"P{number * 7919 % 1000}"
    given = tables(people, rng)
    days = [[str(day_in(rng, rng.randint(1997, 2005))) for _ in people] for _ in range(2)]
    given["persons"] = given["persons"].assign(hired=days[0], stroke=days[1])
    cells = {"sites": ["colon", "breast", "any_malignant"], "definitions": DEFINITIONS}
    cells |= {"by": ["sex", "region"], "age": [0, 2, 41, 85], "period": 2}
    return rng, people, {"register": given, "follow_up": dict(WINDOW), "cells": cells}


def with_exposures(rng, people, settings):
    spells = [
        (p.id, *sorted(day_in(rng, year) for _ in range(2)), rng.choice(["low", "high"]))
        for p in people
        for year in rng.sample([1999, 2001, 2003], rng.randint(0, 2))
    ]
    source = frame(spells, "person_id start_date end_date dose")
    settings["register"]["exposures"] = {"source": source, "lag_days": 10}
    settings["cells"]["by"] = ["dose", "sex"]


def with_migrations(rng, people, settings):
    moves = [
        (p.id, day_in(rng, rng.randint(1998, 2005)), rng.choice(["in", "out"]))
        for p in people
        for _ in range(rng.randint(0, 3))
    ]
    del settings["register"]["residence"]
    settings["register"]["migrations"] = frame(moves, "person_id date direction")


def with_deaths(rng, people, settings):
    deaths = [(p.id, p.death) for p in people if p.death]
    settings["register"]["deaths"] = frame(deaths, "person_id death_date")
    del settings["register"]["persons"]["death_date"]


def with_partial_dates(rng, people, settings):
    for role, column in (("persons", "birth_date"), ("diagnoses", "diagnosis_date")):
        dates = settings["register"][role][column]
        settings["register"][role][column] = [day[: rng.choice([4, 7, 10])] for day in dates]
    settings["register"]["exclude_impossible"] = True


def with_impossible_rows(rng, people, settings):
    persons = settings["register"]["persons"]
    persons.loc[:4, "death_date"] = "1800-01-01"
    settings["register"] |= {"persons": pd.concat([persons, persons[-3:]])}
    settings["register"]["exclude_impossible"] = True


def with_icdo3(rng, people, settings):
    diagnoses = settings["register"]["diagnoses"].query("code != 'D051'")
    kinds = [rng.choice(["8140/3", "8140/2", "8720/3", "9680/3"]) for _ in range(len(diagnoses))]
    settings["register"] |= {"diagnoses": diagnoses.assign(morphology=kinds), "coding": "icdo3"}
    settings["sites"] = {"adeno": {"codes": ["C18"], "morphology": ["8140-8149"]}}
    settings["cells"]["sites"] = ["adeno", "any_malignant"]


def with_multiple_primaries(rng, people, settings):
    with_icdo3(rng, people, settings)
    settings["register"]["multiple_primaries"] = "iarc_2004"


def with_causes(rng, people, settings):
    persons = settings["register"]["persons"]
    causes = pd.Series([rng.choice(["C189", "C509", "I219"]) for _ in people], dtype="string")
    persons["cause_of_death"] = causes.where(persons["death_date"].notna())
    settings["definitions"] = {"mortality": {"outcome": "death"}}
    settings["cells"]["definitions"] = ["mortality", "first_ever"]


def without_residence(rng, people, settings):
    del settings["register"]["residence"]


def keys(**sections):
    def apply(rng, people, settings):
        for name, values in sections.items():
            settings[name] = settings.get(name, {}) | values

    return apply


OPTIONS = {
    "aggregate": keys(cells={"definitions": ["aggregate", "first_ever"]}),
    "censoring": keys(follow_up={"censor_at_emigration": True}),
    "latency": keys(follow_up={"latency_years": 1, "latency_days": 20}),
    "ages": keys(follow_up={"max_age": 43}, cells={"age": [2, 41]}),
    "closed": keys(follow_up={"closed": True}),
    "eligible": keys(follow_up={"eligible": "region = 'north'"}),
    "own entry": keys(follow_up={"entry": "hired"}),
    "index entry": keys(follow_up={"entry_after": ["breast"]}),
    "age at entry": keys(follow_up={"min_age_at_entry": 1}, cells={"age_at_entry": [0, 40]}),
    "since entry": keys(cells={"since_entry": [0, 0.5, 2], "definitions": DEFINITIONS}),
    "look-back": keys(
        definitions={"recent": {"stop_at": ["any_malignant"], "lookback_years": 1}},
        cells={"definitions": ["recent", "site_specific"]},
    ),
    "dated outcomes": keys(
        sites={"stroke": {"date": "stroke"}}, cells={"sites": ["stroke", "death", "colon"]}
    ),
    "exposures": with_exposures,
    "migrations": with_migrations,
    "deaths": with_deaths,
    "partial dates": with_partial_dates,
    "impossible rows": with_impossible_rows,
    "icdo3": with_icdo3,
    "multiple primaries": with_multiple_primaries,
    "causes of death": with_causes,
    "no residence": without_residence,
}
TOGETHER = [
    ("censoring", "latency", "own entry", "aggregate"),
    ("censoring", "index entry", "since entry", "look-back"),
    ("exposures", "since entry", "age at entry", "migrations"),
    ("closed", "deaths", "impossible rows", "aggregate", "ages"),
]


def study_with(options, seed):
    rng, people, settings = generated(seed)
    for option in options:
        OPTIONS[option](rng, people, settings)
    if "dated outcomes" in options:
        persons = settings["register"]["persons"]
        persons["stroke"] = persons["stroke"].where(persons["stroke"] > persons["birth_date"])
    return settings


def listed(rows):
    values = rows.astype(object).where(rows.notna(), None).itertuples(index=False, name=None)
    return sorted(values, key=repr)


def both_routes(opened, names):
    with opened._session(has_every_step=False) as session:
        for is_plain in (True, False):
            needs = Needs(steps=names, dialect=session.backend.dialect, is_plain=is_plain)
            with session.backend.scope():
                plan = compile_study(session.spec, session.backend, needs).plan
                assert any(s.file.startswith("speed/") for s in plan.steps.values()) != is_plain
                yield session.backend.evaluate(plan, names)


@pytest.mark.parametrize("options", [(name,) for name in OPTIONS] + TOGETHER, ids=", ".join)
def test_cells_and_risk_sets_are_the_same_by_either_route(duck, options):
    opened = duck.study(study_with(options, seed=len("".join(options))))
    plain, fast = both_routes(opened, ["cells", "risk_sets"])
    assert plain["cells"]["events"].sum() > 0
    assert listed(fast["cells"]) == listed(plain["cells"])
    assert listed(fast["risk_sets"]) == listed(plain["risk_sets"])
    pasted = duck.connection.sql(opened.sql(plain=True)).df()
    assert listed(pasted) == listed(opened.cells())


@pytest.mark.parametrize("seed", range(8))
def test_random_studies_are_the_same_by_either_route(duck, seed):
    rng = random.Random(seed)
    settings = random_study(rng)
    settings["register"] = tables(random_register(rng, settings, 60), rng)
    plain, fast = both_routes(duck.study(settings), ["cells", "risk_sets", "case_sums"])
    for name in plain:
        assert listed(fast[name]) == listed(plain[name]), name


@pytest.mark.parametrize("options", TOGETHER[:2], ids=", ".join)
def test_the_plain_script_runs_on_every_engine(engine, options):
    settings = study_with(options, seed=3)
    found = engine.script(engine.study(settings).sql(plain=True))
    expected = atrisk.Study(settings).cells()
    counted = list(expected.columns[:-1])
    assert listed(found[counted]) == listed(expected[counted])
    # Engines round the ninth decimal of a mean population differently.
    assert found["person_years"].sum() == pytest.approx(expected["person_years"].sum(), abs=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"cells": {"source": table("age,period,events,person_years\n0,2000,1,100\n5,2000,2,50")}},
        {"subjects": {"source": table("cases,sex\n1,m\n0,m\n0,f")}, "cells": {"by": ["sex"]}},
        study(
            {
                "diagnoses": table("diagnosis_date,sex,age,code\n2000-01-31,Mand,5,c18.7"),
                "population": table("period,sex,age,population\n2000,male,0,100"),
            },
            end="2000-12-31",
        ),
    ],
    ids=["ready cells", "subjects", "tumour rows"],
)
def test_other_designs_have_a_plain_script(duck, settings):
    opened = duck.study(settings)
    assert listed(duck.script(opened.sql(plain=True))) == listed(opened.cells())


def test_the_command_prints_a_script_that_can_be_pasted():
    assert_edges(duckdb.sql(command("sql", EDGES / "study.toml", "--plain").stdout).df())


def test_one_site_on_typed_tables_is_at_most_400_lines(duck):
    duck.connection.execute("""
        CREATE TABLE persons AS
        SELECT 'A1' AS person_id, 'male' AS sex, DATE '1950-01-01' AS birth_date,
            NULL::DATE AS death_date;
        CREATE TABLE residence AS
        SELECT 'A1' AS person_id, DATE '1950-01-01' AS start_date, NULL::DATE AS end_date;
        CREATE TABLE diagnoses AS
        SELECT 'A1' AS person_id, DATE '2003-01-01' AS diagnosis_date, 'C187' AS code""")
    settings = study(
        {role: role for role in ("persons", "residence", "diagnoses")},
        follow_up={"censor_at_emigration": True},
        definitions=["aggregate", *DEFINITIONS],
    )
    lines = duck.study(settings).sql(plain=True).splitlines()
    assert len(lines) <= 400
    assert max(map(len, lines)) <= 105


def test_the_worked_example_of_the_accrual(duck):
    """sql/6_cells/days_at_risk.sql and sql/speed/accrued_days.sql follow this woman."""
    people = register("1,female,1950-06-15,2001-03-10")
    for found in both_routes(duck.study(study(people, age=[49, 50])), ["cells"]):
        days = found["cells"][["period", "age", "person_days"]]
        assert listed(days) == [(2000, 49, 166), (2000, 50, 200), (2001, 50, 69)]
