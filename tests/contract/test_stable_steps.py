"""The steps and columns that users' SQL relies on. Steps may be added, but none may change."""

import atrisk
from atrisk.study.install import STABLE
from atrisk.study.query import select
from support.small import register, study
from support.stable_steps import OF_ANALYSES, STEPS


def test_stable_steps_keep_their_columns():
    patients = {"analysis": [{"name": "net", "kind": "survival"}]}
    with atrisk.Study(study(register("1,male,1950-01-01")) | patients)._session() as session:
        assert {
            name: " ".join(select.answer(session, f"FROM {name}")) for name in STABLE
        } == STEPS | OF_ANALYSES
