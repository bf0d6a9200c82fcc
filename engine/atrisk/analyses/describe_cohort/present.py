"""A cohort's description in the report. It has no figure."""

from collections.abc import Iterator
from typing import Any, ClassVar

import pandas as pd

from atrisk.analyses.describe_cohort.estimate import EVERYONE
from atrisk.errors import counted
from atrisk.presentation import phrases, wording
from atrisk.presentation.phrases import Row
from atrisk.presentation.presenter import NO_ESTIMATE, BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, number, varying
from atrisk.stats.grouping import NEVER_SUMMED, groups

_MOST_GROUPS = 3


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
        """The size of each group, or of the largest, for the outcome with the most events."""
        table = self.parts[""][self.parts[""]["factor"] == EVERYONE]
        known = table.dropna(subset=["events", "person_years"])
        if known.empty:
            return NO_ESTIMATE
        series = [key for key in NEVER_SUMMED if key in known]
        _, rows = max(
            groups(known, series),
            key=lambda own: (own[1]["persons"].notna().any(), own[1]["events"].sum()),
        )
        keys = [key for key in varying(table, keys_of(table, self.counts)) if key not in series]
        largest = rows.nlargest(_MOST_GROUPS, "person_years").sort_index().to_dict("records")
        text = " ".join(self._size(row, keys) for row in largest)
        if len(rows) > len(largest):
            text += f" These are the largest of {len(rows):,} groups."
        if varying(table, [key for key in series if key == "definition"]):
            text += f" This is under {phrases.definition(largest[0]['definition'])}."
        return text

    def _size(self, row: Row, keys: list[str]) -> str:
        about = "about " if self.is_rounded else ""
        time = f"{about}{number(row['person_years'], 0)} person-years"
        cases = f"{counted(row['events'], 'case')}{phrases.of_outcome(row)}"
        if pd.isna(row["persons"]):
            text = f"there were {cases} in {time}."
        else:
            persons = f"{about}{counted(row['persons'], 'person was', 'persons were')}"
            text = f"{persons} followed for {time}, with {cases}."
        whom = self.whom(row, keys).strip()
        return wording.sentence(f"{whom}, {text}" if whom else text)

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
