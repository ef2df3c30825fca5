"""The functions that a `ClusterPool` runs on Dask workers.

Nested functions are pickled by value. So the scheduler needs no sizeamp, and a worker that lacks it can say so.
"""

from __future__ import annotations

import asyncio
import importlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple


class Calls(NamedTuple):
    """What a pool runs on a Dask worker: `equip` before its first task, `work` for each task, `leave` at the end."""

    equip: Callable[..., Any]
    work: Callable[..., Any]
    leave: Callable[..., Any]


def calls_for(name: str) -> Calls:
    """Make the functions of one pool.

    Args:
        name: The pool's own name, under which each Dask worker keeps its `Host`.

    Returns:
        Functions for Dask to run, as in `client.map(calls.work, messages)`.
    """

    def load() -> Any:
        # Job queues start `python -m distributed...`, which looks in the working folder first: a user's own
        # corners.py or sizing.py there must not be taken for ours.
        packages = ("corners", "netlists", "optimizers", "sizing")
        if any(Path(f"{package}.py").exists() for package in packages):
            sys.path[:] = sorted(sys.path, key=lambda entry: Path(entry).absolute() == Path.cwd())
        return importlib.import_module("corners.cluster.host")

    async def equip(parcels: bytes, dask_worker: Any) -> dict[str, str]:
        """Give the worker a host and decks. Return its versions, or a "fault"."""
        try:
            module = await asyncio.to_thread(load)
        except ImportError as error:
            return {"fault": f"sizeamp cannot be imported ({error}); in a clone there, run: pip install '.[cluster]'"}
        if name not in dask_worker.plugins:
            dask_worker.plugins[name] = module.Host(plugins=dask_worker.plugins, name=name)
        host = dask_worker.plugins[name]
        return dict(await asyncio.to_thread(host.equip, parcels))

    def work(message: bytes) -> tuple[str, bytes | None]:
        """Return the worker's address, and its answer or None if it must be equipped first."""
        worker = importlib.import_module("distributed").get_worker()
        host = worker.plugins.get(name)
        if host is None:
            return worker.address, None
        requests, timeout = pickle.loads(message)
        return worker.address, host.work(requests, timeout)

    def leave(dask_worker: Any) -> None:
        """End the worker's ngspice processes, and drop its decks."""
        if host := dask_worker.plugins.pop(name, None):
            host.teardown()

    return Calls(equip, work, leave)
