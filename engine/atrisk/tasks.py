"""A study's `[[analysis]]` entries, made ready to apply to its cells."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.analyses import KINDS
from atrisk.backends.files import is_file
from atrisk.errors import StudyError, log, suggestion
from atrisk.lookups import read_table
from atrisk.studyfile.spec import Spec

_TABLE_KEYS = ("standard",)


@dataclass
class Task:
    name: str
    kind: str
    options: dict[str, Any]
    files: list[str] = field(default_factory=list)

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

    def warn_of_gaps(self, table: pd.DataFrame) -> None:
        if "estimate" in table and len(gaps := table[table["estimate"].isna()]):
            log.warning(
                "%s: %s of %s estimates are empty (%s); the column `note` says why.",
                *(self.name, f"{len(gaps):,}", f"{len(table):,}", gaps["note"].iloc[0]),
            )

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except StudyError as error:
            raise StudyError(f"analysis {self.name!r}: {error}") from None


def tasks_of(spec: Spec, folder: Path) -> list[Task]:
    """The study's analyses, with the files that they name read in."""
    tasks = [Task(a.name, a.kind, dict(a.model_extra or {})) for a in spec.analysis]
    taken = {"cells", "flow"}
    for task in tasks:
        with task.named_in_errors():
            if not re.fullmatch(r"\w[\w .-]{0,99}", task.name):
                raise StudyError("its name becomes a file's: use letters, digits, _ and -")
            if task.name.lower() in taken:
                raise StudyError(f"{task.name}.csv is already an output; choose another name")
            taken.add(task.name.lower())
            if task.kind not in KINDS:
                raise StudyError(f"unknown kind {task.kind!r}. {suggestion(task.kind, KINDS)}")
            for key in _TABLE_KEYS:
                value = task.options.get(key)
                if isinstance(value, os.PathLike) or (isinstance(value, str) and is_file(value)):
                    task.options[key], paths = read_table(os.fspath(value), folder)
                    task.files += paths
    return tasks
