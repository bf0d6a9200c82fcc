"""The register of edge cases, saved in every way that users save it, gives the same cells."""

import gzip
import shutil
import tomllib
from datetime import date

import duckdb
import pandas as pd
import pyreadstat
import pytest

import atrisk
from atrisk import StudyError
from support.small import EDGES, assert_edges, register, rows, study, table

ROLES = ("persons", "residence", "diagnoses")
SETTINGS = tomllib.loads((EDGES / "study.toml").read_text())
PERSONS = "person_id,sex,birth_date,death_date\n"


def edges(dates=date.isoformat, sex=("male", "female"), code=str, missing=None):
    """The three tables, with their dates, sexes and codes written in another way."""
    frames = {role: table((EDGES / f"{role}.csv").read_text()).astype(object) for role in ROLES}
    for frame in frames.values():
        for name in [name for name in frame if name.endswith("_date")]:
            days = [missing if pd.isna(d) else dates(date.fromisoformat(d)) for d in frame[name]]
            frame[name] = pd.Series(days, dtype=object)
    frames["persons"]["sex"] = [sex[given == "female"] for given in frames["persons"]["sex"]]
    frames["diagnoses"]["code"] = frames["diagnoses"]["code"].map(code)
    return frames


def cells_of(sources, **keys):
    return atrisk.Study(SETTINGS | {"register": sources | keys}).cells()


def saved(folder, frames, change=str, encode=str.encode, ending="csv", **options):
    for role, frame in frames.items():
        text = change(frame.to_csv(index=False, **options))
        (folder / f"{role}.{ending}").write_bytes(encode(text))
    return {role: folder / f"{role}.{ending}" for role in frames}


def run_on(folder, persons, diagnoses="", cells=None, tumour_keys=None, **keys):
    (folder / "p.csv").write_text(persons, encoding="utf-8")
    (folder / "d.csv").write_text("person_id,diagnosis_date,code\n" + diagnoses)
    tables = {
        "persons": {"source": folder / "p.csv", **keys},
        "diagnoses": {"source": folder / "d.csv", **(tumour_keys or {})},
    }
    return atrisk.Study(study(tables, **(cells or {})))


def upper_header(text):
    header, _, rest = text.partition("\n")
    return f"{header.upper().replace('_', ' ')}\n{rest}"


def with_accents(text):
    return "".join(f"{line},Växjö\n" for line in text.splitlines())


def pattern(form):
    return lambda day: day.strftime(form)


