"""A run that is killed, or whose spill folder fills, leaves sources and earlier results intact."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

import atrisk
from atrisk.study import output_folder
from support.small import EDGES, command

pytestmark = pytest.mark.slow

resource = pytest.importorskip("resource")

STUDY = """
[register]
persons = "persons.parquet"
[follow_up]
start = 2000-01-01
end = 2010-12-31
[cells]
sites = ["death"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A register too large for 100 MB of memory, beside the results of an earlier run.

    Each person has an entry date, so none is pooled.
    """
    path = tmp_path_factory.mktemp("large")
    duckdb.connect().sql(
        """SELECT range AS person_id, 'male' AS sex, NULL::DATE AS death_date,
        DATE '2003-01-01' AS entry_date,
        DATE '1920-01-01' + (range % 30000)::INT AS birth_date FROM range(4000000)"""
    ).to_parquet(str(path / "persons.parquet"))
    (path / "study.toml").write_text(STUDY)
    atrisk.Study(EDGES / "study.toml").run(path / "out", report=False)
    return path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def started(folder, spill, **options):
    line = [sys.executable, "-m", "atrisk", "run", "study.toml", "--out", "out", "--no-report"]
    line += ["--memory-limit", "100MB", "--threads", "1"]
    environment = os.environ | {"TMPDIR": str(spill)}
    return subprocess.Popen(
        line, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_killed_midway(folder, tmp_path, ending):
    before = contents(folder)
    with started(folder, tmp_path) as process:
        assert any(line.startswith("Counting") for line in process.stderr)
        process.send_signal(ending)
        errors = process.stderr.read()
    assert contents(folder) == before
    if ending == signal.SIGTERM:
        assert (process.returncode, errors.splitlines()[-1]) == (1, "error: interrupted")
        assert not list(tmp_path.iterdir())
    else:
        assert process.returncode == -signal.SIGKILL


def test_spill_folder_that_fills(folder, tmp_path):
    before = contents(folder)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    process = started(folder, tmp_path, preexec_fn=small_disk)
    errors = process.communicate()[1]
    assert process.returncode == 1
    assert "TMPDIR" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert contents(folder) == before
    assert not list(tmp_path.iterdir())


@pytest.fixture
def endless(tmp_path):
    """A study that DuckDB never finishes, with Python's own handling of Ctrl-C meanwhile."""
    (tmp_path / "c.csv").write_text("age,events,person_years\n0,1,10")
    condition = "(SELECT sum(i % 7) FROM range(1000000000000) AS t (i)) > 0"
    (tmp_path / "s.toml").write_text(f'[cells]\nsource = "c.csv"\nwhere = "{condition}"')
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield tmp_path / "s.toml"
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_interrupted_query_gives_one_line(endless, ending):
    timer = threading.Timer(2, os.kill, [os.getpid(), ending])
    timer.start()
    try:
        done = command("query", endless, "FROM cells", "--threads", 1)
    finally:
        timer.cancel()
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "error: interrupted")


def test_interrupted_query_leaves_the_callers_connection_as_it_was(endless):
    # With many threads, the one that hears the signal is seldom the one that is at work.
    connection = duckdb.connect(config={"threads": 8})
    timer = threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT])
    rescue = threading.Timer(60, connection.interrupt)
    timer.start()
    rescue.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            atrisk.Study(endless, connection=connection).cells()
        assert rescue.is_alive()
    finally:
        rescue.cancel()
        timer.cancel()
    assert connection.sql("SHOW ALL TABLES").fetchall() == []


def test_runs_into_one_folder_take_turns(tmp_path, monkeypatch):
    """Each rename is slowed, so that the others arrive while one is midway."""

    def publish(name):
        own = {"cells.csv": name.encode(), f"{name}.csv": b""}
        listing = json.dumps({"outputs": list(own)}).encode()
        output_folder.publish(tmp_path, own | {output_folder.MANIFEST: listing}, [])

    def slow_replace(origin, target):
        rename(origin, target)
        time.sleep(0.02)

    rename = os.replace
    monkeypatch.setattr(os, "replace", slow_replace)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(publish, "abcdefgh"))
    last = (tmp_path / "cells.csv").read_text()
    assert {path.name for path in tmp_path.iterdir()} == {
        "cells.csv",
        f"{last}.csv",
        "manifest.json",
    }
    assert f"{last}.csv" in json.loads((tmp_path / "manifest.json").read_text())["outputs"]
