"""Compile with numba, and spread a batch over threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Kernel], Kernel]:
    """Compile on first use. The code is cached beside the package, else in the user's cache folder, else not at all."""

    def decorate(kernel: Kernel) -> Kernel:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Kernel, numba.njit(cache=True, **settings)(kernel))
        except RuntimeError:  # numba found no folder that it can write to
            return cast(Kernel, numba.njit(**settings)(kernel))

    return decorate


def in_threads(work: Callable[[slice], None], rows: int, grain: int) -> None:
    """Call `work` on slices that cover the rows and start at multiples of `grain`, on up to NUMBA_NUM_THREADS threads.

    Unlike numba's own thread pool, these threads end with the call: none spins while the optimizer works, and the
    caller is free to fork or to call from threads of its own.
    """
    grains = rows // grain
    threads = min(grains, vars(numba.config)["NUMBA_NUM_THREADS"])
    if threads < 2:
        work(slice(0, rows))
        return
    edges = [grain * (grains * thread // threads) for thread in range(threads)] + [rows]
    first, *others = map(slice, edges, edges[1:])
    with ThreadPoolExecutor(len(others)) as pool:
        pending = pool.map(work, others)
        work(first)
        list(pending)
