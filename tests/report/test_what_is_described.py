"""The report describes what the analyses rest on, and does not rank a total among its parts."""

import pandas as pd
import pytest

import atrisk
from atrisk.report.page import page
from support.kinds import example


@pytest.mark.slow
def test_a_study_of_survival_alone_does_not_describe_its_cells():
    settings = example("survival")
    assert "time at risk ended" not in page(atrisk.Study(settings).run(), {})
    settings["analysis"].append({"name": "incidence", "kind": "rates"})
    assert "time at risk ended" in page(atrisk.Study(settings).run(), {})


def test_a_total_stands_apart_from_the_commonest_sites():
    sites = ["any_malignant", "lung", "colon", "liver", "kidney"]
    cells = pd.DataFrame({"site": sites, "age": 0, "events": [900, 400, 300, 100, 50]})
    settings = {"cells": {"source": cells.assign(person_years=100_000)}}
    results = atrisk.Study(settings | {"analysis": [{"name": "r", "kind": "rates"}]}).run()
    total, parts = results.presenters()[0].finding().split(". ")
    assert "of any cancer was 900" in total
    assert all(f"for {site} cancer" in parts for site in ("lung", "colon", "liver"))
