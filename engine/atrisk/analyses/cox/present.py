"""Cox models and survival curves in the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import pandas as pd

from atrisk.analyses.cox.counts import DEFAULT_TIME_SCALE
from atrisk.analyses.shared.model_presenter import ModelPresenter
from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import factors, heading
from atrisk.stats.estimates import LIMITS
from atrisk.stats.ratios import OBSERVED


class Presenter(ModelPresenter):
    quantity = "Hazard ratio"
    counts = ("at_risk",)
    words: ClassVar = {
        "log_rank": "Log-rank",
        "minus_2_log_likelihood": f"{wording.MINUS}2 log-likelihood",
    }

    def methods(self) -> Iterator[str]:
        options, is_life_table = self.options, self.options["cohort"] == "life_table"
        scale = "age" if is_life_table else options["time_scale"] or DEFAULT_TIME_SCALE
        clock = f"{heading(scale).lower()} as the time scale"
        if not self.has_model:
            yield f"Kaplan-Meier and Aalen-Johansen curves were estimated{self.by}, with {clock}."
            return
        yield (
            f"Cox models of {self.terms} were fitted{self.by}, with {clock}, "
            f"{heading(options['ties'])}'s method for ties and a {self.interval}."
        )
        if options["strata"]:
            yield f"They were stratified by {factors(options['strata'])}."
        yield "Proportional hazards were checked by a score test [@grambsch_therneau]."
        yield from self.curve_methods()
        if not is_life_table:
            yield (
                "The curves are unadjusted Kaplan-Meier and Aalen-Johansen estimates, the latter "
                "with death as a competing risk. Someone whose level changes moves to its curve."
            )
        else:
            is_whole = options["radix"] == "population"
            size = "the population" if is_whole else "the observed events allow"
            yield f"The cohort is a life table's, as large as {size}."

        if options["against_whole"]:
            yield "Ratios to the whole population have robust limits, which allow for the overlap."

    @property
    def has_model(self) -> bool:
        return bool(self.options["factors"] or self.options["formula"])

    def title(self) -> str:
        return super().title() if self.has_model else f"Time to the outcome{self.by}"

    def finding(self) -> str:
        sentences = [super().finding()] if self.has_model else []
        if len(times := self.parts.get("times", pd.DataFrame())):
            last = times["time"].max()
            rows = times[(times["time"] == last) & (times["measure"] == "cumulative_incidence")]
            what = f"Cumulative incidence at {last:g} years, %"
            if not sentences or rows["estimate"].notna().any():
                sentences.append(self.extremes(rows.drop(columns=["at_risk", "events"]), what, 100))
        if sentences:
            return " ".join(sentences)
        if self.is_rounded:
            return "Disclosure control withholds the curves."
        return self.extremes(self.parts["medians"], "Median time to the outcome, years")

    def whom(self, row: Mapping[str, Any], keys: Sequence[str]) -> str:
        """The curve of "sex male" is said to be "in men"."""
        if "group" not in keys or not (levels := dict(self.levels_in(str(row["group"])))):
            return super().whom(row, keys)
        others = super().whom(row, [key for key in keys if key != "group"])
        return others + phrases.group(levels, list(levels), self.level_of)

    def label(self, part: str, key: str, value: Any) -> str:
        if (part, key, value) == ("tests", "term", ""):
            return "All terms"
        return super().label(part, "site" if (part, key) == ("sites", "against") else key, value)

    def tables(self) -> Iterator[Table]:
        main = self.parts[""]
        if self.has_model:
            yield self.ratio_table()
        else:
            yield Table("", "Events and follow-up", rows=main[[*self.groups, *OBSERVED]])
        yield Table("tests", "Tests")
        yield Table("joint", "Each combination of levels against the baselines")
        yield Table("whole", "Each group against the whole population")
        yield Table("sites", "Each site against another")
        yield Table("times", "The curves at chosen times, in years", "Estimate, %", 100)
        yield Table("differences", "Differences between the curves", "Percentage points", 100)
        yield Table("medians", "Median time to the outcome", "Years")

    def figures(self) -> Iterator[Sketch]:
        if self.has_model:
            yield from super().figures()
        if len(self.parts["curves"]):
            yield from self._curves(
                self._with_groups_in_words(self.parts["curves"]), [*self.groups, "group"]
            )

    def _with_groups_in_words(self, curves: pd.DataFrame) -> pd.DataFrame:
        words = {name: self.label("curves", "group", name) for name in curves["group"].unique()}
        is_distinct = len(set(words.values())) == len(words)
        return curves.assign(group=curves["group"].map(words)) if is_distinct else curves

    def _curves(self, curves: pd.DataFrame, keys: list[str]) -> Iterator[Sketch]:
        is_life_table = self.options["cohort"] == "life_table"
        is_age = is_life_table or self.options["time_scale"] == "age"
        x = ("time", "Age, years" if is_age else "Years since entry")
        if is_life_table:
            # A row holds the state at the end of the band that starts at `time`.
            starts = sorted(set(curves["time"]))
            ends = [*starts[1:], starts[-1] + (starts[-1] - starts[-2] if len(starts) > 1 else 5)]
            curves = curves.assign(
                start=starts[0], time=curves["time"].map(dict(zip(starts, ends, strict=True)))
            )
        else:
            curves = curves.assign(time=curves["time"] / 365.25)
            curves = curves.assign(start=curves["time"] if is_age else 0.0)
        for measure, what, opening in (
            ("survival", "Free of the outcome, %", 1.0),
            ("cumulative_incidence", "Cumulative incidence, %", 0.0),
        ):
            own = curves[curves["measure"] == measure]
            first = own.drop_duplicates(keys)
            first = first.assign(time=first["start"] - 1e-9, **dict.fromkeys(LIMITS, opening))
            own = pd.concat([first, own], ignore_index=True)
            own = own.assign(**{name: 100 * own[name] for name in LIMITS})
            method = "Kaplan-Meier" if opening else "Aalen-Johansen"
            method = "life-table" if is_life_table else method
            caption = f"{what.removesuffix(', %')}: {method} estimates."
            caption += f" Any shading shows the {self.confidence}."
            scale = Scale(what, is_from_zero=not opening)
            if opening or not is_life_table:
                yield sketches.lines(measure, caption, own, keys, x, scale, ["group"], is_step=True)
