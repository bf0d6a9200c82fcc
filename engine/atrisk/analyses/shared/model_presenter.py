"""How the report shows a regression's ratios, which come by `term` and `level`."""

from collections.abc import Iterator

import pandas as pd

from atrisk.presentation import sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import factors, keys_of
from atrisk.stats.estimates import LIMITS
from atrisk.stats.ratios import CRUDE, OBSERVED

_AGES = [form.format(name) for name in ("age", "age_at_entry") for form in ("{}", "spline({})")]


class ModelPresenter(BasePresenter):
    @property
    def terms(self) -> str:
        return str(self.options["formula"] or factors(self.options["factors"]))

    @property
    def interval(self) -> str:
        method = "profile-likelihood" if self.options["interval"] == "profile" else "Wald"
        return f"{method} {self.confidence}"

    def curve_methods(self) -> Iterator[str]:
        if "smooth" in self.parts:
            yield "In linear and spline terms, each band of age or time stood at its midpoint."
        tests = self.parts["tests"]
        if (tests["test"] == "linearity").any():
            yield (
                "Splines were natural cubic ones, with knots at quantiles of the events unless "
                "they were given, and were tested against a straight line."
            )

    def finding(self) -> str:
        table, what = self.parts[""].drop(columns=OBSERVED), self.quantity
        table = table[(table["term"] != "intercept") & (table["note"] != "baseline")]
        # The ratio of a product of factors is a ratio of ratios, and on another scale.
        table = table[~table["term"].str.contains(":")]
        if 0 < len(others := table[~table["term"].isin(_AGES)]) < len(table):
            table, what = others, f"{what}, age aside"
        return self.extremes(table, what)

    def ratio_table(self) -> Table:
        """With crude ratios before the adjusted ones, unless they are the same."""
        table = self.parts[""]
        if table.loc[table["term"] != "intercept", "term"].nunique() < 2:
            return Table("", self.quantity, rows=table.drop(columns=CRUDE))
        first = [*keys_of(table), *OBSERVED, *CRUDE]
        rows = table[[*first, *(name for name in table if name not in first)]]
        return Table("", self.quantity, f"Adjusted {self.quantity.lower()}", rows=rows)

    def figures(self) -> Iterator[Sketch]:
        table = self.parts[""][~self.parts[""]["term"].isin(["intercept", ""])]
        # A spline has a figure of its own.
        table = table[~table["term"].str.contains("spline(", regex=False)]
        # Ratios by age dwarf all others, so they are drawn only where there are no others.
        if len(others := table[~table["term"].isin(_AGES)]):
            table = others
        if len(table) or "smooth" not in self.parts:
            pairs = zip(table["term"], table["level"], strict=True)
            rows = [f"{wording.level('term', t)}: {wording.level('level', v)}" for t, v in pairs]
            yield sketches.forest(
                table, rows, self.groups, self.quantity, self.confidence, self.is_rounded
            )
        if "smooth" in self.parts:
            yield from self._smooth_figures(self.parts["smooth"])

    def _smooth_figures(self, table: pd.DataFrame) -> Iterator[Sketch]:
        for number, (term, rows) in enumerate(table.groupby("term", sort=False), 1):
            name = factors([term.partition("(")[2][:-1]])
            is_reference = rows["note"] == "baseline"
            rows = rows.assign(
                group=rows["level"], **{n: rows[n].mask(is_reference, 1) for n in LIMITS}
            )
            caption = (
                f"{self.quantity} by {name}, against {rows['value'][is_reference].iloc[0]:g}. "
                f"Any shading shows the {self.confidence}."
            )
            x, scale = ("value", wording.sentence(name)), Scale(self.quantity, is_log=True, null=1)
            keys, suffix = [*self.groups, "group"], "smooth" if number == 1 else f"smooth{number}"
            yield sketches.lines(suffix, caption, rows, keys, x, scale, ["group"], is_smooth=True)

    @property
    def groups(self) -> list[str]:
        """The keys of which each combination has a model of its own."""
        return keys_of(self.parts[""])[:-2]
