"""Which files a source stands for, and what their folders and their error cells mean."""

import shutil
import struct
from pathlib import Path
from zipfile import ZipFile

import duckdb
import openpyxl
import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from support.small import ROOT, command, register, rows, study


@pytest.fixture(params=["duck", "spark"])
def reader(request, tmp_path, monkeypatch):
    """Each engine that reads files, in an empty folder whose name is like a partition's."""
    folder = tmp_path / "events=99" / "_a [b] {c,d}"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    return request.getfixturevalue(request.param)


def write(path, events=1):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    cells = duckdb.sql(f"SELECT 0 AS age, {events} AS events, 10 AS person_years")
    cells.to_parquet(str(path))


def delivered(engine, source, columns="events"):
    opened = atrisk.Study({"cells": {"source": source, "by": []}}, connection=engine.connection)
    found = opened.query(f"SELECT {columns} FROM source_cells ORDER BY events")
    return found.astype(object).where(found.notna(), None).to_numpy().tolist()


def test_leftovers_in_a_folder_are_skipped(reader):
    for events, name in enumerate(["part-0.parquet", "more/part-1.pq", "000002_0"], 1):
        write(f"job/{name}", events)
    for name in ("_temporary/0/part-0.parquet", ".staging/a.parquet", "._part-0.parquet"):
        write(f"job/{name}", 50)
    Path("job/_SUCCESS").touch()
    for source in ("job", "job/*"):
        assert delivered(reader, source) == [[1], [2], [3]]
    assert delivered(reader, "job/**/*.parquet") == [[1]]
    assert delivered(reader, "job/_temporary/0/part-0.parquet") == [[50]]


def test_skipped_file_that_may_be_data_is_named(tmp_path, duck, caplog):
    write(tmp_path / "2000.parquet")
    write(tmp_path / "_2001.parquet", 2)
    assert delivered(duck, tmp_path / "*.parquet") == [[1]]
    assert "_2001.parquet is not read" in caplog.text
    assert delivered(duck, tmp_path / "_*.parquet") == [[2]]


def test_folders_within_a_source_supply_only_the_columns_that_its_files_lack(reader):
    names = ["01", "a%2Fb+c å", "__HIVE_DEFAULT_PARTITION__"]
    for events, name in enumerate(names, 1):
        write(f"t/region={name}/age=50/year={1999 + events}/part.parquet", events)
    expected = [[0, 1, 10, "01", 2000], [0, 2, 10, "a/b+c å", 2001], [0, 3, 10, None, 2002]]
    assert delivered(reader, "t", "*") == expected
    assert delivered(reader, "t/*/*/*/*.parquet", "*") == expected
    assert delivered(reader, "t/region=01", "*") == [[0, 1, 10, 2000]]
    assert delivered(reader, "t/region=01/age=50/year=2000/part.parquet", "*") == [[0, 1, 10]]


def test_spark_script_reads_a_folder_as_a_run_does(spark, tmp_path):
    write(tmp_path / "t/region=01/part.pq", 3)
    write(tmp_path / "t/_temporary/region=01/part.parquet", 50)
    script = atrisk.Study({"cells": {"source": tmp_path / "t", "by": ["region"]}}).sql("spark")
    for statement in script.removesuffix(";\n").split(";\n"):
        found = spark.connection.sql(statement)
    assert [(row["region"], row["events"]) for row in found.collect()] == [("01", 3)]


def test_files_must_have_the_same_columns(reader):
    write("t/a.parquet")
    duckdb.sql("SELECT 0 AS age, 10 AS person_years").to_parquet("t/b.parquet")
    with pytest.raises(StudyError, match="column 'events' is in only one of"):
        delivered(reader, "t")


@pytest.mark.parametrize(
    ("form", "log"),
    [("Delta", "_delta_log/00000000000000000000.json"), ("Iceberg", "metadata/v1.metadata.json")],
)
def test_table_with_a_log_is_refused(reader, tmp_path, form, log):
    write(tmp_path / "lake/t/data/year=2000/part.parquet")
    (tmp_path / "lake/t" / log).parent.mkdir()
    (tmp_path / "lake/t" / log).write_text("{}")
    sources = [f"{tmp_path}/lake{end}" for end in ("", "/t", "/t/data/year=2000/*.parquet")]
    if reader.name == "spark":
        sources += [f"file://{tmp_path}/lake/t", f"file://{tmp_path}/lake/t/data/*/*.parquet"]
    for source in sources:
        with pytest.raises(StudyError, match=f"the {form} format.*through a Spark"):
            delivered(reader, source)


