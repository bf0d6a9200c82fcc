"""Lays out a demo: its simulated tables and its study file, ready for `atrisk run`."""

from importlib import import_module
from importlib.resources import files
from pathlib import Path
from types import ModuleType

import duckdb

from atrisk.demo import DEMOS
from atrisk.errors import StudyError, log, suggestion
from atrisk.study.output_folder import check_folder


def demo_module(name: str) -> ModuleType:
    """A demo's module, with `PERSONS`, `simulate(persons, seed)` and `summarise(results,
    console)`."""
    if name not in DEMOS:
        raise StudyError(f"unknown demo {name!r}. {suggestion(name, DEMOS)}")
    return import_module(f"atrisk.demo.{name}")


def write_demo(name: str, folder: Path, persons: int | None, seed: int) -> Path:
    """Write the tables to `folder/simulated`, and return the path of the study file."""
    demo = demo_module(name)
    study = folder / "study.toml"
    check_folder(folder, [study.name], [])
    bundled = {n: files("atrisk.fixtures").joinpath(f"{n}.toml").read_bytes() for n in DEMOS}
    if study.exists() and study.read_bytes() not in bundled.values():
        raise StudyError(f"{study} is not as a demo wrote it, and would be lost. Use another --out")
    persons = persons or demo.PERSONS
    log.info("Simulating %s persons", f"{persons:,}")
    tables = demo.simulate(persons, seed)
    (folder / "simulated").mkdir(parents=True, exist_ok=True)
    with duckdb.connect() as connection:
        for role, table in tables.items():
            dates = [f"CAST({c} AS DATE) AS {c}" if c.endswith("_date") else c for c in table]
            rows = connection.from_df(table).select(", ".join(dates))
            rows.to_parquet(str(folder / "simulated" / f"{role}.parquet"))
    study.write_bytes(bundled[name])
    return study
