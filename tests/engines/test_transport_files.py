"""The rows of a SAS transport file are read as pyreadstat reads them, in chunks of any size."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from atrisk import StudyError
from atrisk.engines.files.statistical import statistical_chunks
from atrisk.spec.sources import Source

# Where the first variable's width is: after eight cards of 80 bytes, its type and its hash.
FIRST_WIDTH = 8 * 80 + 4


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr("atrisk.engines.files.statistical._ROWS", 3)


def written(folder, version=5, **columns):
    path = folder / "rows.xpt"
    pyreadstat.write_xport(pd.DataFrame(columns), str(path), file_format_version=version)
    return path


def with_records(path, records):
    """Put other bytes in place of a file's rows."""
    data = path.read_bytes()
    header = data[: data.index(b"HEADER RECORD*******OBS") + 80]
    path.write_bytes(header + records + b" " * (-len(records) % 80))


def read(path, encoding=None):
    chunks = statistical_chunks(str(path), Source(source=path, encoding=encoding))
    found = pd.concat(chunks, ignore_index=True)
    expected = pyreadstat.read_xport(str(path), encoding=encoding)[0]
    pd.testing.assert_frame_equal(found, expected.astype(found.dtypes), check_exact=True)
    return found


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("rows", [0, 1, 3, 10])
def test_text_and_numbers(tmp_path, version, rows):
    texts = ["a", "", " lead", "Västra Götaland", "two words", "", "", "", "", "z"][:rows]
    numbers = [0.0, -1.0, np.nan, 0.1, 15414.0, -1e-30, 1e30, 1 / 3, 2.0**53 - 1, np.nan][:rows]
    path = written(tmp_path, version, text=pd.Series(texts, dtype=object), number=numbers)
    assert len(read(path)) == rows


def test_blank_records_are_rows_unless_they_end_the_file(tmp_path):
    texts = ["a", "", "", "", "", "", "", "b"]
    assert list(read(written(tmp_path, 5, text=[*texts, "", "", "", ""]))["text"]) == texts


def test_a_stated_number_of_rows_includes_blank_ones_at_the_end(tmp_path):
    texts = ["a", "", "b", "", ""]
    assert list(read(written(tmp_path, 8, text=texts))["text"]) == texts


@pytest.mark.parametrize("width", [3, 5, 8])
def test_numbers_of_any_width_and_every_missing_value(tmp_path, width):
    path = written(tmp_path, number=[1.0])
    data = bytearray(path.read_bytes())
    data[FIRST_WIDTH : FIRST_WIDTH + 2] = width.to_bytes(2)
    path.write_bytes(data)
    missing = [mark + bytes(7) for mark in (b".", b"_", b"A", b"Z")]
    # 1, -118.625, and fractions with one to three more bits than a double has.
    known = ["4110000000000000", "C276A00000000000", *(f"41{n}FFFFFFFFFFFFF" for n in "37F")]
    with_records(path, b"".join(n[:width] for n in [*missing, *map(bytes.fromhex, known)]))
    numbers = read(path)["number"]
    assert list(numbers.isna()) == [True] * 4 + [False] * 5
    assert list(numbers[4:6]) == [1, -118.625]


def test_encodings_and_nul(tmp_path):
    path = written(tmp_path, text=["12345"])
    with_records(path, b"Sk\xe5neab\0\0\0a\0bcd")
    assert list(read(path, "cp1252")["text"]) == ["Skåne", "ab", "a"]
    with pytest.raises(StudyError, match="set `encoding`"):
        read(path)
