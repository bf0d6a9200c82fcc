"""The commands of `atrisk`.

Each command imports what it needs itself, so that `--help` is quick. Those imports are within
`reporting`, so that Ctrl-C during a slow import gives a short message and no traceback.
"""

import gc
import logging
import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

import atrisk
from atrisk.cli.terminal import reporting
from atrisk.demo import DEMOS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
MemoryLimit = Annotated[
    str | None, typer.Option(metavar="4GB", help="DuckDB spills to disk beyond this.")
]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help="DuckDB's threads.")]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="No report, figures, workbook or summary.")
]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"atrisk {version('atrisk')}")
        raise typer.Exit


@app.callback()
def _atrisk(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Rates, risks and models from registers, computed in SQL where the data lie.

    Exit status: 0 done, 2 bad study file or data, 1 anything else.
    """


@app.command()
def run(
    study: StudyFile,
    out: Out,
    no_report: NoReport = False,
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
) -> None:
    """Run a study: write its cells, flow table, analyses, figures and report."""
    with reporting():
        from atrisk.analyses.summary import scale, summarise

        loaded = atrisk.Study(study, memory_limit=memory_limit, threads=threads)
        results = loaded.run(out, report=not no_report)
    if not no_report:
        summarise(results, Console(highlight=False))
    print(f"{scale(results)}. Results are in {out}", file=sys.stderr)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the files are.")],
) -> None:
    """Draft a commented study.toml from the files in a folder."""
    with reporting(shows_progress=False):
        from atrisk.drafting.draft import write_draft

        study = write_draft(folder)
    print(f"Wrote {study}. Review the lines marked ASSUMED or DECIDE, then:", file=sys.stderr)
    print(f"atrisk check {study}", file=sys.stderr)


@app.command()
def check(study: StudyFile, memory_limit: MemoryLimit = None, threads: Threads = None) -> None:
    """Report what is wrong or odd in a study's tables. Exits with 2 if a run would stop."""
    with reporting(shows_progress=False):
        from atrisk.study.check import as_text

        findings = atrisk.Study(study, memory_limit=memory_limit, threads=threads).check()
        sys.stdout.buffer.write(as_text(findings, study).encode())
    raise typer.Exit(2 if findings["stops_run"].any() else 0)


@app.command()
def schema() -> None:
    """Print the study file's JSON Schema, with which an editor completes and checks the keys."""
    with reporting(shows_progress=False):
        from atrisk.study.schema import as_json

        sys.stdout.buffer.write(as_json().encode())


@app.command()
def sql(
    study: StudyFile,
    dialect: Annotated[
        str | None,
        typer.Option(metavar="D", help="duckdb, postgres or spark; else the study's own."),
    ] = None,
    dbt: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write dbt models to this project instead.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="With --dbt: the models' folder and prefix."),
    ] = None,
    plain: Annotated[
        bool,
        typer.Option("--plain", help="Only the rules, to be read: no checks, and no shortcuts."),
    ] = False,
) -> None:
    """Print stand-alone SQL that yields the study's cells."""
    with reporting(shows_progress=False):
        if dbt and plain:
            raise atrisk.StudyError("--plain prints a script, so it does not go with --dbt")
        if dbt:
            name = "atrisk" if name is None else name
            atrisk.Study(study).dbt(dbt, dialect, name=name)
            print(f"The models are in {dbt / 'models' / name}", file=sys.stderr)
        elif name is not None:
            raise atrisk.StudyError("--name is for dbt models: add --dbt PROJECT")
        else:
            sys.stdout.buffer.write(atrisk.Study(study).sql(dialect, plain=plain).encode())


@app.command()
def query(
    study: StudyFile,
    select: Annotated[
        str,
        typer.Argument(
            metavar="[SELECT]",
            help="In DuckDB's SQL, on any engine. Or DESCRIBE and a step's name.",
        ),
    ] = "SHOW TABLES",
    form: Annotated[
        str | None, typer.Option("--format", metavar="F", help="table, csv, parquet, json or dta.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save to a .csv, .parquet, .json or .dta.")
    ] = None,
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
) -> None:
    """Answer a SELECT over the study's steps, such as persons, follow_up, outcomes or cells."""
    with reporting(shows_progress=False):
        from atrisk.study.query.output import chosen_format

        form = chosen_format(form, out)
        loaded = atrisk.Study(study, memory_limit=memory_limit, threads=threads)
        loaded._deliver(select, form, out)


@app.command()
def explain(
    study: StudyFile, person_id: Annotated[str, typer.Argument(metavar="PERSON_ID")]
) -> None:
    """Show one person's time at risk and events, and the rule behind each."""
    with reporting(shows_progress=False):
        sys.stdout.buffer.write(atrisk.Study(study).explain(person_id).encode())


@app.command()
def install(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="Leave out for the macros alone.")
    ] = None,
    schema: Annotated[str, typer.Option(metavar="NAME", help="A schema of its own.")] = "atrisk",
    database: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="The DuckDB file, if the study names none. With no study, also a PostgreSQL URL.",
        ),
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Remove what was installed.")] = False,
) -> None:
    """Put every step into the database as a view; on DuckDB and PostgreSQL, functions too."""
    with reporting(shows_progress=False):
        from atrisk.engines.address import shown
        from atrisk.study.install import macros_alone

        if study:
            loaded = atrisk.Study(study)
            names = (loaded.uninstall if remove else loaded.install)(schema, database)
            where = loaded._target(database).file or "the database"
        else:
            names, where = macros_alone(database, schema, remove), shown(str(database))
    done = "Removed {} objects from" if remove else "Installed {} objects in"
    print(done.format(len(names)), f"schema {schema} of {where}", file=sys.stderr)
    if not remove:
        print(f"To list them: SELECT * FROM {schema}.atrisk_catalog", file=sys.stderr)


@app.command()
def demo(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(DEMOS)}.")] = DEMOS[0],
    persons: Annotated[
        int | None, typer.Option(min=1000, metavar="N", help="The size of the register.")
    ] = None,
    out: Out = Path("atrisk-demo"),
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="Another seed, another register.")
    ] = 1,
    no_report: NoReport = False,
) -> None:
    """Simulate a register, write its study file, and run it."""
    with reporting():
        from atrisk.analyses.summary import scale
        from atrisk.demo.folder import demo_module, write_demo

        study = write_demo(name, out, persons, seed)
        results = atrisk.Study(study).run(out, report=not no_report)
    if not no_report:
        demo_module(name).summarise(results, Console(highlight=False))
    print(f"{scale(results)}, all simulated. Results are in {out}", file=sys.stderr)
    print(f"To try changes, edit {study}, then: atrisk run {study} --out {out}", file=sys.stderr)


def main() -> None:
    # Collect garbage seldom: syntax trees are many small objects, and nearly all stay in use.
    gc.set_threshold(200_000)
    # Estimates are on small matrices, where starting a pool of threads costs more than it gains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Spark's bridge to Java logs a traceback for each error that it also raises.
    logging.getLogger().addHandler(logging.NullHandler())
    try:
        app(prog_name="atrisk")
    finally:
        # This spares a last garbage collection, just before the process ends.
        gc.freeze()
