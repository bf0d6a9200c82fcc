"""A study's `[[analysis]]` entries, made ready to apply to what its SQL yields."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.analyses import KINDS
from atrisk.compiler.compile import Needs
from atrisk.engines.files.formats import format_of
from atrisk.errors import Doubt, StudyError, held_doubts, log, suggestion
from atrisk.spec.section import listed
from atrisk.spec.study import Spec
from atrisk.study.preparation import PREPARATIONS
from atrisk.study.reference_files import read_table
from atrisk.study.session import Session

_TABLE_KEYS = ("standard", "reference", "mortality")


@dataclass(frozen=True)
class Task:
    name: str
    kind: str
    options: dict[str, Any]

    def apply(self, session: Session) -> dict[str, pd.DataFrame]:
        """The analysis's tables, by the names of their files."""
        function = getattr(import_module(f"atrisk.analyses.{self.kind}"), self.kind)
        with self.named_in_errors():
            options, prepare = dict(self.options), PREPARATIONS.get(self.kind)
            table = prepare(session, options) if prepare else session.step(KINDS[self.kind])
            result = function.with_options(table, options)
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
        self._doubts: list[Doubt] = []
        """What reading those files gave rise to. Each run warns of it again."""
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
                    if (
                        isinstance(value, os.PathLike)
                        or (isinstance(value, str) and format_of(value))
                        or (isinstance(value, dict) and "source" in value)
                    ):
                        with held_doubts() as doubts:
                            table, paths = read_table(key, value, folder, spec.follow_up.max_age)
                        task.options[key] = table
                        self.files += paths
                        self._doubts += doubts

    @property
    def needs(self) -> Needs:
        def named(kind: str, *keys: str) -> list[str]:
            values = [
                listed(t.options.get(key, [])) for t in self.tasks if t.kind == kind for key in keys
            ]
            return list(
                dict.fromkeys(str(name) for v in values if isinstance(v, list) for name in v)
            )

        scales = {
            t.options.get("time_scale", "time_since_entry") for t in self.tasks if t.kind == "cox"
        }
        standard = any(isinstance(task.options.get("standard"), int) for task in self.tasks)
        steps = [KINDS[task.kind] for task in self.tasks]
        return Needs(
            lookups={"time_scales": pd.DataFrame({"time_scale": sorted(map(str, scales))})}
            if scales
            else {},
            steps=["standard_population", *steps] if standard else steps,
            factors=named("interaction", "by", "exposures", "adjust"),
        )

    def rehearse(self, session: Session) -> tuple[list[str], list[str]]:
        """Apply each analysis to no rows, so that a wrong key stops the run before its SQL.

        Returns the files that they will write, and the steps that they read.
        """
        for doubt in self._doubts:
            doubt.warn()
        rehearsal, taken = replace(session, found={}, is_rehearsal=True), {"cells", "flow"}
        names = [name for task in self.tasks for name in task.apply(rehearsal)]
        steps = [*rehearsal.found, *(s for s in self.needs.steps if s == "standard_population")]
        return [f"{_claim(name, taken)}.csv" for name in names], steps

    def apply(self, session: Session) -> dict[str, pd.DataFrame]:
        tables = {}
        for task in self.tasks:
            log.info("Estimating %s", task.name)
            tables.update(task.apply(session))
            _warn_of_gaps(task.name, tables[task.name])
        return tables


def _claim(name: str, taken: set[str]) -> str:
    if name.lower() in taken:
        raise StudyError(f"{name}.csv is already an output; choose another name")
    taken.add(name.lower())
    return name


def _warn_of_gaps(name: str, table: pd.DataFrame) -> None:
    column = "estimate" if "estimate" in table else "expected_time"
    if table.empty:
        message = f"{name}: has no rows, since no cell or case falls within it."
        Doubt("empty_analysis", message, "The flow table says where they went.").warn()
    elif len(gaps := table[table[column].isna()]):
        Doubt(
            "empty_estimates",
            f"{name}: {len(gaps):,} of {len(table):,} estimates are empty "
            f"({gaps['note'].iloc[0]}); the column `note` says why.",
            count=len(gaps),
        ).warn()
