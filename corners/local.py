"""A pool of worker processes on this machine.

Executors such as loky's give up the whole pool when one worker dies, and cannot kill one that hangs; here both are
everyday events, so each worker is a plain child process with a socket of its own.
"""

from __future__ import annotations

import logging
import math
import os
import select
import shutil
import signal
import socket
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corners.launch import launch
from corners.library import OVERRIDE, NgspiceUnavailable, install_advice
from corners.worker import UNPACKED

if TYPE_CHECKING:
    from corners.job import Job, Reply, Request

_START_SECONDS = 120.0
_BEAT_SECONDS = 0.5
"""How often silent workers are looked at."""
_QUIET_SECONDS = 20.0
"""A simulation that takes longer, unlike those before it, is spoken of."""
_CRASHES, _KILLS = 2, 10
"""A design is given up once it has crashed ngspice so often, or once so many of its workers were killed.

Kills have a limit because the system kills a worker whose design takes all the memory.
"""
_FROM_OUTSIDE = {signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGXCPU}
_OF_THE_ACCOUNT = ("SPICE_USERINIT_DIR", "NGSPICE_INPUT_DIR", "NGSPICE_MEAS_PRECISION")
"""Variables by which ngspice would take settings or files that the run does not hold."""
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

_LOG = logging.getLogger("sizeamp")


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

    def __init__(self, is_first: bool = False) -> None:
        """`is_first` is true of those that start with their pool."""
        self._scratch = tempfile.mkdtemp(prefix="sizeamp-")
        Path(self._scratch, ".spiceinit").touch()  # ngspice reads the first that it finds, so this hides the account's
        environment = {name: text for name, text in os.environ.items() if name not in _OF_THE_ACCOUNT} | _ONE_THREAD
        if os.sep in environment.get(OVERRIDE, ""):
            environment[OVERRIDE] = str(Path(environment[OVERRIDE]).absolute())
        ours, theirs = socket.socketpair()
        lifeline, self._lifeline = os.pipe()
        with theirs, open(lifeline, "rb"):  # noqa: PTH123 (a descriptor)
            self.process = launch(
                connection=theirs.fileno(),
                lifeline=lifeline,
                folder=self._scratch,
                environment=environment,
                while_small=is_first,
            )
        self.connection = Connection(ours.detach())
        self.version: str | None = None
        """ngspice's, once the worker has started."""
        self.jobs: set[str] = set()
        """The tokens of the jobs that it holds."""
        self.request: int | None = None
        """The index of the request that it is simulating."""
        self.began = time.monotonic()
        self.deadline = self.began + _START_SECONDS

    def fileno(self) -> int:
        return self.connection.fileno()

    def receive(self) -> Any:
        """Return the worker's message, or None if it has died."""
        try:
            message = self.connection.recv()
        except (EOFError, OSError):
            return None
        if isinstance(message, NgspiceUnavailable):
            raise message
        return message

    @property
    def is_stopped(self) -> bool:
        """Whether a signal has stopped the process. Python before 3.13 cannot tell on macOS."""
        if not hasattr(os, "waitid"):
            return False
        try:
            return os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
        except ChildProcessError:  # it has ended
            return False

    def send(self, index: int, request: Request, timeout: float) -> None:
        """Start a simulation. The job itself travels only the first time."""
        job = request.job
        pickled = None if job.token in self.jobs else job.pickled
        self.jobs.add(job.token)
        self.request, self.began = index, time.monotonic()
        self.deadline = self.began + (timeout if pickled is None else max(timeout, _START_SECONDS))
        self.connection.send((job.token, pickled, request.values, request.seed, request.only))

    def end(self) -> int:
        """Kill the process. Return its exit code, or minus the signal that ended it."""
        self.process.kill()
        code = self.process.wait()
        self.connection.close()
        os.close(self._lifeline)
        shutil.rmtree(self._scratch, ignore_errors=True)
        return code


def _in_words(code: int) -> str:
    """Say how a process ended."""
    if code >= 0:
        return f"exit code {code}"
    return signal.strsignal(-code) or f"signal {-code}"


