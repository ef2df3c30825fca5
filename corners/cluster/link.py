"""The connection to a Dask scheduler, and a watch on it while work is under way."""

from __future__ import annotations

import asyncio
import logging
import math
import os
import time
import warnings
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from corners.cluster.roll import RollCall
from corners.library import NgspiceUnavailable

WAIT = "SIZEAMP_WORKER_WAIT"
CONNECT_SECONDS = 4.0
SILENCE_SECONDS = 15.0
"""A scheduler that has not answered for so long is taken for lost."""
_WAIT_AT_START, _WAIT_MIDWAY = 10.0, 30.0
_BEAT_SECONDS = 0.25
_LONG_WAIT_SECONDS = 1.0
"""When work takes longer, the workers are asked whether they are still there."""

_LOG = logging.getLogger("sizeamp")
T = TypeVar("T")


class Link:
    """A Dask client, and what it last saw of the workers.

    Args:
        scheduler: An address such as "tcp://HOST:8786" or a cluster object, for which the link makes a client of its
            own; or the caller's `distributed.Client`, which it leaves open.

    Raises:
        NgspiceUnavailable: Dask is not installed, or the scheduler cannot be reached.
    """

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise NgspiceUnavailable(
                "a cluster needs the extra sizeamp[cluster], which is not installed; add it with: "
                "pip install distributed"
            ) from None
        self._wait = _wait_asked()
        self._own = not isinstance(scheduler, distributed.Client)
        self._levels: dict[logging.Logger, int] = {}
        self.client: Any = scheduler
        if self._own:
            self._connect(distributed, scheduler)
        elif self.client.status != "running":
            raise NgspiceUnavailable(f"the Dask client is {self.client.status}; pass one that is connected")
        elif self.client.asynchronous:
            raise NgspiceUnavailable("the Dask client is asynchronous; pass its scheduler's address instead")
        self.address: str = self.client.scheduler.address
        self.workers: dict[str, int] = {}
        """Threads by address, as last seen, of the workers that answer."""
        self.silent: set[str] = set()
        """The workers that the scheduler still counts on, but that do not answer."""
        self._roll = RollCall(self.client)
        self._seen_at = -math.inf
        self._had_workers = self._lost = False

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine in the client's event loop, and wait for it.

        Args:
            work: The coroutine. It starts once the workers have been looked at.

        Returns:
            Its result.

        Raises:
            NgspiceUnavailable: The scheduler is lost, or has had no workers for too long.
        """
        if self.client.status != "running":
            work.close()
            raise self.lost()
        future = asyncio.run_coroutine_threadsafe(self._watched(work), self.client.loop.asyncio_loop)
        try:
            while True:
                with suppress(TimeoutError):
                    future.exception(_BEAT_SECONDS)
                    return future.result()
                if self.client.status != "running":  # its loop may have stopped with it
                    raise self.lost()
        finally:
            future.cancel()

    def lost(self) -> NgspiceUnavailable:
        """Return the error for a scheduler that is gone."""
        self._lost = True
        return NgspiceUnavailable(
            f"the connection to the Dask scheduler at {self.address} was lost; "
            "start the scheduler again, and go on from what was recorded (for a run: sizeamp resume RUN)"
        )

    def close(self, farewell: Any) -> None:
        """Run the function `farewell` on every worker that can still be reached, and close a client of our own."""

        async def tell() -> None:
            reachable = list(self.workers) if self.silent else None
            await asyncio.wait_for(self.client.run(farewell, workers=reachable, on_error="ignore"), CONNECT_SECONDS)

        with suppress(Exception):  # hosts that are not told end by themselves
            self.client.loop.add_callback(self._roll.forget)
            if not self._lost and self.client.status == "running":
                told = asyncio.run_coroutine_threadsafe(tell(), self.client.loop.asyncio_loop)
                told.result(timeout=2 * CONNECT_SECONDS)
        if self._own:
            with suppress(Exception):
                self.client.close(timeout=1 if self._lost else CONNECT_SECONDS)
            self._restore_logs()

    def _connect(self, distributed: Any, scheduler: object) -> None:
        is_address = isinstance(scheduler, str) and bool(scheduler.strip())
        if not is_address and not hasattr(scheduler, "scheduler_address"):
            raise NgspiceUnavailable(
                f"{scheduler!r} names no Dask scheduler; give an address such as tcp://HOST:8786, or a Client"
            )
        if isinstance(scheduler, str):
            scheduler = scheduler.strip()
            # Dask logs a traceback for each fault that we explain.
            for log in map(logging.getLogger, ("distributed", "distributed.client")):
                self._levels[log] = log.level
                log.setLevel(logging.CRITICAL + 1)
        try:
            if isinstance(scheduler, str):
                with ThreadPoolExecutor(1) as aside:  # a notebook's thread has an event loop already
                    aside.submit(asyncio.run, _knock(distributed, scheduler)).result()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of versions: those that matter are checked on each worker
                self.client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            self._restore_logs()
            silent = isinstance(error, OSError) and ("Timed out" in str(error) or not str(error))
            cause = f"{type(error).__name__}: {error}"
            if silent:
                cause = f"nothing answers within {CONNECT_SECONDS:g} s"
            raise NgspiceUnavailable(
                f"the Dask scheduler at {scheduler} cannot be reached ({cause[:200]}); "
                "start one with `dask scheduler`, and give the address that it prints, as in tcp://HOST:8786"
            ) from None

    def _restore_logs(self) -> None:
        for log, level in self._levels.items():
            log.setLevel(level)

    async def _watched(self, work: Coroutine[Any, Any, T]) -> T:
        """Await the work, and look at the scheduler and its workers at every beat meanwhile."""
        task = None
        try:
            began, empty_since = time.monotonic(), None
            while True:
                if time.monotonic() - began > _LONG_WAIT_SECONDS:
                    self._roll.ask(self.workers)
                if time.monotonic() - self._seen_at >= _BEAT_SECONDS:
                    await self._look()
                empty_since = None if self.workers else self._bear(empty_since)
                task = task or asyncio.ensure_future(work)
                await asyncio.wait([task], timeout=_BEAT_SECONDS)
                if task.done():
                    if task.cancelled():  # as the client does to every future when it loses the scheduler
                        raise self.lost()
                    return task.result()
        except OSError:
            raise self.lost() from None
        finally:
            if task:
                task.cancel()
            else:
                work.close()

    async def _look(self) -> None:
        if self.client.status != "running":
            raise self.lost()
        listed = await asyncio.wait_for(self.client.nthreads(), SILENCE_SECONDS)
        self.silent = self._roll.silent(listed)
        self.workers = {address: threads for address, threads in listed.items() if address not in self.silent}
        self._seen_at = time.monotonic()
        self._had_workers |= bool(self.workers)

    def _bear(self, since: float | None) -> float:
        """Bear with having no workers, or give up. Take and return the time at which the wait began; None starts it."""
        limit = self._patience()
        state = f"the Dask scheduler at {self.address} has no workers{' left' * self._had_workers}"
        if self.silent:
            state += f" but {', '.join(sorted(self.silent))}, from which no answer comes"
        if since is None:
            how_long = f"up to {limit:g} s " if math.isfinite(limit) else ""
            _LOG.warning("%s; waiting %sfor one", state, how_long)
            return time.monotonic()
        if time.monotonic() - since > limit:
            raise NgspiceUnavailable(
                f"{state}; start some with: dask worker {self.address}. "
                f"To wait longer than {limit:g} s for those of a job queue, set {WAIT} to the seconds, or to inf"
            )
        return since

    def _patience(self) -> float:
        """Return how many seconds to wait for a worker."""
        if self._wait is not None:
            return self._wait
        cluster = self.client.cluster
        if getattr(cluster, "plan", None) or getattr(cluster, "_adaptive", None):
            return math.inf  # workers are ordered, and a job queue may hold them for hours
        return _WAIT_MIDWAY if self._had_workers else _WAIT_AT_START


async def _knock(distributed: Any, address: str) -> None:
    """A `Client` would wait for ever on a port that accepts and then says nothing."""
    arguments = distributed.Security().get_connection_args("client")
    connecting = distributed.comm.connect(address, **arguments)
    connection = await asyncio.wait_for(connecting, timeout=CONNECT_SECONDS)
    connection.abort()


def _wait_asked() -> float | None:
    """Return the seconds that the user allows for workers to come, or None if the variable is unset."""
    text = os.environ.get(WAIT, "").strip()
    if not text:
        return None
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise NgspiceUnavailable(f'{WAIT} is "{text}"; set it to a number of seconds, or to inf')
