"""A cohort's description in the report. It has no figure."""

from collections.abc import Iterator
from typing import Any, ClassVar

import pandas as pd

from atrisk.analyses.describe_cohort.estimate import EVERYONE
from atrisk.presentation import phrases, wording
from atrisk.presentation.presenter import NO_ESTIMATE, BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, number, varying


class Presenter(BasePresenter):
    counts = ("persons",)
    percentages = ("share", "time_share")
    words: ClassVar = {
        "age_at_entry": "Age at entry",
        "follow_up": "Time at risk",
        "share": "Persons",
        "time_share": "Person-years",
    }

    def methods(self) -> Iterator[str]:
        yield f"Events and person-years were added up{self.by}, with crude rates and exact limits."
        if "summary" in self.parts:
            yield "Each person was counted once, at their levels on their first day at risk."

    def title(self) -> str:
        return f"The cohort{self.by}"

    def finding(self) -> str:
        table = self.parts[""][self.parts[""]["factor"] == EVERYONE]
        keys = [key for key in varying(table, keys_of(table, self.counts)) if key != "site"]
        known = table.dropna(subset=["events", "person_years"])
        if known.empty:
            return NO_ESTIMATE
        row = known.sort_values(["persons", "events"], ascending=False).iloc[0].to_dict()
        persons = "" if pd.isna(row["persons"]) else f"{number(row['persons'], 0)} persons, with "
        return (
            f"The {'largest ' * (len(table) > 1)}cohort{self.whom(row, keys)} had {persons}"
            f"{number(row['person_years'], 0)} person-years at risk and "
            f"{number(row['events'], 0)} cases{phrases.of_outcome(row)}."
        )

    def tables(self) -> Iterator[Table]:
        table = self.parts[""]
        if table["persons"].isna().all():
            table = table.drop(columns=["persons", "share"])
        if self.is_rounded:
            table = table.drop(columns=list(self.percentages), errors="ignore")
        rate = f"Rate per {self.options['per']:,.10g} person-years"
        yield Table("", "Persons, events and time at risk", rate, rows=table)
        yield Table("summary", "Age at entry and time at risk, in years")

    def label(self, part: str, key: str, value: Any) -> str:
        return wording.heading(value) if key == "factor" else super().label(part, key, value)

    def level_of(self, term: str, value: Any) -> str:
        if term == EVERYONE:
            return ""
        if term == "age" and (groups := self.options["age"]):
            return wording.band(int(value), groups, self.metadata.max_age)
        return super().level_of(term, value)

    def figures(self) -> Iterator[Sketch]:
        return iter(())
