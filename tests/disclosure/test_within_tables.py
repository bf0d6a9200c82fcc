"""The rule for one table at a time, and the sheet for the output checker."""

import numpy as np
import pandas as pd
import pytest

import atrisk
from support.small import table

WITHIN = {"threshold": 5, "protect": "within_tables"}


def run(cells, output=WITHIN, out=None, **keys):
    factors = [name for name in cells if name not in ("site", "definition", "age", "events")]
    cells = cells.assign(person_years=1000, age=cells.get("age", 0))
    analysis = {"name": "r", "kind": "rates", "by": factors, **keys}
    settings = {"cells": {"source": cells, "by": factors}, "analysis": [analysis], "output": output}
    return atrisk.Study(settings).run(out, report=False)


def grid(counts):
    return pd.DataFrame(
        [(f"a{i}", f"b{j}", n) for (i, j), n in np.ndenumerate(np.array(counts))],
        columns=["a", "b", "events"],
    )


def events(results):
    return [None if pd.isna(n) else n for n in results.tables["r"]["events"]]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([[3, 40, 90], [20, 30, 80]], [None, None, 90, None, None, 80]),
        ([[0, 3, 60, 40]], [0, None, 60, None]),
        ([[3, 4, 40]], [None, None, 40]),
        ([[1, 2, 40, 60]], [None, None, None, 60]),
        ([[0, 5], [6, 7]], [0, 5, 6, 7]),
    ],
)
def test_small_counts_go_with_their_complements(counts, expected):
    results = run(grid(counts))
    assert events(results) == expected
    assert list(results.tables["r"]["estimate"].isna()) == [n is None for n in expected]
    assert list(results.cells["events"].isna()) == [n is None for n in expected]


@pytest.mark.parametrize("seed", range(5))
def test_no_row_or_column_total_gives_a_withheld_count(seed):
    counts = np.random.default_rng(seed).choice([1, 3, 8, 20, 50, 70, 90, 99, 300], (5, 6))
    is_withheld = np.array([n is None for n in events(run(grid(counts)))]).reshape(5, 6)
    assert is_withheld[counts < 5].all()
    assert not is_withheld.all()
    for axis in (0, 1):
        assert 1 not in is_withheld.sum(axis)
        assert not set((counts * is_withheld).sum(axis)) & {1, 2, 3, 4}


def test_a_factor_nested_in_the_table_s_own_hides_no_complement():
    cells = grid([[3, 40, 90], [20, 30, 80]])
    cells = cells.assign(town=cells["a"] + cells["b"])
    assert events(run(cells, by=["a", "b"])) == [None, None, 90, None, None, 80]


def test_definitions_that_differ_by_one_case_are_shown_only_by_this_rule():
    cells = table(
        """definition,age,events
        aggregate,0,2
        aggregate,50,99
        site_specific,0,2
        site_specific,50,98"""
    )
    standard = {"age": [0, 50], "weight": [1, 1]}
    assert events(run(cells, {"threshold": 5}, standard=standard)) == [None, 100]
    results = run(cells, standard=standard)
    assert events(results) == [101, 100]
    assert results.tables["r"]["estimate"].notna().all()


def test_the_rule_needs_a_threshold():
    with pytest.raises(atrisk.StudyError, match="protect has no effect without threshold"):
        run(grid([[1]]), {"protect": "within_tables"})


@pytest.mark.parametrize("protect", ["within_tables", "across_tables"])
def test_the_sheet_counts_what_is_withheld_and_cannot_tell_which_is_small(protect, tmp_path):
    sheets = []
    for n, counts in enumerate(([3, 40, 90], [42, 1, 90])):
        cells, out = grid([counts]), tmp_path / str(n)
        settings = {
            "cells": {"source": cells.assign(age=0, person_years=1000), "by": ["b"]},
            "analysis": [
                {"name": "all", "kind": "rates"},
                {"name": "r", "kind": "rates", "by": ["b"]},
            ],
            "output": {"threshold": 5, "protect": protect},
        }
        atrisk.Study(settings).run(out, report=False)
        sheets.append((out / "disclosure.md").read_text())
    assert "| r.csv | 3 | events | 2 | A | 90 |" in sheets[0]
    assert sheets[0] == sheets[1]
    assert ("One definition can be subtracted" in sheets[0]) == (protect == "within_tables")
