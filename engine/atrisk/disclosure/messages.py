"""Takes person ids, and under disclosure control all counts, out of warnings."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from atrisk.errors import log

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_ID = re.compile(rf", such as (?:of )?(?:person )?{_QUOTED}|(?<=person) {_QUOTED}")
_VALUE = re.compile(rf"{_QUOTED}(?= is not | \()")
_EXAMPLE = re.compile(r", such as .*?(?= \(|\.(?: |$))")
_NUMBER = re.compile(r"(?<![\w./\\-])\d+(?:[,.]\d+)*(?![\w/\\-]|\.\w)")
_SINGULAR = re.compile(r"# (row|id|year|pair|person|tumour|stratum|code|set)\b")


def without_ids(text: str) -> str:
    return _ID.sub("", text)


def without_counts(text: str) -> str:
    """No number and no example from the data; nor a singular noun, which would say "one"."""
    text = _EXAMPLE.sub("", _VALUE.sub("a value", without_ids(text)))
    text = _SINGULAR.sub(r"# \1s", _NUMBER.sub("#", text))
    return text.replace("# stratums", "# strata")


@contextmanager
def masked_warnings(is_wanted: bool) -> Iterator[None]:
    """Meanwhile, this thread's warnings lose their counts before any handler sees them."""
    thread = threading.get_ident()

    def mask(record: logging.LogRecord) -> bool:
        if is_wanted and record.levelno >= logging.WARNING and record.thread == thread:
            record.msg, record.args = without_counts(record.getMessage()), ()
        return True

    log.addFilter(mask)
    try:
        yield
    finally:
        log.removeFilter(mask)
