"""The linear model in the report. It has no figure."""

from collections.abc import Iterator
from typing import ClassVar

from atrisk.presentation.presenter import NO_ESTIMATE, BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import factors


class Presenter(BasePresenter):
    counts = ("subjects",)
    words: ClassVar = {"t_ratio": "t"}

    def methods(self) -> Iterator[str]:
        names = filter(None, [*self.options["exposures"], self.options["covariate"]])
        yield (
            f"Disease, as 1 or 0, was regressed on {factors(names)} by least squares, without and "
            "with the product of the exposures."
        )

    def finding(self) -> str:
        table = self.parts[""]
        table = table[(table["model"] == "with_product") & table["term"].str.contains(":")]
        if table["estimate"].isna().all():
            return NO_ESTIMATE
        row = table.iloc[0].to_dict()
        verdict = "more than" if row["lower"] > 0 else "less than" if row["upper"] < 0 else ""
        return (
            f"On the linear scale, the joint association of {factors(self.options['exposures'])} "
            f"with disease was {verdict or 'compatible with being'} additive: the coefficient of "
            f"their product was {self.stated(row)}."
        )

    def tables(self) -> Iterator[Table]:
        yield Table("", "Linear model of disease on the exposures")
        yield Table(
            "attributable", "The fraction attributable to each exposure", "Fraction, %", 100
        )

    def figures(self) -> Iterator[Sketch]:
        return iter(())
