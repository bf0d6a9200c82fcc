"""The description of cases in the report. It has no figure."""

from collections.abc import Iterator
from typing import Any, ClassVar

import pandas as pd

from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch


class Presenter(BasePresenter):
    quantity = "Mean age, years"
    counts = ("unknown_ages", "df_within")
    percentages = ("share",)
    words: ClassVar = {"anova": "ANOVA", "df_within": "df within", "t_test": "t-test"}

    def methods(self) -> Iterator[str]:
        yield f"Cases were counted{self.by}."
        yield "Mean ages were compared by t-test or analysis of variance."

    def finding(self) -> str:
        what = "Mean age at diagnosis, years"
        return self.extremes(self.parts[""].dropna(subset=self.options["by"]), what)

    def tables(self) -> Iterator[Table]:
        yield Table("", "Cases and their age at diagnosis")
        count = len(self.options["total_sites"])
        yield Table("total", f"Cases of {count} mutually exclusive sites together")
        yield Table("tests", "Tests")

    def label(self, part: str, key: str, value: Any) -> str:
        is_across = key == "site" and pd.isna(value)
        return "Across sites" if is_across else super().label(part, key, value)

    def figures(self) -> Iterator[Sketch]:
        return iter(())
