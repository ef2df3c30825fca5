"""Spread trials over worker processes.

These are plain child processes, because `ProcessPoolExecutor` and `multiprocessing.Pool` fall short in four ways:

- A spawned worker starts with the working folder on its import path, so a user's `random.py` there would be run.
- Their workers carry on with a long trial after the parent has been killed, and before Python 3.14 the executor cannot
  end a running trial at Ctrl-C.
- When a worker dies, the executor fails every pending trial alike and the pool waits for ever. We name the trial.
- They give a worker no environment of its own, and the number of BLAS threads must be set before numpy is imported.

The pool in `corners` is no choice either: `optimizers` does not import that package.
"""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, wait
from typing import cast

from optimizers.benchmarks.trial import Trace, Trial

_PROGRAM = """import sys
sys.path[:] = sys.argv[2:]
from optimizers.benchmarks.workers import serve
serve(int(sys.argv[1]))"""
# The last digits of a matrix product depend on the number of threads, and a search magnifies them.
_ONE_BLAS_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_REPORT_SECONDS = 0.2


class TrialError(Exception):
    """An optimizer raised an error, or its process died."""


def run_trials(trials: Sequence[Trial], cores: int, progress: Callable[[int, int], None]) -> list[Trace]:
    """Return a trace for each trial, in order. `progress` gets the numbers of trials and of evaluations done."""
    count = min(cores, len(trials))
    waiting = list(reversed(range(len(trials))))
    traces: dict[int, Trace] = {}
    running: dict[Connection, int] = {}
    under_way: dict[int, int] = {}
    finished = 0

    def hand_out(connection: Connection) -> None:
        if waiting:
            running[connection] = waiting.pop()
            with suppress(ConnectionError):  # a dead worker shows at the next read
                connection.send(trials[running[connection]])

    with ExitStack() as stack:
        for _ in range(count):
            hand_out(_start(stack, threads=cores // count))
        while running:
            for connection in cast(list[Connection], wait(list(running))):
                index = running[connection]
                message = _receive(connection, trials[index])
                if isinstance(message, Trace):
                    traces[running.pop(connection)] = message
                    under_way.pop(index, None)
                    finished += trials[index].setting.budget
                    hand_out(connection)
                else:
                    under_way[index] = message
                progress(len(traces), finished + sum(under_way.values()))
    return [traces[index] for index in range(len(trials))]


def _start(stack: ExitStack, threads: int) -> Connection:
    ours, theirs = socket.socketpair()
    connection = stack.enter_context(Connection(ours.detach()))
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, str(theirs.fileno()), *sys.path],
            stdin=subprocess.PIPE,
            stdout=2,  # what an optimizer prints must not mix with the results
            pass_fds=[theirs.fileno()],
            env=os.environ | _ONE_BLAS_THREAD | {"NUMBA_NUM_THREADS": str(threads)},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
    stack.enter_context(process)
    stack.callback(process.kill)
    return connection


def _receive(connection: Connection, trial: Trial) -> Trace | int:
    try:
        message: Trace | int | str = connection.recv()
    except (EOFError, ConnectionError):
        message = "its process died, perhaps for lack of memory"
    if isinstance(message, str):
        raise TrialError(f"{trial}: {message}")
    return message


def serve(descriptor: int) -> None:
    """Be a worker: answer each trial with counts of evaluations, and then with its trace or an error's text."""
    threading.Thread(target=_die_with_parent, daemon=True).start()
    connection = Connection(descriptor)
    reported = time.monotonic()

    def report(evaluations: int) -> None:
        nonlocal reported
        if (now := time.monotonic()) > reported + _REPORT_SECONDS:
            reported = now
            connection.send(evaluations)

    with suppress(EOFError, ConnectionError):
        while True:
            trial: Trial = connection.recv()
            try:
                connection.send(trial.run(report))
            except Exception as error:
                connection.send(f"{type(error).__name__}: {error}")


def _die_with_parent() -> None:
    os.read(0, 1)  # standard input closes when the parent ends, however it ends
    os._exit(0)
