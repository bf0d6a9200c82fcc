"""The statements by which Spark reads a source's files as DuckDB does."""

import glob
import re

from atrisk.dialects.text import literal, quoted
from atrisk.errors import StudyError
from atrisk.plan.relations import NO_PARTITION, Files, partition_pattern


def spark_views(name: str, files: Files) -> dict[str, str]:
    """The statement for each temporary view, of which the last is `name`. Text stays text."""
    options = {"path": _hadoop_glob(files), "mergeSchema": "true"}
    if files.delimiter:
        options = {"path": options["path"], "header": "true", "sep": files.delimiter, "escape": '"'}
        options |= {"mode": "FAILFAST", "enforceSchema": "false", "multiLine": "true"}
    listed = ", ".join(f"{key} {literal(value, 'spark')}" for key, value in options.items())
    reading = f"USING {'csv' if files.delimiter else 'parquet'} OPTIONS ({listed})"
    bodies = {name: reading}
    if files.partitions:
        # Spark's own reading of folders' names takes `01` for 1, and overrides the files' columns.
        columns = ", ".join(_partition(*column) for column in files.partitions.items())
        bodies = {f"{name}_files": reading, name: f"AS SELECT *, {columns} FROM {name}_files"}
    return {view: f"CREATE OR REPLACE TEMPORARY VIEW {view} {bodies[view]}" for view in bodies}


def _partition(name: str, type_: str) -> str:
    def decoded(text: str) -> str:
        return f"url_decode(replace({text}, '+', '%2B'))"

    pattern = literal(partition_pattern(name), "spark")
    value = decoded(f"regexp_extract({decoded('input_file_name()')}, {pattern}, 1)")
    for empty in NO_PARTITION:
        value = f"nullif({value}, '{empty}')"
    return (
        f"CAST({value} AS {type_.replace('VARCHAR', 'STRING')}) AS {quoted(name, dialect='spark')}"
    )


def _hadoop_glob(files: Files) -> str:
    """Hadoop escapes with a backslash, and lists alternatives in braces."""
    if not files.paths:
        return files.pattern
    for path in files.paths:
        if re.search(r"[/\\][_.][^/\\]*$", path):
            raise StudyError(f"{path}: Spark skips a file whose name begins with _ or a dot")

    def escaped(pattern: str) -> str:
        return re.sub(r"\[([][*?])\]|([{},])", lambda mark: "\\" + (mark[1] or mark[2]), pattern)

    if len(files.globs) == 1:
        return escaped(files.globs[0])
    root = glob.escape(files.root)
    listed = ",".join(escaped(pattern[len(root) + 1 :]) for pattern in files.globs)
    return f"{escaped(root)}/{{{listed}}}"
