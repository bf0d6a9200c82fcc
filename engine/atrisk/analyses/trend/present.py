"""Trends in the report."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.phrases import Row
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import NO_ESTIMATE, Table
from atrisk.presentation.sketches import Sketch
from atrisk.stats.grouping import NEVER_SUMMED


class Presenter(RatePresenter):
    words: ClassVar[Mapping[str, str]] = {"apc": "Segment", "aapc": "Average"}

    def methods(self) -> Iterator[str]:
        yield from super().methods()
        options = self.options
        if options["fit"] == "counts":
            yield (
                "The annual percent change came from a Poisson model of the counts, with age as a "
                f"factor and the year as a line. Its {self.confidence} is Wald's."
            )
        else:
            yield from self._least_squares()
        if options["skip"]:
            yield f"The fit left out {wording.series(map(str, options['skip']))}."

    def _least_squares(self) -> Iterator[str]:
        options, number = self.options, self.options["joinpoints"]
        weights = "equal weights" if options["weights"] == "equal" else "inverse-variance weights"
        limits = "the t distribution" if options["interval"] == "t" else "the normal distribution"
        yield (
            f"The annual percent change came from lines through the log rates, with {weights}, "
            f"and its {self.confidence} from {limits}."
        )
        if number != 0 and options["max_joinpoints"] != 0:
            chosen = "chosen by the weighted BIC" if number == "chosen" else f"set at {number}"
            yield (
                f"Joinpoints were placed by a search of all observed years, and their number was "
                f"{chosen}. The average change weighs the segments by their lengths. Intervals "
                "ignore the search, and so differ from the resampled ones of NCI's Joinpoint "
                "[@joinpoint]."
            )

    def title(self) -> str:
        return f"Trends in {self.name}s{self.by}{self.coverage()}"

    def finding(self) -> str:
        table = self.parts[""]
        known, caveat = self.quotable(table[table["measure"] == "aapc"])
        if known.empty:
            return NO_ESTIMATE
        everywhere = wording.keys_of(table)[:-3]
        keys = [key for key in wording.varying(table, everywhere) if key not in NEVER_SUMMED]
        rising, falling = (int(own.sum()) for own in (known["lower"] > 0, known["upper"] < 0))
        texts = [
            self._change(row, keys)
            for row in phrases.clearest(known, 0) or known.head(1).to_dict("records")
        ]
        if len(known) > 1:
            texts.append(f"Of {len(known):,} series, {rising:,} clearly rose and {falling:,} fell.")
        return " ".join(texts) + caveat

    def _change(self, row: Row, keys: list[str]) -> str:
        verbs = {"higher": "rose", "lower": "fell"}
        verb = verbs.get(phrases.direction(row, 0), "showed no clear trend")
        return (
            f"The {self.name}{phrases.of_outcome(row)}{self.whom(row, keys)} {verb} from "
            f"{row['from_year']} to {row['to_year']}: the average change was "
            f"{self.stated(row, unit='% a year')}."
        )

    def tables(self) -> Iterator[Table]:
        # Without joinpoints, the one segment only repeats the average.
        table = self.parts[""]
        rows = table.drop_duplicates(
            [k for k in wording.keys_of(table) if k != "measure"], keep="last"
        )
        yield Table("", f"Annual percent change{self.coverage()}", "Change, %", rows=rows)

    def decimals(self, row: Mapping[str, Any]) -> int:
        return 1

    def figures(self) -> Iterator[Sketch]:
        table = self.parts["fitted"].rename(columns={"fitted": "line"})
        caption = f"{self.quantity}{self.coverage()}. Points are observed, and lines fitted."
        axis, scale = ("period", "Year"), Scale(self.quantity, is_log=True)
        yield sketches.lines("", caption, table, wording.keys_of(table), axis, scale)
