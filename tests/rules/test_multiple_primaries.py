"""IARC's rules of 2004: which tumours are one cancer, and what that cancer is."""

import pandas as pd
import pytest

import atrisk
from atrisk import reference
from support.small import chain, rows, shared, study, table, totals

# Each tumour, and the code and morphology that it is kept with, if it is kept.
HISTORIES = table("""person_id,diagnosis_date,code,morphology,behaviour,kept
    both_breasts,1970-01-01,C504,8500,3,C504 8500
    both_breasts,2005-01-01,C502,8520,3,
    two_tissues,2005-01-01,C341,8070,3,C341 8070
    two_tissues,2005-01-01,C343,8140,3,C343 8140
    two_organs,2005-01-01,C187,8140,3,C187 8140
    two_organs,2006-01-01,C199,8140,3,C199 8140
    one_group,2005-01-01,C679,8120,3,C679 8120
    one_group,2006-01-01,C659,8130,3,
    one_group_one_day,2005-01-01,C679,8120,3,C689 8120
    one_group_one_day,2005-01-01,C659,8120,3,
    no_bridge,2005-01-01,C349,8010,3,C349 8070
    no_bridge,2006-01-01,C349,8070,3,
    no_bridge,2007-01-01,C349,8140,3,C349 8140
    ever_vaguer,2005-01-01,C619,8000,3,C619 8140
    ever_vaguer,2006-01-01,C619,8010,3,
    ever_vaguer,2007-01-01,C619,8140,3,
    no_carcinoma,2005-01-01,C549,8010,3,C549 8010
    no_carcinoma,2006-01-01,C549,8890,3,C549 8890
    systemic,2005-01-01,C421,9823,3,C421 9823
    systemic,2006-01-01,C169,9680,3,
    systemic,2007-01-01,C421,9861,3,C421 9861
    in_situ_first,2005-01-01,C504,8500,2,C504 8500
    in_situ_first,2006-01-01,C504,8500,3,C504 8500
    twice,2005-01-01,C187,8140,3,C187 8140
    twice,2005-01-01,C187,8140,3,
    tie,2005-01-01,C182,8140,3,
    tie,2005-01-01,C187,8480,3,C187 8480
    ungrouped,2005-01-01,C109,8085,3,C109 8085
    ungrouped,2006-01-01,C109,8085,3,C109 8085
    later_melanoma,2005-01-01,C445,8000,3,C445 8720
    later_melanoma,2020-01-01,C445,8720,3,""")
KEPT = "SELECT person_id, diagnosis_date, code, morphology FROM diagnoses"


def merging(diagnoses, **cells):
    persons = diagnoses[["person_id"]].drop_duplicates()
    persons = persons.assign(sex="female", birth_date="1930-01-01")
    tables = {"persons": persons, "diagnoses": diagnoses}
    keys = {"coding": "icdo3", "multiple_primaries": "iarc_2004"}
    return study(tables | keys, definitions=["all_tumours"], **cells)


def kept_by(opened):
    found = opened.query(KEPT)
    return sorted((p, str(day)[:10], f"{c} {m}") for p, day, c, m in rows(found, *found))


def test_the_cancers_that_remain_in_any_order_of_rows(engine):
    """Every history is there in its own order, backwards, and shuffled."""
    orders = {"a": HISTORIES, "b": HISTORIES[::-1], "c": HISTORIES.sample(frac=1, random_state=1)}
    given = pd.concat([t.assign(person_id=t["person_id"] + n) for n, t in orders.items()])
    expected = rows(given.dropna(subset="kept"), "person_id", "diagnosis_date", "kept")
    assert kept_by(engine.study(merging(given.drop(columns="kept")))) == sorted(expected)


def test_merging_comes_before_the_window_and_the_conversion_to_icd10():
    results = atrisk.Study(merging(HISTORIES, sites=["breast", "melanoma", "colon"])).run()
    events = {site: pair[0] for site, pair in totals(results, "site").items()}
    assert events == {"breast": 1, "colon": 3, "melanoma": 1}
    assert chain(results, "tumours", site="breast") == {
        **{"input": 31, "multiple_primary": 10, "not_malignant": 1, "other_site": 18},
        **{"before_study": 1, "in_cells": 1},
    }
    assert any("for 2 tumours, such as 8085" in warning for warning in results.warnings)


def test_tumour_rows_are_merged_and_the_same_row_is_kept_in_any_order():
    """The two rows of person 1 differ only in a factor, so the choice between them shows."""
    tumours = table("""person_id,sex,age,region,diagnosis_date,code,morphology
        1,male,60,south,2005-01-01,C187,8140/3
        1,male,60,north,2005-01-01,C187,8140/3
        2,male,60,south,2005-01-01,C187,8140/3
        2,male,60,north,2005-06-01,C180,8140/3""")
    population = table("""period,sex,age,region,population
        2005,male,0,north,100
        2005,male,0,south,200""")
    for order in (tumours, tumours[::-1]):
        keys = {"diagnoses": order, "population": population, "coding": "icdo3"}
        keys["multiple_primaries"] = "iarc_2004"
        cells = atrisk.Study(study(keys, "2005-01-01", "2005-12-31", by=["region"])).cells()
        assert rows(cells, "region", "events") == [("north", 1), ("south", 1)]


@pytest.mark.parametrize(
    ("diagnoses", "keys", "message"),
    [
        (HISTORIES.drop(columns="morphology"), {}, "morphology"),
        (HISTORIES, {"coding": "icd10"}, 'set register.coding = "icdo3"'),
        (HISTORIES.assign(coding=["icd10"] + ["icdo3"] * 30), {}, "is not icdo3 in 1 row"),
    ],
)
def test_the_rules_need_icdo3(diagnoses, keys, message):
    settings = merging(diagnoses)
    settings["register"] |= keys
    with pytest.raises(atrisk.StudyError, match=message):
        atrisk.Study(settings).run()


def test_cases_from_the_rules_and_from_other_programs():
    cases = pd.read_csv(shared("reference/multiple_primary_cases.csv"), dtype="string")
    given = cases.iloc[:, :5].rename(columns={"topography": "code"})
    # A tumour in situ is not counted, but no merging takes it away.
    cases["kept"] = cases["final_topography"] + " " + cases["final_morphology"]
    cases["kept"] = cases["kept"].mask(
        cases["behaviour"] != "3", cases["topography"] + " " + cases["morphology"]
    )
    expected = sorted(rows(cases.dropna(subset="kept"), "person_id", "diagnosis_date", "kept"))
    for order in (given, given[::-1]):
        assert [(str(p), *rest) for p, *rest in kept_by(atrisk.Study(merging(order)))] == expected


def test_the_bundled_groups_are_those_of_the_rules():
    def by_code(ranges, column):
        return {
            code: int(row[column])
            for row in ranges
            for code in range(int(row["morph_from"]), int(row["morph_to"]) + 1)
        }

    theirs = pd.read_csv(shared("reference/multiple_primary_morphology.csv")).to_dict("records")
    ours = reference.table("iarc_histology_groups")
    assert by_code(ours, "histology") == by_code(theirs, "group")
    assert {int(row["histology"]) for row in ours if row["systemic"]} == set(range(8, 16))
    sites = pd.read_csv(shared("reference/multiple_primary_topography.csv"))
    assert [tuple(row.values()) for row in reference.table("iarc_site_groups")] == rows(
        sites, "topography", "code_if_same_day"
    )
