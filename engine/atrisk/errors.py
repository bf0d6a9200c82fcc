"""The errors and warnings that atrisk reports to its user in plain words."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

# Warnings about the data, and progress: a run's phases at level INFO, their steps at DEBUG.
log = logging.getLogger("atrisk")


class StudyError(ValueError):
    """The study or its data cannot be used as given. The command line exits with 2."""


class EngineError(RuntimeError):
    """The database could not be reached or could not finish. The command line exits with 1."""


@dataclass(frozen=True)
class Doubt:
    """A warning about input that is possible, but is usually a mistake. `check` lists it."""

    finding: str
    """A short name for this sort of warning, such as `repeated_rows`."""
    message: str
    """Names the table, the column and the cause."""
    action: str = ""
    """What a run does about it, and the key that settles it."""
    table: str = ""
    column: str = ""
    count: int = 1

    def warn(self) -> None:
        log.warning("%s", f"{self.message} {self.action}".strip(), extra={"doubt": self})


def counted(number: float, one: str, many: str = "") -> str:
    """Such as `1 row` and `2,000 rows`."""
    return f"{number:,.10g} {one if number == 1 else many or one + 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {names[near[0]]!r}?"
    shown = ", ".join(list(names.values())[:40]) + (", ..." if len(names) > 40 else "")
    return f"Choose from: {shown}." if names else "There is none to choose from."


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect the warnings that this thread logs within the block. A repeat is not shown again."""
    warnings: list[str] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.thread == thread:
            if record.getMessage() in warnings:
                return False
            warnings.append(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        yield warnings
    finally:
        log.removeFilter(keep)


@contextmanager
def held_doubts() -> Iterator[list[Doubt]]:
    """Collect the warnings that this thread logs within the block, and do not show them."""
    doubts: list[Doubt] = []
    thread = threading.get_ident()

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING or record.thread != thread:
            return True
        doubt = getattr(record, "doubt", None) or Doubt("warning", record.getMessage())
        if doubt not in doubts:
            doubts.append(doubt)
        return False

    # This filter runs first. Otherwise `collected_warnings` would note a held warning as shown, and
    # hide it when it is logged again.
    log.filters.insert(0, hold)
    try:
        yield doubts
    finally:
        log.removeFilter(hold)
