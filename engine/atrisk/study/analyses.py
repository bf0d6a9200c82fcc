"""Runs a study's `[[analysis]]` entries: each asks for its counts, and estimates from them."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.analyses import KINDS, kind_named
from atrisk.analyses.kind import Kind, OpenStudy, Options, Request
from atrisk.analyses.shared.base import keys_model
from atrisk.compiler.compile import Needs
from atrisk.disclosure.audit import Audit, Rule
from atrisk.engines.files.formats import format_of
from atrisk.errors import Doubt, StudyError, held_doubts, log, suggestion
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import validated
from atrisk.spec.study import Spec
from atrisk.stats.estimates import Analysed
from atrisk.study.reference_files import read_table
from atrisk.study.session import Session

Scripts = dict[str, Callable[[], str]]


@dataclass(frozen=True)
class Task:
    name: str
    kind: Kind
    written: Options
    files: dict[str, pd.DataFrame]
    """The rows of the files that its keys name."""

    def apply(self, session: Session, scripts: Scripts) -> Analysed:
        """Adds to `scripts` one for each request other than that for the study's own cells."""
        flows = []

        def count(request: Request) -> pd.DataFrame:
            rows, counted_in = session.count(request)
            if request.step != "cells" or counted_in is not session:
                file = f"{self.name}.{request.label or request.step}.sql"
                assert file not in scripts, f"two requests need different labels: {file}"
                scripts[file] = counted_in.script(request.step)
            if request.flow:
                flows.append(counted_in.step(request.flow).assign(definition=self.name))
            return rows

        estimate, given = self.kind.load("estimate", self.kind.name), {**self.written, **self.files}
        with _named_in_errors(self.name):
            options = self._validated()
            table, replaced = self.kind.counts(_opened(session, count), options)
            arguments = {k: given[k] for k in keys_model(estimate).model_fields if k in given}
            result = estimate(table, **{**arguments, **replaced})
        options |= {key: self.written[key] for key in self.files}
        parts, flow = {"": result, **result.parts}, pd.concat(flows) if flows else None
        return Analysed(self.name, self.kind.name, options, parts, False, Metadata.of(table), flow)

    def with_views(self, session: Session, needs: Needs) -> Needs:
        """The needs of a study whose queries and views are to have this analysis's steps."""
        assert self.kind.view
        with _named_in_errors(self.name):
            opened = _opened(session, lambda request: session.count(request)[0])
            request = self.kind.view(opened, self._validated())
        return replace(
            needs, lookups={**needs.lookups, **request.lookups}, patients=request.patients
        )

    def _validated(self) -> dict[str, Any]:
        keys = keys_model(self.kind.load("estimate", self.kind.name), self.kind.study_keys)
        return dict(validated(keys, {**self.written, **self.files}, ""))


