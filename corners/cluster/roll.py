"""Notice the Dask workers that are connected but do not answer, such as a stopped process or a frozen machine.

Dask itself keeps such a worker, and its tasks, for five minutes.
"""

from __future__ import annotations

import asyncio
import logging
import platform
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

ANSWER_SECONDS = 5.0
"""A worker that has not answered for so long is silent. Simulations never keep one from answering."""
_PAUSE_SECONDS = 2.0

_LOG = logging.getLogger("sizeamp")


class RollCall:
    """Asks workers for a sign of life. It lives in the event loop of the Dask `client`."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._asked: dict[str, tuple[float, asyncio.Future[None]]] = {}
        """By worker, the last question and its time."""
        self._named: set[str] = set()

    def ask(self, addresses: Collection[str]) -> None:
        """Ask each worker that owes no answer and was not asked just now."""
        now = time.monotonic()
        for address in addresses:
            asked_at, question = self._asked.get(address, (now, None))
            if question is None or (question.done() and now - asked_at >= _PAUSE_SECONDS):
                self._asked[address] = now, asyncio.ensure_future(self._until_answer(address))

    def silent(self, addresses: Collection[str]) -> set[str]:
        """Return those of the scheduler's workers whose answer is overdue, and warn once of each."""
        self.forget([address for address in self._asked if address not in addresses])
        now = time.monotonic()
        silent = {
            address
            for address, (asked_at, question) in self._asked.items()
            if not question.done() and now - asked_at > ANSWER_SECONDS
        }
        for address in sorted(silent - self._named):
            _LOG.warning(
                "the Dask worker %s has not answered for %g s; until it does, its simulations go to other workers",
                address,
                ANSWER_SECONDS,
            )
        self._named |= silent
        return silent

    def forget(self, addresses: Collection[str] | None = None) -> None:
        """Stop waiting for some workers, by default for all."""
        for address in list(self._asked if addresses is None else addresses):
            self._asked.pop(address)[1].cancel()

    async def _until_answer(self, address: str) -> None:
        while True:
            with suppress(Exception):  # the link reports a lost scheduler
                found = await self._client.run(platform.python_version, workers=[address], on_error="return")
                if not isinstance(found[address], OSError):
                    return
            await asyncio.sleep(_PAUSE_SECONDS)
