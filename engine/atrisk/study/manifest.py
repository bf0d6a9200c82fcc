"""`manifest.json`: what ran, on which inputs, and what it wrote."""

import hashlib
import json
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from pathlib import Path
from threading import Event
from typing import Any

from atrisk.disclosure.messages import without_ids
from atrisk.disclosure.rounding import coarse_step, to_multiple
from atrisk.engines.address import shown
from atrisk.labels.metadata import Metadata
from atrisk.spec.study import Spec
from atrisk.study.session import Session

_LIBRARIES = ("atrisk", "duckdb", "sqlglot", "pandas", "numpy", "scipy")
Digests = Mapping[Path, Future[str]]


@contextmanager
def fingerprinting(paths: Sequence[Path]) -> Iterator[Digests]:
    """Each file's SHA-256, found on another thread while the study runs."""
    is_over = Event()

    def digest(path: Path) -> str:
        found = hashlib.sha256()
        with path.open("rb") as stream:
            while not is_over.is_set() and (chunk := stream.read(1 << 24)):
                found.update(chunk)
        return found.hexdigest()

    with ThreadPoolExecutor(1) as pool:
        try:
            yield {path: pool.submit(digest, path) for path in set(paths) if path.is_file()}
        finally:
            is_over.set()


def described_inputs(session: Session, digests: Digests) -> list[dict[str, Any]]:
    """Each table with its rows and files; then the other files, such as the study's own."""

    def files(paths: Sequence[Path]) -> list[dict[str, str]]:
        return [{"path": str(p), "sha256": digests[p].result()} for p in paths if p in digests]

    found: list[dict[str, Any]] = []
    others, least = set(digests), session.spec.output.least_count
    for role, table in session.compiled.tables.items():
        rows: int | None = table.rows
        if least and rows:
            step = coarse_step(least)
            rows = int(to_multiple(rows, step)) if rows >= step else None
        paths = sorted(map(Path, table.paths))
        others -= set(paths)
        found.append({"table": role, "source": table.label, "rows": rows, "files": files(paths)})
    rest = files(sorted(others))
    return [*found, {"table": None, "files": rest}] if rest else found


def manifest(
    spec: Spec,
    metadata: Metadata,
    inputs: Sequence[Mapping[str, Any]],
    warnings: Sequence[str],
    rows: Mapping[str, int],
    files: Mapping[str, bytes],
) -> bytes:
    """It holds no clock time, so that a run repeated on the same inputs repeats it too."""
    study = spec.model_dump(by_alias=True, exclude_none=True)
    if spec.tables.database:
        study["register"]["database"] = shown(spec.tables.database)
    if spec.is_register:
        study["cells"] |= {"sites": spec.site_names, "definitions": list(spec.used_definitions)}
        for key, used in (("sites", spec.used_sites), ("definitions", spec.used_definitions)):
            study[key] = {name: rule.model_dump(exclude_none=True) for name, rule in used.items()}
    else:
        del study["cells"]["sites"]
    if not spec.subjects:
        study["cells"] |= {"age": metadata.age_bands, "period": metadata.periods}
    content = {
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "study": study,
        "inputs": inputs,
        "warnings": [without_ids(text) for text in warnings],
        "outputs": sorted(files),
        "rows": rows,
        "sha256": {name: hashlib.sha256(files[name]).hexdigest() for name in sorted(files)},
    }
    return (json.dumps(content, indent=2, ensure_ascii=False, default=_plain) + "\n").encode()


def _plain(value: object) -> str:
    """A DataFrame in a study built in Python is named, never written out."""
    return str(value) if isinstance(value, date | os.PathLike) else f"<{type(value).__name__}>"
