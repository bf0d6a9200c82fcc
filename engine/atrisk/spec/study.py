"""A whole study as its file states it, and the checks that span its sections."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from atrisk import reference
from atrisk.errors import StudyError, suggestion
from atrisk.spec import links
from atrisk.spec.definitions import AGGREGATE, BUNDLED_DEFINITIONS, Definition
from atrisk.spec.linked import (
    COHORT,
    COHORTS,
    Condition,
    ConditionSite,
    Covariate,
    Exposure,
    Matching,
)
from atrisk.spec.output import Output
from atrisk.spec.section import Section
from atrisk.spec.sections import TIME_FACTORS, Analysis, Cells, FollowUp
from atrisk.spec.sites import Site, bundled_sites
from atrisk.spec.sources import Level, Register, Source, Subjects

# The keys of [register] that also apply to ready cells and to subjects.
_SHARED_KEYS = {"database", "table_schema", "exclude_impossible"}
_NEED_PERSONS = {"residence", "migrations", "deaths", "exposures"}


class Spec(Section):
    # pydantic's classes already have a method named `register`.
    tables: Register = Field(Register.model_validate({}), alias="register")
    follow_up: FollowUp = FollowUp()
    cells: Cells = Cells()
    subjects: Subjects | None = None
    sites: dict[str, Site] = {}
    definitions: dict[str, Definition] = {}
    conditions: dict[str, Condition] = {}
    covariates: dict[str, Covariate] = {}
    exposures: dict[str, Exposure] = {}
    matching: Matching | None = None
    analysis: list[Analysis] = []
    output: Output = Output()

    @property
    def is_ready_table(self) -> bool:
        return self.cells.source is not None

    @property
    def is_register(self) -> bool:
        return not self.is_ready_table and not self.subjects

    @property
    def sources(self) -> dict[str, Source]:
        """Every table that the study names, by its role."""
        if self.subjects:
            return {"subjects": self.subjects}
        if self.is_ready_table:
            return {"cells": self.cells}
        found = {role: value for role, value in self.tables if isinstance(value, Source)}
        for user in links.readers_of_records(self).values():
            found |= links.tables_of(self, user)
        spells = {name: own for name, own in self.exposures.items() if not own.condition}
        return found | {links.SPELLS + name.lower(): own for name, own in spells.items()}

    @property
    def site_names(self) -> list[str]:
        """The sites that get cells."""
        return _expanded(self.cells.sites)

    @property
    def index_sites(self) -> list[str]:
        """The sites whose first diagnosis starts follow-up (`entry_after`)."""
        return _expanded(self.follow_up.entry_after)

    @property
    def censoring_sites(self) -> list[str]:
        """The sites and conditions whose first diagnosis ends follow-up (`censor_at`)."""
        return _expanded(self.follow_up.censor_at)

    @property
    def recalled_sites(self) -> list[str]:
        """The sites, as opposed to conditions, that censor or make a covariate or an exposure."""
        named = [own.condition for own in self.covariates.values()]
        named += [*(own.condition for own in self.exposures.values()), *self.censoring_sites]
        return [name for name in dict.fromkeys(named) if name and name not in self.conditions]

    @property
    def own_factors(self) -> dict[str, list[Level]]:
        """The factors that the study makes, and that are no column, with any named levels."""
        cohort: dict[str, list[Level]] = {COHORT: [*COHORTS]} if self.matching else {}
        covariates = {name: own.levels for name, own in self.covariates.items()}
        return cohort | covariates | {name: own.levels for name, own in self.exposures.items()}

    @property
    def has_cohort_entry(self) -> bool:
        """Whether persons enter on a date or diagnosis of their own, by `entry` or
        `entry_after`."""
        return bool(self.follow_up.entry or self.follow_up.entry_after)

    @property
    def time_factors(self) -> list[str]:
        return [name for name in TIME_FACTORS if getattr(self.cells, name) is not None]

    @property
    def used_definitions(self) -> dict[str, Definition]:
        default = "site_specific" if self.tables.persons else AGGREGATE
        names = (self.cells.definitions or [default]) if self.is_register else []
        return _chosen(names, BUNDLED_DEFINITIONS | self.definitions, "definition")

    @property
    def death_definitions(self) -> list[str]:
        """The definitions whose events are the deaths from each site, and not its diagnoses."""
        used = self.used_definitions.items()
        return [name for name, rule in used if (rule.outcome or self.cells.outcome) == "death"]

    @property
    def used_sites(self) -> dict[str, Site]:
        """The sites that get cells, those that start or stop follow-up, and `any_malignant`."""
        stopping = [s for d in self.used_definitions.values() for s in (*d.stop_at, *d.ignore)]
        names = [*self.site_names, *stopping, *self.index_sites, reference.ANY_CANCER]
        conditions = {name: ConditionSite(sex=own.sex) for name, own in self.conditions.items()}
        known = bundled_sites() | self.sites | conditions
        return _chosen([*names, *self.recalled_sites], known, "site")

    @property
    def site_conditions(self) -> dict[str, str]:
        """The condition of each site in use that has one."""
        if not any(site.where for site in self.sites.values()):
            return {}
        return {name: site.where for name, site in self.used_sites.items() if site.where}

    @property
    def uses_codes(self) -> bool:
        """Whether any diagnosis can be an event, start follow-up or stop it."""
        if not self.is_register:
            return False
        stopping = [site for rule in self.used_definitions.values() for site in rule.stop_at]
        names = (*self.site_names, *self.index_sites, *self.recalled_sites, *stopping)
        return any(self.used_sites[name].codes for name in names)

    def adds_over(self, factor: str) -> bool:
        """Whether some analysis does not name a factor, and so adds up its levels."""
        return not self.analysis or not all(_names(entry, factor) for entry in self.analysis)

    def is_analysed(self, column: str) -> bool:
        """Whether some analysis, or the condition of a site, names a column."""
        conditions = " ".join(site.where or "" for site in self.sites.values()).lower()
        return column.lower() in conditions or any(_names(entry, column) for entry in self.analysis)

    def changed(self, **sections: Mapping[str, Any]) -> "Spec":
        """A copy with other values for some keys of some sections."""
        updates = {}
        for name, keys in sections.items():
            old = getattr(self, name)
            updates[name] = (
                {**old, **keys} if isinstance(old, dict) else old.model_copy(update=keys)
            )
        return self.model_copy(update=updates)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.is_register:
            links.check(self)
            self._check_register()
            self._check_own_names()
            self._check_causes()
        else:
            self._check_unused()
        lowest, highest = (self.cells.age or [0])[-1], self.follow_up.max_age
        if highest is not None and highest < lowest:
            raise ValueError(f"follow_up.max_age ({highest}) is below the last age band ({lowest})")
        return self

    def _check_unused(self) -> None:
        """Refuse keys that only a register uses, in a study of ready cells or of subjects."""
        of_registers = {"sites", "definitions", "outcome", *TIME_FACTORS, *links.SECTIONS}
        cells = self.cells.model_fields_set
        cells = cells - {"by"} if self.subjects else cells & of_registers
        window = self.follow_up.model_fields_set - (set() if self.subjects else {"max_age"})
        unused = [f"register.{key}" for key in self.tables.model_fields_set - _SHARED_KEYS]
        unused += [f"follow_up.{key}" for key in window] + [f"cells.{key}" for key in cells]
        unused += self.model_fields_set & of_registers
        if unused:
            what = "subjects" if self.subjects else "a ready table (cells.source)"
            raise ValueError(
                f"{min(unused)} has no effect on {what}. Remove it; `where` selects rows"
            )

    def _check_register(self) -> None:
        tables, window = self.tables, self.follow_up
        if not tables.persons and not (tables.diagnoses and tables.population):
            raise ValueError(
                "a study needs register.persons; or register.diagnoses with register.population; "
                "or a ready table as cells.source; or [subjects]"
            )
        if not window.start or not window.end:
            raise ValueError(f"follow_up.{'end' if window.start else 'start'} is required")
        if misplaced := self.cells.model_fields_set & Source.model_fields.keys():
            raise ValueError(f"cells.{min(misplaced)} belongs to a table, as in [register.persons]")
        if isinstance(self.cells.period, list) and self.cells.period[0] > window.start.year:
            raise ValueError(f"cells.period must begin by {window.start.year}, when the study does")
        if tables.residence and tables.migrations:
            raise ValueError("give register.residence or register.migrations, not both")
        if twice := set(self.time_factors) & {name.lower() for name in self.cells.by or ()}:
            raise ValueError(
                f"cells.{min(twice)} already makes that column; leave it out of cells.by"
            )
        if not tables.diagnoses:
            if tables.multiple_primaries:
                raise ValueError("register.multiple_primaries needs register.diagnoses")
            counts_diagnoses = len(self.death_definitions) < len(self.used_definitions)
            outcomes = self.site_names if counts_diagnoses else ()
            for name in (*outcomes, *self.index_sites, *self.recalled_sites):
                if self.used_sites[name].codes:
                    raise ValueError(f"the site {name!r} needs register.diagnoses")
        if not tables.persons:
            dependent = [
                f"the definition {name!r}" for name in self.used_definitions.keys() - {AGGREGATE}
            ]
            dependent += [
                f"the site {name!r}" for name, site in self.used_sites.items() if site.date
            ]
            dependent += [f"register.{key}" for key in self.sources.keys() & _NEED_PERSONS]
            dependent += [
                f"follow_up.{k}" for k in window.model_fields_set - {"start", "end", "max_age"}
            ]
            dependent += [f"cells.{key}" for key in self.time_factors]
            dependent += [f"[{key}]" for key in links.SECTIONS if getattr(self, key)]
            if dependent:
                raise ValueError(f"{min(dependent)} needs register.persons")

    def _check_causes(self) -> None:
        """Where deaths are the events, each site must be one that a death certificate can show."""
        if not self.death_definitions:
            return
        if not self.tables.persons:
            raise ValueError(
                'outcome = "death" needs register.persons. With only a row for each death, give '
                "those rows as register.diagnoses, with the cause as `code`"
            )
        for name in self.site_names:
            site = self.used_sites[name]
            is_by_tissue = site.morphology or site.exclude_morphology or 3 not in site.behaviour
            if name in self.conditions:
                raise ValueError(
                    f'outcome = "death" counts sites. Give the codes of {name} as [sites.NAME]'
                )
            if is_by_tissue or site.where or site.date not in (None, "death_date"):
                raise ValueError(
                    f'outcome = "death" cannot count the site {name!r}: a cause of death has a '
                    "code, but no morphology, behaviour, other column or date of its own"
                )

    def _check_own_names(self) -> None:
        if taken := self.sites.keys() & {"who29", *bundled_sites()}:
            raise ValueError(f"sites.{min(taken)}: that is a bundled site; choose another name")
        if taken := self.definitions.keys() & BUNDLED_DEFINITIONS:
            raise ValueError(
                f"definitions.{min(taken)}: that is a bundled one; choose another name"
            )
        for name, definition in self.definitions.items():
            if definition.ignore and not definition.stop_at:
                raise ValueError(f"definitions.{name}: ignore has no effect without stop_at")
        for name, site in self.used_sites.items():
            try:
                site.code_ranges(self.tables.coding)
            except ValueError as error:
                raise ValueError(f"sites.{name}.codes: {error}") from None


def _names(entry: Analysis, factor: str) -> bool:
    keys = ("by", "factors", "formula", "exposures", "adjust", "strata")
    pattern = rf"(?<!\w){re.escape(factor)}(?!\w)"
    return any(re.search(pattern, str(getattr(entry, key, ""))) for key in keys)


def _expanded(names: Sequence[str]) -> list[str]:
    groups = [reference.who29() if name == "who29" else [name] for name in names]
    return list(dict.fromkeys(site for group in groups for site in group))


def _chosen(names: Sequence[str], known: Mapping[str, Any], what: str) -> dict[str, Any]:
    for name in names:
        if name not in known:
            raise ValueError(f"unknown {what} {name!r}. {suggestion(name, known)}")
    return {name: known[name] for name in names}


def read_toml(path: Path) -> dict[str, Any]:
    """Read a study file, also as Windows editors save it: in UTF-16 or Windows-1252, or with a
    BOM."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise StudyError(f"{path}: cannot read the study file: {error.strerror}") from None
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        hints = {
            "\\": " In a Windows path, use / or put it in single quotes.",
            "\N{LEFT DOUBLE QUOTATION MARK}": " Quotation marks must be straight ones.",
        }
        hint = "".join(hint for mark, hint in hints.items() if mark in text)
        raise StudyError(f"{path}: not valid TOML: {error}.{hint}") from None
