"""A source's files as a DuckDB relation: in place where it can read them, else streamed in."""

from dataclasses import replace
from typing import TYPE_CHECKING

from atrisk.engines.duckdb.streamed_sources import streamed
from atrisk.engines.files import formats, streams
from atrisk.engines.files.statistical import statistical_chunks
from atrisk.engines.files.text_files import layout_of
from atrisk.engines.files.workbooks import sheet_chunks
from atrisk.plan.relations import Relation
from atrisk.plan.values import Kind
from atrisk.spec.sources import Source

if TYPE_CHECKING:
    from atrisk.engines.duckdb.backend import DuckDB


def file_relation(backend: "DuckDB", role: str, label: str, source: Source) -> Relation:
    found = formats.found(backend.folder, label)
    form = found.form
    if form == "parquet":
        return replace(backend.described(label, formats.reader(found, None)), files=found)
    if form == "text":
        layouts = {path: layout_of(path, source) for path in found.paths}
        first = layouts[found.paths[0]]
        found = replace(found, delimiter=first.delimiter, is_plain=first.is_tidy and not first.skip)
        if first.is_tidy and len(set(layouts.values())) == 1:
            kinds = dict.fromkeys(first.names, Kind.UNTYPED)
            return Relation(label, formats.reader(found, first), kinds, found)
        chunks = {path: streams.text_chunks(path, layout) for path, layout in layouts.items()}
    else:
        read = sheet_chunks if form == "spreadsheet" else statistical_chunks
        chunks = {path: read(path, source) for path in found.paths}
    return streamed(backend, role, label, replace(found, is_plain=False), chunks)
