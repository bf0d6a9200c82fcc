"""Keeps two processes from writing to one folder at the same time."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from atrisk.errors import log

_NAME = ".atrisk-lock"

if sys.platform == "win32":

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Wait for the folder's lock. Windows deletes the lock file when its holder ends."""
        while True:
            try:
                descriptor = os.open(folder / _NAME, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
                break
            except FileExistsError:
                time.sleep(0.05)
        try:
            yield
        finally:
            os.close(descriptor)

else:
    import fcntl

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Wait for the folder's lock. The lock ends with its holder, even one that is killed."""
        path = folder / _NAME
        while True:
            with path.open("ab") as stream:
                try:
                    fcntl.flock(stream, fcntl.LOCK_EX)
                except OSError as error:
                    if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                        raise
                    log.warning("%s cannot be locked, so let only one run write to it.", folder)
                # The previous holder deletes the lock file, so we may have locked a file that is
                # gone. If so, start again with the one that is there now.
                if not _is_at(stream.fileno(), path):
                    continue
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return


def _is_at(descriptor: int, path: Path) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False
