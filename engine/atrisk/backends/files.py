"""Finding a source's files, and the DuckDB function that reads them in place."""

import glob
from pathlib import Path

from sqlglot import exp

from atrisk.backends.statistical import STATISTICAL
from atrisk.backends.text_files import LONGEST_LINE, Layout
from atrisk.backends.workbooks import SPREADSHEETS
from atrisk.errors import StudyError
from atrisk.reading.relations import Files
from atrisk.reading.values import fill, string

_FORMATS = {
    "text": (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv"),
    "parquet": (".parquet", ".pq"),
    "statistical": tuple(STATISTICAL),
    "spreadsheet": SPREADSHEETS,
}


def format_of(name: str) -> str | None:
    """What kind of file a name is of, if it is a file's."""
    name = name.lower().rstrip("/")
    if name.endswith(".gz"):
        return "text"
    return next((kind for kind, endings in _FORMATS.items() if name.endswith(endings)), None)


def found(folder: Path, source: str) -> Files:
    """The files of a source. Wildcards count in the study's text, but not in its folder's name."""
    if "://" in source:
        raise StudyError("a source must be a local file or a table; atrisk downloads nothing")
    written = Path(source if (folder / source).exists() else source.replace("\\", "/")).expanduser()
    path = folder / written
    # A bare name, as a preset gives, stands for a file of that name.
    stems = (path, path.with_name(path.name.upper())) if path.name else ()
    named = [path, *(Path(f"{s}{end}") for s in stems for end in (".parquet", ".csv", ".csv.gz"))]
    if exact := next((name for name in named if name.is_file()), None):
        pattern = glob.escape(str(exact))
    elif path.is_dir():
        pattern = str(Path(glob.escape(str(path)), "**", "*.parquet"))
    else:
        pattern = str(Path(glob.escape(str(folder))) / written)
    paths = sorted(glob.glob(pattern, recursive=True, include_hidden=True))
    if not paths:
        raise StudyError(f"{source}: no such file in {folder}")
    for name in paths:
        if format_of(name) is None:
            endings = ", ".join(ending for endings in _FORMATS.values() for ending in endings)
            raise StudyError(f"{name}: atrisk reads files that end in {endings} or .gz")
        if format_of(name) != format_of(paths[0]):
            raise StudyError(f"{source}: {paths[0]} and {name} are different kinds of file")
    return Files(pattern, tuple(paths))


def reader(pattern: str, layout: Layout | None) -> exp.Table:
    """Text stays text, so that no type is guessed."""
    if layout is None:
        return exp.Table(this=fill("read_parquet(:x, union_by_name = TRUE)", string(pattern)))
    pairs = [
        exp.PropertyEQ(this=string(name), expression=string("VARCHAR")) for name in layout.names
    ]
    call = (
        f"read_csv(:x, columns = :columns, delim = :delim, skip = {layout.skip}, header = TRUE, "
        f"auto_detect = FALSE, quote = '\"', escape = '\"', max_line_size = {LONGEST_LINE}, "
        "hive_partitioning = FALSE)"
    )
    given = {"columns": exp.Struct(expressions=pairs), "delim": string(layout.delimiter)}
    return exp.Table(this=fill(call, string(pattern), **given))
