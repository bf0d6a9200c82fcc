"""Repeated and missing ids are found, whatever their type, spacing and order."""

import random
from dataclasses import replace

import duckdb
import pytest

import atrisk
from atrisk import StudyError
from atrisk.plan import Plan
from atrisk.plan.sql_files import sql_files
from support.small import chain, register, study

SERIAL = list(range(1, 301))
CASES = {
    "complete": (SERIAL, SERIAL),
    "more residents than persons": (SERIAL[70:200], SERIAL),
    "a few": (SERIAL, [n for n in SERIAL if n not in (63, 64, 127, 200)]),
    "many": (SERIAL, SERIAL[:100] + SERIAL[230:]),
    "the first": (SERIAL, SERIAL[1:]),
    "the last": (SERIAL, SERIAL[:-1]),
    "a repeat in place of one": (SERIAL, [*SERIAL[:99], 99, *SERIAL[100:]]),
    "gaps in both": (SERIAL[::2], SERIAL[::3]),
    "negative": (range(-150, 150), [n for n in range(-150, 150) if n not in (-65, -64, -1, 0)]),
    "far apart": ([n * 10**6 for n in SERIAL], [n * 10**6 for n in SERIAL[2:]]),
    "nobody resident": (SERIAL, []),
}


def over_ids(persons, residents, kind="BIGINT"):
    """A study of the year 2001, in which every spell covers the year."""
    connection = duckdb.connect()
    columns = {
        "persons": (persons, "'male' AS sex, DATE '1950-01-01' AS birth_date"),
        "residence": (residents, "DATE '1990-01-01' AS start_date, NULL::DATE AS end_date"),
        "diagnoses": ([], "DATE '2001-01-01' AS diagnosis_date, 'C18' AS code"),
    }
    for role, (ids, rest) in columns.items():
        rows = f"SELECT unnest({list(ids)}::{kind}[]) AS person_id, {rest}"
        connection.execute(f"CREATE TABLE {role} AS {rows}")
    settings = study({role: role for role in columns}, "2001-01-01", "2001-12-31")
    return atrisk.Study(settings, connection=connection)


@pytest.mark.parametrize(
    ("case", "kind"),
    [(case, "BIGINT") for case in CASES]
    + [("a few", kind) for kind in ("INTEGER", "UBIGINT", "VARCHAR")],
)
@pytest.mark.slow
def test_a_person_without_a_spell_is_never_resident(case, kind):
    persons, residents = CASES[case]
    found = over_ids(persons, residents, kind).query("SELECT person_id FROM follow_up")
    assert sorted(map(int, found["person_id"])) == sorted(set(persons) & set(residents))


def test_the_never_resident_are_not_grouped_with_residents():
    results = over_ids(*CASES["many"]).run()
    assert chain(results, "persons") == {"input": 300, "not_resident": 130, "in_cells": 170}
    assert results.cells["person_days"].sum() == 170 * 365
    assert "has no row for 130 persons" in results.warnings[-1]


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_repeated_person_is_found_in_any_order(is_shuffled):
    persons = sorted([*SERIAL, 7, 7, 250])
    if is_shuffled:
        random.Random(1).shuffle(persons)
    with pytest.raises(StudyError, match="2 ids"):
        over_ids(persons, SERIAL).run()


@pytest.mark.parametrize("written", [" A", "A ", "\u00a0A", "A\u00a0", "A\u3000"])
@pytest.mark.slow
def test_spaces_around_an_id_are_no_part_of_it(written):
    people = register("A,male,1950-01-01", "A,2000-01-10,C18")
    people["diagnoses"]["person_id"] = written
    cells = atrisk.Study(study(people)).cells()
    assert (cells["events"].sum(), cells["person_days"].sum()) == (1, 10)


def test_ids_that_only_share_a_hash_are_not_repeated(monkeypatch):
    for name in ("repeated_hashes", "repeated_ids_on_duckdb"):
        file = sql_files()[name]
        colliding = replace(file, sql=file.sql.replace("hash(", "0 * hash("))
        monkeypatch.setitem(sql_files(), name, colliding)
    assert over_ids(SERIAL, SERIAL).cells()["person_days"].sum() == 300 * 365


def over_files(folder, last_person, last_resident, form="A{}"):
    """The ids of persons and of spells. The last of each comes after 300 ordinary ones."""
    tables = {
        "persons": ("sex;birth_date", "male;1950-01-01", last_person),
        "residence": ("start_date;end_date", "1990-01-01;", last_resident),
    }
    for role, (header, rest, last) in tables.items():
        lines = [f"{own};{rest}\n" for own in [*map(form.format, SERIAL), last]]
        (folder / f"{role}.csv").write_text(f"person_id;{header}\n" + "".join(lines), "utf-8")
    (folder / "diagnoses.csv").write_text(
        f"person_id;diagnosis_date;code\n{form.format(1)};2001-01-01;C18\n"
    )
    return atrisk.Study(study({role: folder / f"{role}.csv" for role in [*tables, "diagnoses"]}))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *((text, "B-7") for text in ("B-7", "B-7 ", "\tB-7", "B-7\N{NO-BREAK SPACE}")),
        ("1e+05", "100000"),
        ("null", None),
    ],
)
@pytest.mark.slow
def test_a_run_and_its_exported_sql_clean_a_late_id_alike(tmp_path, written, meant):
    own = over_files(tmp_path, "B-7", written)
    expected = {*map("A{}".format, SERIAL), meant}
    with own._session() as session:
        step = session.compiled.plan.steps["input_residence"]
        run = session.backend.evaluate(Plan().with_steps(step), [step.name])[step.name]
        for found in (run, session.backend.fetch(step.query)):
            assert set(found["person_id"].to_numpy(object, na_value=None)) == expected


def test_a_late_id_that_is_no_integer_keeps_all_ids_text(tmp_path):
    found = over_files(tmp_path, "007", "007", form="{}").query("SELECT person_id FROM follow_up")
    assert set(found["person_id"]) == {*map(str, SERIAL), "007"}


def test_a_late_id_that_has_lost_digits_is_refused(tmp_path):
    with pytest.raises(StudyError, match="have lost digits"):
        over_files(tmp_path, "1.97E+11", "B-7").run()
