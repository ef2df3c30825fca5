"""What a `ClusterPool` keeps on a Dask worker: its decks, and an ngspice process for each busy thread."""

from __future__ import annotations

import importlib.metadata
import pickle
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from corners.job import Failure, FailureKind, Job, Reply, Request
from corners.library import NgspiceUnavailable
from corners.local import LocalPool

IDLE_SECONDS = 600.0
"""A client that was killed cannot say goodbye. One that only paused sends its decks again."""


class Answer(NamedTuple):
    """What a task returns."""

    replies: list[Reply]
    seconds: list[float]
    """How long each reply took."""
    fault: str = ""
    """Why ngspice is unusable here."""


@dataclass(frozen=True, eq=False)
class Parcel(Job):
    """A job as it travels. Only ngspice's process unpacks it, so the user's functions never run in a Dask worker."""

    analyses: tuple[str, ...] = ()

    @staticmethod
    def of(job: Job) -> Parcel:
        """Return the parcel of a job: its token, the names of its analyses, and its benches as bytes."""
        names = tuple(analysis.name for bench in job.benches for analysis in bench.analyses)
        parcel = Parcel(benches=(), token=job.token, analyses=names)
        vars(parcel)["pickled"] = job.pickled  # fills the cached property
        return parcel

    def failed(self, reason: str, kind: FailureKind = "analysis") -> Reply:
        return dict.fromkeys(self.analyses, Failure(reason, kind=kind))


def release() -> str:
    """Return the installed version of sizeamp, or "" for a checkout that is only on the path."""
    try:
        return importlib.metadata.version("sizeamp")
    except importlib.metadata.PackageNotFoundError:
        return ""


class Host:
    """One pool's decks and ngspice processes on one Dask worker.

    It sits among the worker's plugins, and so is torn down with the worker.

    Args:
        plugins: The Dask worker's plugins, which the host leaves when it has idled for `IDLE_SECONDS`.
        name: Its key there.
    """

    def __init__(self, plugins: dict[str, Any], name: str) -> None:
        self._plugins, self._name = plugins, name
        self._jobs: dict[str, Job] = {}
        self._idle: list[LocalPool] = []
        self._busy: set[LocalPool] = set()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._used = time.monotonic()
        self._versions: dict[str, str] = {}
        threading.Thread(target=self._expire, daemon=True).start()

    def equip(self, parcels: bytes) -> dict[str, str]:
        """Take decks, and start ngspice if this is the first call.

        Args:
            parcels: A pickled list of `Parcel`s.

        Returns:
            The versions, as {"sizeamp": "0.1.0", "ngspice": "46"}, or {"fault": why ngspice is unusable}.
            Nothing, if the worker is closing.
        """
        self._jobs |= {parcel.token: parcel for parcel in pickle.loads(parcels)}
        if not self._versions:
            slot = self._take()
            try:
                self._versions = {"sizeamp": release(), "ngspice": slot.version()}
            except NgspiceUnavailable as error:
                slot.close()
                return {} if self._closed.is_set() else {"fault": str(error)}
            finally:
                self._give_back(slot)
        return self._versions

    def work(
        self, requests: Sequence[tuple[str, Mapping[str, float], int, frozenset[str] | None]], timeout: float
    ) -> bytes | None:
        """Simulate one task's requests in turn.

        Args:
            requests: For each, its job's token, the design's values, the seed, and the analyses to run.
            timeout: The seconds that each may take.

        Returns:
            A pickled `Answer`; None if a deck is not here, or if the worker is closing.
        """
        if not self._versions or not all(token in self._jobs for token, *_ in requests):
            return None
        answer = Answer(replies=[], seconds=[])
        slot = self._take()
        try:
            for token, values, seed, only in requests:
                request = Request(job=self._jobs[token], values=values, seed=seed, only=only)
                began = time.perf_counter()
                answer.replies.extend(slot.simulate([request], timeout))
                answer.seconds.append(time.perf_counter() - began)
        except NgspiceUnavailable as error:
            answer = Answer(replies=[], seconds=[], fault=str(error))
        finally:
            self._give_back(slot)
        return None if self._closed.is_set() else pickle.dumps(answer)

    def teardown(self, worker: object = None) -> None:
        """End every ngspice process."""
        with self._lock:
            self._closed.set()
            idle, self._idle = self._idle, []
            for slot in self._busy:
                slot.abort()
        for slot in idle:
            slot.close()

    def _take(self) -> LocalPool:
        with self._lock:
            slot = self._idle.pop() if self._idle else LocalPool(workers=1)
            self._busy.add(slot)
            if self._closed.is_set():
                slot.abort()
            return slot

    def _give_back(self, slot: LocalPool) -> None:
        with self._lock:
            self._busy.remove(slot)
            self._used = time.monotonic()
            if not self._closed.is_set():
                self._idle.append(slot)
                return
        slot.close()

    def _expire(self) -> None:
        """In a thread of its own, tear the host down once it has idled too long."""
        while not self._closed.wait(IDLE_SECONDS / 10):
            if not self._busy and time.monotonic() - self._used > IDLE_SECONDS:
                self._plugins.pop(self._name, None)
                self.teardown()
