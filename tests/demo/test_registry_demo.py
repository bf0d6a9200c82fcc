"""The simulated registry: one study file gives every statistic, and finds what was simulated."""

import numpy as np
import pandas as pd
import pytest

from atrisk.demo import registry
from support.small import command

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registry")
    done = command("demo", "registry", "--out", folder)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    assert "prostate" in done.stdout
    for figure in ("trends", "generations_cohort", "prevalence", "survival", "future"):
        assert (folder / f"{figure}.svg").exists()
    return lambda name: pd.read_csv(folder / f"{name}.csv")


def test_the_simulated_trends_and_their_turns_are_found(read):
    found = read("trends").query("definition == 'incidence' and measure == 'apc'")
    truth = registry.simulate(1000, 1)["truth"].sort_values(["cancer", "sex", "from_year"])
    assert list(found["site"]) == list(truth["cancer"])
    assert np.abs(found["from_year"].to_numpy() - truth["from_year"].clip(1983)).max() <= 2
    assert list(found["estimate"]) == pytest.approx(list(truth["change"]), abs=1)


def test_one_year_prevalence_is_the_years_cases_less_those_who_died(read):
    keys = ["site", "sex"]
    cases = read("yearly").query("definition == 'incidence' and period == 2022").set_index(keys)
    living = read("prevalence").query("date == '2022-12-31' and within == 1").set_index(keys)
    share = living["cases"] / cases["events"]
    assert share["stomach"].max() < 0.9 < share["melanoma"].min() <= 1


def test_net_survival_improves_as_simulated(read):
    """Of lung cancers, 88% kill in 1973, and 0.8% fewer each year. They take under five years."""
    lung = read("survival").query("site == 'lung' and sex == 'male' and time == 5")
    expected = 1 - 0.88 * 0.992 ** (lung["period"] + 5 - 1973)
    assert list(lung["estimate"]) == pytest.approx(list(expected), abs=0.04)


def test_the_forecast_goes_on_from_the_register(read):
    before = read("future_observed").query("site == 'colon' and period == 2018")
    after = read("future").query("site == 'colon' and period == 2023")
    assert list(after["person_years"]) == pytest.approx(list(before["person_years"]), rel=0.01)


def test_register_has_the_size_asked_for_and_depends_on_the_seed_alone():
    first, again, other = (registry.simulate(2000, seed) for seed in (1, 1, 2))
    assert len(first["persons"]) == 2000
    assert all(first[role].equals(again[role]) for role in first)
    assert not first["persons"].equals(other["persons"])
