"""A run on a standalone Spark cluster on loopback, of which one executor is killed midway."""

import os
import signal
import subprocess
import sys
import time
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from measure import HERE, Register, agreement, swedish_study


@contextmanager
def _cluster(work: Path) -> Iterator[tuple[str, list[int]]]:
    """A master's URL, and the process ids of its two workers."""
    import pyspark

    from support.engines import free_port

    program, port = Path(pyspark.__file__).parent / "bin/spark-class", free_port()
    url, environment = f"spark://127.0.0.1:{port}", os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}
    with ExitStack() as running:

        def start(kind: str, *arguments: object) -> int:
            line = [program, f"org.apache.spark.deploy.{kind}", "--host", "127.0.0.1"]
            line += ["--webui-port", free_port(), *arguments]
            log = running.enter_context((work / "cluster.log").open("ab"))
            process = subprocess.Popen(
                list(map(str, line)), stdout=log, stderr=log, cwd=work, env=environment
            )
            running.enter_context(process)
            running.callback(process.terminate)
            return process.pid

        start("master.Master", "--port", port)
        sizes = ("--cores", 1, "--memory", "2g")
        yield url, [start("worker.Worker", *sizes, "-d", work / f"worker{n}", url) for n in (1, 2)]


def _cells(study: dict[str, Any], session: Any, worker: int) -> Any:
    """The cells, or else the error, of a run during which this worker's executor is killed."""
    import atrisk
    from atrisk.engines.spark.backend import Spark

    def kill(_: object, step: str, work: Sequence[str]) -> None:
        if "cells" in work and step == work[len(work) // 2]:
            (executor,) = subprocess.check_output(["pgrep", "-P", str(worker), "java"]).split()
            os.kill(int(executor), signal.SIGKILL)
            print(f"  killed an executor before {step}", flush=True)

    started = time.perf_counter()
    try:
        with patch.object(Spark, "progress", kill):
            return atrisk.Study(study, connection=session).cells()
    except atrisk.EngineError as error:
        return error
    finally:
        print(f"  {time.perf_counter() - started:.0f} s", flush=True)


def executors(register: Register, work: Path) -> list[bool]:
    """The Swedish study on 100,000 persons, without a checkpoint folder and then with one."""
    sys.path.append(str(HERE.parent / "tests"))
    from pyspark.sql import SparkSession

    import atrisk

    study = tomllib.loads(swedish_study(register.first(100_000, work).text))
    expected = atrisk.Study(study).cells().drop(columns="person_years")
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.executorEnv.SPARK_LOCAL_IP": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.shuffle.partitions": 4,
        "spark.sql.constraintPropagation.enabled": "false",
    }
    with (
        _cluster(work) as (url, workers),
        SparkSession.builder.master(url).config(map=settings).getOrCreate() as session,
    ):
        without = _cells(study, session, workers[0])
        print(f"  without a folder: {without if isinstance(without, Exception) else 'survived'}")
        session.sparkContext.setCheckpointDir(str(work / "checkpoints"))
        found = _cells(study, session, workers[1])
    if isinstance(found, Exception):
        print(f"  with a folder: FAILED: {found}")
        return [False]
    is_same = bool((found.drop(columns="person_years").to_numpy() == expected.to_numpy()).all())
    left = len(list((work / "checkpoints").rglob("part-*")))
    return [
        agreement("with a folder, the cells are DuckDB's", [is_same], [True]),
        agreement("checkpoint files left", [left], [0]),
    ]
