"""The command line. Each command imports what it needs, so that `--help` is quick."""

import gc
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

import atrisk
from atrisk.demo import DEMOS
from atrisk.terminal import reporting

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
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the tables, but no summary.")]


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
    """Run a study: write its cells, flow table and analyses."""
    from atrisk.summary import scale, summarise

    with reporting():
        results = atrisk.Study(study, memory_limit=memory_limit, threads=threads).run(out)
    if not no_report:
        summarise(results, Console(highlight=False))
    print(f"{scale(results)}. Results are in {out}", file=sys.stderr)


@app.command()
def sql(study: StudyFile) -> None:
    """Print stand-alone SQL that yields the study's cells."""
    with reporting(shows_progress=False):
        sys.stdout.buffer.write(atrisk.Study(study).sql().encode())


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
    from atrisk.demo.folder import demo_module, write_demo
    from atrisk.summary import scale

    with reporting():
        study = write_demo(name, out, persons, seed)
        results = atrisk.Study(study).run(out)
    if not no_report:
        demo_module(name).summarise(results, Console(highlight=False))
    print(f"{scale(results)}, all simulated. Results are in {out}", file=sys.stderr)
    print(f"To try changes, edit {study}, then: atrisk run {study} --out {out}", file=sys.stderr)


def main() -> None:
    # Syntax trees are many small objects, none of them garbage: looking for it is a waste.
    gc.set_threshold(200_000)
    app(prog_name="atrisk")
