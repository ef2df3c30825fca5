"""The program of a worker process: receive designs, simulate, reply."""

from __future__ import annotations

import os
import pickle
import resource
import select
import shutil
import sys
import threading
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from corners.library import NgspiceUnavailable

if TYPE_CHECKING:
    from corners.job import Bench

UNPACKED = "unpacked"
"""Starts a simulation's clock: unpacking a job imports modules, which may take longer than simulating it."""

_GROWTH_KB = 8 * 1024
"""ngspice leaks a little with every load. A worker retires when it has grown by this much, or by a tenth."""
_SETTLED_AFTER = 50
"""Growth counts from this many simulations after a new job came, and is checked as often."""


def main(descriptor: int, parent: int) -> NoReturn:
    """Serve the parent until it goes, then remove the working folder, which is the worker's own, and exit.

    The worker first sends ngspice's version. Then, for each (job's token, pickled job or None, values, seed, only)
    that it receives, it sends (reply, seconds inside ngspice, whether to replace this worker). A new job is first
    answered with `UNPACKED`. In place of any of these it may send an `NgspiceUnavailable`.

    Args:
        descriptor: The worker's end of a socket to the parent.
        parent: The parent's process id.
    """
    scratch = Path.cwd()
    threading.Thread(target=_die_with, args=(parent, scratch), daemon=True).start()
    connection = Connection(descriptor)
    try:
        try:
            _serve(connection)
        except NgspiceUnavailable as error:
            connection.send(error)
        except (EOFError, ConnectionError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            connection.send(NgspiceUnavailable(f"an ngspice worker failed: {cause}"))
    finally:
        _leave(scratch)


def _serve(connection: Connection) -> None:
    from corners.simulator import Simulator

    simulator = Simulator()
    connection.send(simulator.ngspice.version)
    jobs: dict[str, tuple[Bench, ...]] = {}
    served, ceiling = 0, float("inf")
    while True:
        token, pickled, values, seed, only = connection.recv()
        if pickled is not None:
            jobs[token] = pickle.loads(pickled)
            served, ceiling = 0, float("inf")
            connection.send(UNPACKED)
        before = simulator.ngspice.seconds
        reply = simulator.run(jobs[token], values, seed, only)
        served += 1
        if served == _SETTLED_AFTER:
            ceiling = _peak_kb() + max(_GROWTH_KB, _peak_kb() / 10)
        has_grown = served % _SETTLED_AFTER == 0 and _peak_kb() > ceiling
        retire = simulator.ngspice.gave_up or has_grown
        connection.send((reply, simulator.ngspice.seconds - before, retire))


def _peak_kb() -> float:
    if sys.platform == "linux":  # ru_maxrss would start at the parent's size
        resident_pages = int(Path("/proc/self/statm").read_text().split()[1])
        return resident_pages * resource.getpagesize() / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _die_with(parent: int, scratch: Path) -> None:
    """Standard input closes when the parent dies, however it dies; the poll covers a parent that has forked."""
    while os.getppid() == parent and not select.select([0], [], [], 1.0)[0]:
        pass
    _leave(scratch)


def _leave(scratch: Path) -> NoReturn:
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)
