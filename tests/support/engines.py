"""Runs a study whose tables are DataFrames on each engine, by first loading them there."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import atrisk

PASSWORD = "s3cret-pa55word"


def absent(what):
    """CI installs every engine, so there a skip would hide that one was never tried."""
    if os.environ.get("ATRISK_NO_SKIPS"):
        pytest.fail(f"CI must run this, but {what} is absent")
    pytest.skip(f"{what} is absent")


def imported(module):
    try:
        return __import__(module)
    except ImportError:
        absent(module)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def quote(name):
    return '"' + name.replace('"', '""') + '"'


class Engine:
    """DuckDB, and what the engines share."""

    name = "duckdb"

    def __init__(self):
        self.connection = duckdb.connect()

    def load(self, name, frame):
        self.connection.from_df(frame).create(quote(name))
        return quote(name)

    def loaded(self, study):
        """The study with each DataFrame replaced by the name of a table that holds it."""

        def placed(key, value):
            if isinstance(value, pd.DataFrame):
                return self.load(f"{key}_{secrets.token_hex(3)}", value)
            if isinstance(value, dict):
                return {k: placed(key if k == "source" else k, v) for k, v in value.items()}
            return value

        return {section: placed(section, keys) for section, keys in study.items()}

    def study(self, study):
        return atrisk.Study(self.loaded(study), connection=self.connection)

    def run(self, study):
        return self.study(study).run()

    def script(self, sql):
        """The rows of one statement, run as a user would run it."""
        return self.connection.sql(sql).df()


class Postgres(Engine):
    """Tables are loaded by an owner, and read by an account that can do nothing else."""

    name = "postgres"

    def __init__(self, port, programs):
        import psycopg

        self.port, self.programs = port, programs
        self.owner_url = f"postgresql://owner:{PASSWORD}@127.0.0.1:{port}/postgres"
        self.url = self.owner_url.replace("owner", "reader")
        self.owner = psycopg.connect(self.owner_url, autocommit=True)
        self.owner.execute(f"""
            CREATE ROLE reader LOGIN PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data;
            ALTER ROLE reader SET default_transaction_read_only = on;
            REVOKE TEMPORARY ON DATABASE postgres FROM public""")
        self.connection = psycopg.connect(self.url)

    def load(self, name, frame, schema="public"):
        rows, table = duckdb.from_df(frame), f"{quote(schema)}.{quote(name)}"
        types = [str(kind).replace("DOUBLE", "FLOAT8") for kind in rows.types]
        columns = ", ".join(f"{quote(c)} {t}" for c, t in zip(frame, types, strict=True))
        self.owner.execute(f"CREATE TABLE {table} ({columns})")
        with self.owner.cursor().copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows.fetchall():
                copy.write_row(row)
        self.owner.execute(f"ANALYZE {table}")
        return table

    def script(self, sql):
        self.owner.execute("SET jit = off")
        rows = self.owner.execute(sql.encode())
        return pd.DataFrame(rows.fetchall(), columns=[column.name for column in rows.description])


@contextmanager
def postgres_server():
    """A new server on loopback, in a folder that is then removed."""
    imported("psycopg")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if not initdb:
        absent("PostgreSQL")
    programs, port = Path(initdb).parent, free_port()
    user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            line = [programs / program, "-D", "data", *arguments]
            subprocess.run(line, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        call(
            "initdb", "-U", "owner", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "-N"
        )
        options = f"-p {port} -h 127.0.0.1 -k {folder} -F"
        call("pg_ctl", "start", "-w", "-l", "log", "-o", options)
        try:
            yield Postgres(port, programs)
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


class Spark(Engine):
    name = "spark"

    def __init__(self, session, folder):
        self.connection, self.folder = session, folder

    def load(self, name, frame):
        path = str(self.folder / f"{secrets.token_hex(4)}.parquet")
        duckdb.from_df(frame).to_parquet(path)
        self.connection.read.parquet(path).createTempView(f"`{name}`")
        return quote(name)

    def script(self, sql):
        rows = self.connection.sql(sql)
        return pd.DataFrame(rows.collect(), columns=rows.columns)


@contextmanager
def spark_session(folder):
    imported("pyspark")
    if not shutil.which("java"):
        absent("Java")
    from pyspark.sql import SparkSession

    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "3g",
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": free_port(),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        # Its clocks have skipped midnight, which makes days uneven if they are counted as instants.
        "spark.sql.session.timeZone": "America/Sao_Paulo",
        # These only spare small tables the overheads meant for large ones.
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
        "spark.sql.constraintPropagation.enabled": "false",
        "spark.sql.autoBroadcastJoinThreshold": "-1",
        "spark.sql.adaptive.enabled": "false",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=400m",
    }
    session = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    try:
        yield Spark(session, folder)
    finally:
        session.stop()
