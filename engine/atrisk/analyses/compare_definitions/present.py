"""Comparisons of definitions in the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import NO_ESTIMATE, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, varying
from atrisk.spec.sections import PERSON_GROUPS
from atrisk.stats.grouping import NEVER_SUMMED

_COUNTING = {
    "aggregate": "Counting with the aggregate population",
    "all_tumours": "Counting every tumour",
    "first_ever": "Counting only first cancers",
    "first_except_nmsc": "Counting only first cancers, non-melanoma skin cancer aside,",
}


class Presenter(RatePresenter):
    @property
    def reference(self) -> str:
        return wording.in_sentence(wording.level("definition", self.options["reference"]))

    def methods(self) -> Iterator[str]:
        yield from super().methods()
        if self.has_limits:
            yield (
                "Definitions share cases and time, so the intervals of their differences and "
                f"ratios came from a jackknife over {PERSON_GROUPS} random groups of persons."
            )
        else:
            yield "Differences and ratios have no intervals, since definitions share most cases."

    @property
    def has_limits(self) -> bool:
        return bool(self.parts[""]["lower"].notna().any())

    def title(self) -> str:
        return f"Definitions of the population compared: {self.name}s{self.by}"

    def finding(self) -> str:
        """For each definition, its largest fall and its largest rise in the rate."""
        table = self.parts[""]
        ratios, differences = (
            table[table["measure"] == measure].reset_index(drop=True)
            for measure in ("ratio", "difference")
        )
        ratios = ratios.assign(change=differences["estimate"]).dropna(subset=["estimate", "change"])
        if ratios.empty:
            return NO_ESTIMATE
        keys = [k for k in varying(table, keys_of(table)) if k not in (*NEVER_SUMMED, "measure")]
        text = " ".join(
            self._effect(name, rows, keys) for name, rows in ratios.groupby("definition")
        )
        text += f" All are against {phrases.definition(self.options['reference'])}."
        if len(ratios) > ratios["definition"].nunique():
            text += " Those quoted are the largest absolute changes each way."
        if ratios["lower"].isna().all():
            text += " They describe these data, and have no intervals."
        return text

    def _effect(self, definition: str, rows: pd.DataFrame, keys: list[str]) -> str:
        subject = _COUNTING.get(definition) or f"Counting under {phrases.definition(definition)}"
        has_limits = rows["lower"].notna().any()
        clear = rows[phrases.excludes(rows, 1)] if has_limits else rows
        clauses: list[str] = []
        for verb, own in (("lowers", -clear["change"]), ("raises", clear["change"])):
            if (own > 0).any():
                row = clear.loc[own.idxmax()].to_dict()
                what = "that" if clauses and phrases.of_outcome(row) else f"the {self.name}"
                ratio = f", a ratio of {self.stated(row)}" if has_limits else ""
                clauses.append(
                    f"{verb} {what}{phrases.of_outcome(row)}{self.whom(row, keys)} by "
                    f"{phrases.percent_change(row['estimate'])}{ratio}"
                )
        if clauses:
            return f"{subject} {(', and ' if has_limits else ' and ').join(clauses)}."
        unclear = f" clearly: every {self.confidence} includes no change" if has_limits else ""
        return f"{subject} changes no rate{unclear}."

    def tables(self) -> Iterator[Table]:
        title = f"Difference from and ratio to the {self.reference} {self.quantity.lower()}"
        yield Table("", title + self.coverage(), "Estimate", across="definition")

    def decimals(self, row: Mapping[str, Any]) -> int:
        return 3 if row["measure"] == "ratio" else 2

    def figures(self) -> Iterator[Sketch]:
        scales = {
            "difference": Scale(f"Difference in {self.quantity.lower()}", null=0),
            "ratio": Scale("Rate ratio", is_log=True, null=1),
        }
        limits = self.confidence if self.has_limits else ""
        for measure, scale in scales.items():
            title = f"{scale.label}{self.coverage()}: each against {self.reference}"
            rows = self.parts[""][self.parts[""]["measure"] == measure]
            yield sketches.over_time(measure, title, rows, scale, ["definition"], limits)
