"""No form of connection string shows its password. None of these gets as far as connecting."""

import json

import pytest

import atrisk
from atrisk.engines.address import engine_of, postgres_url, shown
from support.small import register, study

SECRET = "madeUp1"
REFUSED = [
    "Server=x;Uid=me;Pwd=madeUp1;",
    "Driver={x};PWD = {madeUp1};Database=/data/r.duckdb",
    "me/madeUp1@ORCL",
    "me/madeUp1@localhost:1521/service",
    "jdbc:oracle:thin:me/madeUp1@localhost",
    "jdbc:postgresql://localhost/db?password=madeUp1",
    "host=localhost password=madeUp1",
    "me:madeUp1@tcp(localhost)/db",
    "localhost:5432:db:me:madeUp1",
    "md:db?motherduck_token=madeUp1",
    "mysql -u me -pmadeUp1",
    "postgresql://me:madeUp1",
    "postgresql://me:madeUp1/db",
    "postgresql://me:x@madeUp1@localhost/db",
    "postgresql://localhost/db;password=madeUp1",
    "postgresql://localhost/db password=madeUp1",
    "postgresql://localhost;Pwd=madeUp1",
    "postgresql://localhost/db?sslmode=require;password=madeUp1",
    "spark://me:madeUp1@localhost:7077",
    "sc://localhost/?token=madeUp1",
]


@pytest.mark.parametrize("database", REFUSED)
def test_a_refusal_does_not_repeat_the_password(database):
    check = postgres_url if database.startswith("postgresql") else engine_of
    with pytest.raises(atrisk.StudyError, match=r"register\.database") as refusal:
        check(database)
    assert SECRET not in str(refusal.value)
    assert SECRET not in shown(database)


@pytest.mark.parametrize("database", [REFUSED[0], REFUSED[2]])
def test_a_study_refuses_it_or_leaves_it_out_of_the_manifest(duck, tmp_path, database):
    settings = study(register("1,male,1950-01-01,,,") | {"database": database})
    with pytest.raises(atrisk.StudyError, match="must be the path of a DuckDB file"):
        atrisk.Study(settings).cells()
    duck.study(settings).run(tmp_path, report=False)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["study"]["register"]["database"] == "(not shown)"


@pytest.mark.parametrize(
    ("database", "engine", "visible"),
    [
        ("year=2020/r.duckdb", "duckdb", None),
        ("/home/me@example/register", "duckdb", None),
        ("C:\\data\\register.db", "duckdb", None),
        ("local[*]", "spark", None),
        ("spark://a:7077,b:7077", "spark", None),
        ("k8s://https://[::1]:443", "spark", None),
        ("sc://a:15002/;token=madeUp1", "spark", "sc://a:15002/"),
        ("postgresql://", "postgres", None),
        ("postgresql://me:madeUp1@[::1]:5432,b/db", "postgres", "postgresql://[::1]:5432,b/db"),
        ("postgresql://a/db?password=madeUp1&user=me@b", "postgres", "postgresql://"),
        ("postgresql:///db?host=/tmp&options=-c%20jit%3Doff", "postgres", "postgresql:///db"),
    ],
)
def test_usual_addresses_are_accepted(database, engine, visible):
    assert (engine_of(database), shown(database)) == (engine, visible or database)
    if engine == "postgres":
        assert postgres_url(database) == database


@pytest.mark.parametrize("source", [REFUSED[0], REFUSED[2]])
def test_a_source_is_no_place_for_one_either(source):
    with pytest.raises(atrisk.StudyError, match="must hold no password") as refusal:
        atrisk.Study({"cells": {"source": source}})
    assert SECRET not in str(refusal.value)
