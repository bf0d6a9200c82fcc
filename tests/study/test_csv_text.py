"""A run's CSV files are the bytes that pandas would write."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atrisk.study.csv_text import as_csv

TEXT = st.none() | st.text('a1 ,"\r\n#åÿ€', max_size=4)
DTYPES = ("object", "string", "float64", "int64", "Int64", "bool", "boolean")
ROW = st.tuples(
    TEXT,
    TEXT,
    st.floats() | st.sampled_from([0.0, -0.0, 1e16, 1e-5]),
    st.integers(-(2**63), 2**63 - 1),
    st.none() | st.integers(-2, 2),
    st.booleans(),
    st.none() | st.booleans(),
)


def by_pandas(table):
    return table.to_csv(index=False, lineterminator="\n").encode()


@given(st.lists(ROW, max_size=8))
def test_text_numbers_and_missing_values(rows):
    table = pd.DataFrame(
        {f'a,"{d}': pd.Series([row[n] for row in rows], dtype=d) for n, d in enumerate(DTYPES)}
    )
    assert as_csv(table) == by_pandas(table)


@pytest.mark.parametrize(
    "columns",
    [
        {"alone": ["", None, "a"]},
        {"n": [1, 2, 3], "equal": pd.Series([1, 1.0, True], dtype=object)},
        {"n": [1, 2], "signed": [0.0, -0.0]},
        {"n": [1, 2], "day": pd.to_datetime(["2000-02-29", None])},
        {"n": [1, 2], "single": np.array([0.1, 2], np.float32)},
        {"n": [1, 2], "level": pd.Categorical([2, None])},
        {"n": np.arange(200_000), "seventh": np.arange(200_000) % 11 / 7},
    ],
    ids=lambda columns: list(columns)[-1],
)
def test_other_tables(columns):
    assert as_csv(pd.DataFrame(columns)) == by_pandas(pd.DataFrame(columns))
