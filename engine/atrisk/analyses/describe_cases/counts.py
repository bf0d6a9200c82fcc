"""The cases in each stratum, and the sums of their ages."""

import pandas as pd

from atrisk.analyses.kind import Additions, OpenStudy, Options, Request


def additions(given: Options) -> Additions:
    return Additions(steps=["case_sums"])


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    return study.count(Request("case_sums")), {}