class Tasks:
    """The study's analyses, with the files that they name read in."""

    def __init__(self, spec: Spec, folder: Path) -> None:
        self.tasks: list[Task] = []
        self.files: list[str] = []
        self._doubts: list[Doubt] = []
        """The warnings from reading those files. Each run gives them again."""
        taken = {"cells", "flow"}
        for entry in spec.analysis:
            with _named_in_errors(entry.name):
                if not re.fullmatch(r"\w[\w .-]{0,99}", entry.name):
                    raise StudyError("its name becomes a file's: use letters, digits, _ and -")
                _claim(entry.name, taken)
                if entry.kind not in KINDS:
                    raise StudyError(
                        f"unknown kind {entry.kind!r}. {suggestion(entry.kind, KINDS)}"
                    )
                task = Task(entry.name, kind_named(entry.kind), entry.model_extra or {}, {})
                for key in task.kind.file_keys:
                    if _names_a_file(value := task.written.get(key)):
                        with held_doubts() as doubts:
                            table, paths = read_table(key, value, folder, spec.follow_up.max_age)
                        task.files[key] = table
                        self.files += paths
                        self._doubts += doubts
                self.tasks.append(task)

    @property
    def needs(self) -> Needs:
        """What the analyses together add to the study's own SQL."""
        added = [t.kind.additions({**t.written, **t.files}) for t in self.tasks if t.kind.additions]
        lookups = {}
        for name in dict.fromkeys(name for own in added for name in own.lookups):
            rows = pd.concat([own.lookups[name] for own in added if name in own.lookups])
            lookups[name] = rows.drop_duplicates().sort_values(list(rows), ignore_index=True)
        return Needs(
            steps=list(dict.fromkeys(step for own in added for step in own.steps)),
            lookups=lookups,
            factors=list(dict.fromkeys(name for own in added for name in own.factors)),
        )

    @property
    def viewed(self) -> Task | None:
        """The analysis whose own steps queries and views have."""
        return next((task for task in self.tasks if task.kind.view), None)

    def rehearse(self, session: Session) -> tuple[list[str], list[str]]:
        """Apply each analysis to no rows, so that a wrong key stops the run before its SQL.

        Returns the files that they will write, and the study's own steps that they read.
        """
        for doubt in self._doubts:
            doubt.warn()
        rehearsal, taken = replace(session, found={}, is_rehearsal=True), {"cells", "flow"}
        scripts: Scripts = {}
        analyses = [task.apply(rehearsal, scripts) for task in self.tasks]
        tables = [f"{_claim(a.table_name(part), taken)}.csv" for a in analyses for part in a.parts]
        return [*tables, *scripts], list(rehearsal.found)

    def apply(self, session: Session) -> tuple[list[Analysed], Scripts]:
        analyses, scripts = [], {"study.sql": session.script("cells")}
        for task in self.tasks:
            log.info("Estimating %s", task.name)
            analyses.append(task.apply(session, scripts))
            _warn_of_gaps(task.name, analyses[-1].parts[""])
        return analyses, scripts


def rule_of(audit: Audit, analysis: Analysed) -> Rule:
    rule: Rule = kind_named(analysis.kind).load("disclose", "disclose")(audit, analysis)
    return rule


def warn_of_unused_labels(spec: Spec, cells: pd.DataFrame, analyses: Sequence[Analysed]) -> None:
    """A label may be for a column of any table, or for a name among an analysis's keys."""
    tables = [cells, *(table for analysis in analyses for table in analysis.parts.values())]
    known = {str(name) for table in tables for name in table}
    known |= {word for own in analyses for word in re.findall(r"\w+", str(dict(own.options)))}
    for name in spec.output.labels:
        if name not in known:
            message = f"output.labels.{name}: the study has no such factor."
            Doubt("unused_label", message, suggestion(name, cells.columns)).warn()


def _opened(session: Session, count: Callable[[Request], pd.DataFrame]) -> OpenStudy:
    spec, tables, grid = session.spec, session.compiled.tables, session.compiled.grid

    def has_column_in(role: str, name: str) -> bool:
        table = tables.get(role)
        return table is not None and (name in table.source.recode or bool(table.find(name)))

    def columns_of(role: str) -> list[str]:
        return tables[role].names if role in tables else []

    main = next(role for role in ("persons", "diagnoses", *tables) if role in tables)
    has_column = partial(has_column_in, main)
    by = [name for name in session.compiled.factors if name not in spec.time_factors]
    ages = list(grid.default_ages) if "population" in tables else None
    return OpenStudy(
        spec,
        session.metadata,
        by,
        ages,
        has_column,
        has_column_in,
        columns_of,
        count,
        session.is_rehearsal,
    )


@contextmanager
def _named_in_errors(name: str) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        raise StudyError(f"analysis {name!r}: {error}") from None


def _names_a_file(value: object) -> bool:
    if isinstance(value, str):
        return bool(format_of(value))
    return isinstance(value, os.PathLike) or (isinstance(value, dict) and "source" in value)


def _claim(name: str, taken: set[str]) -> str:
    if name.lower() in taken:
        raise StudyError(f"{name}.csv is already an output; choose another name")
    taken.add(name.lower())
    return name


def _warn_of_gaps(name: str, table: pd.DataFrame) -> None:
    """A main table with no `estimate` is judged by its last column before `note`."""
    column = "estimate" if "estimate" in table else table.columns[-2]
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
