"""Text that DuckDB stores as codes sorts, and ends, as text."""

import numpy as np
import pandas as pd

from atrisk.engines.base import as_text
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.plan import Plan, Step, parse_step
from atrisk.stats.grouping import in_order


def test_an_enum_sorts_by_its_labels_with_the_missing_last(tmp_path):
    query = parse_step("SELECT unnest(['west', NULL, 'east'])::ENUM('west', 'east') AS region")
    with DuckDB.open(None, tmp_path) as backend:
        found = backend.coded(Plan().with_steps(Step("regions", query)), ["regions"])["regions"]
    expected = pd.DataFrame({"region": ["east", "west", np.nan]})
    pd.testing.assert_frame_equal(as_text(in_order(found, ["region"])), expected)
