"""A whole study as its file states it, and the checks that span its sections."""

import codecs
import tomllib
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from atrisk import reference
from atrisk.errors import StudyError, suggestion
from atrisk.studyfile.definitions import AGGREGATE, BUNDLED_DEFINITIONS, Definition
from atrisk.studyfile.section import Section
from atrisk.studyfile.sections import Analysis, Cells, FollowUp, Register, Source
from atrisk.studyfile.sites import Site, bundled_sites


class Spec(Section):
    # pydantic's classes already have a method named `register`.
    tables: Register = Field(default_factory=Register, alias="register")
    follow_up: FollowUp = FollowUp()
    cells: Cells = Cells()
    sites: dict[str, Site] = {}
    definitions: dict[str, Definition] = {}
    analysis: list[Analysis] = []

    @property
    def is_ready_table(self) -> bool:
        return self.cells.source is not None

    @cached_property
    def sources(self) -> dict[str, Source]:
        """Every table that the study names, by its role."""
        given = {role: value for role, value in self.tables if isinstance(value, Source)}
        return given | ({"cells": self.cells} if self.is_ready_table else {})

    @cached_property
    def site_names(self) -> list[str]:
        """The sites that get cells."""
        groups = [reference.who29() if name == "who29" else [name] for name in self.cells.sites]
        return list(dict.fromkeys(site for group in groups for site in group))

    @cached_property
    def used_definitions(self) -> dict[str, Definition]:
        default = "site_specific" if self.tables.persons else AGGREGATE
        names = self.cells.definitions or [default]
        return _chosen(names, BUNDLED_DEFINITIONS | self.definitions, "definition")

    @cached_property
    def used_sites(self) -> dict[str, Site]:
        """The sites that get cells, stop follow-up, or tell what is malignant."""
        stopping = [s for d in self.used_definitions.values() for s in (*d.stop_at, *d.ignore)]
        names = [*self.site_names, *stopping, reference.ANY_CANCER]
        return _chosen(names, bundled_sites() | self.sites, "site")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.is_ready_table:
            self._check_ready_table()
        else:
            self._check_register()
            self._check_own_names()
        lowest, highest = (self.cells.age or [0])[-1], self.follow_up.max_age
        if highest is not None and highest < lowest:
            raise ValueError(f"follow_up.max_age ({highest}) is below the last age band ({lowest})")
        return self

    def _check_ready_table(self) -> None:
        unused = [f"register.{key}" for key in self.tables.model_fields_set - {"database"}]
        unused += [f"follow_up.{key}" for key in self.follow_up.model_fields_set - {"max_age"}]
        unused += [f"cells.{key}" for key in self.cells.model_fields_set & {"sites", "definitions"}]
        unused += self.model_fields_set & {"sites", "definitions"}
        if unused:
            raise ValueError(
                f"{min(unused)} has no effect on a ready table (cells.source). "
                "Remove it; cells.where selects rows"
            )

    def _check_register(self) -> None:
        tables, window = self.tables, self.follow_up
        if not tables.diagnoses or not (tables.persons or tables.population):
            raise ValueError(
                "a study needs register.diagnoses with register.persons or register.population, "
                "or else a ready table as cells.source"
            )
        if not window.start or not window.end:
            raise ValueError(f"follow_up.{'end' if window.start else 'start'} is required")
        if misplaced := self.cells.model_fields_set & {"columns", "derive", "where"}:
            raise ValueError(f"cells.{min(misplaced)} belongs to a table, as in [register.persons]")
        if isinstance(self.cells.period, list) and self.cells.period[0] > window.start.year:
            raise ValueError(f"cells.period must begin by {window.start.year}, when the study does")
        if not tables.persons:
            needy = [
                f"the definition {name!r}" for name in self.used_definitions.keys() - {AGGREGATE}
            ]
            needy += ["register.residence"] if tables.residence else []
            needy += [
                f"follow_up.{k}" for k in window.model_fields_set - {"start", "end", "max_age"}
            ]
            if needy:
                raise ValueError(f"{min(needy)} needs register.persons")

    def _check_own_names(self) -> None:
        for name in self.sites.keys() & {"who29", *reference.names("cancer_sites", "site")}:
            raise ValueError(f"sites.{name}: that is a bundled site; choose another name")
        for name in self.definitions.keys() & BUNDLED_DEFINITIONS:
            raise ValueError(f"definitions.{name}: that is a bundled one; choose another name")
        for name, definition in self.definitions.items():
            if definition.ignore and not definition.stop_at:
                raise ValueError(f"definitions.{name}: ignore has no effect without stop_at")
        for name, site in self.used_sites.items():
            try:
                site.code_ranges(self.tables.coding)
            except ValueError as error:
                raise ValueError(f"sites.{name}.codes: {error}") from None


def _chosen(names: Sequence[str], known: Mapping[str, Any], what: str) -> dict[str, Any]:
    for name in names:
        if name not in known:
            raise ValueError(f"unknown {what} {name!r}. {suggestion(name, known)}")
    return {name: known[name] for name in names}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads(text)
    except OSError as error:
        raise StudyError(f"{path}: cannot read the study file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise StudyError(f"{path}: the study file is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f"{path}: not valid TOML: {error}") from None
