"""A study: from its tables, through the SQL, to cells and estimates."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.compiler.compile import compile_study
from atrisk.compiler.export.plain import plain_script
from atrisk.dialects.text import checked_dialect
from atrisk.disclosure.control import check_controllable, protected
from atrisk.disclosure.messages import masked_warnings
from atrisk.disclosure.rounding import coarse_flow
from atrisk.engines.address import check_source, engine_of
from atrisk.engines.connect import Access
from atrisk.errors import StudyError, collected_warnings, held_doubts, log
from atrisk.plan import files_in_expressions
from atrisk.spec.section import validated
from atrisk.spec.study import Spec, read_toml
from atrisk.study import install, output_folder
from atrisk.study.analyses import Tasks, rule_of, warn_of_unused_labels
from atrisk.study.check import check
from atrisk.study.dbt_project import write_models
from atrisk.study.explain import explain
from atrisk.study.manifest import described_inputs, fingerprinting
from atrisk.study.query import output, request
from atrisk.study.run_files import OWN_FILES, DrawableResults, as_files
from atrisk.study.session import Session

StrPath = str | os.PathLike[str]


class Study:
    """A study, from the path of its file or from a dict with the same keys.

    In a dict, a source may also be a DataFrame, and paths are relative to the current folder.
    `connection` is an open DuckDB or psycopg connection or a SparkSession. It takes the place of
    `register.database` and is left open. `memory_limit` (such as "4GB") and `threads` bound an
    engine that atrisk itself starts.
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
            self._file, folder = None, Path.cwd()
            self._spec = validated(Spec, study, "")
        else:
            self._file = Path(study).absolute()
            folder = self._file.parent
            self._spec = validated(Spec, read_toml(Path(study)), str(study))
        for role, given in self._spec.sources.items():
            check_source(role, given.source)
        self._tasks = Tasks(self._spec, folder)
        self._access = Access(self._spec.tables.database, folder, connection, memory_limit, threads)

    def cells(self) -> pd.DataFrame:
        """Events and person-time by site, definition, the `by` columns, age band and period."""
        with collected_warnings(), self._session(has_every_step=False) as session:
            session.evaluate()
            return session.step("cells")

    def run(self, out: StrPath | None = None, *, report: bool = True) -> DrawableResults:
        """The cells, the flow table and every analysis; with `out`, also as files there.

        `report=False` writes no report, figures or workbook. The study's disclosure control
        applies to the files and to what is returned alike.
        """
        with (
            masked_warnings(bool(self._spec.output.least_count)),
            collected_warnings() as warnings,
            self._session(has_every_step=False) as session,
            fingerprinting([] if out is None else self._inputs(session)) as digests,
        ):
            check_controllable(self._spec, session.compiled.factors)
            inputs, (names, steps) = self._inputs(session), self._tasks.rehearse(session)
            if out is not None:
                output_folder.check_folder(Path(out), [*OWN_FILES, *names], inputs)
            session.evaluate(steps)
            analyses, scripts = self._tasks.apply(session)
            warn_of_unused_labels(self._spec, session.found["cells"], analyses)
            read = [] if out is None else described_inputs(session, digests)
        cells, flow = session.found["cells"], session.found["flow"]
        if own := [a.flow[list(flow)] for a in analyses if a.flow is not None]:
            flow = pd.concat([flow, *own], ignore_index=True)
            analyses = [replace(analysis, flow=None) for analysis in analyses]
        if least := self._spec.output.least_count:
            cells, analyses = protected(self._spec, cells, analyses, rule_of, least)
            flow = coarse_flow(flow, least)
        results = DrawableResults(cells, flow, analyses, warnings, self._spec, scripts)
        if out is not None:
            log.info("Writing the results")
            output_folder.publish(Path(out), as_files(results, read, report), inputs)
        return results

    def check(self) -> pd.DataFrame:
        """What is wrong or odd in the tables: one row per kind, with what a run does about it.

        `examples` is a SELECT for `query`. A study that cannot be read at all is a StudyError.
        """
        with held_doubts() as doubts, self._session() as session:
            return check(session, self._tasks, doubts)

    def sql(self, dialect: str | None = None, *, plain: bool = False) -> str:
        """Stand-alone SQL for the cells: in duckdb, postgres, spark or the study's dialect.

        `plain` gives the rules alone, to be read: without checks or shortcuts, and so slower.
        """
        with self._session(has_every_step=False, dialect=dialect, is_plain=plain) as session:
            _warn_of_long_plans(session)
            if plain:
                return plain_script(session.compiled, checked_dialect(session.needs.dialect))
            return session.script("cells", dialect)()

    def dbt(self, out: StrPath, dialect: str | None = None, *, name: str = "atrisk") -> None:
        """Write a dbt model per step to `out/models/NAME`, and `dbt_project.yml` if absent.

        Each model's name begins with `name`, so studies of different names can share a project.
        """
        with self._session(dialect=dialect) as session:
            dialect = checked_dialect(dialect or session.backend.dialect)
            study = "/".join(self._file.resolve().parts[-2:]) if self._file else None
            write_models(session.compiled, dialect, Path(out), name, study, self._inputs(session))

    def query(self, sql: str) -> pd.DataFrame:
        """Answer a SELECT in DuckDB's SQL, on any engine. Each step is a table of its own name.

        It may call the macros. `SHOW TABLES` lists the steps, and `DESCRIBE` gives one's columns.
        """
        with self._session() as session:
            return request.as_frame(session, sql)

    def explain(self, person_id: str | int) -> str:
        """One person's time at risk and events, and the rule behind each."""
        with self._session() as session:
            return explain(session, str(person_id))

    def install(self, schema: str = "atrisk", database: StrPath | None = None) -> list[str]:
        """Put every step into `schema` as a view, with macros on DuckDB. Returns their names.

        A study over files needs a DuckDB file to hold them: `database`, or else one named after
        the study file. What atrisk installed there before is replaced.
        """
        with self._session() as session:
            _warn_of_long_plans(session)
            for table in session.compiled.tables.values():
                if table.relation.is_temporary:
                    raise StudyError(f"{table.label} lasts only for a run, so no view can read it")
        with self._target(database).open_for_install(schema) as backend:
            return install.install(backend, session.compiled.plan, schema)

    def uninstall(self, schema: str = "atrisk", database: StrPath | None = None) -> list[str]:
        """Remove what `install` put into `schema`, and nothing else. Returns their names."""
        with self._target(database).open_for_install(schema, must_exist=True) as backend:
            return install.remove(backend, schema)

    def _deliver(self, sql: str, form: str, out: Path | None) -> None:
        with self._session() as session:
            if out:
                output_folder.check_folder(out.parent, [out.name], self._inputs(session))
            first = output.SHOWN if form == "table" else None
            with request.answering(session, sql, first) as answer:
                output.deliver(answer, form, out)

    def _target(self, database: StrPath | None) -> Access:
        is_url = database is not None and engine_of(os.fspath(database)) != "duckdb"
        if self._access.database or self._access.connection is not None or is_url:
            if database is not None:
                raise StudyError("views go into the database that holds the study's tables")
            return self._access
        if database is None and self._file is None:
            raise StudyError("say which DuckDB file is to hold the views")
        path = (
            Path(database).absolute() if database else Path(str(self._file)).with_suffix(".duckdb")
        )
        return replace(self._access, database=str(path))

    @contextmanager
    def _session(
        self, has_every_step: bool = True, dialect: str | None = None, is_plain: bool = False
    ) -> Iterator[Session]:
        with self._access.open() as backend:
            log.info("Finding the tables")
            needs = replace(self._tasks.needs, has_every_step=has_every_step)
            needs = replace(needs, dialect=dialect or backend.dialect)
            if is_plain:
                needs = replace(needs, steps=["cells"], is_plain=True)
            if has_every_step and (task := self._tasks.viewed):
                # What the analysis reads depends on the tables' columns, so they are found first.
                light = replace(needs, has_every_step=False)
                with held_doubts(), backend.scope():
                    found = Session(
                        self._spec, backend, light, compile_study(self._spec, backend, light)
                    )
                    needs = task.with_views(found, needs)
            yield Session(self._spec, backend, needs, compile_study(self._spec, backend, needs))

    def _inputs(self, session: Session) -> list[Path]:
        """Every file that the study reads, which no output may replace."""
        read = [file for table in session.compiled.tables.values() for file in table.paths]
        read += map(str, files_in_expressions(session.compiled.plan))
        return [
            Path(file)
            for file in (self._file, self._access.file, *read, *self._tasks.files)
            if file
        ]


def _warn_of_long_plans(session: Session) -> None:
    if session.spec.matching and session.needs.dialect == "spark":
        log.warning(
            "Spark plans a script's or a view's steps anew wherever they are read, and may never "
            "finish planning a matched study. Use `atrisk run` or `atrisk query`, which store them."
        )
