"""Connections, names, passwords and exported SQL on PostgreSQL and Spark."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
import time
from datetime import date

import duckdb
import pandas as pd
import pytest

import atrisk
from atrisk import StudyError
from atrisk.engines.address import shown
from support.engines import PASSWORD, free_port
from support.registers import ODD_NAME, ODD_VALUE, odd_study
from support.small import EDGES, assert_edges, command, loaded, process, rows


def study_file(folder, database, tables):
    lines = [
        f"{key} = {json.dumps(value)}" for key, value in {"database": database, **tables}.items()
    ]
    rest = (EDGES / "study.toml").read_text().split("[follow_up]")[1]
    (folder / "study.toml").write_text("\n".join(["[register]", *lines, "[follow_up]" + rest]))
    return folder / "study.toml"


@pytest.fixture(scope="module")
def on_postgres(postgres):
    postgres.owner.execute('CREATE SCHEMA "Reg ister"')
    for role, frame in loaded(EDGES)["register"].items():
        typed = {
            c: frame[c].astype(object).map(date.fromisoformat, na_action="ignore")
            for c in frame
            if c.endswith("_date")
        }
        postgres.load(role.title(), frame.assign(**typed).rename(columns=str.upper), "Reg ister")
    return {
        "persons": '"Reg ister"."Persons"',
        "residence": "Reg ister.residence",
        "diagnoses": '"Reg ister".Diagnoses',
    }


def test_names_and_values_stay_text(engine):
    settings = odd_study()
    source = settings["register"]["persons"]
    source["source"] = engine.load(f"Per'sons; å {time.monotonic_ns()}", source["source"])
    cells = engine.run(settings).cells
    assert rows(cells, "site", ODD_NAME, "order", "person_days") == [
        (ODD_VALUE, ODD_VALUE, "x", 31)
    ]


def test_url_run_keeps_the_password_out_and_psql_gives_the_cells(postgres, on_postgres, tmp_path):
    path = study_file(tmp_path, postgres.url, on_postgres)
    done = command("run", path, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert_edges(pd.read_csv(tmp_path / "out/cells.csv"))
    written = [file.read_text("latin-1") for file in (tmp_path / "out").iterdir()]
    assert not any(PASSWORD in text for text in (*written, done.stdout, done.stderr))
    line = [postgres.programs / "psql", "-X", "--csv", postgres.url]
    printed = subprocess.check_output(line, input=command("sql", path).stdout, text=True)
    assert_edges(pd.read_csv(io.StringIO(printed)))


def test_study_over_files_exported_for_postgres(postgres):
    for role, frame in loaded(EDGES)["register"].items():
        postgres.load(role, frame)
    sql = command("sql", EDGES / "study.toml", "--dialect", "postgres").stdout
    assert "must be in a table named persons" in sql
    found = postgres.owner.execute(sql)
    assert_edges(pd.DataFrame(found.fetchall(), columns=[c.name for c in found.description]))


def test_pg_variables(postgres, on_postgres, tmp_path, monkeypatch):
    given = {"HOST": "127.0.0.1", "PORT": postgres.port, "USER": "reader", "PASSWORD": PASSWORD}
    for name, value in (given | {"DATABASE": "postgres"}).items():
        monkeypatch.setenv(f"PG{name}", str(value))
    assert_edges(atrisk.Study(study_file(tmp_path, "postgresql://", on_postgres)).cells())


def test_callers_transaction_survives_a_failed_study(postgres):
    import psycopg

    with psycopg.connect(postgres.owner_url) as connection:
        connection.execute(
            "CREATE TABLE unsaved AS SELECT 0 AS age, 1 AS events, 2 AS person_years"
        )
        with pytest.raises(StudyError, match="division by zero"):
            atrisk.Study(
                {"cells": {"source": "unsaved", "where": "1 // age > 0"}}, connection=connection
            ).cells()
        assert (
            len(atrisk.Study({"cells": {"source": "unsaved"}}, connection=connection).cells()) == 1
        )
        connection.execute("INSERT INTO unsaved VALUES (1, 1, 1)")
        assert connection.execute("SHOW jit").fetchone() == ("on",)
        connection.rollback()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://reader:hunter2@127.0.0.1:{port}/postgres",
        "postgresql://reader:hunter2@127.0.0.1:{closed}/postgres",
        "postgresql://127.0.0.1:{port}/postgres?user=reader&password=hunter2",
        "postgresql://reader:a@hunter2@127.0.0.1:{port}/postgres",
        "postgresql://reader:hunter2/a@127.0.0.1:{port}/postgres",
        "postgresql://reader:hunter2%zz@127.0.0.1:{port}/postgres",
        "host=127.0.0.1 password=hunter2",
        "mysql://reader:hunter2@127.0.0.1/postgres",
    ],
)
def test_no_error_shows_a_password(postgres, on_postgres, tmp_path, url):
    url = url.replace("{port}", str(postgres.port)).replace("{closed}", str(free_port()))
    with pytest.raises((StudyError, atrisk.EngineError)) as caught:
        atrisk.Study(study_file(tmp_path, url, on_postgres)).cells()
    assert "hunter2" not in str(caught.value)
    assert caught.value.__cause__ is None


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://me:hunter2@db/x",
        "postgresql://me:hun?t=hunter2@db/x",
        "postgresql://me:1;t=hunter2@db/x",
        "postgresql://db/x?password=a@hunter2",
        "postgresql://me@db/x?password=a@hunter2",
        "sc://db:15002/;token=hunter2",
    ],
)
def test_address_is_shown_without_secrets(address):
    assert "hun" not in shown(address)
    assert ":1;" not in shown(address) + ";"


@pytest.mark.parametrize("ending", ["ctrl-c", "lost connection"])
def test_query_under_way(postgres, tmp_path, ending):
    postgres.owner.execute(
        "CREATE OR REPLACE VIEW slow AS SELECT 0 AS age, 1 AS events, 1 AS person_years "
        "FROM pg_sleep(60)"
    )
    (tmp_path / "s.toml").write_text(
        f'[register]\ndatabase = "{postgres.url}"\n[cells]\nsource = "slow"'
    )
    line = [sys.executable, "-m", "atrisk", "run", tmp_path / "s.toml", "--out", tmp_path / "out"]
    running = subprocess.Popen(
        line,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    sleeping = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    while not (found := postgres.owner.execute(sleeping).fetchall()):
        assert running.poll() is None
        time.sleep(0.1)
    if ending == "ctrl-c":
        running.send_signal(signal.SIGINT)
    else:
        postgres.owner.execute("SELECT pg_terminate_backend(%s)", found[0])
    errors = running.communicate(timeout=30)[1]
    assert running.returncode == 1
    assert ("interrupted" if ending == "ctrl-c" else "connection to PostgreSQL was lost") in errors
    assert "Traceback" not in errors
    assert not postgres.owner.execute(sleeping).fetchall()
    assert not (tmp_path / "out").exists()


def test_spark_script_over_files(spark, tmp_path):
    # Typed files: Spark plans the reading of text anew for each of a table's many uses.
    for path in EDGES.glob("*.csv"):
        duckdb.read_csv(str(path)).to_parquet(str(tmp_path / f"{path.stem}.parquet"))
    (tmp_path / "s.toml").write_text((EDGES / "study.toml").read_text().replace(".csv", ".parquet"))
    sql = atrisk.Study(tmp_path / "s.toml").sql("spark")
    for statement in sql.removesuffix(";\n").split(";\n"):
        found = spark.connection.sql(statement)
    assert_edges(pd.DataFrame(found.collect(), columns=found.columns))


def test_spark_reads_text_files(spark, tmp_path):
    (tmp_path / "c.csv").write_text('age;events;person_years\n0;1;"10,5"\n0;2;20\n')
    study = atrisk.Study({"cells": {"source": tmp_path / "c.csv"}}, connection=spark.connection)
    assert rows(study.cells(), "events", "person_years") == [(3, 30.5)]


def test_spark_dataframe_and_session_left_as_it_was(spark):
    before = spark.connection.sql("SHOW TABLES").collect()
    frame = spark.connection.sql("SELECT 0 AS age, 3 AS events, 1.5 AS person_years")
    cells = atrisk.Study({"cells": {"source": frame}}, connection=spark.connection).cells()
    assert rows(cells, "events", "person_years") == [(3, 1.5)]
    assert spark.connection.sql("SHOW TABLES").collect() == before


def test_checkpoint_folder_outlasts_what_executors_hold(spark, tmp_path, monkeypatch):
    """benchmarks/executors.py kills a real executor. Here, its memory is emptied at each step."""
    from atrisk.engines.spark.backend import Spark

    context, written = spark.connection.sparkContext, []

    def forget(*_):
        written.extend(tmp_path.rglob("part-*"))
        held = context._jsc.getPersistentRDDs()
        for key in held:
            held[key].unpersist(True)

    monkeypatch.setattr(Spark, "progress", forget)
    frame = spark.connection.sql("SELECT 0 AS age, 3 AS events, 1.5 AS person_years")
    context.setCheckpointDir(str(tmp_path))
    try:
        cells = atrisk.Study({"cells": {"source": frame}}, connection=spark.connection).cells()
    finally:
        context.setCheckpointDir(None)
    assert rows(cells, "events", "person_years") == [(3, 1.5)]
    assert written
    assert not list(tmp_path.rglob("part-*"))


def test_ctrl_c_cancels_spark_jobs(spark):
    jobs = spark.connection.sparkContext.statusTracker().getActiveJobsIds
    endless = spark.connection.sql(
        "SELECT 0 AS age, 1 AS events, 1 AS person_years FROM range(1e15) WHERE xxhash64(id) = 0"
    )

    def comes_true(condition):
        return any(condition() or time.sleep(0.1) for _ in range(600))

    def interrupt():
        if comes_true(jobs):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    # Spark's own handler would cancel every job of the session, and hide whether atrisk does.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            atrisk.Study({"cells": {"source": endless}}, connection=spark.connection).cells()
        assert comes_true(lambda: not jobs())
    finally:
        signal.signal(signal.SIGINT, earlier)
        spark.connection.sparkContext.cancelAllJobs()


def ready_study(folder, database):
    cells = "FROM (VALUES (0, 1, 10), (0, 2, 20)) AS t (age, events, person_years)"
    duckdb.sql(cells).to_parquet(str(folder / "c.parquet"))
    (folder / "s.toml").write_text(
        f'[register]\ndatabase = "{database}"\n[cells]\nsource = "c.parquet"'
    )
    return folder / "s.toml"


def test_spark_master_url(spark, tmp_path):
    path = ready_study(tmp_path, "local[1]")
    quick_start = os.environ | {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    done = process("run", path, "--out", "out", "--no-report", cwd=tmp_path, env=quick_start)
    assert done.returncode == 0, done.stderr
    assert list(pd.read_csv(tmp_path / "out/cells.csv")["events"]) == [3]


def test_spark_connect(spark, tmp_path):
    port = spark.connection.conf.get("spark.connect.grpc.binding.port")
    path = ready_study(tmp_path, f"sc://127.0.0.1:{port}")
    done = process("run", path, "--out", tmp_path / "out", "--no-report")
    assert done.returncode == 0, done.stderr
    assert list(pd.read_csv(tmp_path / "out/cells.csv")["events"]) == [3]
    done = process("query", path, "SELECT events FROM source_cells ORDER BY 1", "--format", "csv")
    assert done.stdout == "events\n1\n2\n", done.stderr


def test_spark_connect_to_a_server_that_is_gone(spark, tmp_path):
    path = ready_study(tmp_path, f"sc://127.0.0.1:{free_port()}")
    done = process("run", path, "--out", tmp_path / "out", timeout=120)
    assert done.returncode == 1
    assert "Spark" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
