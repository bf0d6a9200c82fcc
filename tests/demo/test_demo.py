"""The simulated Swedish register: its truth is recovered, and the published pattern arises."""

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk.demo import sweden
from support.small import command

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = command("demo", "--out", folder)
    assert done.returncode == 0, done.stderr
    assert "prostate" in done.stdout
    return folder


def test_pattern_of_the_swedish_study(demo):
    table = pd.read_csv(demo / "definitions.csv").query("measure == 'ratio'")
    ratio = table.set_index(["definition", "site", "sex"])["estimate"].sort_index()
    assert 0.92 < ratio["aggregate", "prostate", "male"] < 0.96
    assert 1.05 < ratio["aggregate", "breast", "female"] < 1.11
    assert list(ratio["aggregate", "pancreas"]) == pytest.approx([1, 1], abs=0.005)
    assert ratio["first_ever"].median() < 0.995


def test_first_cancer_rates_recover_the_truth(demo):
    tables = {
        role: demo / f"simulated/{role}.parquet" for role in ("persons", "residence", "diagnoses")
    }
    sites = ["prostate", "breast", "lung", "colon", "pancreas", "testis", "melanoma"]
    settings = {
        "register": tables,
        "follow_up": {"start": "2000-01-01", "end": "2010-12-31"},
        "cells": {"sites": sites, "definitions": ["first_ever"], "age": list(range(110))},
    }
    truth = duckdb.read_parquet(str(demo / "simulated/truth.parquet")).df()
    cells = atrisk.Study(settings).cells().merge(truth.rename(columns={"cancer": "site"}))
    cells["expected"] = cells["rate"] * cells["person_years"] / 100_000
    sums = cells.groupby("site")[["events", "expected"]].sum()
    assert len(sums) == len(sites)
    assert ((sums["events"] - sums["expected"]).abs() < 3 * sums["expected"] ** 0.5).all()


def test_register_has_the_size_asked_for_and_depends_on_the_seed_alone():
    first, again, other = (sweden.simulate(2000, seed) for seed in (1, 1, 2))
    assert len(first["persons"]) == 2000
    assert all(first[role].equals(again[role]) for role in first)
    assert not first["persons"].equals(other["persons"])


def test_demo_does_not_replace_a_study_file_of_the_users(tmp_path):
    (tmp_path / "study.toml").write_text("# mine")
    assert command("demo", "--out", tmp_path).returncode == 2
    assert (tmp_path / "study.toml").read_text() == "# mine"
