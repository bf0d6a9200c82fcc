"""Comparisons of definitions in the report."""

from collections.abc import Iterator, Mapping
from typing import Any

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import Table
from atrisk.presentation.sketches import Sketch


class Presenter(RatePresenter):
    @property
    def reference(self) -> str:
        return wording.level("definition", self.options["reference"]).lower()

    def methods(self) -> Iterator[str]:
        yield from super().methods()
        yield "Differences and ratios have no intervals, since definitions share most cases."

    def finding(self) -> str:
        table = self.parts[""]
        what = f"Difference from the {self.reference} definition, in {self.quantity.lower()}"
        return self.extremes(table[table["measure"] == "difference"], what + self.coverage())

    def tables(self) -> Iterator[Table]:
        title = f"Difference from and ratio to the {self.reference} {self.quantity.lower()}"
        yield Table("", title + self.coverage(), "Estimate", across="definition")

    def decimals(self, row: Mapping[str, Any]) -> int:
        return 3 if row["measure"] == "ratio" else 2

    def figures(self) -> Iterator[Sketch]:
        scales = {
            "difference": Scale(f"Difference in {self.quantity.lower()}", null=0),
            "ratio": Scale("Rate ratio", is_log=True, null=1),
        }
        for measure, scale in scales.items():
            title = f"{scale.label}{self.coverage()}: each against {self.reference}"
            rows = self.parts[""][self.parts[""]["measure"] == measure]
            yield sketches.over_time(measure, title, rows, scale, ["definition"], "")
