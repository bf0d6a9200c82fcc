"""A study's `[[analysis]]` entries, made ready to apply to its cells."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.analyses import KINDS
from atrisk.backends.files import is_file
from atrisk.errors import StudyError, log, suggestion
from atrisk.evaluation import Session
from atrisk.lookups import population_standard, read_table
from atrisk.studyfile.spec import Spec

_TABLE_KEYS = ("standard",)


@dataclass(frozen=True)
class Task:
    name: str
    kind: str
    options: dict[str, Any]

    @property
    def standard_year(self) -> int | None:
        """The year whose population is the standard, if that is what the analysis asks for."""
        standard = self.options.get("standard")
        return standard if isinstance(standard, int) else None

    def apply(
        self, cells: pd.DataFrame, population_in: Callable[[int], pd.DataFrame]
    ) -> dict[str, pd.DataFrame]:
        """The analysis's tables, by the names of their files."""
        function = getattr(import_module(f"atrisk.analyses.{self.kind}"), self.kind)
        with self.named_in_errors():
            options = dict(self.options)
            if "cells" in options:
                raise StudyError("unknown key 'cells'")
            if self.standard_year is not None:
                options["standard"] = population_in(self.standard_year)
            result = function(cells, **options)
        return {self.name: result} | {f"{self.name}_{n}": t for n, t in result.parts.items()}

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except StudyError as error:
            raise StudyError(f"analysis {self.name!r}: {error}") from None


class Tasks:
    """The study's analyses, with the files that they name read in."""

    def __init__(self, spec: Spec, folder: Path) -> None:
        self.tasks = [Task(a.name, a.kind, dict(a.model_extra or {})) for a in spec.analysis]
        self.files: list[str] = []
        taken = {"cells", "flow"}
        for task in self.tasks:
            with task.named_in_errors():
                if not re.fullmatch(r"\w[\w .-]{0,99}", task.name):
                    raise StudyError("its name becomes a file's: use letters, digits, _ and -")
                _claim(task.name, taken)
                if task.kind not in KINDS:
                    raise StudyError(f"unknown kind {task.kind!r}. {suggestion(task.kind, KINDS)}")
                for key in _TABLE_KEYS:
                    value = task.options.get(key)
                    if isinstance(value, os.PathLike) or (isinstance(value, str) and is_file(value)):
                        task.options[key], paths = read_table(os.fspath(value), folder)
                        self.files += paths

    @property
    def needs_standard(self) -> bool:
        return any(task.standard_year is not None for task in self.tasks)

    @property
    def steps(self) -> list[str]:
        """The steps that the analyses read, besides the cells."""
        return ["standard_population"] * self.needs_standard

    def rehearse(self, session: Session) -> list[str]:
        """Apply each analysis to no cells, so that a wrong key stops the run before its SQL.

        Returns the names of the files that they will write.
        """
        numbers = {name: pd.Series(dtype=int) for name in ("age", "events", "person_years")}
        labels = {key: pd.Series(dtype=str) for key in session.compiled.keys}
        cells = session.labelled(pd.DataFrame(labels | numbers))
        flat = pd.DataFrame({"age": session.compiled.grid.ages, "weight": 1})
        taken: set[str] = set()
        names = [name for task in self.tasks for name in task.apply(cells, lambda _: flat)]
        return [f"{_claim(name, taken)}.csv" for name in names]

    def apply(self, session: Session, found: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        def population_in(year: int) -> pd.DataFrame:
            grid, max_age = session.compiled.grid, session.spec.follow_up.max_age
            return population_standard(found["standard_population"], year, grid, max_age)

        tables = {}
        for task in self.tasks:
            log.info("Estimating %s", task.name)
            tables.update(task.apply(found["cells"], population_in))
            _warn_of_gaps(task.name, tables[task.name])
        return tables


def _claim(name: str, taken: set[str]) -> str:
    if name.lower() in taken:
        raise StudyError(f"{name}.csv is already an output; choose another name")
    taken.add(name.lower())
    return name


def _warn_of_gaps(name: str, table: pd.DataFrame) -> None:
    if "estimate" in table and len(gaps := table[table["estimate"].isna()]):
        log.warning(
            "%s: %s of %s estimates are empty (%s); the column `note` says why.",
            *(name, f"{len(gaps):,}", f"{len(table):,}", gaps["note"].iloc[0]),
        )
