"""Rows are sorted and numbered as pandas sorts and groups them."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from atrisk.stats.grouping import in_order, numbered

TEXT = st.sampled_from([None, "", "B", "a", "å", "10", "9"])
NUMBER = st.none() | st.integers(-2, 2)
DTYPES = ["string", "object", "category", "Int64", "float64"]


@given(st.lists(st.tuples(TEXT, TEXT, TEXT, NUMBER, NUMBER), max_size=12), st.permutations(DTYPES))
def test_any_levels_with_the_missing_last(rows, names):
    table = pd.DataFrame(
        {d: pd.Series([row[n] for row in rows], dtype=d) for n, d in enumerate(DTYPES)}
    )
    keys = names[:3]
    pd.testing.assert_frame_equal(in_order(table, keys), table.sort_values(keys, ignore_index=True))
    expected = table.groupby(keys, dropna=False, observed=True).ngroup()
    assert list(numbered(table[keys])) == list(expected)


def test_more_combinations_of_levels_than_an_integer_holds():
    table = pd.DataFrame(np.random.default_rng(1).integers(0, 300, (2000, 12))).rename(columns=str)
    keys = list(table)
    pd.testing.assert_frame_equal(in_order(table, keys), table.sort_values(keys, ignore_index=True))
