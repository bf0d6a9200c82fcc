"""Writes a run's files so that they appear whole or not at all."""

import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from atrisk.errors import StudyError
from atrisk.study.locks import locked

MANIFEST = "manifest.json"


def check_folder(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a folder that cannot take these files, or where one would replace an input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise StudyError(f"cannot write to {folder}: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK):
        raise StudyError(f"cannot write to {folder}: permission denied")
    for target in (folder / name for name in names):
        if target.is_dir() or _is_among(target, inputs):
            what = "a folder" if target.is_dir() else "an input of the study"
            raise StudyError(f"{target} is {what}, and would be replaced. Write to another folder")


def publish(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> None:
    """Replace the previous run's files in `folder`, and leave all other files alone.

    The new files are first written to a hidden subfolder, and then renamed into place. During the
    renames Ctrl-C is deferred, and a failure undoes them. The old manifest is removed first and the
    new one added last, so a folder that has a manifest is complete.

    Runs that write to one folder at the same time take turns, and the last one's files stay.
    """
    check_folder(folder, (), inputs)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        check_folder(folder, files, inputs)
        _replace(folder, files, inputs)


def _replace(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> None:
    earlier = [name for name in _earlier_files(folder) if not _is_among(folder / name, inputs)]
    aside = Path(tempfile.mkdtemp(prefix=".atrisk-", dir=folder))
    done: list[tuple[Path, Path]] = []
    try:
        for name, content in files.items():
            with (aside / f"new-{name}").open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        leaving = [n for n in dict.fromkeys([MANIFEST, *earlier, *files]) if (folder / n).is_file()]
        moves = [(folder / name, aside / f"old-{name}") for name in leaving]
        manifest_last = sorted(files, key=lambda name: name == MANIFEST)
        moves += [(aside / f"new-{name}", folder / name) for name in manifest_last]
        with _signals_held():
            try:
                for origin, target in moves:
                    os.replace(origin, target)
                    done.append((origin, target))
            except BaseException:
                while done:
                    os.replace(*reversed(done[-1]))
                    done.pop()
                raise
            done.clear()
    finally:
        # If undoing failed too, keep the subfolder: it holds the previous run's files.
        if not done:
            shutil.rmtree(aside, ignore_errors=True)


def _is_among(path: Path, others: Collection[Path]) -> bool:
    try:
        return any(other.exists() and path.samefile(other) for other in others)
    except FileNotFoundError:
        return False


def _earlier_files(folder: Path) -> list[str]:
    """The files that the folder's manifest says atrisk wrote."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return [name for name in manifest["outputs"] if Path(name).name == name]
    except (OSError, ValueError, KeyError, TypeError):
        return []


@contextmanager
def _signals_held() -> Iterator[None]:
    """Defer Ctrl-C and SIGTERM until the block ends. Only the main thread receives them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for held in caught:
            signal.raise_signal(held)
