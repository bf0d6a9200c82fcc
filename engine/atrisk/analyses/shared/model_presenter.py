"""How the report shows a regression's ratios, which come by `term` and `level`."""

from collections.abc import Iterator

from atrisk.presentation import sketches, wording
from atrisk.presentation.presenter import BasePresenter
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import factors, keys_of

_AGES = ["age", "age_at_entry"]


class ModelPresenter(BasePresenter):
    @property
    def terms(self) -> str:
        return str(self.options["formula"] or factors(self.options["factors"]))

    @property
    def interval(self) -> str:
        method = "profile-likelihood" if self.options["interval"] == "profile" else "Wald"
        return f"{method} {self.confidence}"

    def finding(self) -> str:
        table, what = self.parts[""], self.quantity
        table = table[(table["term"] != "intercept") & (table["note"] != "baseline")]
        # The ratio of a product of factors is a ratio of ratios, and on another scale.
        table = table[~table["term"].str.contains(":")]
        if 0 < len(others := table[~table["term"].isin(_AGES)]) < len(table):
            table, what = others, f"{what}, age aside"
        return self.extremes(table, what)

    def figures(self) -> Iterator[Sketch]:
        table = self.parts[""][~self.parts[""]["term"].isin(["intercept", ""])]
        # Ratios by age dwarf all others, so they are drawn only where there are no others.
        if len(others := table[~table["term"].isin(_AGES)]):
            table = others
        pairs = zip(table["term"], table["level"], strict=True)
        rows = [f"{wording.level('term', t)}: {wording.level('level', v)}" for t, v in pairs]
        yield sketches.forest(
            table, rows, self.groups, self.quantity, self.confidence, self.is_rounded
        )

    @property
    def groups(self) -> list[str]:
        """The keys of which each combination has a model of its own."""
        return keys_of(self.parts[""])[:-2]
