"""What stops an analysis of survival once its patients are known, and what it warns of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from atrisk.analyses.shared.population_mortality import LifeTable
from atrisk.errors import Doubt, StudyError, counted
from atrisk.stats.grouping import described

# Few patients truly die on the day of diagnosis. Above this share, most were found at death.
_MOST_SAME_DAY = 0.02


@dataclass(frozen=True)
class Checks:
    table: LifeTable | None
    has_own_mortality: bool
    uses_causes: bool
    handles_same_day: bool
    """The study says which tumours were found at death, or leaves out zero survival."""

    def judge(self, rows: pd.DataFrame) -> None:
        """`rows` is the step `survival_checks`."""
        [found] = rows.to_dict("records")
        if pd.notna(found["gap_year"]) and (self.table or self.has_own_mortality):
            raise StudyError(self._gap(found))
        if found["disputed_causes"]:
            raise StudyError(
                f"column 'cause_of_death' gives different causes for "
                f"{counted(found['disputed_causes'], 'patient')}. Keep the underlying one, with "
                "`where`"
            )
        for doubt in self._doubts(found):
            doubt.warn()

    def _gap(self, found: Mapping[str, Any]) -> str:
        factors = self.table.factors if self.table else ["sex"]
        texts = found["gap_population"].split("|", len(factors) - 1)
        levels = {name: text or None for name, text in zip(factors, texts, strict=False)}
        cell = levels | {"age": int(found["gap_age"]), "year": int(found["gap_year"])}
        place = described(cell, list(cell))
        if self.table is None:
            return (
                f"the register has no time at risk for {place}, so its own deaths give no rate "
                "there. Name a life table as `mortality`, or start follow_up by the first diagnosis"
            )
        lacking = [
            n for n, level in levels.items() if level is None or (n, level) == ("sex", "unknown")
        ]
        advice = "Add it, or choose the patients with `diagnosed` or `where`"
        if lacking:
            advice = f"Leave out those of unknown {lacking[0]} with `where`, or add rates for them"
        return f"{self.table.name} has no rate for {place}, which a patient lives through. {advice}"

    def _doubts(self, found: Mapping[str, Any]) -> Iterator[Doubt]:
        if self.table and found["last_year"] > self.table.last_year:
            yield Doubt(
                "life_table_extended",
                f"Patients are followed into {found['last_year']}, but {self.table.name} ends in "
                f"{self.table.last_year}.",
                "Its last year's rates are used for the later years.",
            )
        if self.has_own_mortality and found["share_diagnosed"] > 0.5:
            yield Doubt(
                "patients_as_population",
                "Expected deaths come from the register's own, but most of its persons are "
                "patients.",
                "Net survival is then far too high. Name the population's life table as "
                "`mortality`.",
            )
        same_day = found["same_day_deaths"]
        if not self.handles_same_day and same_day > max(10, _MOST_SAME_DAY * found["patients"]):
            yield Doubt(
                "deaths_at_diagnosis",
                f"{counted(same_day, 'patient')} died on the day of diagnosis.",
                "They count as deaths. To leave out tumours found at death, give the diagnoses "
                "a column death_certificate_only or autopsy.",
                count=same_day,
            )
        if count := found["over_110"]:
            yield Doubt(
                "immortal_patients",
                f"Patients who are followed to age 110 or more: {count:,}.",
                "If their deaths were missed, survival is too high. Give them an exit_date.",
                count=count,
            )
        if self.uses_causes and (count := found["unknown_causes"]):
            yield Doubt(
                "unknown_cause",
                f"Column 'cause_of_death' is empty, or no code that can be matched, for {count:,} "
                f"of the {found['deaths']:,} patients who died.",
                "They count as deaths from other causes. Map words to 'cancer' and 'other' with "
                "`derive`.",
                column="cause_of_death",
                count=count,
            )
