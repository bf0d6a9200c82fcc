"""Progress, warnings and errors on stderr, and the exit status that goes with them."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from atrisk.errors import EngineError, StudyError, log


class _Reporter(logging.Handler):
    """Shows the log. On a terminal, progress is one changing line; elsewhere, a line per stage."""

    def __init__(self) -> None:
        super().__init__()
        self.console = Console(stderr=True, soft_wrap=True, highlight=False)
        self.status = self.console.status("")

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            self.say("warning", "yellow", text)
        elif self.console.is_terminal:
            self.status.update(Text(text))
            self.status.start()
        elif record.levelno >= logging.INFO:
            self.console.print(Text(text))

    def say(self, label: str, colour: str, text: str) -> None:
        self.console.print(Text.assemble((f"{label}: ", colour), text))


@contextmanager
def reporting(shows_progress: bool = True) -> Iterator[None]:
    """Exit with 2 for a bad study or bad data, and with 1 for any other failure."""
    reporter = _Reporter()
    log.addHandler(reporter)
    log.setLevel(logging.DEBUG if shows_progress else logging.WARNING)
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    # Treat SIGTERM, which a job scheduler sends, like Ctrl-C, so that temporary files are removed.
    earlier = {signal.SIGTERM: signal.signal(signal.SIGTERM, interrupt)}
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        earlier[signal.SIGINT] = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
        if received:
            raise KeyboardInterrupt
    except (Exception, KeyboardInterrupt) as error:
        # An interrupted library may swallow the KeyboardInterrupt or raise another error in its
        # place. So go by whether a signal came.
        if received or isinstance(error, KeyboardInterrupt):
            reporter.say("error", "red", "interrupted")
            sys.exit(1)
        is_expected = isinstance(error, StudyError | EngineError | OSError)
        if isinstance(error, MemoryError):
            reporter.say("error", "red", "out of memory")
        elif is_expected and not isinstance(error, BrokenPipeError):
            reporter.say("error", "red", str(error))
        else:
            raise
        sys.exit(2 if isinstance(error, StudyError) else 1)
    finally:
        reporter.status.stop()
        for number, handler in earlier.items():
            signal.signal(number, handler)
        log.removeHandler(reporter)
        log.setLevel(logging.NOTSET)
