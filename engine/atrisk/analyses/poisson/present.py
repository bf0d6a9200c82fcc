"""Poisson models in the report."""

from collections.abc import Iterator
from typing import Any

from atrisk.analyses.poisson.avoided import together
from atrisk.analyses.shared.model_presenter import ModelPresenter
from atrisk.presentation import phrases, sketches, vocabulary, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import Table
from atrisk.presentation.sketches import Sketch


class Presenter(ModelPresenter):
    quantity = "Rate ratio"
    counts = ("cells", "events_left_out")

    def methods(self) -> Iterator[str]:
        family = "Quasi-Poisson" if self.options["quasi"] else "Poisson"
        yield (
            f"{family} models of {self.terms} were fitted{self.by}, with log person-years as the "
            f"offset [@mellemgaard] and a {self.interval}."
        )
        yield from self.curve_methods()
        if self.options["select"]:
            yield f"Terms were dropped backwards while p > {self.options['significance']}."

    def tables(self) -> Iterator[Table]:
        yield self.ratio_table()
        yield Table("tests", "Tests")
        yield Table("model", "Final models")
        yield Table("steps", "Steps of the backward selection")
        yield Table("joint", "Each combination of levels against the baselines")
        yield Table("contrasts", "Contrasts")
        yield Table("groups", "Rates in the groups at highest and lowest risk", "Rate per 100,000")
        yield Table("avoided", "Cases avoided if everyone had the profile", "Estimate")

    def label(self, part: str, key: str, value: Any) -> str:
        if key == "formula":
            return str(value)
        if key == "site" and value == together(self.options["avoid_sites"]):
            names = map(phrases.outcome, self.options["avoid_sites"])
            return wording.sentence(f"{wording.series(names)} together")
        # In the part `groups`, `age` may be age at entry, whose bands are not the cells'.
        if key == "age":
            if len(self.metadata.age_bands) < 2:
                return wording.level("age_at_entry", value)
            is_ambiguous = bool(vocabulary.current().entry_ages)
            return wording.level(key, value) if is_ambiguous else self.level_of(key, value)
        return super().label(part, key, value)

    def figures(self) -> Iterator[Sketch]:
        yield from super().figures()
        if len(table := self.parts["groups"]):
            caption = (
                "Observed age-specific rates in the groups with the highest and the lowest fitted "
                f"risk. Shading shows the {self.confidence}."
            )
            scale = Scale("Rate per 100,000 person-years", is_log=True)
            table = table.assign(group=table["group"] + " risk")
            keys, x = [*self.groups, "group"], ("age", sketches.TIMES["age"])
            yield sketches.lines("groups", caption, table, keys, x, scale, ["group"])
