"""Progress, warnings and errors on stderr, and the exit status that goes with them."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.text import Text

from atrisk.errors import EngineError, StudyError, log

# Seconds between reports of where a run is: on a terminal, and in a log that has been silent.
_REDRAW = 0.5
_SILENCE = 30.0


class _Reporter(logging.Handler):
    """Shows the log. On a terminal, progress is one changing line. Elsewhere it is a line for each
    phase, and another whenever a phase has been silent for long."""

    def __init__(self) -> None:
        super().__init__()
        self.console = Console(stderr=True, highlight=False)
        self._status = self.console.status("")
        self._began = self._shown = time.monotonic()
        self._place: tuple[str, logging.LogRecord | None] = ("", None)
        self._is_over = threading.Event()
        self._clock = threading.Thread(target=self._keep_showing, daemon=True)

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            self.say("warning", "yellow", text)
            return
        is_phase = record.levelno >= logging.INFO
        self._place = (text, None) if is_phase else (self._place[0], record)
        if self.console.is_terminal:
            self._show(self._where())
            self._status.start()
        elif is_phase:
            self._show(text)
        if self._clock.ident is None:
            self._clock.start()

    def close(self) -> None:
        self._is_over.set()
        if self._clock.is_alive():
            self._clock.join()
        self._status.stop()
        super().close()

    def _keep_showing(self) -> None:
        pause = _REDRAW if self.console.is_terminal else _SILENCE
        while not self._is_over.wait(self._shown + pause - time.monotonic()):
            if time.monotonic() >= self._shown + pause:
                self._show(self._where())

    def _where(self) -> str:
        """Such as `Checking the rows: persons, step 2 of 5, 40% (0:01:10 in all)`."""
        text, step = self._place
        if step:
            share = getattr(step, "share", lambda: None)()
            text += f": {step.getMessage()}" + ("" if share is None else f", {share:.0%}")
        return f"{text} ({timedelta(seconds=int(time.monotonic() - self._began))} in all)"

    def _show(self, text: str) -> None:
        self._shown = time.monotonic()
        if self.console.is_terminal:
            self._status.update(Text(text))
        else:
            self.console.print(Text(text), soft_wrap=True)

    def say(self, label: str, colour: str, text: str) -> None:
        self.console.print(Text.assemble((f"{label}: ", colour), text), soft_wrap=True)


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
        reporter.close()
        for number, handler in earlier.items():
            signal.signal(number, handler)
        log.removeHandler(reporter)
        log.setLevel(logging.NOTSET)