@dataclass
class _Round:
    """How one call of `simulate` stands. Requests go by their indices."""

    requests: Sequence[Request]
    timeout: float
    waiting: list[int]
    """Those that no worker has; the last goes first."""
    replies: dict[int, Reply] = field(default_factory=dict)
    crashes: Counter[int] = field(default_factory=Counter)
    kills: Counter[int] = field(default_factory=Counter)

    def lose(self, index: int, code: int) -> None:
        """Let a request whose worker ended with `code` wait again, or give it up."""
        was_killed = -code in _FROM_OUTSIDE
        (self.kills if was_killed else self.crashes)[index] += 1
        if self.crashes[index] < _CRASHES and self.kills[index] < _KILLS:
            self.waiting.append(index)
            return
        reason = f"ngspice crashed ({_in_words(code)})"
        if was_killed:
            reason = f"ngspice was killed {_KILLS} times on this design ({_in_words(code)}), perhaps for lack of memory"
        self.replies[index] = self.requests[index].job.failed(reason, kind="crash")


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
        self._workers = [_Worker(is_first=True) for _ in range(min(self._size, 4))]
        self._seconds: dict[str, float] = {}
        """By job's token, a running mean of the time that one simulation takes."""
        self.ngspice_seconds = 0.0
        """Time spent inside ngspice, over all workers."""
        self._false_starts = 0
        """How many workers in a row were killed before they had started."""
        self._aborted = threading.Event()
        self._has_spoken = False

    def version(self) -> str:
        """Return the workers' ngspice version."""
        while not (started := [worker.version for worker in self._workers if worker.version]):
            self._start_workers(wanted=1)
            self._collect(_Round(requests=(), timeout=0.0, waiting=[]))
        return started[0]

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        """Simulate designs side by side.

        Args:
            requests: Each is one design in one corner.
            timeout: The seconds that each request may take.

        Returns:
            A reply per request, in order. A request whose worker dies is simulated again. After a second crash or a
            time-out, each of its analyses is a `Failure`.
        """
        # Slow corners go first, so that the workers finish together.
        expected = [self._seconds.get(request.job.token, 0.0) for request in requests]
        order = sorted(range(len(requests)), key=lambda index: (expected[index], -index))
        work = _Round(requests, timeout, waiting=order)
        try:
            while len(work.replies) < len(requests):
                self._start_workers(wanted=len(requests) - len(work.replies))
                self._hand_out(work)
                self._collect(work)
        except BaseException:
            self.close()  # replies in flight must not reach a later call
            raise
        return [work.replies[index] for index in range(len(requests))]

    def usual_seconds(self, job: Job) -> float:
        """Return how long a simulation of the job has taken of late; infinity if none has ended yet."""
        return self._seconds.get(job.token, math.inf)

    def abort(self) -> None:
        """From another thread, end the pool for good. A call that is under way raises `NgspiceUnavailable`."""
        self._aborted.set()
        for worker in list(self._workers):
            worker.process.kill()

    def close(self) -> None:
        """End the workers."""
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            worker.end()

    def _start_workers(self, wanted: int) -> None:
        if self._aborted.is_set():
            raise NgspiceUnavailable("the workers were ended")
        while len(self._workers) < min(self._size, wanted):
            self._workers.append(_Worker())

    def _hand_out(self, work: _Round) -> None:
        """Give each idle worker the last of the waiting requests."""
        for worker in list(self._workers):
            if not work.waiting or worker.version is None or worker.request is not None:
                continue
            if worker.is_stopped:  # it would never take a long message off the socket
                self._retire(worker)
                continue
            try:
                worker.send(index=work.waiting[-1], request=work.requests[work.waiting[-1]], timeout=work.timeout)
                work.waiting.pop()
            except ConnectionError:  # it died while idle, which is no fault of this design
                self._retire(worker)

    def _collect(self, work: _Round) -> None:
        """Wait for at most a beat, and take in what the workers have sent, or what has become of them."""
        busy = [worker for worker in self._workers if worker.version is None or worker.request is not None]
        ready = _answering(busy) if busy else []
        for worker in busy:
            is_late = time.monotonic() >= worker.deadline
            if worker in ready:
                self._take_message(worker, work)
            elif (is_late or not ready) and worker.is_stopped:
                self._lose(worker, work)
            elif is_late:
                self._retire(worker)
                if worker.request is None:
                    raise NgspiceUnavailable(f"ngspice does not start in {_START_SECONDS:g} s; re{install_advice()}")
                reason = f"the simulation passed the time-out of {work.timeout:g} s"
                work.replies[worker.request] = work.requests[worker.request].job.failed(reason, kind="timeout")
            elif worker.request is not None and not self._has_spoken:
                self._speak_of_wait(
                    work.requests[worker.request].job, waited=time.monotonic() - worker.began, timeout=work.timeout
                )

    def _speak_of_wait(self, job: Job, *, waited: float, timeout: float) -> None:
        if waited > max(_QUIET_SECONDS, 10 * self._seconds.get(job.token, 0.0)):
            self._has_spoken = True
            _LOG.warning("a simulation has been running for %.0f s; its time-out is %g s", waited, timeout)

    def _take_message(self, worker: _Worker, work: _Round) -> None:
        message = worker.receive()
        if message is None:
            self._lose(worker, work)
        elif worker.request is None:
            worker.version, self._false_starts = message, 0
        elif message == UNPACKED:
            worker.began = time.monotonic()
            worker.deadline = worker.began + work.timeout
        else:
            index, worker.request = worker.request, None
            work.replies[index], seconds, retire = message
            self.ngspice_seconds += seconds
            token = work.requests[index].job.token
            self._seconds[token] = 0.9 * self._seconds.get(token, seconds) + 0.1 * seconds
            if retire:
                self._retire(worker)

    def _lose(self, worker: _Worker, work: _Round) -> None:
        """Deal with a worker that has died or was stopped."""
        code = self._retire(worker)
        if worker.request is not None:
            work.lose(worker.request, code)
            return
        self._false_starts += 1
        if -code not in _FROM_OUTSIDE:
            raise NgspiceUnavailable(f"ngspice does not start ({_in_words(code)}); re{install_advice()}")
        if self._false_starts >= _KILLS * self._size:
            raise NgspiceUnavailable(
                f"{self._false_starts} workers in a row were killed as they started ({_in_words(code)}), perhaps for "
                "lack of memory; free some, or use fewer workers"
            )

    def _retire(self, worker: _Worker) -> int:
        """End a worker, and return its code. `simulate` starts another when there is work for it."""
        self._workers.remove(worker)
        return worker.end()


def _answering(busy: Sequence[_Worker]) -> list[_Worker]:
    """Wait for a beat or until the first deadline, and return the workers that have sent something or died."""
    poll = select.poll()
    for worker in busy:
        poll.register(worker, select.POLLIN)
    began = time.monotonic()
    patience = min(_BEAT_SECONDS, *(worker.deadline - began for worker in busy))
    ready = {descriptor for descriptor, _ in poll.poll(max(0.0, patience) * 1000)}
    waited = time.monotonic() - began
    if waited > 4 * _BEAT_SECONDS:  # this process was suspended, as a job queue does to a whole job
        for worker in busy:
            worker.deadline += waited
    return [worker for worker in busy if worker.fileno() in ready]
