"""Which of the files under a folder or a wildcard are a table's data."""

import glob
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from atrisk.errors import StudyError

TABLE_LOGS = {"delta": "_delta_log/*", "iceberg": "metadata/*.metadata.json*", "hudi": ".hoodie/*"}
"""For each format that keeps deleted rows in its Parquet files, where the table's log lies."""
_NOT_HIDDEN = "[!_.]*"


def is_hidden(name: str) -> bool:
    """Whether a file is not data: one that Spark and Arrow skip, such as `_SUCCESS`, or one of
    Excel's lock files."""
    is_bookkeeping = name.startswith("_") and "=" not in name
    return is_bookkeeping or name.startswith((".", "~$")) or name.endswith("._COPYING_")


def matches(root: Path, wildcards: Sequence[str]) -> Iterator[Path]:
    """The paths below `root` that match a pattern, which is given as its parts between slashes.

    A hidden name is matched only by a part that begins with the same character: `_*` finds
    `_2001.csv`, and `*` does not.
    """
    if not wildcards:
        yield root
    elif wildcards[0] == "**":
        yield from matches(root, wildcards[1:] or ["*"])
        for below in filter(Path.is_dir, matches(root, ["*"])):
            yield from matches(below, wildcards)
    else:
        for name in glob.glob(wildcards[0], root_dir=root, include_hidden=True):
            if not is_hidden(name) or name[0] == wildcards[0][0] in "_.~":
                yield from matches(root / name, wildcards[1:])


def patterns_for(root: Path, wildcards: Sequence[str], paths: Sequence[str]) -> tuple[str, ...]:
    """Globs that match exactly these files, for an engine that does not skip hidden ones.

    They keep wildcards where possible, so that an installed view or a saved script also reads files
    that are added later. Failing that, they list the files.
    """
    guarded = [part if part == "**" else re.sub(r"^\*+", _NOT_HIDDEN, part) for part in wildcards]
    depths = sorted({len(Path(path).parts) - len(root.parts) for path in paths})
    for parts in (guarded, list(wildcards)):
        forms = [parts]
        if parts.count("**") == 1:
            at = parts.index("**")
            folders = ([_NOT_HIDDEN] * (depth - len(parts) + 1) for depth in depths)
            forms = [[*parts[:at], *between, *parts[at + 1 :]] for between in folders]
        patterns = tuple(str(Path(glob.escape(str(root)), *form)) for form in forms)
        if sorted(p for each in patterns for p in glob.glob(each, include_hidden=True)) == paths:
            return patterns
    return tuple(map(glob.escape, paths))


def is_within_table(name: str) -> bool:
    """Whether a folder of this name may be one part of a table whose log lies further up."""
    return "=" in name or name == "data"


def check_no_log(label: str, root: Path, paths: Sequence[str]) -> None:
    """Refuse the files of a Delta, Iceberg or Hudi table: only its log says which are current."""
    top = root.resolve()
    folders = {f for path in paths for f in Path(path).parents if f.is_relative_to(root)}
    while is_within_table(top.name):
        top = top.parent
        folders.add(top)
    for folder in sorted(folders):
        for form, log in TABLE_LOGS.items():
            if glob.glob(log, root_dir=folder):
                raise logged_table(label, str(folder), form)


def logged_table(label: str, folder: str, form: str) -> StudyError:
    return StudyError(
        f"{label}: {folder} is a table in the {form.title()} format, whose Parquet files also hold "
        f"deleted and replaced rows. Read it through a Spark that has {form.title()}: set "
        "register.database to that Spark and give the table's name in its catalog, or in Python "
        f"give spark.read.format({form!r}).load(...) as the source"
    )
