"""For each kind of analysis: the counts that its rows would give away, and so what can be shown.

A rule is a generator. It first yields the counts that it would like released, and is resumed once
those of all analyses have been decided. It then yields what can be shown of each of its tables.
A kind with no rule, and a table that its rule does not mention, are withheld.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from atrisk.analyses import unknown_ages
from atrisk.analyses.results import Analysed
from atrisk.disclosure.ledger import Ledger
from atrisk.disclosure.sources import NOTHING, Sources, is_cumulative, labelled
from atrisk.spec.section import listed
from atrisk.stats.terms import terms_of

# An estimate and its two limits are three equations, and its count a fourth.
_FEWEST_UNKNOWNS = 5


@dataclass(frozen=True)
class Shown:
    """The rows of a table whose values can be shown, and the columns that differ from that."""

    rows: np.ndarray
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass
class Audit:
    sources: Sources
    ledgers: Mapping[str, Ledger]
    has_deaths: bool
    has_blends: bool = False
    """An estimate that weighs several counts together is shown, so finer counts must not be."""

    def keys(self, analysis: Analysed, *more: str) -> list[str]:
        """The columns of the cells that identify a group of the analysis."""
        named = ["site", "definition", *listed(analysis.options.get("by", [])), *more]
        return [key for key in dict.fromkeys(named) if key in self.sources.keys]

    def total(self, rows: np.ndarray) -> float:
        return next(iter(self.ledgers.values())).total(rows)

    def verified(self, sets: Sequence[np.ndarray], counts: pd.Series) -> list[np.ndarray]:
        """A count that is not the sum of its cells came from elsewhere, and cannot be audited."""
        pairs = zip(sets, counts, strict=True)
        return [rows if self.total(rows) == count else NOTHING for rows, count in pairs]

    def known(self, sets: Sequence[np.ndarray]) -> np.ndarray:
        ledgers = self.ledgers.values()
        return _flags([len(s) > 0 and all(own.is_known(s) for own in ledgers) for s in sets])

    def are_safe(self, sets: Sequence[np.ndarray]) -> bool:
        return all(ledger.is_safe(rows) for rows in sets for ledger in self.ledgers.values())

    def blends(self, sets: Sequence[np.ndarray], over: Sequence[str]) -> np.ndarray:
        """Whether an estimate that weighs each set's strata can be shown: if no stratum's count
        is unsafe, or too many are unknown to be solved for."""
        found = self.known(sets)
        for n in np.flatnonzero(found).tolist():
            strata = self.sources.split(sets[n], [key for key in over if key in self.sources.keys])
            unknown = int((~self.known(strata)).sum())
            found[n] = unknown >= _FEWEST_UNKNOWNS or self.are_safe(strata)
            self.has_blends |= bool(found[n] and unknown)
        return found


Rule = Iterator[Any]


def _flags(values: Sequence[Any]) -> np.ndarray:
    return np.array(values, dtype=bool)


def _all_of(
    table: pd.DataFrame, main: pd.DataFrame, shown: np.ndarray, keys: Sequence[str]
) -> np.ndarray:
    """For each row of `table`, whether every row of `main` with the same levels is shown."""
    keys = [key for key in keys if key in table]
    levels = labelled(main, keys)
    whole = set(levels) - {row for row, flag in zip(levels, shown, strict=True) if not flag}
    return _flags([row in whole for row in labelled(table, keys)])


def _rate_sets(audit: Audit, analysis: Analysed, table: pd.DataFrame) -> list[np.ndarray]:
    keys = audit.keys(analysis, *["age"] * ("age" in table))
    return audit.sources.of_rates(table, keys, analysis.options)


def _rates_shown(audit: Audit, analysis: Analysed, sets: Sequence[np.ndarray]) -> np.ndarray:
    is_weighted = analysis.options.get("standard") is not None or is_cumulative(analysis.options)
    return audit.blends(sets, ["age"]) if is_weighted else audit.known(sets)


def _rates(audit: Audit, analysis: Analysed) -> Rule:
    main = analysis.parts[""]
    sets = audit.verified(_rate_sets(audit, analysis, main), main["events"])
    yield sets
    counts = dict.fromkeys(["events", "person_years"], audit.known(sets))
    # A corrected rate, beside its events, would tell how many are of unknown age.
    is_corrected = main["note"].str.contains(unknown_ages.NOTE).to_numpy(bool)
    yield {"": Shown(_rates_shown(audit, analysis, sets) & ~is_corrected, counts)}


def _compare_definitions(audit: Audit, analysis: Analysed) -> Rule:
    main = analysis.parts[""]
    reference = main.assign(definition=analysis.options.get("reference", "site_specific"))
    base, own = (_rate_sets(audit, analysis, table) for table in (reference, main))
    yield [*base, *own]
    yield {"": Shown(_rates_shown(audit, analysis, base) & _rates_shown(audit, analysis, own))}


def _sir(audit: Audit, analysis: Analysed) -> Rule:
    main, tests, keys = analysis.parts[""], analysis.parts["tests"], audit.keys(analysis)
    sets = audit.verified(audit.sources.matching(main, keys), main["observed"])
    # Against one of the study's own definitions, what is expected tells that definition's count.
    sides = main.assign(definition=main["reference"]) if "reference" in main else main
    bases = audit.sources.matching(sides, keys)
    yield [*sets, *bases]
    shown = audit.known(sets) & (audit.known(bases) | _flags([not len(rows) for rows in bases]))
    # The last factor is the one tested across.
    tested = Shown(_all_of(tests, main, shown, keys[:-1]))
    yield {"": Shown(shown), "excess": Shown(shown), "tests": tested}


def _describe_cases(audit: Audit, analysis: Analysed) -> Rule:
    main, tests = analysis.parts[""], analysis.parts["tests"]
    sets = audit.verified(audit.sources.matching(main, audit.keys(analysis)), main["cases"])
    yield sets
    shown = audit.known(sets) & (main["unknown_ages"] == 0).to_numpy()
    series = ["site", "definition"]
    across = _all_of(tests, main, shown, ["definition"])
    yield {
        "": Shown(shown, {"share": _all_of(main, main, shown, series)}),
        "tests": Shown(_all_of(tests, main, shown, series) | across),
    }


def _life_table(audit: Audit, analysis: Analysed) -> Rule:
    main, risk, keys = analysis.parts[""], analysis.parts["risk"], audit.keys(analysis)
    bands = audit.verified(audit.sources.matching(main, [*keys, "age"]), main["events"])
    sums = main.groupby(keys, dropna=False)["events"].transform("sum")
    lives = audit.verified(audit.sources.matching(main, keys), sums)
    yield [*lives, *bands]
    shown = audit.known(bands)
    # Every other column carries other bands, other causes, or deaths that the cells do not hold.
    others = [key for key in keys if key != "site"]
    mortality = analysis.options.get("mortality")
    mortality = mortality if isinstance(mortality, str | None) else "table"
    has_deaths = mortality == "register" or (mortality is None and audit.has_deaths)
    whole = shown & (not has_deaths)
    is_first = (main["age"] == main["age"].min()).to_numpy()
    summed = audit.blends(
        [s if f else NOTHING for s, f in zip(lives, is_first, strict=True)], ["age"]
    )
    entire = _all_of(main, main, whole, others)
    columns = dict.fromkeys(["events", "person_years", "net"], shown)
    intervals = analysis.parts["intervals"]
    yield {
        "": Shown(entire, columns | {"expected_time": entire | summed}),
        "intervals": Shown(
            _all_of(intervals, main, whole, others)
            | _all_of(intervals, main, summed, [*keys, "age"])
            & (intervals["measure"] == "expected_time").to_numpy()
        ),
        "risk": Shown(_all_of(risk, main, whole, others)),
    }


def _model(audit: Audit, analysis: Analysed) -> Rule:
    """A log-linear model gives away the events at each level of each of its terms."""
    sources, options, keys = audit.sources, analysis.options, audit.keys(analysis)
    main = analysis.parts[""]
    models = main.drop_duplicates(keys) if keys else main.head(1)
    everyone = sources.matching(models, keys)
    factors = [key for key in sources.keys if key not in keys]
    terms = terms_of(listed(options.get("factors", [])), options.get("formula"), factors)
    strata = tuple(listed(options.get("strata", [])))
    used = {name for term in (*terms, strata) for name in term}
    needed = [used, used - {options.get("restricting")}]
    terms += [(n,) for key in ("candidates", "trend") for n in listed(options.get(key, []))]
    yield everyone

    def is_safe(rows: np.ndarray) -> bool:
        populations = [sources.complete(rows, names) for names in needed]
        return all(
            audit.are_safe(sources.split(own, term))
            for own in populations
            for term in (*terms, strata)
        )

    shown = audit.known(everyone) & _flags([is_safe(rows) for rows in everyone])
    audit.has_blends |= bool(shown.any())
    found = {
        part: Shown(_all_of(table, models, shown, keys))
        for part, table in analysis.parts.items()
        if part in ("", "tests", "steps", "joint", "contrasts", "avoided", "model")
    }
    if "model" in found:
        rows = found["model"].rows
        is_all = rows & (analysis.parts["model"]["events_left_out"] == 0).to_numpy()
        found["model"] = Shown(rows, dict.fromkeys(["events", "events_left_out"], is_all))
    yield found


def _interaction(audit: Audit, analysis: Analysed) -> Rule:
    risks, keys = analysis.parts["risks"], audit.keys(analysis)
    exposures, adjust = (listed(analysis.options.get(key, [])) for key in ("exposures", "adjust"))
    joint = [*keys, *exposures]
    sets = [audit.sources.complete(rows, adjust) for rows in audit.sources.matching(risks, joint)]
    sets = audit.verified(sets, risks["cases" if "cases" in risks else "events"])
    yield sets
    usable = audit.blends(sets, adjust)

    def with_baselines(table: pd.DataFrame, *changes: Sequence[str]) -> np.ndarray:
        """Whether each row is usable, and so are its like with these exposures at baseline."""
        shown = _all_of(table, risks, usable, joint)
        for names in changes if len(risks) else ():
            changed = table.assign(**{name: risks[name].iloc[0] for name in names})
            shown &= _all_of(changed, risks, usable, joint)
        return shown

    counts = dict.fromkeys(["cases", "controls", "events", "person_years"], audit.known(sets))
    corners = (exposures, exposures[:1], exposures[1:])
    yield {
        "risks": Shown(with_baselines(risks, exposures), counts),
        **{p: Shown(with_baselines(analysis.parts[p], *corners)) for p in ("", "excess")},
        **{
            p: Shown(_all_of(analysis.parts[p], risks, usable, keys))
            for p in ("effects", "attributable")
        },
    }


RULES: dict[str, Callable[[Audit, Analysed], Rule]] = {
    "rates": _rates,
    "compare_definitions": _compare_definitions,
    "sir": _sir,
    "describe_cases": _describe_cases,
    "life_table": _life_table,
    "poisson": _model,
    "cox": _model,
    "interaction": _interaction,
}
