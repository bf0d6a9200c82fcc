"""Patient survival in the report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import pandas as pd

from atrisk.analyses.shared.months import months_in
from atrisk.analyses.shared.patient_methods import file_named, life_table_methods, patient_methods
from atrisk.analyses.survival import figure
from atrisk.analyses.survival.counts import RELATIVE
from atrisk.analyses.survival.disclose import COUNTS
from atrisk.labels.metadata import Metadata
from atrisk.presentation import sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import keys_of, sentence, series, varying
from atrisk.stats.estimates import LIMITS, Analysed

_NAMES = {
    "pohar_perme": "net survival",
    "ederer2": "relative survival",
    "observed": "observed survival",
    "cause_specific": "cause-specific survival",
}
_AUTHORS = {"pohar_perme": " (Pohar Perme)", "ederer2": " (Ederer II)"}
_USUAL_YEARS = 5
_MOST_LONG_ROWS = 18


def _years(time: float) -> str:
    return f"{time:.3g} year{'' if time == 1 else 's'}"


class Presenter(BasePresenter):
    counts = COUNTS
    words: ClassVar = {"expected": "From the life table", "recorded": "As recorded"}

    def __init__(self, analysis: Analysed, metadata: Metadata) -> None:
        super().__init__(analysis, analysis.metadata or metadata)
        self.estimators = self.options["estimator"]
        self.quantity = self._named(
            _NAMES[self.estimators[0]] if len(self.estimators) == 1 else "survival"
        )

    def _named(self, what: str) -> str:
        what = what if self.options["standard"] is None else f"age-standardised {what}"
        given = self.options["given"]
        return sentence(f"{what} of those alive at {_years(given)}, %" if given else f"{what}, %")

    def methods(self) -> Iterator[str]:
        options = self.options
        yield from patient_methods(options, self.metadata)
        names = series(
            _NAMES[n] + (f"{_AUTHORS[n]} [@{n}]" if n in _AUTHORS else "") for n in self.estimators
        )
        yield f"Monthly hazards gave {names}{self.by}, with a {self.confidence}."
        if set(self.estimators) & set(RELATIVE):
            yield life_table_methods(options)
        if "cause_specific" in self.estimators:
            cause = wording.level("site", options["cause"]).lower() if options["cause"] else None
            yield f"A death was from the cancer if its cause was {cause or 'the same site'}."
        if options["given"]:
            yield f"Survival was conditional on having lived {_years(options['given'])}."
        if options["standard"] is not None:
            yield self._standard()
        yield f"No estimate is given where fewer than {options['min_at_risk']} were at risk."

    def _standard(self) -> str:
        used = [name for name in self.parts["weights"]["standard"].unique() if name]
        which = series(sorted(name.replace("icss", "ICSS ") for name in used))
        own = f"the study's standard{file_named(self.options['standard'])}"
        which = f"{which} [@icss]" if isinstance(self.options["standard"], str) and which else own
        how = "as a weighted mean of the age groups' estimates"
        if self.options["weighting"] == "brenner":
            how = "by Brenner's weights for each patient"
        ages = ", ".join(map(str, self.metadata.age_bands))
        return f"It was standardised to {which}, {how}, with groups from ages {ages}."

    def label(self, part: str, key: str, value: Any) -> str:
        if key == "estimator":
            return sentence(_NAMES[value].removesuffix(" survival")) + _AUTHORS.get(value, "")
        return _years(value) if key == "time" else super().label(part, key, value)

    def decimals(self, row: Mapping[str, Any]) -> int:
        return 1

    def _usual(self) -> tuple[pd.DataFrame, float]:
        """The first estimator's rows at five years, or else at the nearest time with estimates."""
        table = self.parts[""]
        table = table[table["estimator"] == self.estimators[0]]
        times = table["time"][table["estimate"].notna()]
        time = min(times, key=lambda own: abs(own - _USUAL_YEARS), default=_USUAL_YEARS)
        return table[table["time"] == time], time

    def _usual_name(self, time: float) -> str:
        return self._named(f"{_NAMES[self.estimators[0]]} at {_years(time)}")

    def finding(self) -> str:
        table, time = self._usual()
        what, known = self._usual_name(time), table[table["estimate"].notna()]
        if "period" in known and known["period"].nunique() > 1:
            last = known["period"].max()
            table, when = table[table["period"] == last], self.label("", "period", last)
            what = f"{what.removesuffix(', %')} after a diagnosis in {when}, %"
        return self.extremes(table, what, 100)

    def tables(self) -> Iterator[Table]:
        main = self.parts[""]
        main = main.drop(columns=[] if len(self.estimators) > 1 else ["estimator"])
        title = self.quantity.removesuffix(", %")
        if len(main) <= _MOST_LONG_ROWS:
            yield Table("", title, multiplier=100, rows=main)
        else:
            rows = main.rename(columns={"patients": "cases"})
            yield Table("", title, "", 100, rows, across="time", has_shared_counts=True)
        what = "Crude probability of death"
        yield Table("probabilities", what, f"{what}, %", 100, across="time")

    def figures(self) -> Iterator[Sketch]:
        yield self._curves()
        table, time = self._usual()
        table, what = (
            _percent(table.drop(columns=[*COUNTS, "time"], errors="ignore")),
            self._usual_name(time),
        )
        if {"site", "period"} & set(varying(table, keys_of(table))):
            caption = what.removesuffix(", %")
            first = ["sex", *self.options["by"]]
            yield sketches.over_time(
                "compared", caption, table, Scale(what), first, self.confidence
            )

    def _curves(self) -> Sketch:
        table, given = self.parts["" if self.is_rounded else "curves"], self.options["given"]
        keys = [key for key in keys_of(table, COUNTS) if key != "time"]
        start = table.drop_duplicates(keys).assign(
            time=months_in(given) / 12, **dict.fromkeys(LIMITS, 1.0)
        )
        if self.is_rounded:
            start = start.assign(at_risk=pd.NA if self.options["window"] else start["patients"])
        has_any = table.groupby(keys, dropna=False, sort=False)["estimate"].count().to_numpy() > 0
        table = _percent(pd.concat([start[has_any], table], ignore_index=True))
        for key in {"age", "period", "estimator"} & set(keys):
            table[key] = table[key].map(partial(self.label, "", key))
        table = table.rename(columns={"estimator": "measure"})
        keys = ["measure" if key == "estimator" else key for key in keys]
        caption = (
            f"{self.quantity.removesuffix(', %')} by time since diagnosis. Shading shows the "
            f"{self.confidence}. Beneath are the patients at risk in the month up to each time, "
            "or in the first month."
        )
        # Lines of one colour share a row of numbers at risk, so only estimators differ by dash.
        own = [key for key in varying(table, keys) if key != "measure"]
        colour = next(
            ([k] for k in reversed(own) if k != "site" and table[k].nunique(dropna=False) <= 8), []
        )
        table = table.assign(
            x=table["time"].astype(float),
            colour=sketches.labels(table, colour),
            dash=sketches.labels(table, varying(table, ["measure"])),
            panel=sketches.labels(table, [key for key in own if key not in colour]),
        )
        draw = partial(figure.curves, label=self.quantity, is_sparse=self.is_rounded)
        return Sketch("", caption, table, draw, 12)


def _percent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: 100 * table[name] for name in LIMITS})
