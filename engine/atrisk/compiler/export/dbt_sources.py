"""A study's tables as dbt sources."""

import glob
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlglot import exp

from atrisk.dialects.text import to_sql
from atrisk.plan.relations import Files

_DEFAULT_SCHEMAS = {"duckdb": "main", "postgres": "public", "spark": "default"}


def as_text(text: str) -> str:
    """A user's text may hold Jinja's marks, which must stay text."""
    return re.sub(r"\{(?=[{%#])", "{{ '{' }}", text)


@dataclass
class Sources:
    """dbt has one source per schema. The first has the study's name, and others are numbered."""

    name: str
    dialect: str
    project: Path

    def __post_init__(self) -> None:
        self._schemas: dict[tuple[str, str], dict[str, dict[str, Any]]] = {}

    def call(self, role: str, table: exp.Table, files: Files | None) -> str:
        """Declare a table, and return what a model writes to read it."""
        place = (table.catalog, table.db)
        tables = self._schemas.setdefault(place, {})
        entry: dict[str, Any] = {"description": f"The study's {role} table, as delivered."}
        if isinstance(table.this, exp.Identifier):
            entry["identifier"] = as_text(table.name)
        else:
            location = as_text(self._relative(table, files).replace("%", "%%"))
            entry["config"] = {"meta": {"external_location": location, "formatter": "oldstyle"}}
        while tables.setdefault(role, entry) != entry:
            role += "_"
        return f"{{{{ source('{self._source(place)}', '{role}') }}}}"

    def declared(self) -> list[Mapping[str, Any]]:
        """For the key `sources` of a file of properties."""
        usual = f"{{{{ var('{self.name}_schema', '{_DEFAULT_SCHEMAS[self.dialect]}') }}}}"
        return [
            {
                "name": self._source((database, schema)),
                **({"database": as_text(database)} if database else {}),
                "schema": as_text(schema) or usual,
                "quoting": {"schema": True, "identifier": True},
                "tables": [{"name": role, **entry} for role, entry in tables.items()],
            }
            for (database, schema), tables in self._schemas.items()
        ]

    def _source(self, place: tuple[str, str]) -> str:
        number = list(self._schemas).index(place) + 1
        return self.name if number == 1 else f"{self.name}_{number}"

    def _relative(self, table: exp.Table, files: Files | None) -> str:
        """DuckDB's reading of the files, from the project's folder."""
        reader, start = table.copy(), glob.escape(str(self.project.resolve()))
        for text in reader.find_all(exp.Literal):
            if files and text.name in files.globs:
                below = text.name.removeprefix(glob.escape(files.root))
                real = glob.escape(os.path.realpath(files.root)) + below
                text.set("this", Path(os.path.relpath(real, start)).as_posix())
        return to_sql(reader, "duckdb")