def test_view_over_a_folder_reads_later_files_but_no_later_leftovers(tmp_path):
    write(tmp_path / "t/year=2000/a.parquet")
    atrisk.Study({"cells": {"source": tmp_path / "t"}}).install(database=tmp_path / "v.duckdb")
    write(tmp_path / "t/year=2001/a.parquet", 2)
    write(tmp_path / "t/_temporary/a.parquet", 50)
    with duckdb.connect(tmp_path / "v.duckdb") as connection:
        found = connection.sql("SELECT year, events FROM atrisk.source_cells ORDER BY year")
        assert found.fetchall() == [(2000, 1), (2001, 2)]


@pytest.mark.parametrize("name", ["written", "written.parquet"])
def test_spark_reads_a_folder_that_it_wrote(spark, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    cells = spark.connection.sql("SELECT 0 AS age, 7 AS events, 10 AS person_years")
    cells.write.parquet(str(tmp_path / name))
    for source in (name, f"file://{tmp_path}/{name}"):
        assert delivered(spark, source) == [[7]]


def test_pandas_dates_with_no_zone_are_dates_on_spark(spark):
    # The session's clocks skipped this midnight.
    born = pd.to_datetime(["2000-10-08", "1950-01-01"])
    persons = pd.DataFrame({"person_id": [1, 2], "sex": pd.Categorical(["male", "female"])})
    tables = register("") | {"persons": persons.assign(birth_date=born, death_date=pd.NaT)}
    found = atrisk.Study(study(tables), connection=spark.connection).query(
        "SELECT sex, CAST(birth_date AS VARCHAR) AS born FROM persons ORDER BY person_id"
    )
    assert rows(found, "sex", "born") == [("male", "2000-10-08"), ("female", "1950-01-01")]


@pytest.mark.parametrize(
    ("cell", "status"), [("#VALUE!", 2), ("#REF!", 2), ("=A1+1", 2), ("#N/A", 0)]
)
def test_error_cell_is_no_missing_date(tmp_path, cell, status):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("persons")
    sheet.append([None, "person_id", "sex", "birth_date", "death_date"])
    sheet.append([None, 1, "female", "1940-05-10", cell])
    book.save(tmp_path / "persons.xlsx")
    (tmp_path / "s.toml").write_text(
        '[register]\npersons = "persons.xlsx"\n[follow_up]\nstart = 2000-01-01\nend = 2000-12-31\n'
        '[cells]\nsites = ["death"]'
    )
    done = command("query", tmp_path / "s.toml", "FROM follow_up")
    assert done.returncode == status
    if status:
        assert all(word in done.stderr for word in ("persons.xlsx", "death_date", cell))


CELLS = [["age", "events", "person_years", "region"], ["0", "1", "10", "north"], ["0", "2", "20"]]


def as_ods(path):
    """As LibreOffice writes an error."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = ["".join(map(cell.format, row)) for row in CELLS]
    lines[-1] += (
        '<table:table-cell office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#VALUE!</text:p></table:table-cell>'
    )
    lines = [f"<table:table-row>{line}</table:table-row>" for line in lines]
    gap = '<table:table-row table:number-rows-repeated="3"><table:table-cell/></table:table-row>'
    names = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text", "calcext"))
    with ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content {names}><table:table table:name="cells">'
            f"{gap.join(lines)}</table:table></office:document-content>",
        )


def as_xlsb(path):
    """The fewest records of the binary format that make a sheet."""

    def record(kind, body=b""):
        head = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*head, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 3)) + record(145)
    for number, row in enumerate(CELLS):
        sheet += record(0, struct.pack("<I", number) + bytes(21))
        sheet += b"".join(record(6, struct.pack("<II", c, 0) + text(v)) for c, v in enumerate(row))
    sheet += record(3, struct.pack("<IIB", 3, 0, 15)) + record(146) + record(130)
    listed = record(156, bytes(8) + text("rId1") + text("cells"))
    with ZipFile(path, "w") as book:
        book.writestr("xl/workbook.bin", listed + record(144) + record(132))
        book.writestr("xl/worksheets/sheet1.bin", sheet)
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        links = '<Relationships><Relationship Id="rId1" Type="{}/{}" Target="{}"/></Relationships>'
        book.writestr("_rels/.rels", links.format(kind, "officeDocument", "xl/workbook.bin"))
        book.writestr(
            "xl/_rels/workbook.bin.rels", links.format(kind, "worksheet", "worksheets/sheet1.bin")
        )


def as_xls(path):
    shutil.copy(ROOT / "tests/cases/workbooks/error.xls", path)


@pytest.mark.parametrize("save", [as_ods, as_xlsb, as_xls])
def test_error_cell_in_each_kind_of_workbook(tmp_path, duck, save):
    path = tmp_path / save.__name__.replace("_", ".")
    save(path)
    assert delivered(duck, path, "region") == [["north"], ["#VALUE!"]]
