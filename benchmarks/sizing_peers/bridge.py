"""Ask and tell for an optimizer that has neither: it runs in a thread, and its function waits for our outcomes."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable

from optimizers.task import Array, Outcomes, Steps

Evaluate = Callable[[Array], Outcomes]
"""From one point, shape (parameters,), to its outcomes, which have one row."""


class _Ended(Exception):
    """The caller wants no more points."""


def steps_of(minimize: Callable[[Evaluate], object]) -> Steps:
    """Yield each point that `minimize` evaluates with the function that it is given, until it returns or fails."""
    asked: queue.SimpleQueue[Array | Exception | None] = queue.SimpleQueue()
    told: queue.SimpleQueue[Outcomes | None] = queue.SimpleQueue()

    def evaluate(point: Array) -> Outcomes:
        asked.put(point)
        if (outcomes := told.get()) is None:
            raise _Ended
        return outcomes

    def work() -> None:
        try:
            with contextlib.suppress(_Ended):
                minimize(evaluate)
        except Exception as error:
            asked.put(error)
        asked.put(None)

    threading.Thread(target=work, daemon=True).start()
    try:
        while (point := asked.get()) is not None:
            if isinstance(point, Exception):
                raise point
            told.put((yield point[None]))
    finally:
        told.put(None)
