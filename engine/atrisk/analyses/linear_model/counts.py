"""The sums over subjects of the products of the model's variables."""

import pandas as pd

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.errors import StudyError


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    if not study.spec.subjects:
        raise StudyError("needs [subjects]")
    first, second = options["exposures"]
    # The step takes three measures. With no covariate, the estimate ignores the third.
    measures = [first, second, options["covariate"] or first]
    return study.count(Request("cross_products", measures=measures)), {}
