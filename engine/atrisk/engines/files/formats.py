"""Finding a source's files, and the DuckDB function that reads them in place."""

import glob
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from sqlglot import exp

from atrisk.engines.files import folders
from atrisk.engines.files.parquet_files import with_partitions
from atrisk.engines.files.statistical import STATISTICAL
from atrisk.engines.files.text_files import LONGEST_LINE, Layout
from atrisk.engines.files.workbooks import SPREADSHEETS
from atrisk.errors import StudyError, log
from atrisk.plan.relations import NO_PARTITION, Files, partition_pattern
from atrisk.plan.values import fill, string

_PATH = "atrisk_path"
_FORMATS = {
    "text": (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv"),
    "parquet": (".parquet", ".pq"),
    "statistical": tuple(STATISTICAL),
    "spreadsheet": SPREADSHEETS,
}


def format_of(name: str) -> str | None:
    """The format that a name's ending stands for, such as `text` or `parquet`, or None."""
    name = name.lower().rstrip("/")
    if name.endswith(".gz"):
        return "text"
    return next((kind for kind, endings in _FORMATS.items() if name.endswith(endings)), None)


def is_path(source: str) -> bool:
    """Whether a source looks like a path, and not like the name of a table."""
    return bool(format_of(source)) or any(mark in source for mark in "/\\*")


def exists(folder: Path, source: str) -> bool:
    """Whether a name with no wildcard stands for a file or a folder."""
    path = _located(folder, source)
    return path.is_dir() or _named_file(path) is not None


def found(folder: Path, source: str) -> Files:
    """The files of a source. Wildcards apply in `source`, but not in the name of `folder`."""
    if "://" in source:
        raise StudyError("a source must be a local file or a table; atrisk downloads nothing")
    path = _located(folder, source)
    if exact := _named_file(path):
        pattern = glob.escape(str(exact))
        form = _one_format(source, [str(exact)])
        return Files(pattern, (str(exact),), form=form, root=str(exact.parent), globs=(pattern,))
    if path.is_dir():
        root, wildcards = path, ["**", "*.parquet"]
        matched = {path}
    else:
        base = folder if path.is_relative_to(folder) else Path(path.anchor)
        parts = path.relative_to(base).parts
        plain = list(takewhile(lambda part: not glob.has_magic(part), parts))
        root, wildcards = base.joinpath(*plain), list(parts[len(plain) :])
        matched = set(folders.matches(root, wildcards)) if wildcards else set()
    within = (p for each in matched if each.is_dir() for p in folders.matches(each, ["**"]))
    own = {*filter(Path.is_file, matched), *(p for p in within if _format_at(p) == "parquet")}
    if not (paths := sorted(map(str, own))):
        if path.is_dir():
            raise StudyError(
                f"{source}: the folder has no Parquet file. For other files, write {source}/*.csv"
            )
        raise StudyError(f"{source}: no such file in {folder}")
    form, pattern = _one_format(source, paths), str(Path(glob.escape(str(root)), *wildcards))
    _warn_of_skipped(source, pattern, paths)
    globs = folders.patterns_for(root, wildcards, paths)
    files = Files(pattern, tuple(paths), form=form, root=str(root), globs=globs)
    if form != "parquet":
        return files
    folders.check_no_log(source, root, paths)
    return with_partitions(source, files)


def _located(folder: Path, source: str) -> Path:
    written = source if (folder / source).exists() else source.replace("\\", "/")
    return folder / Path(written).expanduser()


def _named_file(path: Path) -> Path | None:
    """The file at a path. A name with no ending, such as `person`, also finds `person.csv`."""
    stems = (path, path.with_name(path.name.upper())) if path.name else ()
    named = [path, *(Path(f"{s}{end}") for s in stems for end in (".parquet", ".csv", ".csv.gz"))]
    return next((name for name in named if name.is_file()), None)


def _format_at(path: Path) -> str | None:
    """A file's format. With no ending, its first bytes decide: Hive and Trino write Parquet so."""
    if not path.is_file():
        return None
    if path.suffix and path.suffix != ".gz":
        return format_of(path.name)
    with path.open("rb") as stream:
        return "parquet" if stream.read(4) == b"PAR1" else format_of(path.name)


def _one_format(source: str, paths: Sequence[str]) -> str | None:
    forms = [_format_at(Path(name)) for name in paths]
    for name, form in zip(paths, forms, strict=True):
        if form is None:
            endings = ", ".join(ending for endings in _FORMATS.values() for ending in endings)
            raise StudyError(f"{name}: atrisk reads files that end in {endings} or .gz")
        if form != forms[0]:
            raise StudyError(f"{source}: {paths[0]} and {name} are different kinds of file")
    return forms[0]


def _warn_of_skipped(source: str, pattern: str, paths: Sequence[str]) -> None:
    """A file such as `_2001.csv` beside the others may have been meant as data."""
    parents = {Path(path).parent for path in paths}
    for name in sorted(set(glob.glob(pattern, recursive=True)) - set(paths)):
        path = Path(name)
        if path.name.startswith("_") and path.parent in parents and format_of(name):
            log.warning(
                "%s: %s is not read, as its name begins with _. If it is data, rename it.",
                source,
                path.name,
            )


def reader(files: Files, layout: Layout | None) -> exp.Table:
    """DuckDB's table function for the files. Every column of a text file is read as VARCHAR."""
    globs = list(map(string, files.globs))
    where = globs[0] if len(globs) == 1 else exp.Array(expressions=globs)
    if layout is None:
        return _parquet_reader(where, files)
    pairs = [
        exp.PropertyEQ(this=string(name), expression=string("VARCHAR")) for name in layout.names
    ]
    call = (
        f"read_csv(:x, columns = :columns, delim = :delim, skip = {layout.skip}, header = TRUE, "
        f"auto_detect = FALSE, quote = '\"', escape = '\"', max_line_size = {LONGEST_LINE}, "
        "hive_partitioning = FALSE)"
    )
    given = {"columns": exp.Struct(expressions=pairs), "delim": string(layout.delimiter)}
    return exp.Table(this=fill(call, where, **given))


def _parquet_reader(where: exp.Expr, files: Files) -> exp.Table:
    """Read Parquet, and add the columns that folders such as `year=2005` give.

    DuckDB's hive_partitioning is off: it also uses folders above the source, and lets a folder's
    name override a column of the file.
    """
    call = "read_parquet(:x, union_by_name = TRUE, hive_partitioning = FALSE{})"
    if not files.partitions:
        return exp.Table(this=fill(call.format(""), where))
    columns: list[exp.Expr] = [exp.Star(except_=[exp.column(_PATH)])]
    for name, type_ in files.partitions.items():
        value = fill(f"url_decode(regexp_extract({_PATH}, :x, 1))", string(partition_pattern(name)))
        for empty in NO_PARTITION:
            value = fill("nullif(:x, :empty)", value, empty=string(empty))
        columns.append(exp.cast(value, type_).as_(name, quoted=True))
    rows = exp.Table(this=fill(call.format(f", filename = '{_PATH}'"), where))
    return exp.Table(this=exp.select(*columns).from_(rows).subquery())
