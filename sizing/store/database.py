"""The SQLite file of a record: its tables, its lock, its format, and its errors in plain words."""

from __future__ import annotations

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from netlists import NetlistError
from sizing.errors import RunError, suggested
from sizing.store.formats import FORMAT, SCHEMA, migrate
from sizing.store.lock import PATIENCE_SECONDS, in_use, locked, sqlite_can_lock

FILE = "run.sqlite"

_APPLICATION = 0x535A414D  # "SZAM"
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError, zlib.error, NetlistError)


@contextmanager
def damage_to(path: Path | str) -> Iterator[None]:
    """Report stored data of the wrong shape as damage."""
    try:
        yield
    except _DAMAGE as error:
        raise _damaged(path, f"{type(error).__name__}: {error}") from None


def _damaged(path: Path | str, cause: str) -> RunError:
    return RunError(f"{path}: is damaged ({cause[:200]}); restore it from a copy, or run the problem again")


def _closed(path: Path, cause: str) -> RunError:
    return RunError(f"{path}: cannot be opened ({cause}); copy the run to a folder of yours")


class Database:
    """An open file, in today's format. One that is open for writing is locked against every other command."""

    def __init__(self, path: Path, write: bool, create: bool = False) -> None:
        self.path = path
        self._write = write
        with ExitStack() as stack:
            self._open(stack, create=create)
            self._lock = stack.pop_all()

    def _open(self, stack: ExitStack, *, create: bool) -> None:
        """Take the lock, which `stack` lets go, and connect. A new file is a draft that nobody else knows of."""
        path, write = self.path, self._write
        try:
            own_lock = write or not sqlite_can_lock(path)
            if own_lock and not create:
                stack.enter_context(locked(path, write=write))
        except OSError as error:
            raise _closed(path, error.strerror or str(error)) from None
        mode = "rwc" if create else "rw" if write else "ro"
        address = f"{path.absolute().as_uri()}?mode={mode}{'&vfs=unix-none' * own_lock}"
        with self._explained():
            self._db = sqlite3.connect(address, uri=True, timeout=PATIENCE_SECONDS)
        try:
            with self._explained():
                self._db.execute("PRAGMA trusted_schema = OFF")
                if own_lock:
                    self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
                if create:
                    self._db.executescript(
                        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                        f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {FORMAT}; {SCHEMA}"
                    )
                    return
                version = self._format()
                if write:
                    # With the exclusive lock, a write-ahead log needs no shared memory, so network disks do too.
                    self._db.execute("PRAGMA journal_mode = WAL")
                    self._db.executescript("PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; COMMIT")
            if version < FORMAT:
                self._migrate(version)
        except BaseException:
            self._db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(sqlite3.Error):  # on a full disk the log stays, and the next command reads it
            if self._write:
                self._db.rollback()
                self._db.execute("PRAGMA journal_mode = DELETE")
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, with errors in plain words."""
        with self._explained(), self._db:
            yield self._db

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Report data of the wrong shape as damage."""
        with damage_to(self.path), self._explained():
            yield self._db

    def _migrate(self, version: int) -> None:
        """A file that is only read stays as it is: a copy in memory is migrated."""
        with self.reading():
            if not self._write:
                copy = sqlite3.connect(":memory:")
                copy.execute("PRAGMA trusted_schema = OFF")
                self._db.backup(copy)
                self._db.close()
                self._db = copy
            migrate(self._db, version)

    def _format(self) -> int:
        application, version = (
            self._db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if application != _APPLICATION or version < 1:
            raise _damaged(self.path, "it is no record of a run")
        if version > FORMAT:
            raise RunError(
                f"{self.path}: was written by a newer sizeamp, in format {version}, and this one reads up to "
                f"format {FORMAT}; upgrade sizeamp"
            )
        return int(version)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            folder = self.path.parent
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                raise in_use(self.path) from None
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise RunError(
                    f"{self.path}: cannot be written ({error}); the disk may be full. "
                    f"What was recorded is kept: make room, then go on with: {suggested('resume', folder)}"
                ) from None
            if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
                raise _closed(self.path, str(error)) from None
            raise _damaged(self.path, str(error)) from None
