"""Keep other commands out of a record that is being written.

SQLite's own locks will not do. They belong to the process, which loses them when it closes any other descriptor of the
file, as a backup made in a callback does. And some file systems have none.
"""

from __future__ import annotations

import errno
import fcntl
import os
import socket
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sizing.errors import RunError

PATIENCE_SECONDS = 0.5
"""How long a command waits for another to let go."""

_TAKEN = (errno.EAGAIN, errno.EACCES)
_WHOLE_FILE = "hhqqi4x"  # Linux's struct flock; all zeros but the kind mean the whole file


def in_use(record: Path) -> RunError:
    """Return the error for a record that another command holds."""
    return RunError(f"{record.parent}: is in use by another command; wait for it to end, or stop it")


def sqlite_can_lock(record: Path) -> bool:
    """Whether the file system has the locks that SQLite takes by itself."""
    with record.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
        except OSError as error:
            return error.errno in _TAKEN
    return True


@contextmanager
def locked(record: Path, *, write: bool) -> Iterator[None]:
    """Hold a record by the best means that its file system has.

    Args:
        record: The SQLite file.
        write: Whether to keep everyone out, or only those who write.

    Raises:
        RunError: Another command holds it.
        OSError: It cannot be opened.
    """
    with record.open("r+b" if write else "rb") as file:
        for lock in (_lock_description, _flock) if hasattr(fcntl, "F_OFD_SETLK") else (_flock,):
            if _take(lock, file.fileno(), fcntl.F_WRLCK if write else fcntl.F_RDLCK, record):
                try:
                    yield
                finally:
                    with suppress(OSError):  # closing is not enough if the process has forked
                        lock(file.fileno(), fcntl.F_UNLCK)
                return
    with _marked(record, write=write):
        yield


def _take(lock: Callable[[int, int], None], descriptor: int, kind: int, record: Path) -> bool:
    """Return False if the file system lacks this kind of lock."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            lock(descriptor, kind)
            return True
        except OSError as error:
            if error.errno not in _TAKEN:
                return False
        if time.monotonic() > deadline:
            raise in_use(record)
        time.sleep(PATIENCE_SECONDS / 10)


def _lock_description(descriptor: int, kind: int) -> None:
    """Take the lock that belongs to this one opening of the file. Every SQLite respects it."""
    fcntl.fcntl(descriptor, getattr(fcntl, "F_OFD_SETLK"), struct.pack(_WHOLE_FILE, kind, 0, 0, 0, 0))  # noqa: B009


def _flock(descriptor: int, kind: int) -> None:
    operations = {fcntl.F_WRLCK: fcntl.LOCK_EX, fcntl.F_RDLCK: fcntl.LOCK_SH, fcntl.F_UNLCK: fcntl.LOCK_UN}
    fcntl.flock(descriptor, operations[kind] | fcntl.LOCK_NB)


@contextmanager
def _marked(record: Path, *, write: bool) -> Iterator[None]:
    """Without locks, a file beside the record names the process that writes it."""
    mark = record.with_name(f"{record.name}.in-use")
    identity = str(record.stat().st_ino)  # a copy of the folder has the mark too, but another record
    is_stale = _check_mark(mark, record, identity)
    if not write:
        yield
        return
    if is_stale:
        mark.unlink(missing_ok=True)
    try:
        with mark.open("x") as file:
            file.write(f"{socket.gethostname()} {os.getpid()} {identity}")
    except FileExistsError:
        raise in_use(record) from None
    try:
        yield
    finally:
        mark.unlink(missing_ok=True)


def _check_mark(mark: Path, record: Path, identity: str) -> bool:
    """Raise if the mark's writer may be at work. Return whether there is a mark that nobody stands behind."""
    try:
        host, process, marked = [*mark.read_text(errors="replace").split(), "", "", ""][:3]
    except FileNotFoundError:
        return False
    is_copy = marked not in ("", identity)
    if is_copy or (host == socket.gethostname() and process.isdecimal() and not _is_alive(int(process))):
        return True
    raise RunError(
        f"{record.parent}: is in use by another command (process {process or '?'} on {host or '?'}); wait for it to "
        f"end. This file system has no locks, so if it has ended, remove {mark}"
    )


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:  # another user's
        pass
    return True