TEXT_FORMS = {
    "semicolons, dotted dates, 1 and 2": (
        {"dates": pattern("%d.%m.%Y"), "sex": (1, 2)},
        {"sep": ";", "lineterminator": "\r\n"},
    ),
    "tabs, UTF-16, SAS dates, M and K": (
        {"dates": lambda day: day.strftime("%d%b%Y").upper(), "sex": "MK", "missing": "."},
        {"sep": "\t", "encode": lambda text: text.encode("utf-16"), "ending": "txt"},
    ),
    "bars, gzip, compact dates, Danish codes": (
        {"dates": pattern("%Y%m%d"), "code": "D{}".format, "missing": "NULL"},
        {"sep": "|", "encode": lambda text: gzip.compress(text.encode()), "ending": "csv.gz"},
    ),
    "mark, quotes, day first, dotted codes": (
        {"dates": pattern("%d/%m/%Y"), "code": lambda c: f"{c[:3]}.{c[3:]}".lower(), "sex": "mf"},
        {"encode": lambda text: text.encode("utf-8-sig"), "quoting": 1},
    ),
    "Windows-1252, month first, words": (
        {"dates": lambda d: f"{d.month}/{d.day}/{d.year}", "sex": ("Man", "Kvinna")},
        {"change": with_accents, "encode": lambda text: text.encode("cp1252")},
    ),
    "titles, header in capitals, timestamps": (
        {"dates": pattern("%Y-%m-%d 23:59:00"), "missing": "NA"},
        {"change": lambda text: "Extract 12, final\n\nBy the registry\n\n" + upper_header(text)},
    ),
    "empty rows and stray spaces": (
        {"missing": "n/a"},
        {"change": lambda text: text.replace(",", " , ").replace("\n", " \n,,\n\n")},
    ),
    "spaces alone": ({}, {"change": lambda text: text.replace(",", " , ")}),
    "numbers that were floats": ({"dates": pattern("%Y%m%d.0"), "sex": (1.0, 2.0)}, {}),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
@pytest.mark.slow
def test_text(tmp_path, form):
    values, layout = TEXT_FORMS[form]
    assert_edges(cells_of(saved(tmp_path, edges(**values), **layout)))


def as_number(day):
    return float(day.strftime("%Y%m%d"))


def as_workbook(frame, path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        frame.to_excel(book, index=False, startrow=2)
        book.sheets["Sheet1"]["A1"] = "An extract"


WRITERS = {
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "xlsx": as_workbook,
    "parquet": lambda frame, path: duckdb.from_df(frame).to_parquet(path),
}


@pytest.mark.parametrize("ending", WRITERS)
@pytest.mark.slow
def test_binary_formats(tmp_path, monkeypatch, ending):
    monkeypatch.setattr("atrisk.engines.files.statistical._ROWS", 12)
    frames = edges(lambda day: day, sex=(1, 2)) | {"residence": edges(as_number)["residence"]}
    for role, frame in frames.items():
        WRITERS[ending](frame.infer_objects(), str(tmp_path / f"{role}.{ending}"))
    assert_edges(cells_of({role: tmp_path / f"{role}.{ending}" for role in ROLES}))
    assert len(list(tmp_path.iterdir())) == 3


def test_dates_in_separate_columns(tmp_path):
    frames = edges(lambda day: day)
    for role, stem in (("persons", "birth"), ("persons", "death"), ("diagnoses", "diagnosis")):
        days = frames[role].pop(f"{stem}_date")
        for part in ("year", "month", "day"):
            frames[role][f"{stem}_{part}"] = [day and getattr(day, part) for day in days]
    assert_edges(cells_of(saved(tmp_path, frames)))


def test_one_file_per_year_each_saved_its_own_way(tmp_path):
    frames = edges()
    tumours = frames.pop("diagnoses")
    for year, part in tumours.groupby(tumours["diagnosis_date"].str[:4]):
        part.to_csv(tmp_path / f"cancer_{year}.csv", index=False, sep=",;"[int(year) % 2])
    assert_edges(cells_of(saved(tmp_path, frames), diagnoses=f"{tmp_path}/cancer_*.csv"))


def test_icd7(tmp_path):
    sites = {"C50": "1701", "C44": "191", "C18": "1539", "C20": "154.0", "C61": "177"}
    frames = edges(code=lambda code: sites.get(code[:3], "213"))
    assert_edges(cells_of(saved(tmp_path, frames), coding="icd7"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.slow
def test_study_file(tmp_path, encoding):
    path = shutil.copytree(EDGES, tmp_path / "edges") / "study.toml"
    (path.parent / "persons.csv").rename(path.parent / "födda.csv")
    text = path.read_text().replace("persons.csv", "födda.csv")
    path.write_text(text, encoding=encoding, newline="\r\n")
    assert_edges(atrisk.Study(path).cells())


def test_ready_cells_and_a_standard_from_a_nordic_spreadsheet(tmp_path):
    cells = "Län;Age;Events;Person years\nSkåne;0-4;1 200;1.234.567,5\nSkåne;09-maj;3;,5\n"
    (tmp_path / "cells.csv").write_text(cells, encoding="cp1252")
    standard = "Our standard\nAGE\tWeight\n0-4 years\t0,75\n5-9 years\t0,25\n"
    (tmp_path / "standard.txt").write_text(standard, encoding="utf-16")
    analysis = {"name": "asr", "kind": "rates", "standard": tmp_path / "standard.txt"}
    settings = {"cells": {"source": tmp_path / "cells.csv"}, "analysis": [analysis]}
    atrisk.Study(settings).run(tmp_path / "out")
    found = pd.read_csv(tmp_path / "out/cells.csv")
    assert rows(found, "Län", "age", "events", "person_years") == [
        ("Skåne", 0, 1200, 1234567.5),
        ("Skåne", 5, 3, 0.5),
    ]
    expected = 1e5 * (0.75 * 1200 / 1234567.5 + 0.25 * 3 / 0.5)
    assert pd.read_csv(tmp_path / "out/asr.csv")["estimate"][0] == pytest.approx(expected)


def test_thousands_or_decimals_are_asked_about(tmp_path):
    (tmp_path / "cells.csv").write_text("age;events;person_years\n0;1;1.234\n")
    cells = {"source": tmp_path / "cells.csv"}
    with pytest.raises(StudyError, match=r"'person_years'.*set decimal"):
        atrisk.Study({"cells": cells}).cells()
    assert atrisk.Study({"cells": cells | {"decimal": ","}}).cells()["person_years"][0] == 1234


def test_bad_value_in_the_last_of_a_million_rows(tmp_path):
    duckdb.sql("""
        SELECT n AS person_id, 1 AS sex, if(n < 999999, '1950-01-01', '1950-02-30') AS birth_date
        FROM range(1000000) AS t (n) ORDER BY n
    """).to_csv(str(tmp_path / "p.csv"), sep=";")
    with pytest.raises(StudyError, match=r"'birth_date': '1950-02-30' is not .*\(1 row\)"):
        atrisk.Study(study(register("1,1,1950-01-01") | {"persons": tmp_path / "p.csv"})).cells()


def test_last_row_settles_day_and_month(tmp_path):
    persons = PERSONS + "".join(f"{n},m,02/03/1950,\n" for n in range(25_000))
    first = "SELECT CAST(birth_date AS VARCHAR) AS born FROM persons WHERE person_id = 0"
    with pytest.raises(StudyError, match=r"none shows which is the day.*set date_order"):
        run_on(tmp_path, persons).query(first)
    for last, born in (("13/01/1950", "1950-03-02"), ("01/13/1950", "1950-02-03")):
        assert run_on(tmp_path, f"{persons}30000,m,{last},\n").query(first)["born"][0] == born
    with pytest.raises(StudyError, match="day first and dates with the month first"):
        run_on(tmp_path, f"{persons}30000,m,13/01/1950,\n30001,m,01/13/1950,\n").query(first)


@pytest.mark.parametrize(
    ("keys", "born"),
    [
        ({"six_digit_dates": "yyyymm"}, date(1912, 11, 15)),
        ({"six_digit_dates": "yyyyww"}, date.fromisocalendar(1912, 11, 4)),
        ({"six_digit_dates": "yymmdd", "two_digit_years_from": 1915}, date(1919, 12, 11)),
        ({"six_digit_dates": "ddmmyy", "two_digit_years_from": 1915}, date(2011, 12, 19)),
    ],
)
def test_six_digits(tmp_path, keys, born):
    found = run_on(tmp_path, PERSONS + "1,m,191211,\n", **keys).query("FROM persons")
    assert found["birth_date"][0] == born


@pytest.mark.parametrize("written", [["196711"], [f"19{month:02}01" for month in range(1, 13)]])
def test_six_digits_with_two_readings_are_asked_about(tmp_path, written):
    persons = PERSONS + "".join(f"{n},m,{born},\n" for n, born in enumerate(written))
    with pytest.raises(StudyError, match="set six_digit_dates"):
        run_on(tmp_path, persons).cells()


def test_a_date_can_be_declared_to_mean_missing(tmp_path):
    persons = PERSONS + "1,m,1950-01-01,2005-01-01\n2,m,1950-01-01,0000-00-00\n"
    results = run_on(tmp_path, persons, missing="2005-01-01").run()
    assert (results.cells["person_days"].sum(), results.warnings) == (2 * 4018, [])
    typed = table(persons).iloc[:1].assign(death_date=[date(2005, 1, 1)])
    tables = register(persons) | {"persons": {"source": typed, "missing": "2005-01-01"}}
    assert atrisk.Study(study(tables)).cells()["person_days"].sum() == 4018


@pytest.mark.parametrize("derived", ["dead", "coalesce(dead, birth_date + 40000)"])
def test_a_bad_date_is_not_lost_in_an_expression(tmp_path, derived):
    persons = "person_id,sex,birth_date,dead\n1,m,1950-01-01,2001-02-30\n"
    with pytest.raises(StudyError, match="'2001-02-30' is not a real date"):
        run_on(tmp_path, persons, derive={"death_date": derived}).cells()


@pytest.mark.parametrize("written", ["100000.0", "1e+05", "\N{NO-BREAK SPACE}100000\t"])
@pytest.mark.slow
def test_ids_that_a_program_rewrote(tmp_path, written):
    found = run_on(tmp_path, PERSONS + "100000,m,1950-01-01,\n", f"{written},2001-01-01,C18\n")
    assert found.cells()["events"].sum() == 1


def test_a_file_in_two_encodings_is_not_guessed_at(tmp_path):
    head = "region,age,events,person_years\nSkåne,0,1,2\n".encode()
    (tmp_path / "t.csv").write_bytes(head + "Skåne,5,1,2\n".encode("cp1252"))
    with pytest.raises(StudyError, match=r"only part of it is UTF-8\). Set `encoding`"):
        atrisk.Study({"cells": {"source": tmp_path / "t.csv"}}).cells()


def test_exponents_are_not_thousands():
    cells = table("age,events,person_years\n0,2.000e+00,1.234e+01")
    found = atrisk.Study({"cells": {"source": cells}}).cells()
    assert rows(found, "events", "person_years") == [(2, 12.34)]


def test_ids_that_lost_their_zeros_in_one_file(tmp_path):
    persons = PERSONS + "007,m,1950-01-01\N{NO-BREAK SPACE},\n099,m,1950-01-01,\n"
    results = run_on(tmp_path, persons, "7,2001-01-01,C18\n", {"by": ["person_id"]}).run()
    assert results.cells.groupby("person_id")["events"].sum().to_dict() == {"007": 1, "099": 0}
    assert "has lost the leading zeros" in results.warnings[0]


def test_missing_does_not_apply_to_ids(tmp_path):
    found = run_on(tmp_path, PERSONS + "a,m,1950-01-01,\n99,m,1950-01-01,99\n", missing=[99])
    assert found.cells()["person_days"].sum() == 2 * 4018


@pytest.mark.parametrize("born", [("19550601", "19550801"), ("00.06.1955", "1955")])
def test_a_filter_compares_dates_as_dates(tmp_path, born):
    persons = PERSONS + "1,m,{},\n2,m,{},\n".format(*born)
    found = run_on(tmp_path, persons, where="birth_date < '1955-07-01'").query("FROM persons")
    assert list(found["person_id"]) == [1]


@pytest.mark.parametrize("empty_row", ["", ",,,,\n"])
def test_an_open_quote_swallows_no_rows(tmp_path, empty_row):
    persons = f'note,{PERSONS}{empty_row}"two\nlines",1,m,1950-01-01,\n'
    assert len(run_on(tmp_path, persons).query("FROM persons")) == 1
    persons += ',2,m,1950-01-01,"\n,3,m,1950-01-01,\n'
    with pytest.raises(StudyError, match=r"p\.csv"):
        run_on(tmp_path, persons).query("FROM persons")


def test_ids_that_lost_digits(tmp_path):
    with pytest.raises(StudyError, match="have lost digits"):
        run_on(tmp_path, PERSONS + "1.97E+11,m,1950-01-01,\n").cells()


def test_stata_labels_of_sex_and_ids_whose_type_changes_between_files(tmp_path):
    for name, ids in (("a", [1.0]), ("b", ["2"]), ("c", [3.0])):
        frame = pd.DataFrame({"person_id": ids, "sex": [1], "birth_date": ["1950-01-01"]})
        labels = {"sex": {1: "Female", 2: "Male"}}
        pyreadstat.write_dta(frame, str(tmp_path / f"{name}.dta"), variable_value_labels=labels)
    tables = register("1,1,1950-01-01", "1,2001-01-01,C18\n2,2001-01-01,C18\n3,2001-01-01,C18")
    cells = atrisk.Study(study(tables | {"persons": f"{tmp_path}/*.dta"})).cells()
    assert cells.groupby("sex")["events"].sum().to_dict() == {"female": 3}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"age": [0, 131]}, "cells.age.*130"),
        ({"by": [f"f{n}" for n in range(31)]}, "cells.by.*30"),
        ({"start": "1601-01-01"}, "at most 400 years"),
    ],
)
def test_limits_of_the_study_file(cells, message):
    with pytest.raises(StudyError, match=message):
        atrisk.Study(study(register("1,m,1950-01-01"), **cells))


def test_limit_of_cells():
    sites = {f"s{n}": {"codes": "C18"} for n in range(1000)}
    wide = study(register("1,m,1950-01-01"), "1620-01-01", sites=[*sites], age=[*range(131)])
    with pytest.raises(StudyError, match="more than 50,000,000 cells"):
        atrisk.Study(wide | {"sites": sites}).cells()


def test_limit_of_model_terms():
    cells = pd.DataFrame({f"f{n}": [0, 1] for n in range(9)}).assign(events=1, person_years=1.0)
    with pytest.raises(StudyError, match="at most 200 terms"):
        atrisk.poisson(cells, formula=" * ".join(f"f{n}" for n in range(9)))


@pytest.mark.parametrize("rows_before", [0, 300])
@pytest.mark.parametrize("empty_row", ["", ",,,\n"])
def test_limit_of_line_length(tmp_path, rows_before, empty_row):
    persons = PERSONS + empty_row + "".join(f"{n},m,1950-01-01,\n" for n in range(rows_before))
    with pytest.raises(StudyError, match=r"p\.csv: .*line of over 2,000,000") as caught:
        run_on(tmp_path, persons + "x" * 2_000_001 + ",m,1950-01-01,\n").cells()
    assert len(str(caught.value)) < 500
