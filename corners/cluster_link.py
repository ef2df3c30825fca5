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

from corners.library import NgspiceUnavailable

WAIT = "SIZEAMP_WORKER_WAIT"
CONNECT_SECONDS = 4.0
SILENCE_SECONDS = 15.0
"""A scheduler that has not answered for so long is taken for lost."""
_WAIT_AT_START, _WAIT_MIDWAY = 10.0, 30.0
_BEAT_SECONDS = 0.25

_LOG = logging.getLogger("sizeamp")
T = TypeVar("T")


class Link:
    """A client of our own for an address or a cluster object; a caller's `Client` is used, and left open."""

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
        """Threads by address, as last seen."""
        self._seen_at = -math.inf
        self._had_workers = self._lost = False

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine in the client's event loop, for as long as there are a scheduler and workers."""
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
        """Run a last function on every worker, if they can still be reached."""

        async def tell() -> None:
            await asyncio.wait_for(self.client.run(farewell, on_error="ignore"), CONNECT_SECONDS)

        with suppress(Exception):  # hosts that are not told end by themselves
            if not self._lost and self.client.status == "running":
                asyncio.run_coroutine_threadsafe(tell(), self.client.loop.asyncio_loop).result(2 * CONNECT_SECONDS)
        if self._own:
            with suppress(Exception):
                self.client.close(timeout=1 if self._lost else CONNECT_SECONDS)
            self._restore_logs()

    def _connect(self, distributed: Any, scheduler: object) -> None:
        if not (scheduler.strip() if isinstance(scheduler, str) else hasattr(scheduler, "scheduler_address")):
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
            cause = f"nothing answers within {CONNECT_SECONDS:g} s" if silent else f"{type(error).__name__}: {error}"
            raise NgspiceUnavailable(
                f"the Dask scheduler at {scheduler} cannot be reached ({cause[:200]}); "
                "start one with `dask scheduler`, and give the address that it prints, as in tcp://HOST:8786"
            ) from None

    def _restore_logs(self) -> None:
        for log, level in self._levels.items():
            log.setLevel(level)

    async def _watched(self, work: Coroutine[Any, Any, T]) -> T:
        task = None
        try:
            empty_since = None
            while True:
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
        self.workers = await asyncio.wait_for(self.client.nthreads(), SILENCE_SECONDS)
        self._seen_at = time.monotonic()
        self._had_workers |= bool(self.workers)

    def _bear(self, since: float | None) -> float:
        """Wait on while there are no workers, or give up."""
        cluster = self.client.cluster
        ordered = bool(getattr(cluster, "plan", None) or getattr(cluster, "_adaptive", None))
        usual = math.inf if ordered else _WAIT_MIDWAY if self._had_workers else _WAIT_AT_START
        limit = usual if self._wait is None else self._wait
        state = f"the Dask scheduler at {self.address} has no workers{' left' * self._had_workers}"
        if since is None:
            _LOG.warning("%s; waiting %sfor one", state, f"up to {limit:g} s " if math.isfinite(limit) else "")
            return time.monotonic()
        if time.monotonic() - since > limit:
            raise NgspiceUnavailable(
                f"{state}; start some with: dask worker {self.address}. "
                f"To wait longer than {limit:g} s for those of a job queue, set {WAIT} to the seconds, or to inf"
            )
        return since


async def _knock(distributed: Any, address: str) -> None:
    """A `Client` would wait for ever on a port that accepts and then says nothing."""
    arguments = distributed.Security().get_connection_args("client")
    (await asyncio.wait_for(distributed.comm.connect(address, **arguments), CONNECT_SECONDS)).abort()


def _wait_asked() -> float | None:
    text = os.environ.get(WAIT, "").strip()
    with suppress(ValueError):
        if not text or float(text) >= 0:
            return float(text) if text else None
    raise NgspiceUnavailable(f'{WAIT} is "{text}"; set it to a number of seconds, or to inf')
