"""Models of excess mortality in the report."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from atrisk.analyses.excess_hazard.counts import TIME
from atrisk.analyses.shared.model_presenter import ModelPresenter
from atrisk.analyses.shared.patient_methods import life_table_methods, patient_methods
from atrisk.labels.metadata import Metadata
from atrisk.presentation.presenter import Table
from atrisk.stats.estimates import Analysed
from atrisk.stats.levels import label


class Presenter(ModelPresenter):
    quantity = "Excess hazard ratio"
    counts = ("cells",)

    def __init__(self, analysis: Analysed, metadata: Metadata) -> None:
        super().__init__(analysis, analysis.metadata or metadata)

    def methods(self) -> Iterator[str]:
        yield from patient_methods(self.options, self.metadata)
        yield life_table_methods(self.options)
        ends = ", ".join(f"{time:.3g}" for time in self.options["times"])
        yield (
            f"Deaths were modelled{self.by} as Poisson counts, whose mean was the expected deaths "
            f"plus an excess that depended on {self.terms} [@dickman], with a Wald "
            f"{self.confidence}. The model allowed for time since diagnosis, in bands that ended "
            f"at {ends} years."
        )
        yield from self.curve_methods()

    def tables(self) -> Iterator[Table]:
        yield self.ratio_table()
        yield Table("tests", "Tests")
        yield Table("model", "Models")
        yield Table("joint", "Each combination of levels against the baselines")

    def label(self, part: str, key: str, value: Any) -> str:
        return str(value) if key == "formula" else super().label(part, key, value)

    def level_of(self, term: str, value: Any) -> str:
        starts = [0, *self.options["times"]]
        bands = {label(a): f"{a:.3g} to {b:.3g} years" for a, b in pairwise(starts)}
        return (bands.get(label(value)) if term == TIME else None) or super().level_of(term, value)
