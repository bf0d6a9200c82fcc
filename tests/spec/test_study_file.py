"""A study file that cannot be meant as written is refused, before any data are read."""

import pytest

import atrisk
from atrisk import StudyError

BASE = """
[register]
persons = "p.csv"
diagnoses = "d.csv"
[follow_up]
start = 2000-01-01
end = 2010-12-31
"""
RATES = '[[analysis]]\nname = "a"\nkind = "rates"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE.replace("start", "strat"), "follow_up: unknown key 'strat'. Did you mean 'start'"),
        (BASE.replace("persons", "person"), "unknown key 'person'. Did you mean 'persons'"),
        (BASE + "[cell]", "unknown key 'cell'. Did you mean 'cells'"),
        (BASE.replace("2010", "1999"), r"end \(1999-12-31\) is before start"),
        (BASE.replace("2010", "9999"), "at most 400 years"),
        (BASE.replace("2000-01-01", "2000"), "follow_up.start: 2000 is not a date"),
        (BASE.replace("2000-01-01", "2000-02-30"), "not valid TOML"),
        (BASE.replace("end = 2010-12-31", ""), "follow_up.end is required"),
        (BASE + "max_age = 60\n[cells]\nage = [0, 65]", "below the last age band"),
        (BASE + '[cells]\nsites = ["brest"]', "unknown site 'brest'. Did you mean 'breast'"),
        (BASE + '[cells]\ndefinitions = ["first"]', "unknown definition 'first'"),
        (BASE + "[cells]\nage = [5, 0]", "cells.age: must be a list of numbers, each larger"),
        (BASE + "[cells]\nperiod = 0", "cells.period: must be greater"),
        (BASE + "[cells]\nperiod = [2005]", "must begin by 2000"),
        (BASE + '[cells]\nby = ["age"]', "cells always have a column 'age'"),
        (BASE + '[cells]\nby = ["sex", "Sex"]', "twice"),
        (BASE + '[cells]\nsource = "c.csv"', "has no effect on a ready table"),
        (BASE + '[sites.colon]\ncodes = "C18"', "bundled site"),
        (BASE + '[cells]\nsites = "x"\n[sites.x]\ncodes = "C19-C18"', "ends before it starts"),
        (BASE + '[cells]\nsites = "x"\n[sites.x]\ncodes = "153"', "not an icd10 code"),
        (BASE + '[sites.x]\ncodes = "C18"\nmorphology = "sarcom"', "Did you mean 'sarcoma'"),
        (BASE + RATES.replace("rates", "rate"), "unknown kind 'rate'. Did you mean 'rates'"),
        (BASE + RATES + RATES, "a.csv is already an output"),
        (BASE + RATES.replace('"a"', '"../a"'), "its name becomes a file's"),
        (BASE + RATES.replace('name = "a"', ""), "analysis.1.name: is required"),
    ],
)
def test_refused(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(StudyError, match=message):
        atrisk.Study(tmp_path / "study.toml")
