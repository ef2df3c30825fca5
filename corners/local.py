"""A pool of worker processes on this machine.

Executors such as loky's give up the whole pool when one worker dies, and cannot kill one that hangs; here both are
everyday events, so each worker is a plain child process with a socket of its own.
"""

from __future__ import annotations

import math
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corners.library import OVERRIDE, NgspiceUnavailable, install_advice

if TYPE_CHECKING:
    from corners.job import Reply, Request

_START_SECONDS = 120.0
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_PROGRAM = """import sys
sys.path[:] = sys.argv[3:]
from corners.worker import main
main(int(sys.argv[1]), int(sys.argv[2]))"""


def available_cores() -> int:
    """Return how many cores this process may use. A container's quota counts too: one of 1.5 cores gives 2."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(cores, math.ceil(int(quota) / int(period))))
    except (OSError, ValueError):
        return cores


class _Worker:
    """The parent's end of one worker process."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="sizeamp-")
        environment = os.environ | _ONE_THREAD
        if os.sep in environment.get(OVERRIDE, ""):
            environment[OVERRIDE] = str(Path(environment[OVERRIDE]).absolute())
        ours, theirs = socket.socketpair()
        path = [str(Path(entry).absolute()) for entry in sys.path]
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), str(os.getpid()), *path],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                cwd=self._scratch,
                env=environment,
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
        self.connection = Connection(ours.detach())
        self.version: str | None = None
        """ngspice's, once the worker has started."""
        self.jobs: set[str] = set()
        """The tokens of the jobs that it holds."""
        self.request: int | None = None
        """The index of the request that it is simulating."""
        self.deadline = time.monotonic() + _START_SECONDS

    def fileno(self) -> int:
        return self.connection.fileno()

    def receive(self) -> Any:
        """Return the worker's message, or None if it has died."""
        try:
            message = self.connection.recv()
        except (EOFError, ConnectionError):
            return None
        if isinstance(message, NgspiceUnavailable):
            raise message
        return message

    def greet(self) -> None:
        """Take the first message, which says that ngspice is up."""
        patience = max(0.0, self.deadline - time.monotonic())
        self.version = self.receive() if self.connection.poll(patience) else None
        if self.version is None:
            raise NgspiceUnavailable(f"ngspice does not start ({self.end()}); re{install_advice()}")

    def send(self, index: int, request: Request, timeout: float) -> None:
        """Start a simulation. The job itself travels only the first time."""
        job = request.job
        pickled = None if job.token in self.jobs else job.pickled
        self.jobs.add(job.token)
        self.request, self.deadline = index, time.monotonic() + timeout
        self.connection.send((job.token, pickled, request.values, request.seed))

    def end(self) -> str:
        """Kill the process, and say how it ended."""
        self.process.kill()
        code = self.process.wait()
        self.connection.close()
        if self.process.stdin:
            self.process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        if code >= 0:
            return f"exit code {code}"
        return signal.strsignal(-code) or f"signal {-code}"


class LocalPool:
    """Long-lived workers; one that crashes, hangs or has grown is replaced. They start at once, in the background.

    Args:
        workers: How many may run at a time; by default one for each core.

    Example:
        with closing(LocalPool(workers=2)) as pool:
            (reply,) = pool.simulate([Request(job, values={"r": 1e3})], timeout=60)
    """

    def __init__(self, workers: int | None = None) -> None:
        self._size = workers or available_cores()
        # A small circuit never keeps a large machine busy, so all but the first few start when there is work for them.
        self._workers = [_Worker() for _ in range(min(self._size, 4))]
        self._seconds: dict[str, float] = {}
        """By job's token, a running mean of the time that one simulation takes."""
        self.ngspice_seconds = 0.0
        """Time spent inside ngspice, over all workers."""

    def version(self) -> str:
        """Return the workers' ngspice version."""
        if not self._workers:
            self._workers.append(_Worker())
        if self._workers[0].version is None:
            self._workers[0].greet()
        return str(self._workers[0].version)

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        """Simulate designs side by side.

        Args:
            requests: Each is one design in one corner.
            timeout: The seconds that each request may take.

        Returns:
            A reply per request, in order. After a crash or a time-out, each of its analyses is a `Failure`.
        """
        replies: dict[int, Reply] = {}
        # Taken from the end: slow corners first, so that the workers finish together.
        expected = [self._seconds.get(request.job.token, 0.0) for request in requests]
        waiting = sorted(range(len(requests)), key=lambda index: (expected[index], -index))
        try:
            while len(replies) < len(requests):
                while len(self._workers) < min(self._size, len(requests) - len(replies)):
                    self._workers.append(_Worker())
                self._hand_out(requests, waiting, timeout)
                self._collect(requests, replies, timeout)
        except BaseException:
            self.close()  # replies in flight must not reach a later call
            raise
        return [replies[index] for index in range(len(requests))]

    def close(self) -> None:
        """End the workers."""
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            worker.end()

    def _hand_out(self, requests: Sequence[Request], waiting: list[int], timeout: float) -> None:
        """Give each idle worker the last of the waiting requests."""
        for worker in list(self._workers):
            if waiting and worker.version is not None and worker.request is None:
                try:
                    worker.send(index=waiting[-1], request=requests[waiting[-1]], timeout=timeout)
                    waiting.pop()
                except ConnectionError:  # it died while idle, which is no fault of this design
                    self._retire(worker)

    def _collect(self, requests: Sequence[Request], replies: dict[int, Reply], timeout: float) -> None:
        """Wait until a worker answers or passes its deadline, and add what has come to `replies`."""
        busy = [worker for worker in self._workers if worker.version is None or worker.request is not None]
        if not busy:
            return
        poll = select.poll()
        for worker in busy:
            poll.register(worker, select.POLLIN)
        first_deadline = min(worker.deadline for worker in busy)
        patience = min(first_deadline - time.monotonic(), 3600.0)
        ready = {descriptor for descriptor, _ in poll.poll(max(0.0, patience) * 1000)}
        for worker in busy:
            answered = worker.fileno() in ready
            if not answered and time.monotonic() < worker.deadline:
                continue
            if worker.request is None:
                worker.greet()
                continue
            index, worker.request = worker.request, None
            job = requests[index].job
            if not answered:
                self._retire(worker)
                replies[index] = job.failed(f"the simulation passed the time-out of {timeout:g} s", kind="timeout")
            elif (message := worker.receive()) is None:
                replies[index] = job.failed(f"ngspice crashed ({self._retire(worker)})", kind="crash")
            else:
                replies[index], seconds, retire = message
                self.ngspice_seconds += seconds
                usual = self._seconds.get(job.token, seconds)
                self._seconds[job.token] = 0.9 * usual + 0.1 * seconds
                if retire:
                    self._retire(worker)

    def _retire(self, worker: _Worker) -> str:
        """End a worker, and say how it ended. `simulate` starts another when there is work for it."""
        self._workers.remove(worker)
        return worker.end()
