"""A Spark DataFrame as lines of JSON in a local file."""

import glob
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession, functions, types
from sqlglot import exp

from atrisk.dialects.text import literal
from atrisk.engines.downloads import Column, Download, text_columns
from atrisk.errors import EngineError

_LOCAL = re.compile(r"local(\[.*\])?")
_ROWS_IN_BLOCK = 4096
_BLOCKS_IN_PART = 64
_BLOCK = "array_join(transform(array_sort(collect_list(struct(n, line))), r -> r.line), chr(10))"
_AS_TEXT = "CAST({} AS STRING)"
# For the types that a plain cast would not carry over: Spark's SQL that writes a value as text, and
# DuckDB's SQL that reads it back.
_FORMS: dict[type, tuple[str, str]] = {
    types.BinaryType: ("hex({})", "unhex({})"),
    types.TimestampType: ("unix_micros({})", "make_timestamptz(CAST({} AS BIGINT))"),
    types.TimestampNTZType: (_AS_TEXT, "CAST({} AS TIMESTAMP)"),
    types.DayTimeIntervalType: (
        "CAST(CAST(CAST({} AS INTERVAL SECOND) AS DECIMAL(20, 6)) AS STRING)",
        "CAST({} || ' seconds' AS INTERVAL)",
    ),
    types.YearMonthIntervalType: (
        "CAST(CAST({} AS INTERVAL MONTH) AS INT)",
        "to_months(CAST({} AS INTEGER))",
    ),
}
_CASTABLE = (types.NumericType, types.BooleanType, types.DateType)
_NESTED = (types.ArrayType, types.MapType, types.StructType)


def download(found: DataFrame, file: Path, kept: Callable[[DataFrame], DataFrame]) -> Download:
    forms = [_form(field.dataType) for field in found.schema.fields]
    names = [f"c{n}" for n in range(len(forms))]
    values = [f"{write.format(n)} AS {n}" for n, (write, _) in zip(names, forms, strict=True)]
    lines = found.toDF(*names).selectExpr(f"to_json(struct({', '.join(values)})) AS line")
    if _is_local(found.sparkSession):
        _write(lines, file)
    else:
        _fetch(kept(lines.selectExpr("monotonically_increasing_id() AS n", "line")), file)
    reader = (
        f"read_ndjson({literal(glob.escape(str(file)), 'duckdb')}, "
        f"columns = {text_columns(len(names))}, hive_partitioning = FALSE)"
    )
    pairs = zip(found.columns, forms, strict=True)
    return Download(reader, [Column(name, read) for name, (_, read) in pairs])


def _is_local(session: object) -> bool:
    """Whether Spark's tasks run on this machine, as this user."""
    master = session.sparkContext.master if isinstance(session, SparkSession) else None
    return bool(_LOCAL.fullmatch(master or ""))


def _write(lines: DataFrame, file: Path) -> None:
    """Spark writes numbered parts beside the file, and they are joined in that order."""

    def position(part: Path) -> list[int]:
        numbers = re.findall(r"\d+", part.name)
        return [int(numbers[0]), int(numbers[-1])]

    with tempfile.TemporaryDirectory(dir=file.parent) as folder, file.open("wb") as stream:
        parts = Path(folder, "parts").absolute()
        lines.write.text(f"file:///{parts.as_posix().lstrip('/')}", compression="none")
        for part in sorted(parts.glob("part-*"), key=position):
            with part.open("rb") as written:
                shutil.copyfileobj(written, stream)
            part.unlink()


def _fetch(numbered: DataFrame, file: Path) -> None:
    """Fetch the lines from a cluster, in order and in little memory.

    Spark sends a whole partition at once, so the lines are first cut into small partitions. They
    are also joined into blocks, since Python is slow to receive rows one by one.
    """
    lines = numbered.selectExpr(f"n DIV {_ROWS_IN_BLOCK} AS block", "n", "line")
    count = lines.count()
    parts = lines.repartitionByRange(count // (_ROWS_IN_BLOCK * _BLOCKS_IN_PART) + 1, "block")
    blocks = parts.groupBy("block").agg(functions.expr(_BLOCK)).sortWithinPartitions("block")
    last = -1
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        for block, text in blocks.toLocalIterator():
            if block <= last:
                raise EngineError("Spark sent the rows out of order. This is a fault in atrisk")
            last = block
            stream.write(text + "\n")


def _form(type_: types.DataType) -> tuple[str, str]:
    if type(type_) in _FORMS:
        return _FORMS[type(type_)]
    if isinstance(type_, _NESTED):
        return "to_json({})", f"CAST(CAST({{}} AS JSON) AS {_duckdb_type(type_)})"
    if isinstance(type_, _CASTABLE):
        return _AS_TEXT, f"CAST({{}} AS {_duckdb_type(type_)})"
    return _AS_TEXT, "{}"


def _duckdb_type(type_: types.DataType) -> str:
    if isinstance(type_, types.ArrayType):
        return f"{_duckdb_type(type_.elementType)}[]"
    if isinstance(type_, types.MapType):
        return f"MAP({_duckdb_type(type_.keyType)}, {_duckdb_type(type_.valueType)})"
    if isinstance(type_, types.StructType):
        fields = (f"{exp.to_identifier(f.name, True)} {_duckdb_type(f.dataType)}" for f in type_)
        return f"STRUCT({', '.join(fields)})"
    if isinstance(type_, types.TimestampNTZType):
        return "TIMESTAMP"
    return type_.simpleString() if isinstance(type_, _CASTABLE) else "VARCHAR"
