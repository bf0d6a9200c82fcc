"""A long run says where it is, and a short one adds nothing to a log."""

import logging
import re
import threading

import duckdb

from atrisk.cli import terminal
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.errors import log
from support.small import ROOT, command, loaded

EDGES = ROOT / "tests/cases/edges"


def test_each_phase_counts_its_steps_to_the_end(engine, caplog):
    with caplog.at_level(logging.DEBUG, "atrisk"):
        engine.study(loaded(EDGES)).cells()
    said = [record.getMessage() for record in caplog.records if record.levelno < logging.WARNING]
    start, middle = said.index("Checking the rows"), said.index("Counting events and person-time")
    for lines, last in ((said[start + 1 : middle], "row_problems"), (said[middle + 1 :], "cells")):
        if engine.name == "postgres":
            (line,) = lines
            assert re.fullmatch(r"\d+ steps? in one statement", line)
            continue
        names = [line.partition(",")[0] for line in lines]
        assert last in names
        assert lines == [f"{name}, step {n} of {len(lines)}" for n, name in enumerate(names, 1)]


def test_a_short_run_logs_its_phases_alone(tmp_path):
    done = command("run", EDGES / "study.toml", "--out", tmp_path, "--no-report")
    assert [line for line in done.stderr.splitlines()[:-1] if not line.startswith("warning")] == [
        "Finding the tables",
        "Checking the rows",
        "Counting events and person-time",
        "Writing the results",
    ]


def test_a_terminal_shows_the_step(tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    shown = []
    monkeypatch.setattr("rich.status.Status.update", lambda _, text: shown.append(str(text)))
    command("run", EDGES / "study.toml", "--out", tmp_path, "--no-report")
    line = r"Counting events and person-time: cells, step \d+ of \d+(, \d+%)? \([\d:]+ in all\)"
    assert any(re.fullmatch(line, text) for text in shown)


def test_a_silent_phase_says_where_it_is(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_SILENCE", 0.01)
    is_asked = threading.Event()

    def share():
        is_asked.set()
        return 0.4

    with terminal.reporting():
        log.info("Counting")
        log.debug("spells, step 2 of 5", extra={"share": share})
        assert is_asked.wait(60)
    last = capsys.readouterr().err.splitlines()[-1]
    assert re.fullmatch(r"Counting: spells, step 2 of 5, 40% \([\d:]+ in all\)", last)


def test_duckdb_tells_how_far_a_statement_is(tmp_path, caplog, capfd):
    with (
        caplog.at_level(logging.DEBUG, "atrisk"),
        DuckDB.open(None, tmp_path, threads=1) as backend,
    ):
        shares = []

        def look(n):
            if n % 2048 == 0:
                shares.append(backend.share_done())
            return n

        backend.connection.create_function("look", look, ["BIGINT"], "BIGINT")
        backend.execute("CREATE TABLE t AS SELECT range AS n FROM range(1000000)")
        backend.execute("CREATE TABLE u AS SELECT sum(look(n)) FROM t WHERE n % 512 = 0")
    assert any(share and share < 1 for share in shares)
    assert capfd.readouterr().out == ""


def test_duckdb_is_asked_how_far_it_is_only_while_open(tmp_path, monkeypatch):
    monkeypatch.setattr(duckdb.DuckDBPyConnection, "query_progress", lambda _: 25.0)
    with DuckDB.open(None, tmp_path) as backend:
        assert backend.share_done() == 0.25
    assert backend.share_done() is None
