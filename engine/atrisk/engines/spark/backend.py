"""Spark: the caller's session, a master URL, or Spark Connect."""

import os
import re
import secrets
import signal
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd
from py4j.protocol import Py4JError
from pyspark import StorageLevel
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import DataFrame, SparkSession
from sqlglot import exp

from atrisk.compiler.export.spark_files import spark_views
from atrisk.dialects.text import quoted, to_sql
from atrisk.engines.address import shown
from atrisk.engines.base import frame, qualified, table_name
from atrisk.engines.downloads import Download, Server
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.engines.files import formats
from atrisk.engines.spark import downloads, sources
from atrisk.errors import EngineError, StudyError
from atrisk.plan import Plan, located, step_tables
from atrisk.plan.relations import Relation
from atrisk.plan.values import Kind
from atrisk.spec.sources import Source

_KINDS = {
    **dict.fromkeys(["byte", "short", "integer", "long"], Kind.INTEGER),
    **dict.fromkeys(["float", "double", "decimal"], Kind.NUMBER),
    **dict.fromkeys(["string", "char", "varchar", "void"], Kind.TEXT),
    "boolean": Kind.BOOLEAN,
    "date": Kind.DATE,
    "timestamp": Kind.INSTANT,
    "timestamp_ntz": Kind.TIMESTAMP,
}


