"""What Spark must be told about a source's files, or about a pandas DataFrame."""

import re
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from atrisk.engines.files import folders, formats
from atrisk.engines.files.text_files import layout_of
from atrisk.errors import StudyError
from atrisk.plan.relations import Files
from atrisk.spec.sources import Source

_SPARK_TYPES = {
    "enum": "VARCHAR",
    **dict.fromkeys(["timestamp_s", "timestamp_ms", "timestamp_ns"], "TIMESTAMP"),
    **dict.fromkeys(["utinyint", "usmallint", "uinteger", "ubigint", "hugeint"], "BIGINT"),
}


def local_files(folder: Path, source: str, given: Source) -> Files:
    found = formats.found(folder, source)
    layouts = {layout_of(path, given) for path in found.paths} if found.form == "text" else set()
    is_plain = len(layouts) == 1 and all(each.is_tidy and not each.skip for each in layouts)
    if found.form != "parquet" and not is_plain:
        raise StudyError(f"{source}: on Spark, files must be Parquet, or UTF-8 text of one layout")
    return replace(found, delimiter=layouts.pop().delimiter if layouts else None)


def cluster_files(session: SparkSession, url: str) -> Files:
    """Text on the cluster's storage is taken to be separated by commas. All else is Parquet."""
    if "@" in url.split("/")[2] and ":" in url.split("/")[2]:
        raise StudyError("a source must hold no password; put it in Spark's settings")
    if formats.format_of(url) == "text":
        return Files(url, (), ",")
    folder = re.sub(r"/[^/]*[*?[{].*", "", url).rstrip("/")
    while True:
        for form, log in folders.TABLE_LOGS.items():
            if _exists(session, f"{folder}/{log}"):
                raise folders.logged_table(url, folder, form)
        folder, _, name = folder.rpartition("/")
        if not folders.is_within_table(name):
            return Files(url, ())


def _exists(session: SparkSession, pattern: str) -> bool:
    try:
        return bool(session.read.format("binaryFile").load(pattern).inputFiles())
    except (PySparkException, Py4JError):
        return False


def from_pandas(session: SparkSession, role: str, frame: pd.DataFrame) -> DataFrame:
    """A Spark DataFrame with the types that DuckDB would give the columns.

    Spark's own conversion would put a time that has no zone in the session's zone.
    """
    try:
        with duckdb.connect() as connection:
            rows = connection.from_df(frame)
            columns = [
                duckdb.SQLExpression(f"CAST(#{n} AS {_SPARK_TYPES.get(kind.id, kind)})").alias(name)
                for n, (name, kind) in enumerate(zip(rows.columns, rows.types, strict=True), 1)
            ]
            table = rows.select(*columns).to_arrow_table()
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise StudyError(f"the {role} DataFrame cannot be read: {cause}") from None
    return session.createDataFrame(table, from_arrow_schema(table.schema, True))
