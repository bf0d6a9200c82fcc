"""Standardised incidence ratios in the report."""

from collections.abc import Iterator

from atrisk.errors import counted
from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.phrases import Row
from atrisk.presentation.presenter import NO_ESTIMATE, BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, varying
from atrisk.spec.section import listed
from atrisk.stats.grouping import NEVER_SUMMED


class Presenter(BasePresenter):
    quantity = "Standardised incidence ratio"
    counts = ("observed",)

    def methods(self) -> Iterator[str]:
        given = listed(self.options["reference"])
        source = f" ({wording.series(given)})" if isinstance(given, list) else ""
        yield (
            f"Observed cases{self.by} were divided by those expected from the reference rates"
            f"{source}, with an exact Poisson {self.confidence} [@garwood]."
        )
        if len(self.parts["tests"]):
            yield "Homogeneity was tested by likelihood ratio, and trend by score [@breslow_day]."

    def finding(self) -> str:
        """The ratio that lies furthest above 1, and that furthest below, if any clearly does."""
        table = self.parts[""]
        known, caveat = self.quotable(table)
        if known.empty:
            return NO_ESTIMATE
        keys = [k for k in varying(table, keys_of(table, self.counts)) if k not in NEVER_SUMMED]
        clear = phrases.clearest(known, 1)
        if len(known) == 1 or clear:
            rows = clear or known.to_dict("records")
            return " ".join(self._observed(row, keys) for row in rows) + caveat
        return (
            f"None of the {len(known):,} groups had clearly more or fewer cases than expected: "
            f"every {self.confidence} includes 1.{caveat}"
        )

    def _observed(self, row: Row, keys: list[str]) -> str:
        verdict = "more than" if row["lower"] > 1 else "fewer than"
        verdict = verdict if row["lower"] > 1 or row["upper"] < 1 else "compatible with"
        expected = row["expected"]
        text = wording.coarse_number(expected, 3) if self.is_rounded else wording.number(expected)
        return (
            f"The {counted(row['observed'], 'case')}{phrases.of_outcome(row)}"
            f"{self.whom(row, keys)} {'was' if row['observed'] == 1 else 'were'} {verdict} the "
            f"{text} expected, a standardised incidence ratio of {self.stated(row)}."
        )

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
