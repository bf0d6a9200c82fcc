"""A drafted study runs as it is, or says what is left to decide."""

import shutil
import tomllib

import duckdb
import pytest

import atrisk
from atrisk import StudyError
from atrisk.drafting.draft import write_draft
from support.registers import OMOP, SWEDEN
from support.small import EDGES, command, rows, totals

PERSONS = "person_id,sex,birth_date,death_date\n1,m,1950-01-01,2001-01-10\n"


def drafted(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return write_draft(folder)


@pytest.mark.slow
def test_command_drafts_a_study_and_never_overwrites_one(tmp_path):
    folder = shutil.copytree(EDGES, tmp_path / "edges", ignore=shutil.ignore_patterns("*.toml"))
    assert command("init", folder).returncode == 0
    text = (folder / "study.toml").read_text()
    assert "# Not used: expected_cells.csv" in text
    assert [line[:18] for line in text.splitlines() if "ASSUMED from the years" in line] == [
        "start = 1987-01-01"
    ]
    # A to G, and two more women: the first breast cancer of each.
    assert totals(atrisk.Study(folder / "study.toml").run(), "site")["breast"][0] == 9
    again = command("init", folder)
    assert (again.returncode, (folder / "study.toml").read_text()) == (2, text)
    assert "already exists" in again.stderr


def test_other_names_and_a_file_per_year(tmp_path):
    path = drafted(
        tmp_path,
        {
            'the "[cohort]".csv': "PatientID;Gender;DOB\n007;F;15.03.1950\n008;M;15.03.1950\n",
            "raw/ca_2003.csv": "PatientID;Date of diagnosis;ICD9\n007;10.01.2003;153.9\n",
            "raw/ca_2004.csv": "PatientID;Date of diagnosis;ICD9\n008;10.01.2004;153.9\n",
            "notes.txt": "",
        },
    )
    assert totals(atrisk.Study(path).run(), "site")["colon"] == (2, 10 + 365 + 10)
    assert 'columns.birth_date = "DOB"          # ASSUMED' in path.read_text()


@pytest.mark.slow
def test_sweden(tmp_path):
    path = drafted(tmp_path, {f"t{n}.txt": text for n, text in enumerate(SWEDEN.values())})
    assert totals(atrisk.Study(path).run(), "site")["breast"] == (2, 35)


def test_omop(tmp_path):
    for name, sql in OMOP.items():
        duckdb.sql(sql).to_parquet(str(tmp_path / f"{name}.parquet"))
    assert totals(atrisk.Study(write_draft(tmp_path)).run(), "site")["colon"] == (1, 15 + 31)


@pytest.mark.parametrize(
    "population",
    [
        "year;sex;agegroup;pop_midyear\n2001;1;11;40\n",
        "Sex;Age group;2001;2002\nmen;50-54;40;50\n",
    ],
)
@pytest.mark.slow
def test_tumour_rows_with_a_population(tmp_path, population):
    tumours = "pat;sex;date_of_birth;date_of_incidence;topo;morpho;beh\n" + "".join(
        f"1;1;1950-01-01;{year}-05-05;C169;9680;3\n" for year in (2000, 2001)
    )
    cells = atrisk.Study(drafted(tmp_path, {"a.csv": tumours, "b.csv": population})).cells()
    found = rows(cells[cells["events"] > 0], "site", "age", "period", "person_years")
    assert found == [("non_hodgkin", 50, 2001, 40)]


def test_ready_cells(tmp_path):
    path = drafted(tmp_path, {"t.csv": "Age group,smokes,cases,pyrs\n35-44,yes,32,52407\n"})
    assert rows(atrisk.Study(path).run().cells, "smokes", "age", "events") == [("yes", 35, 32)]


def test_persons_alone_are_followed_to_death(tmp_path):
    results = atrisk.Study(drafted(tmp_path, {"p.csv": PERSONS})).run()
    assert totals(results, "site") == {"death": (1, 10)}


@pytest.mark.parametrize(
    ("tumour", "question", "key"),
    [("01/02/2000,C18", "date_order", "follow_up.start"), ("2000-01-01,153", "icd9", "coding")],
)
def test_what_is_ambiguous_is_left_to_decide(tmp_path, tumour, question, key):
    tumours = f"person_id,diagnosis_date,code\n1,{tumour}\n"
    path = drafted(tmp_path, {"p.csv": PERSONS, "d.csv": tumours})
    assert tomllib.loads(path.read_text())
    assert question in path.read_text().split("DECIDE")[1]
    with pytest.raises(StudyError, match=key):
        atrisk.Study(path)


def test_unknown_columns_still_give_a_draft_with_examples(tmp_path):
    path = drafted(tmp_path, {"a.csv": "id,x,y\nsecret,1,1950-01-01\n"})
    text = path.read_text()
    assert "y: 1950-01-01" in text
    assert "secret" not in text
    assert '# columns.birth_date = "COLUMN"     # DECIDE' in text
    assert tomllib.loads(text)["register"]["persons"]["source"] == "a.csv"


def test_nothing_is_written_where_no_file_can_be_read(tmp_path):
    with pytest.raises(StudyError, match=r"no data file(.|\n)*a\.csv: .*is empty"):
        drafted(tmp_path, {"a.csv": ""})
    assert not (tmp_path / "study.toml").exists()


@pytest.mark.parametrize(
    ("name", "values", "site"),
    [
        ("status", ("Dead", "Alive"), "death"),
        ("died", ("1", "0"), "death"),
        ("stroke", ("1", "0"), "outcome"),
    ],
)
@pytest.mark.slow
def test_cohort_in_one_table_with_a_reference(tmp_path, name, values, site):
    cohort = f"subject id,sex,dob,doe,dox,{name}\n" + "".join(
        f"{n},M,1950-01-01,2001-01-01,2001-01-{n}0,{value}\n" for n, value in enumerate(values, 1)
    )
    rates = "sex,agegroup,year,mx\n1,0-49,2001,0.001\n1,50+,2001,0.02\n"
    results = atrisk.Study(drafted(tmp_path, {"a.csv": cohort, "b.csv": rates})).run()
    assert totals(results, "site") == {site: (1, 30)}
    assert list(results.tables["sir"]["expected"]) == [pytest.approx(30 / 365.25 * 0.02)]


def test_status_codes_are_left_to_decide(tmp_path):
    cohort = "id,dob,doe,dox,status\n" + "".join(
        f"{n},1950-01-01,2001-01-01,2001-01-10,{n}\n" for n in (1, 2, 3)
    )
    path = drafted(tmp_path, {"a.csv": cohort})
    with pytest.raises(StudyError, match="outcome_date"):
        atrisk.Study(path).run()
    path.write_text(path.read_text().replace("# derive.outcome_date", "derive.outcome_date"))
    assert totals(atrisk.Study(path).run(), "site") == {"outcome": (1, 30)}


@pytest.mark.slow
def test_cohort_with_no_ids(tmp_path):
    cohort = "sex,bi_date,dg_date,ex_date,dead\n" + "f,1950-01-01,2001-01-01,2001-01-10,1\n" * 2
    results = atrisk.Study(drafted(tmp_path, {"a.csv": cohort})).run()
    assert totals(results, "site") == {"death": (2, 20)}


def test_hospital_stays_and_dispensings_become_tables_of_records(tmp_path):
    stays = "LopNr,INDATUM,UTDATUM,HDIA,DIA1,DIA2\n1,2001-01-0{0},2001-01-09,I10,,K50{0}\n"
    files = {
        "persons.csv": PERSONS,
        "par_2000.csv": stays.format(3),
        "par_2001.csv": stays.format(5),
    }
    path = drafted(tmp_path, files | {"lmed.csv": "LopNr,EDATUM,ATC\n1,2001-01-01,C10AA01\n"})
    records = tomllib.loads(path.read_text())["register"]["records"]
    assert {name: (own["code_columns"], own["coding"]) for name, own in records.items()} == {
        "lmed": (["ATC"], "atc"),
        "par": (["HDIA", "DIA1", "DIA2"], "icd10"),
    }
    with path.open("a") as file:
        file.write('[conditions.ibd]\nrecords = ["par"]\ncodes = ["K50"]\n')
        file.write('[exposures.ibd]\ncondition = "ibd"\nform = "ever"\n')
    assert totals(atrisk.Study(path).run(), "ibd") == {"never": (0, 3), "ever": (1, 7)}
