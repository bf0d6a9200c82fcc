"""Finds the partition columns of a Parquet table, which only the names of its folders hold."""

import glob
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import duckdb

from atrisk.engines.files.streams import check_alike
from atrisk.errors import StudyError
from atrisk.plan.relations import NO_PARTITION, Files

_TYPES = {"BIGINT": r"0|-?[1-9]\d{0,17}", "DATE": r"\d{4}-\d\d-\d\d"}


def with_partitions(label: str, found: Files) -> Files:
    """A folder `name=value` within the source gives a column to files that lack it.

    Folders above the source give none, and no folder changes a column that the files have.
    """
    named = [_folder_values(Path(path).relative_to(found.root)) for path in found.paths]
    if len(found.paths) == 1 and not named[0]:
        return found
    with duckdb.connect() as connection:
        columns = {path: _columns(connection, path) for path in found.paths}
    check_alike(label, columns)
    stored = {name.lower() for name in columns[found.paths[0]]}
    partitions = {
        name: _type_of({values[name] for values in named})
        for name in named[0]
        if name.lower() not in stored and all(name in values for values in named)
    }
    return replace(found, partitions=partitions)


def _folder_values(path: Path) -> dict[str, str]:
    pairs = (folder.partition("=") for folder in path.parent.parts)
    return {name: unquote(value) for name, mark, value in pairs if name and mark}


def _type_of(values: Collection[str]) -> str:
    given = [value for value in values if value not in NO_PARTITION]
    fitting = (t for t, pattern in _TYPES.items() if all(re.fullmatch(pattern, v) for v in given))
    return next(fitting, "VARCHAR")


def _columns(connection: duckdb.DuckDBPyConnection, path: str) -> set[str]:
    try:
        return set(connection.read_parquet(glob.escape(path), hive_partitioning=False).columns)
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise StudyError(f"{path}: cannot be read as Parquet: {cause}") from None