class Spark(Server):
    dialect = "spark"

    def __init__(self, session: SparkSession, folder: Path) -> None:
        super().__init__()
        self.session = session
        self.folder = folder
        self._secrets: list[str] = []
        self._is_lost = False

    @classmethod
    def open(cls, database: str, folder: Path, memory_limit: str | None) -> Self:
        builder, is_remote = SparkSession.builder.appName("atrisk"), database.startswith("sc://")
        earlier = SparkSession.getActiveSession()
        try:
            if is_remote:
                session = _remote(builder, database)
            else:
                session = _started(
                    builder.master(database), _session_settings(database, memory_limit)
                )
        except (PySparkException, Py4JError, OSError, ImportError) as error:
            cause = "" if ";" in database else f": {_cause(error)}"
            raise EngineError(f"cannot start Spark at {shown(database)}{cause}") from None
        backend = cls(session, folder)
        backend._secrets = re.findall(r";[^;=]+=([^;]+)", database)
        if session is not earlier:
            backend.cleanup.callback(backend._quietly, session.stop)
        return backend

    def relation(self, role: str, given: Source) -> Relation:
        source = given.source
        view = f"{self._prefix}source_{role}"
        if isinstance(source, os.PathLike):
            return self._files(view, os.fspath(source), given)
        if isinstance(source, str):
            if formats.is_path(source):
                return self._files(view, source, given)
            table, label = table_name(source), f"table {source}"
            try:
                return Relation(label, table, self._columns(label, table))
            except StudyError as error:
                if "NOT_FOUND" in str(error) and formats.exists(self.folder, source):
                    return self._files(view, source, given)
                raise
        with self._reporting():
            if isinstance(source, pd.DataFrame):
                source = sources.from_pandas(self.session, role, source)
            if not isinstance(source, DataFrame):
                raise StudyError(f"{role}: a source is a table's name, a file or a DataFrame")
            source.createOrReplaceTempView(view)
        self._drop_later(view)
        label = f"the {role} DataFrame"
        return Relation(label, exp.table_(view), self._columns(label, exp.table_(view)), None, True)

    def _files(self, view: str, source: str, given: Source) -> Relation:
        with self._reporting():
            if "://" in source:
                found = sources.cluster_files(self.session, source)
            else:
                found = sources.local_files(self.folder, source, given)
            for name, statement in spark_views(view, found).items():
                self.session.sql(statement)
                self._drop_later(name)
        columns = self._columns(source, exp.table_(view))
        kinds = dict.fromkeys(columns, Kind.UNTYPED) if found.delimiter else columns
        return Relation(source, exp.table_(view), kinds, found, is_temporary=True)

    def _columns(self, label: str, table: exp.Table) -> dict[str, Kind]:
        try:
            return self.describe(exp.select("*").from_(table.copy()))
        except StudyError as error:
            raise StudyError(f"{label}: {error}") from None

    def describe(self, query: exp.Query) -> dict[str, Kind]:
        with self._reporting():
            return dict(_kinds(self.session.sql(to_sql(query, self.dialect))))

    def fetch(self, query: exp.Query) -> pd.DataFrame:
        with self._reporting():
            found = self.session.sql(to_sql(query, self.dialect))
            return frame(_kinds(found), found.collect())

    def answer(self, plan: Plan, query: exp.Query) -> pd.DataFrame:
        self._make(plan, [table.name for table in step_tables(query)])
        return self.fetch(located(query, self._place))

    def download(self, plan: Plan, query: exp.Query, file: Path, local: DuckDB) -> Download:
        self._make(plan, [table.name for table in step_tables(query)])
        with self._reporting():
            found = self.session.sql(to_sql(located(query, self._place), self.dialect))
            # Tens of millions of lines held in memory would leave Spark none to sort them in.
            on_disk = partial(self._kept, level=StorageLevel.DISK_ONLY)
            return downloads.download(found, file, on_disk)

    def evaluate(self, plan: Plan, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        work, found = self._work(plan, names), {}
        self._make(plan, names)
        for name in names:
            if not plan.steps[name].is_stored:
                self.progress(name, work)
            found[name] = self.fetch(exp.select("*").from_(self._place(name)))
        return found

    def _make(self, plan: Plan, names: Sequence[str]) -> None:
        work = self._work(plan, names)
        for step in plan.needed_for(names):
            if step.name in self._made:
                continue
            with self._reporting():
                found = self.session.sql(to_sql(located(step.query, self._place), self.dialect))
                if step.is_stored:
                    # Unlike a cache, this also cuts the plan, which would double at every reuse.
                    self.progress(step.name, work)
                    found = self._kept(found)
                found.createOrReplaceTempView(self._prefix + step.name)
            self._made.add(step.name)
            self._drop_later(self._prefix + step.name)

    def _kept(self, found: DataFrame, level: StorageLevel | None = None) -> DataFrame:
        """Compute the rows now and store them. They survive the loss of an executor only if the
        session has a checkpoint folder."""
        if not isinstance(self.session, SparkSession):
            # Over Spark Connect we cannot delete checkpoint files; that is left to the server.
            has_folder = self.session.conf.get("spark.checkpoint.dir", None)
            return found.checkpoint() if has_folder else found.localCheckpoint(storageLevel=level)
        if not self.session.sparkContext.getCheckpointDir():
            return found.localCheckpoint(storageLevel=level)
        kept = found.checkpoint()
        self.cleanup.callback(self._quietly, lambda: _delete_checkpoint(self.session, kept))
        return kept

    def objects_in(self, schema: str) -> set[str] | None:
        name = quoted(schema, dialect=self.dialect)
        with self._reporting():
            if not self.session.catalog.databaseExists(name):
                return None
            rows = self.session.sql(f"SHOW TABLES IN {name}").collect()
        return {row["tableName"] for row in rows if not row["isTemporary"]}

    def change(self, statements: Sequence[str]) -> None:
        with self._reporting():
            for text in statements:
                self.session.sql(text)

    def _place(self, step: str) -> exp.Table:
        return qualified(self._prefix + step)

    def _drop_later(self, view: str) -> None:
        self.cleanup.callback(self._quietly, lambda: self.session.catalog.dropTempView(view))

    def _quietly(self, action: Callable[[], object]) -> None:
        """Run a clean-up action, ignoring its errors so that they do not hide an earlier one."""
        if not self._is_lost:
            with suppress(PySparkException, Py4JError, OSError):
                action()

    @contextmanager
    def _cancellable(self) -> Iterator[None]:
        """Tags our jobs, so that an interruption cancels those and no others."""
        tag, session = self._prefix + secrets.token_hex(4), self.session
        add, remove = session.addTag, session.removeTag
        cancel: Callable[[str], object] = session.interruptTag
        if isinstance(session, SparkSession):
            # A session's tags belong to one Java thread, which Ctrl-C disconnects us from. The
            # context's job tags can still be cancelled afterwards.
            context = session.sparkContext
            add, remove, cancel = context.addJobTag, context.removeJobTag, context.cancelJobsWithTag
        add(tag)
        try:
            yield
        except (KeyboardInterrupt, Py4JError) as error:
            if not _is_interruption(error):
                raise
            self._quietly(lambda: cancel(tag))
            raise KeyboardInterrupt from None
        finally:
            self._quietly(lambda: remove(tag))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            with self._cancellable():
                yield
        except (PySparkException, Py4JError, ConnectionError) as error:
            cause = _cause(error)
            for secret in self._secrets:
                cause = cause.replace(secret, "***")
            if isinstance(error, AnalysisException) or re.search(
                "MALFORMED_|CAST_|USER_RAISED|CSV header", cause
            ):
                raise StudyError(f"Spark: {cause}") from None
            if isinstance(error, ConnectionError) or re.search(_LOST, cause):
                self._is_lost = True
                raise EngineError(f"the connection to Spark was lost: {cause}") from None
            if re.search("CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND|Checkpoint block", str(error)):
                raise EngineError(
                    "Spark lost an executor, and with it some intermediate results. To survive "
                    "that, set spark.checkpoint.dir to a folder that all executors share"
                ) from None
            raise EngineError(f"Spark: {cause}") from None


_LOST = "RETRIES_EXCEEDED|UNAVAILABLE|stopped SparkContext|Java side is empty|sending or receiving"


def _delete_checkpoint(session: Any, kept: Any) -> None:
    """Delete a checkpoint's files. They hold personal data, and Spark would never remove them."""
    file = kept._jdf.queryExecution().logical().rdd().getCheckpointFile()
    if file.isDefined():
        path = session._jvm.org.apache.hadoop.fs.Path(file.get())
        path.getFileSystem(session._jsc.hadoopConfiguration()).delete(path, True)


def _is_interruption(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused the error. py4j may raise one of its own while it cleans up."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _remote(builder: SparkSession.Builder, address: str) -> SparkSession:
    """Connect to Spark Connect, and fail soon: by default the client retries for ten minutes."""
    from pyspark.sql.connect.client import DefaultChannelBuilder
    from pyspark.sql.connect.client.retries import DefaultPolicy

    host, _, port = DefaultChannelBuilder(address).endpoint.rpartition(":")
    socket.create_connection((host.strip("[]"), int(port)), timeout=20).close()
    session = builder.remote(address).create()
    session.client.set_retry_policies([DefaultPolicy(max_retries=5)])
    return session


def _started(builder: SparkSession.Builder, settings: dict[str, Any]) -> SparkSession:
    """Start a session, and restore our Ctrl-C handler. Spark's own fails during a query."""
    earlier = signal.getsignal(signal.SIGINT)
    session = builder.config(map=settings).getOrCreate()
    if earlier is not None and signal.getsignal(signal.SIGINT) is not earlier:
        signal.signal(signal.SIGINT, earlier)
    return session


def _session_settings(master: str, memory_limit: str | None) -> dict[str, Any]:
    """Settings for a session that atrisk starts. A cluster's are left to its defaults."""
    settings: dict[str, Any] = {"spark.ui.showConsoleProgress": "false", "spark.log.level": "OFF"}
    # Inferring constraints through the steps' many derived columns takes longer than it saves.
    settings["spark.sql.constraintPropagation.enabled"] = "false"
    if master.startswith("local"):
        settings |= {
            "spark.ui.enabled": "false",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": (memory_limit or "4g").lower().replace(" ", ""),
            "spark.sql.shuffle.partitions": 2 * (os.cpu_count() or 1),
        }
    return settings


def _kinds(found: DataFrame) -> list[tuple[str, Kind]]:
    return [(c.name, _KINDS.get(c.dataType.typeName(), Kind.OTHER)) for c in found.schema.fields]


def _cause(error: Exception) -> str:
    """The error and its deepest cause, without Java's stack or Spark's plan."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if lines[1:] and lines[0].startswith("An error occurred while calling"):
        lines = [lines[1].removeprefix(": "), *lines[2:]]
    causes = [line for line in lines if line.startswith("Caused by:")]
    return " ".join([*lines[:1], *causes[-1:]])[:800] or type(error).__name__
