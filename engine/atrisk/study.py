"""A study: from its tables, through the SQL, to cells and estimates."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk import outputs, problems
from atrisk.backends.base import Backend
from atrisk.backends.connect import connect
from atrisk.compiler.compile import Compiled, compile_study
from atrisk.compiler.script import script
from atrisk.errors import log
from atrisk.flow import reconciled
from atrisk.lookups import population_standard
from atrisk.results import OWN_FILES, Results, as_files
from atrisk.studyfile.section import validated
from atrisk.studyfile.spec import Spec, read_toml
from atrisk.tasks import Task, tasks_of

StrPath = str | os.PathLike[str]


class Study:
    """A study, from the path of its file or from a dict with the same keys.

    In a dict, a source may also be a DataFrame, and paths are relative to the current folder.
    With `connection`, sources name its tables; it is left open and nothing is written through it.
    `memory_limit` (such as "4GB") and `threads` bound the DuckDB that atrisk itself starts.
    """

    def __init__(
        self,
        study: StrPath | Mapping[str, Any],
        *,
        connection: object = None,
        memory_limit: str | None = None,
        threads: int | None = None,
    ) -> None:
        if isinstance(study, Mapping):
            self._files: list[Path] = []
            self._folder = Path.cwd()
            self._spec = validated(Spec, study, "")
        else:
            path = Path(study)
            self._files = [path.absolute()]
            self._folder = path.absolute().parent
            self._spec = validated(Spec, read_toml(path), str(path))
        self._tasks = tasks_of(self._spec, self._folder)
        self._engine = (connection, memory_limit, threads)

    def sql(self) -> str:
        """One stand-alone statement that yields the cells."""
        with self._session() as (backend, compiled):
            return script(compiled.plan, compiled.keys, backend.dialect)

    def cells(self) -> pd.DataFrame:
        """Events and person-time by site, definition, the `by` columns, age band and period."""
        with self._session() as (backend, compiled):
            return self._evaluate(backend, compiled, [])["cells"]

    def run(self, out: StrPath | None = None) -> Results:
        """The cells, the flow table and every analysis; with `out`, also as files there."""
        with _collected_warnings() as warnings, self._session() as (backend, compiled):
            inputs = [*self._files, *self._input_files(compiled)]
            names = self._rehearse(compiled)
            if out is not None:
                outputs.check_folder(Path(out), [*OWN_FILES, *names], inputs)
            found = self._evaluate(backend, compiled, self._tasks)
            sql = script(compiled.plan, compiled.keys, backend.dialect)
            tables = self._analyse(compiled, found)
        results = Results(found["cells"], found["flow"], tables, warnings, sql)
        if out is not None:
            log.info("Writing the results")
            study = self._spec.model_dump(by_alias=True, exclude_unset=True)
            outputs.publish(Path(out), as_files(results, study), inputs)
        return results

    @contextmanager
    def _session(self) -> Iterator[tuple[Backend, Compiled]]:
        needs_standard = any(task.standard_year is not None for task in self._tasks)
        with connect(self._spec.tables.database, self._folder, *self._engine) as backend:
            log.info("Finding the tables")
            yield backend, compile_study(self._spec, backend, needs_standard)

    def _input_files(self, compiled: Compiled) -> list[Path]:
        read = [file for table in compiled.tables.values() for file in table.relation.files]
        return [Path(file) for file in (*read, *(f for task in self._tasks for f in task.files))]

    def _rehearse(self, compiled: Compiled) -> list[str]:
        """Apply each analysis to no cells, so that a wrong key stops the run before its SQL."""
        numbers = {name: pd.Series(dtype=int) for name in ("age", "events", "person_years")}
        empty = pd.DataFrame({key: pd.Series(dtype=str) for key in compiled.keys} | numbers)
        flat = pd.DataFrame({"age": compiled.grid.ages, "weight": 1})
        cells = self._labelled(empty, compiled)
        return [f"{name}.csv" for task in self._tasks for name in task.apply(cells, lambda _: flat)]

    def _evaluate(
        self, backend: Backend, compiled: Compiled, tasks: Sequence[Task]
    ) -> dict[str, pd.DataFrame]:
        """Rows are checked before tables are linked, since duplicate ids could multiply a join."""
        log.info("Checking the rows")
        faults = backend.evaluate(compiled.plan, ["row_problems"])["row_problems"]
        problems.report(faults, self._spec, compiled.tables)
        log.info("Counting events and person-time")
        names = ["cells", "flow", "link_problems"]
        names += ["standard_population"] * any(task.standard_year is not None for task in tasks)
        found = backend.evaluate(compiled.plan, names)
        problems.report(found["link_problems"], self._spec, compiled.tables)
        cells = found["cells"].sort_values(compiled.keys, ignore_index=True)
        if cells.empty:
            log.warning("Nobody has time at risk, so there are no cells. The flow table says why.")
        flow = reconciled(found["flow"], cells)
        return found | {"cells": self._labelled(cells, compiled), "flow": flow}

    def _labelled(self, cells: pd.DataFrame, compiled: Compiled) -> pd.DataFrame:
        """Note on the cells what their rows cannot show: bands and definitions with no time."""
        cells.attrs["age_bands"] = list(compiled.grid.ages)
        cells.attrs["max_age"] = self._spec.follow_up.max_age
        if not self._spec.is_ready_table:
            cells.attrs["definitions"] = list(self._spec.used_definitions)
        return cells

    def _analyse(
        self, compiled: Compiled, found: Mapping[str, pd.DataFrame]
    ) -> dict[str, pd.DataFrame]:
        def population_in(year: int) -> pd.DataFrame:
            max_age = self._spec.follow_up.max_age
            return population_standard(found["standard_population"], year, compiled.grid, max_age)

        tables = {}
        for task in self._tasks:
            log.info("Estimating %s", task.name)
            tables.update(task.apply(found["cells"], population_in))
            task.warn_of_gaps(tables[task.name])
        return tables


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    warnings: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        yield warnings
    finally:
        log.removeFilter(keep)
