"""The simulated linked registers: the true hazard ratios are recovered."""

import numpy as np
import pandas as pd
import pytest

from atrisk.demo.linked import TRUTH
from support.small import command

pytestmark = pytest.mark.slow


@pytest.mark.slow
def test_adjustment_recovers_the_truth_and_a_null_exposure_gives_one(tmp_path):
    done = command("demo", "linked", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    matched, adjusted = (
        pd.read_csv(tmp_path / f"{name}.csv").set_index(["term", "level"])
        for name in ("matched", "adjusted")
    )
    for key, truth in TRUTH.items():
        estimate, lower, upper = np.log(
            adjusted.loc[key, ["estimate", "lower", "upper"]].astype(float)
        )
        error = (upper - lower) / (2 * 1.96)
        assert error < 0.12
        assert abs(estimate - np.log(truth)) < 3 * error, key
    assert matched.loc[("cohort", "exposed"), "lower"] > TRUTH["cohort", "exposed"]
