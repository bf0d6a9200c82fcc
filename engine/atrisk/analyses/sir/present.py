"""Standardised incidence ratios in the report."""

from collections.abc import Iterator

from atrisk.presentation import sketches, wording
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, varying
from atrisk.spec.section import listed


class Presenter(BasePresenter):
    quantity = "Standardised incidence ratio"
    counts = ("observed",)

    def methods(self) -> Iterator[str]:
        given = listed(self.options["reference"])
        source = f" ({wording.series(given)})" if isinstance(given, list) else ""
        yield (
            f"Observed cases{self.by} were divided by those expected from the reference rates"
            f"{source}, with an exact Poisson {self.confidence}."
        )

    def finding(self) -> str:
        return self.extremes(self.parts[""], self.quantity)

    def tables(self) -> Iterator[Table]:
        yield Table("", self.quantity)
        yield Table("excess", "Excess risk", f"Excess per {self.options['per']:,.10g} person-years")
        yield Table("tests", "Tests")

    def figures(self) -> Iterator[Sketch]:
        table = self.parts[""]
        keys = varying(table, keys_of(table, self.counts))
        rows = [key for key in keys if key not in ("definition", "reference")][-2:] or keys[-1:]
        names = sketches.labels(table, rows) if rows else ["All"] * len(table)
        groups = [key for key in keys if key not in rows]
        yield sketches.forest(table, names, groups, self.quantity, self.confidence, self.is_rounded)
