"""Loads the files of `sql/` and fits them to a study's factors and to the tables it has."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import takewhile

from sqlglot import exp

from atrisk.compiler import rewrites
from atrisk.plan import Plan, Step, parse_step, step_tables
from atrisk.spec.sources import ROLES

# Costly, and read more than once.
STORED = frozenset(
    """accrued_days arrivals birthdays calendar cells code_definitions code_sites codes
    diagnosis_counts earliest_stops event_counts exposure_spells impossible_persons
    ineligible_totals input_diagnoses input_persons input_residence limiting_spells lookback losses
    mean_population movers moves never_resident patient_follow_up placed_tumours pools
    population_gaps population_time singled_out site_tumours stay_totals stays stopped_time
    stopping_codes unlinked_diagnoses""".split()  # noqa: SIM905
)
# The relations that Python supplies to some studies only.
_SUPPLIED = (
    *(f"input_{role}" for role in (*ROLES, "cells", "subjects")),
    *("sites", "site_codes", "site_behaviours", "site_morphologies", "morphology_codes"),
    *("entry_age_bands", "index_sites", "since_entry_bands", "unexposed", "time_scales"),
    "outcome_dates",
)
# These name and order the factors as the study does.
_RESULTS = ("cells", "risk_sets", "case_sums", "unknown_ages")


@dataclass(frozen=True)
class Factors:
    names: Sequence[str]
    exposures: Sequence[str] = ()
    varying: Sequence[str] = ()
    """Those that change during follow-up: the exposures, and time since entry."""

    @property
    def fixed(self) -> list[str]:
        return [name for name in self.names if name != "sex" and name not in self.varying]


@cache
def read_folder(name: str) -> dict[str, tuple[str, str]]:
    """The opening comment and the SQL of each file in a folder of `sql/`."""
    folder = files("atrisk.sql").joinpath(name) if name else files("atrisk.sql")
    texts = {}
    for file in sorted(folder.iterdir(), key=lambda file: file.name):
        if file.name.endswith(".sql"):
            lines = file.read_text(encoding="utf-8").splitlines()
            header = list(takewhile(lambda line: line.startswith("--"), lines))
            comment = "\n".join(line.removeprefix("--").strip() for line in header)
            texts[file.name.removesuffix(".sql")] = (comment, "\n".join(lines[len(header) :]))
    return texts


@cache
def _rule(name: str, comment: str, sql: str) -> Step:
    query = parse_step(sql)
    for clause in query.find_all(exp.Where, exp.Having, exp.Join):
        clause.meta["is_rule"] = not clause.find_ancestor(exp.Exists)
    return Step(name, query, comment, name in STORED)


def _is_optional(name: str) -> bool:
    """Whether some studies have this relation, so that its absence is no misspelling."""
    folders = [path.name for path in files("atrisk.sql").iterdir() if path.is_dir()]
    known = {*_SUPPLIED, *(step for folder in ("", *folders) for step in read_folder(folder))}
    step, _, folder = name.partition("_before_")
    return step in known and folder in ("", *folders)


class Rules:
    """Adds steps to a plan that already has its inputs and parameters.

    A branch of a UNION that reads a relation which this study lacks is left out, and so is a step
    with nothing left. A relation that no study has is an error.
    """

    def __init__(self, plan: Plan, factors: Factors, lacking: Collection[str] = ()) -> None:
        self.plan, self.factors = plan, factors
        self._files = dict(read_folder(""))
        self._lacking = set(lacking)
        self._after_cutting: set[str] = set()

    def apply(self, folder: str) -> None:
        """Let a folder's files replace the steps of their names.

        A file may read the step that it replaces, or any other as it was until now, as
        `<step>_before_<folder>`.
        """
        own, suffix = read_folder(folder), f"_before_{folder}"
        reads = {name for step in own for name in _rule(step, *own[step]).reads}
        earlier = sorted(name.removesuffix(suffix) for name in reads if name.endswith(suffix))
        self.add(earlier)
        for name in earlier:
            self._rename(name, name + suffix)
        for name in own:
            self.plan.steps.pop(name, None)
        self._files.update(own)
        if earlier:
            self.add(own)

    def add(self, names: Iterable[str] | None = None) -> None:
        """Add these steps, or else all, with those that they read."""
        for name in list(self._files if names is None else names):
            if name in self.plan.steps or name in self._lacking:
                continue
            rule = _rule(name, *self._files[name]) if name in self._files else None
            if rule is None and not _is_optional(name):
                raise LookupError(f"sql/ has no step {name!r}, and no study supplies such a table")
            self.add(rule.reads if rule else ())
            query = rule and rewrites.without(rule.query.copy(), self._lacking)
            if rule and query:
                self.plan.add(replace(rule, query=self._fitted(rule, query)))
            else:
                self._lacking.add(name)

    def _fitted(self, rule: Step, query: exp.Query) -> exp.Query:
        factors = self.factors
        if any(name == "followed_stays" or name in self._after_cutting for name in rule.reads):
            self._after_cutting.add(rule.name)
        varying = factors.varying if rule.name in self._after_cutting else ()
        if rule.name in _RESULTS:
            rewrites.name_factors(query, factors.names)
        groups = {"stratum": [*factors.fixed, *varying], "fixed": factors.fixed}
        rewrites.expand(query, groups | {"varying": factors.varying, "exposure": factors.exposures})
        rewrites.spell_out_stars(query, self.plan)
        rewrites.inline_settings(query, self.plan.steps["study"].query)
        return query

    def _rename(self, old: str, new: str) -> None:
        if old not in self.plan.steps:
            return
        step = self.plan.steps.pop(old)
        # Of a table's successive forms, only the first and the last are worth keeping.
        self.plan.add(replace(step, name=new, is_stored=step.is_stored and not step.reads))
        for reader in [step for step in self.plan.steps.values() if old in step.reads]:
            query = reader.query.copy()
            for table in step_tables(query):
                if table.name == old:
                    table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
                    table.set("this", exp.to_identifier(new))
            self.plan.add(replace(reader, query=query))
