"""Start a worker process: as a new interpreter, or as a copy of this one, which has imported most of what it needs."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, Protocol

_PROGRAM = """import sys
sys.path[:] = sys.argv[3:]
from corners.worker import main
main(int(sys.argv[1]), int(sys.argv[2]))"""

_may_fork = False


class Process(Protocol):
    """A child of this process, as `subprocess.Popen` has it."""

    pid: int

    def kill(self) -> None: ...

    def wait(self) -> int: ...


def allow_forks() -> None:
    """Declare that the process is wholly ours: it holds no ngspice, nor a caller's state that a copy would carry."""
    global _may_fork
    _may_fork = True


def launch(
    *, connection: int, lifeline: int, folder: str, environment: Mapping[str, str], while_small: bool
) -> Process:
    """Start a worker in a session of its own, since Ctrl-C is the parent's to handle.

    Args:
        connection: The worker's end of its socket.
        lifeline: Its standard input: a pipe that closes when the parent dies.
        folder: Its working folder.
        environment: All its variables.
        while_small: Whether the parent has yet to begin its work, so that a copy of it carries little.
    """
    parent, path = os.getpid(), [str(Path(entry).absolute()) for entry in sys.path]
    if not (_may_fork and while_small and _has_one_thread()):
        import subprocess  # the command imports this module for `--help` too

        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, str(connection), str(parent), *path],
            stdin=lifeline,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[connection],
            cwd=folder,
            env=environment,
            start_new_session=True,
        )
    gc.freeze()  # else the copy would touch every page, and might close a descriptor that is no longer the object's
    if pid := os.fork():
        return _Fork(pid)
    try:
        sys.path[:] = path
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        _become_worker(connection=connection, lifeline=lifeline, parent=parent)
    finally:
        os._exit(1)


def _has_one_thread() -> bool:
    """A fork copies the locks that other threads hold. Only Linux tells of those that libraries have started."""
    try:
        return len(list(Path("/proc/self/task").iterdir())) == 1
    except OSError:
        return False


def _become_worker(*, connection: int, lifeline: int, parent: int) -> NoReturn:
    """Let go of all that is the parent's, its locks above all."""
    from corners import worker

    os.setsid()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for standard, given in enumerate((lifeline, nowhere, nowhere)):
        os.dup2(given, standard)
    for descriptor in {int(entry.name) for entry in Path("/proc/self/fd").iterdir()} - {0, 1, 2, connection}:
        with suppress(OSError):  # the listing's own is closed already
            os.close(descriptor)
    worker.main(connection, parent)


class _Fork:
    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._code: int | None = None

    def kill(self) -> None:
        if self._code is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        """Return the exit code, or minus the signal that ended the process."""
        if self._code is None:
            self._code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self._code
