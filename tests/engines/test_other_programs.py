"""Files of Stata, SAS, SPSS and R, with their dates and labels; and odd layouts of text."""

from datetime import date

import pandas as pd
import pyreadstat
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError
from atrisk.labels.words import sex_of
from atrisk.spec.sites import Site
from support.small import ROOT, register, rows, study, table, totals

BIRTHS = [date(1950, 3, 4), date(1965, 6, 1), date(1960, 1, 1)]
WRITERS = {"dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport, "sav": pyreadstat.write_sav}


def since(origin, per_day=1):
    return [float((day - origin).days * per_day) for day in BIRTHS]


DAYS = since(date(1960, 1, 1))


def persons(source, by=None, **keys):
    """The persons as the study reads them."""
    settings = study({"persons": {"source": source, **keys}}, sites=["death"], by=by)
    settings["register"]["persons"].setdefault("derive", {})["death_date"] = "CAST(NULL AS DATE)"
    return atrisk.Study(settings).query("FROM persons ORDER BY CAST(person_id AS INTEGER)")


def written(folder, ending, born=DAYS, sex=1.0, **options):
    frame = pd.DataFrame({"person_id": [1.0, 2.0, 3.0], "sex": sex, "birth_date": born})
    WRITERS[ending](frame, str(folder / f"persons.{ending}"), **options)
    return folder / f"persons.{ending}"


@pytest.mark.parametrize(
    ("ending", "display", "numbers"),
    [
        *(("dta", display, DAYS) for display in ("%tdDD/NN/CCYY", "%dDmCY", "%-td")),
        ("dta", "%tcCCYY-NN-DD_HH:MM:SS", [n + 5 for n in since(date(1960, 1, 1), 86_400_000)]),
        *(("xpt", f, DAYS) for f in ("MONYY7.", "NLDATE20.", "EURDFDD10.", "WORDDATE18.")),
        *(("xpt", f, since(date(1960, 1, 1), 86_400)) for f in ("E8601DN10.", "DTDATE9.")),
        *(("sav", f, since(date(1582, 10, 14), 86_400)) for f in ("MOYR8", "SDATE10")),
    ],
)
@pytest.mark.slow
def test_family_of_the_format_says_what_is_a_date(tmp_path, ending, display, numbers):
    file = written(tmp_path, ending, numbers, variable_format={"birth_date": display})
    assert list(persons(file)["birth_date"]) == BIRTHS


def test_statas_months_are_partial_dates_and_quarters_are_refused(tmp_path):
    file = written(tmp_path, "dta", [-118.0, 65, 0], variable_format={"birth_date": "%tm"})
    assert list(persons(file)["birth_date"]) == [day.replace(day=15) for day in BIRTHS]
    file = written(tmp_path, "dta", [-40.0, 21, 0], variable_format={"birth_date": "%tq"})
    with pytest.raises(StudyError, match="'1950q1' is not a real date") as error:
        atrisk.Study(study({"persons": file, "diagnoses": register("")["diagnoses"]})).cells()
    assert "exclude_impossible" not in str(error.value)


@pytest.mark.parametrize("ending", ["dta", "xpt"])
def test_day_counts_with_no_format(tmp_path, ending, caplog):
    assert list(persons(written(tmp_path, ending))["birth_date"]) == BIRTHS
    assert "days since 1 January 1960" in caplog.text
    with pytest.raises(StudyError, match="set date_numbers"):
        persons(written(tmp_path, ending, [18326.0, 23894, 36526]))


def as_text(born):
    return pd.DataFrame({"person_id": "1 2 3".split(), "sex": "m", "birth_date": born}).astype(str)  # noqa: SIM905


NUMBERINGS = {
    "excel": since(date(1899, 12, 30)),
    "sas": DAYS,
    "r": since(date(1970, 1, 1)),
    "spss": since(date(1582, 10, 14), 86_400),
    # R: Epi::cal.yr
    "decimal_year": [round(1970 + days / 365.25, 3) for days in since(date(1970, 1, 1))],
}


@pytest.mark.parametrize("key", NUMBERINGS)
@pytest.mark.slow
def test_numbers_are_dates_only_by_a_key(key):
    with pytest.raises(StudyError, match="set date_numbers"):
        persons(as_text(NUMBERINGS[key]))
    assert list(persons(as_text(NUMBERINGS[key]), date_numbers=key)["birth_date"]) == BIRTHS


def test_serial_numbers_and_99_on_every_engine(engine):
    people = table(
        "person_id,sex,birth_date,death_date\n1,weiblich,18326,20000299\n2,Männer,1978,2000-99-99"
    )
    settings = study({"persons": {"source": people, "date_numbers": "excel"}}, sites=["death"])
    cells = engine.run(settings).cells.query("events > 0")
    assert rows(cells, "sex", "age", "person_days") == [("female", 45, 46), ("male", 85, 183)]


@pytest.mark.parametrize("text", ["99.99.1950", "1950-99-99", "1950/99/15", "19509999"])
def test_99_for_an_unknown_month(text):
    assert persons(as_text([text] * 3), date_order="dmy")["birth_date"][0] == date(1950, 7, 1)


@pytest.mark.parametrize(
    "labels",
    [("Kvinde", "Mand"), ("weiblich", "männlich"), ("[1] Femme", "[2] Homme"), ("Žena", "Muž")],
)
@pytest.mark.parametrize("ending", ["dta", "sav"])
@pytest.mark.slow
def test_sex_labels_decide(tmp_path, ending, labels):
    named = {"sex": dict(zip((1, 2, 0), (*labels, "Unknown"), strict=True))}
    file = written(tmp_path, ending, ["1950-01-01"] * 3, [1, 2, 0], variable_value_labels=named)
    assert list(persons(file)["sex"]) == ["female", "male", "unknown"]
    assert persons(file, derive={"sex": "sex"})["sex"][0] == "female"


def test_sex_labels_that_are_not_understood_stop_the_run(tmp_path):
    named = {"sex": {1: "M", 2: "H"}}
    file = written(tmp_path, "dta", ["1950-01-01"] * 3, [1, 2, 1], variable_value_labels=named)
    with pytest.raises(StudyError, match="code 2 is labelled 'H'"):
        persons(file)
    own = {"sex": "CASE sex WHEN 1 THEN 'female' ELSE 'male' END"}
    assert list(persons(file, derive=own)["sex"]) == ["female", "male", "female"]


def test_words_in_other_alphabets():
    assert [sex_of(word) for word in ("ΆΝΔΡΕΣ", "Жени", "Nő")] == ["male", "female", "female"]


@pytest.fixture
def staged(tmp_path):
    """Deaths in 10, 20 and 40 days of 2000, at three doses that Stata's `encode` has numbered."""
    frame = pd.DataFrame(
        {
            "person_id": [1, 2, 3],
            "sex": 1,
            "birth_date": "1950-01-01",
            "death_date": ["2000-01-10", "2000-02-09", "2000-01-20"],
            "dose": [1, 2, 3],
        }
    )
    labels = {"dose": {1: "high", 2: "low", 3: "medium"}}
    pyreadstat.write_dta(frame, str(tmp_path / "p.dta"), variable_value_labels=labels)
    return study({"persons": {"source": tmp_path / "p.dta"}}, sites=["death"], by=["dose"])


def test_codes_still_name_labelled_levels(staged):
    cells = atrisk.Study(staged).cells()
    model = atrisk.poisson(cells, ["dose"], baseline={"dose": 3}, trend=["dose"])
    assert rows(model[1:], "level", "estimate") == [
        ("low", approx(0.5)),
        ("medium", 1),
        ("high", approx(2)),
    ]
    assert "2 per level, in the order low, medium, high" in "".join(model.parts["tests"]["note"])
    reference = {"age": [0] * 3, "dose": [1, 2, 3], "rate": [1, 2, 3], "per": 1}
    assert atrisk.sir(cells, reference)["expected"][0] == approx((10 + 80 + 60) / 365.25)


def test_recoding_by_label_or_code(staged):
    staged["register"]["persons"]["recode"] = {"dose": {"levels": {"a": ["low", 3], "b": "high"}}}
    assert totals(atrisk.Study(staged).run(), "dose") == {"a": (2, 60), "b": (1, 10)}


R_FILES = ROOT / "tests/cases/r"


@pytest.mark.parametrize(
    ("file", "keys"), [("persons.rds", {}), ("tables.rda", {"object": "persons"})]
)
def test_r_files(file, keys):
    by = ["smoking", "stage", "is_urban", "children"]
    found = persons(R_FILES / file, by, columns={"exit_date": "seen"}, **keys)
    found = found.astype(object).where(found.notna(), None)
    assert rows(found, "sex", "birth_date", "exit_date", *(f"by_{name}" for name in by)) == [
        ("female", BIRTHS[0], date(2001, 6, 1), "røyker", "Local", "true", 2),
        ("male", BIRTHS[1], None, None, "Distant", None, None),
    ]


def test_r_file_with_several_tables_or_none(tmp_path):
    with pytest.raises(StudyError, match=r"set `object`.*persons, more\$rates"):
        persons(R_FILES / "tables.rda")
    (tmp_path / "broken.rds").write_text("not R")
    with pytest.raises(StudyError, match=r"broken\.rds: is not a readable R data file"):
        persons(tmp_path / "broken.rds")


COUNTS = "age,events,person_years\n0,1,10\n5,2,10\n"


@pytest.mark.parametrize(
    "text",
    [
        COUNTS + "\nSource: Statistics Atlantis, 2020\nCounts under 3 are rounded\n",
        COUNTS + ",,\n* provisional,,\n",
        COUNTS + "(2 rows)\n",
        'Made up table\n\nage events person_years\n"0" 1 10\n5   2 10\n\nSee the notes here\n',
        "age           events  person_years\n0 to 4        1       10\n5 and over    2       10\n",
    ],
)
@pytest.mark.slow
def test_layouts(tmp_path, text):
    (tmp_path / "counts.txt").write_text(text)
    cells = atrisk.Study({"cells": {"source": tmp_path / "counts.txt"}}).cells()
    assert rows(cells, "age", "events") == [(0, 1), (5, 2)]


def test_last_row_that_begins_with_words_is_no_note(tmp_path):
    text = "area,age,events,person_years,a,b,c,d\nEast,0,1,10,,,,\nFar North,0,2,10,,,,\n"
    (tmp_path / "counts.csv").write_text(text)
    cells = atrisk.Study({"cells": {"source": tmp_path / "counts.csv", "by": []}}).cells()
    assert list(cells["events"]) == [3]


@pytest.mark.parametrize("ending", ["10", "10,3", "Source: x\n10,3,10"])
def test_a_row_that_is_cut_short_is_no_note(tmp_path, ending):
    (tmp_path / "counts.csv").write_text(COUNTS + ending)
    with pytest.raises(StudyError, match=r"counts\.csv: row 4 has . fields?, but the header has 3"):
        atrisk.Study({"cells": {"source": tmp_path / "counts.csv"}}).cells()


def test_codes_with_their_labels(engine):
    tumours = pd.DataFrame(
        {
            "person_id": "1",
            "diagnosis_date": "2001-01-01",
            "code": ["C18.7-Sigmoid colon", "C180 Caecum", "C18.2\N{DAGGER}"],
            "morphology": ["8140/3: Adenocarcinoma, NOS", "M-81402", "8140 Adenocarcinoma"],
            "behaviour": [None, None, "Malignant"],
        }
    )
    tables = register("1,male,1950-01-01") | {"diagnoses": tumours, "coding": "icdo3"}
    found = engine.study(study(tables)).query("FROM diagnoses ORDER BY code")
    assert rows(found, "code", "morphology", "behaviour") == [
        ("C180", 8140, 2),
        ("C182", 8140, 3),
        ("C187", 8140, 3),
    ]


def test_letters_within_code_ranges(engine):
    ranges = {
        "after": "C45-C58",
        "skin": "C43-C44",
        "to_it": "C40-C4A",
        "all": "C00-C97",
        "ill_defined": "C76-C80",
        "prostate_fourth": "C61.0-C61.9",
    }
    tumours = "\n".join(f"1,2001-01-01,{code}" for code in ("C4A9", "C45", "C7A01", "C61X"))
    settings = study(
        register("1,male,1950-01-01", tumours), sites=list(ranges), definitions="all_tumours"
    )
    results = engine.run(settings | {"sites": {n: {"codes": [c]} for n, c in ranges.items()}})
    assert {site: events for site, (events, _) in totals(results, "site").items()} == {
        "after": 1,
        "skin": 1,
        "to_it": 1,
        "all": 4,
        "ill_defined": 0,
        "prostate_fourth": 1,
    }


def test_range_from_a_lettered_category_with_no_known_place():
    with pytest.raises(ValueError, match="list it alone"):
        Site(codes=["C1A-C20"]).code_ranges("icd10")


@pytest.mark.slow
def test_rates_by_sex_with_none_for_the_oldest(tmp_path):
    (tmp_path / "Mx.txt").write_text(
        "Atlantis, Death rates (period 1x1)\n\n  Year   Age  Female   Male  Total\n"
        "  2000     0    0.01   0.02  0.015\n  2000  110+    6.00      .   6.00\n"
    )
    reference = {"source": tmp_path / "Mx.txt", "columns": {"period": "Year"}}
    analysis = {"name": "s", "kind": "sir", "reference": reference}
    settings = study(register("1,male,1950-01-01"), end="2000-12-31") | {"analysis": [analysis]}
    with pytest.raises(StudyError, match="has a column for each sex"):
        atrisk.Study(settings).run()
    reference |= {"columns": {"period": "Year", "rate": "value"}, "per": 1}
    assert atrisk.Study(settings).run().tables["s"]["expected"][0] == approx(0.02 * 366 / 365.25)
