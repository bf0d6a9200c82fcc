"""Real public files as their owners publish them, from `init` to a report."""

import io
import re
import shutil
import zipfile
from math import exp

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from support.small import command, register, rows, shared, study, table

pytestmark = pytest.mark.slow


def drafted(tmp_path, name, edits=None):
    """Draft a copy of a folder and run it. `edits` replaces marked lines, found by their start."""
    folder = tmp_path / name
    folder.mkdir()
    for file in shared(f"deliveries/{name}").iterdir():
        if file.suffix == ".zip":
            zipfile.ZipFile(file).extractall(folder)
        elif file.suffix != ".toml":
            shutil.copyfile(file, folder / file.name)
    assert command("init", folder).returncode == 0
    text = (folder / "study.toml").read_text(encoding="utf-8")
    for start, line in (edits or {}).items():
        text, count = re.subn(rf"(?m)^{re.escape(start)}.*(ASSUMED|DECIDE).*$", line, text)
        assert count == 1, start
    (folder / "study.toml").write_text(text, encoding="utf-8")
    results = atrisk.Study(folder / "study.toml").run(folder / "out")
    assert (folder / "out/report.html").is_file()
    return results


def test_melanoma_against_population_mortality(tmp_path):
    found = drafted(tmp_path, "dickman-stata").tables["sir"]
    by_stage = atrisk.Study(shared("deliveries/dickman-stata/melanoma.toml")).run().tables["smr"]
    assert list(by_stage.query("stage == 'Localised'")["expected"]) == [approx(915.84295)]
    assert rows(found, "observed", "expected") == [(3047, approx(by_stage["expected"].sum()))]


def test_diet_from_sas_equals_diet_from_stata(tmp_path):
    outcome = 'derive.outcome_date = "CASE WHEN chd = 1 THEN dox END"'
    cells = drafted(tmp_path, "flexsurv-sas", {"# derive.outcome_date": outcome}).cells
    assert cells["events"].sum() == 46
    sas, stata = (
        atrisk.Study(shared(f"deliveries/{folder}/diet.toml")).run().tables
        for folder in ("flexsurv-sas", "dickman-stata")
    )
    assert list(stata["cox"]["level"]) == ["low", "high"]
    assert list(sas["cox"]["estimate"]) == approx(list(stata["cox"]["estimate"]))
    assert sas["rates"]["person_years"].sum() == approx(cells["person_years"].sum())


def test_wonder_gives_the_rates_that_wonder_prints(tmp_path):
    text = shared("deliveries/wonder/USA 1999-2020.txt").read_text().split('"Total"')[0]
    printed = pd.read_csv(io.StringIO(text), sep="\t")
    assert drafted(tmp_path, "wonder").cells["events"].sum() == printed["Deaths"].sum()
    found = atrisk.Study(shared("deliveries/wonder/study.toml")).run().tables["asr"]
    # WONDER rounds each age's rate to one decimal before it weights them.
    assert list(found["estimate"]) == approx(list(printed["Age Adjusted Rate"]), abs=0.03)


def test_rcan(tmp_path):
    cells = drafted(tmp_path, "rcan").cells
    path = tmp_path / "rcan/study.toml"
    path.write_text(path.read_text().replace('"icdo3"', '"icd10"'))
    by_topography = atrisk.Study(path).cells().query("site == 'breast'")
    assert by_topography["events"].sum() - cells.query("site == 'breast'")["events"].sum() == 4
    found = atrisk.rates(by_topography, standard="world_segi_1966")
    assert rows(found, "events", "estimate") == [(1563, approx(38.57233))]


def test_ltasr(tmp_path):
    edits = {"lag_days": "lag_days = 0", "# reference.where": 'reference.where = "minor = 55"'}
    cells = drafted(tmp_path, "ltasr", edits).cells
    assert cells["person_years"].sum() == approx(87.2389, abs=5e-5)
    assert cells.query("employed == '1'")["person_years"].sum() == approx(15.4798, abs=5e-5)


def test_synthea(tmp_path):
    cells = drafted(
        tmp_path, "synthea", {"start": "start = 2000-01-01", "end": "end = 2020-12-31"}
    ).cells
    assert (cells["events"].sum(), cells["person_years"].sum()) == (3, approx(451.677, abs=5e-4))


def hmd_value(file, year, age, column):
    lines = shared(f"deliveries/hmd/{file}").read_text().splitlines()
    [row] = [line.split() for line in lines if line.split()[:2] == [str(year), str(age)]]
    return float(row[column])


@pytest.mark.parametrize("key", ["reference", "mortality"])
def test_human_mortality_database(key):
    files = {
        "source": shared("deliveries/hmd/Deaths_1x1.txt"),
        "denominator": shared("deliveries/hmd/Exposures_1x1.txt"),
        "columns": {"period": "Year"},
    }
    analysis = {"name": "a", "kind": "sir" if key == "reference" else "life_table", key: files}
    people, window = register("1,male,1930-01-01"), {"max_age": 70}
    settings = study(people, end="2000-12-31", follow_up=window, age=[70])
    found = atrisk.Study(settings | {"analysis": [analysis]}).run().tables["a"]
    rate = hmd_value("Deaths_1x1.txt", 2000, 70, 3) / hmd_value("Exposures_1x1.txt", 2000, 70, 3)
    if key == "reference":
        assert list(found["expected"]) == [approx(rate * 366 / 365.25)]
    else:
        assert list(found["q"]) == [approx(1 - exp(-rate))]


def test_statistics_denmark(tmp_path):
    tumours = table("sex,age,diagnosis_date,code\nmale,0,2021-05-05,C18")
    tumours.to_csv(tmp_path / "tumours.csv", index=False)
    shutil.copyfile(shared("deliveries/dst/FOLK1A.csv"), tmp_path / "FOLK1A.csv")
    assert command("init", tmp_path).returncode == 0
    cells = atrisk.Study(tmp_path / "study.toml").cells().query("site == 'colon'")
    published = pd.read_csv(tmp_path / "FOLK1A.csv", sep=";")
    assert cells["person_years"].sum() == published["INDHOLD"].sum()
    assert rows(cells.query("events > 0"), "sex", "age", "period") == [("male", 0, 2021)]
