"""A pool of ngspice processes on the workers of a Dask cluster.

A task names its decks and carries only values. A worker that lacks a deck hands the task back, gets the deck, and
keeps it; that one rule serves the first round, workers that join late, and those that restart.
"""

from __future__ import annotations

import asyncio
import heapq
import itertools
import math
import pickle
import platform
import uuid
from collections import defaultdict
from collections.abc import Awaitable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from corners.cluster.calls import calls_for
from corners.cluster.host import Answer, Parcel, release
from corners.cluster.link import Link
from corners.library import NgspiceUnavailable

if TYPE_CHECKING:
    from corners.job import Job, Reply, Request

_TASK_SECONDS = 0.25
"""Dask takes some milliseconds for a task, so quick simulations share one, up to about this much work."""
_FIRST_GUESS_SECONDS = 0.02
_ATTEMPTS = 50
_LOOK_SECONDS = 0.5

T = TypeVar("T")


class ClusterPool:
    """ngspice processes on a Dask cluster, one for each busy thread of its workers.

    Args:
        scheduler: An address, a `distributed.Client` (which stays open), or a cluster object.

    Example:
        with closing(ClusterPool("tcp://HOST:8786")) as pool:
            (reply,) = pool.simulate([Request(job, values={"r": 1e3})], timeout=60)
    """

    def __init__(self, scheduler: object) -> None:
        self._link = Link(scheduler)
        self._name = f"sizeamp-{uuid.uuid4().hex}"
        self._calls = calls_for(self._name)
        self._tasks = itertools.count()
        self._sent: dict[str, set[str]] = {}
        """By worker, the jobs that it holds."""
        self._equipped_at: dict[str, int] = {}
        """By worker, when it last got jobs, on the count that numbers the tasks."""
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._ngspice: tuple[str, str] | None = None
        """Its version, and the worker that was first to report it."""
        self._seconds: dict[str, float] = {}
        """By job's token, a running mean of the time that one simulation takes."""
        self._spent: list[Any] = []
        """The last round's futures."""
        self._closed = False

    def version(self) -> str:
        """Return the workers' ngspice version, having checked each of them."""
        while self._ngspice is None:
            self._link.run(self._greet())
        return self._ngspice[0]

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        """Simulate designs on whichever workers there are.

        Args:
            requests: Each is one design in one corner.
            timeout: The seconds that each request may take.

        Returns:
            A reply per request, in order. After a second crash or a time-out, each of its analyses is a `Failure`.
        """
        return self._link.run(self._simulate(requests, timeout)) if requests else []

    def usual_seconds(self, job: Job) -> float:
        """Return how long a simulation of the job has taken of late; infinity if none has ended yet."""
        return self._seconds.get(job.token, math.inf)

    def close(self) -> None:
        """End the ngspice processes, and drop the decks. The Dask workers stay."""
        if not self._closed:
            self._closed, self._spent = True, []
            self._link.close(self._calls.leave)

    async def _greet(self) -> None:
        await _all(self._equip(address, jobs=()) for address in self._link.workers)
        if self._ngspice is None:  # a task waits for the first worker, and makes an adaptive cluster start one
            await self._perform(shares=[[]], timeout=1.0, jobs=())

    async def _simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        jobs = {request.job for request in requests}
        lacking = [address for address in self._link.workers if self._lacking(address, jobs)]
        await _all(self._equip(address, jobs) for address in lacking)

        expected = [self._seconds.get(request.job.token, _FIRST_GUESS_SECONDS) for request in requests]
        shares = _shared_out(expected, threads=sum(self._link.workers.values()) or 1)
        shared_requests = [[requests[index] for index in share] for share in shares]
        answers = await self._perform(shared_requests, timeout, jobs)

        replies: dict[int, Reply] = {}
        for share, answer in zip(shares, answers, strict=True):
            for index, reply, seconds in zip(share, answer.replies, answer.seconds, strict=True):
                replies[index] = reply
                if seconds >= timeout:  # it says nothing of the others
                    continue
                token = requests[index].job.token
                usual = self._seconds.get(token, seconds)
                self._seconds[token] = 0.8 * usual + 0.2 * seconds
        return [replies[index] for index in range(len(requests))]

    async def _perform(self, shares: list[list[Request]], timeout: float, jobs: Collection[Job]) -> list[Answer]:
        """Run each share of the requests as one Dask task, and return the answers in order."""
        messages = [_message(share, timeout) for share in shares]
        # The client sends at most one batch of messages in 10 ms; releasing these any sooner would hold this one up.
        self._spent.clear()
        tasks = zip(self._submit(messages), messages, strict=True)
        return await _all(self._answer(number, future, message, jobs) for (number, future), message in tasks)

    def _submit(self, messages: list[bytes]) -> list[tuple[int, Any]]:
        """Start a task for each message, and return each one's number and future."""
        numbers = [next(self._tasks) for _ in messages]
        keys = [f"{self._name}-{number}" for number in numbers]
        allowed = list(self._link.workers) if self._link.silent else None
        futures = self._link.client.map(self._calls.work, messages, key=keys, workers=allowed or None, pure=False)
        self._spent += futures
        return list(zip(numbers, futures, strict=True))

    async def _answer(self, number: int, future: Any, message: bytes, jobs: Collection[Job]) -> Answer:
        """See one task through, whichever workers come and go."""
        from distributed import KilledWorker

        for _ in range(_ATTEMPTS):
            try:
                address, pickled = await self._first_result(future, message)
            except KilledWorker:  # ngspice cannot kill a Dask worker, so the task is not to blame
                pass
            except Exception as error:
                if self._link.client.status != "running":
                    raise self._link.lost() from None
                raise NgspiceUnavailable(
                    f"a Dask task failed ({type(error).__name__}: {error}); see the workers' logs, and try again"
                ) from None
            else:
                if pickled is not None:
                    answer: Answer = pickle.loads(pickled)
                    if answer.fault:
                        raise _at(address, answer.fault)
                    return answer
                if not self._lacking(address, jobs) and self._equipped_at[address] < number:
                    del self._sent[address]  # it has restarted under the same address, or idled too long
                await self._equip(address, jobs)
            ((number, future),) = self._submit([message])
        raise NgspiceUnavailable(f"Dask workers ended {_ATTEMPTS} times during one task; see their logs for the cause")

    async def _first_result(self, future: Any, message: bytes) -> Any:
        """Await a task. While a worker is silent, it may be the one that has the task, so a copy goes to the others."""
        copies = [asyncio.ensure_future(_result_of(future))]
        sent_to = set(self._link.workers)
        restricted = bool(self._link.silent)
        try:
            while True:
                done, _ = await asyncio.wait(copies, timeout=_LOOK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
                if done:
                    return done.pop().result()
                answering = set(self._link.workers)
                may_be_stuck = not sent_to & answering if restricted else bool(self._link.silent)
                if answering and (may_be_stuck or sent_to & self._link.silent):
                    sent_to, restricted = answering, bool(self._link.silent)
                    ((_, future),) = self._submit([message])
                    copies.append(asyncio.ensure_future(_result_of(future)))
        finally:
            for copy in copies:
                copy.cancel()

    def _lacking(self, address: str, jobs: Collection[Job]) -> bool:
        """Whether a worker is new to us, or has not been sent one of the jobs."""
        return address not in self._sent or any(job.token not in self._sent[address] for job in jobs)

    async def _equip(self, address: str, jobs: Collection[Job]) -> None:
        """Check a worker, and send it the jobs that it lacks. One that leaves meanwhile is passed over."""
        async with self._locks[address]:
            if not self._lacking(address, jobs):
                return
            if address not in self._sent:
                python = await self._call(address, platform.python_version)
                if python is None:
                    return
                ours = platform.python_version()
                if python.split(".")[:2] != ours.split(".")[:2]:
                    raise _at(address, f"it runs Python {python}, and this is {ours}; start it from this environment")
            held = self._sent.get(address, set())
            parcels = [Parcel.of(job) for job in jobs if job.token not in held]
            if found := await self._call(address, self._calls.equip, pickle.dumps(parcels)):
                self._check(address, found)
                self._sent[address] = held | {parcel.token for parcel in parcels}
                self._equipped_at[address] = next(self._tasks)

    async def _call(self, address: str, function: Any, *arguments: object) -> Any:
        """Run a function on one worker, outside its queue of tasks; None if the worker is gone."""
        running = self._link.client.run(function, *arguments, workers=[address], on_error="return")
        call = asyncio.ensure_future(running)
        try:
            while True:
                done, _ = await asyncio.wait([call], timeout=_LOOK_SECONDS)
                if done:
                    break
                if address not in self._link.workers:
                    return None
        finally:
            call.cancel()
        found = call.result()[address]
        if isinstance(found, OSError):
            return None
        if isinstance(found, Exception):
            raise _at(address, f"{type(found).__name__}: {found}; give it the same sizeamp and Dask as here")
        return found

    def _check(self, address: str, found: dict[str, str]) -> None:
        """Refuse a worker whose ngspice is unusable, or whose versions differ from the others'."""
        if "fault" in found:
            raise _at(address, found["fault"])
        if found["sizeamp"] and release() and found["sizeamp"] != release():
            raise _at(address, f"it has sizeamp {found['sizeamp']}, and this is {release()}; install the same on both")
        if self._ngspice is None:
            self._ngspice = (found["ngspice"], address)
        version, first = self._ngspice
        if found["ngspice"] != version:
            raise _at(
                address,
                f"it has ngspice {found['ngspice']} and {first} has {version}, so results would depend on the worker; "
                "install the same on all",
            )


def _message(share: list[Request], timeout: float) -> bytes:
    """Pack the arguments of `Host.work`. A job travels as its token alone."""
    requests = [(job.token, dict(values), seed, only) for job, values, seed, only in share]
    return pickle.dumps((requests, timeout))


def _at(address: str, fault: str) -> NgspiceUnavailable:
    return NgspiceUnavailable(f"on the Dask worker {address}: {fault}")


async def _result_of(future: Any) -> Any:
    return await future


async def _all(works: Iterable[Awaitable[T]]) -> list[T]:
    """Like `gather`, but the first error ends the rest."""
    tasks = [asyncio.ensure_future(work) for work in works]
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


def _shared_out(seconds: list[float], threads: int) -> list[list[int]]:
    """Split requests into shares of about equal time, as many for each thread, and return each share's indices.

    The slowest request that is left goes to the share with the least work so far.
    """
    tasks_per_thread = max(1, round(sum(seconds) / threads / _TASK_SECONDS))
    count = min(len(seconds), threads * tasks_per_thread)
    shares: list[list[int]] = [[] for _ in range(count)]
    loads = [(0.0, share) for share in range(count)]
    for index in sorted(range(len(seconds)), key=lambda index: -seconds[index]):
        load, share = loads[0]
        heapq.heapreplace(loads, (load + seconds[index], share))
        shares[share].append(index)
    return shares
