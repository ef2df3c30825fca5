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
    equip: Callable[..., Any]
    work: Callable[..., Any]
    leave: Callable[..., Any]


def calls_for(name: str) -> Calls:
    """Return the calls of the pool whose hosts have this name."""

    def load() -> Any:
        # Job queues start `python -m distributed...`, which looks in the working folder first: a user's own
        # corners.py or sizing.py there must not be taken for ours.
        if any(Path(f"{each}.py").exists() for each in ("corners", "netlists", "optimizers", "sizing")):
            sys.path[:] = sorted(sys.path, key=lambda entry: Path(entry).absolute() == Path.cwd())
        return importlib.import_module("corners.cluster_host")

    async def equip(parcels: bytes, dask_worker: Any) -> dict[str, str]:
        """Give the worker a host and decks. Return its versions, or a "fault"."""
        try:
            module = await asyncio.to_thread(load)
        except ImportError as error:
            return {"fault": f"sizeamp cannot be imported ({error}); in a clone there, run: pip install '.[cluster]'"}
        if name not in dask_worker.plugins:
            dask_worker.plugins[name] = module.Host(dask_worker.plugins, name)
        return dict(await asyncio.to_thread(dask_worker.plugins[name].equip, parcels))

    def work(message: bytes) -> tuple[str, bytes | None]:
        """Return the worker's address, and its answer or None if it must be equipped first."""
        worker = importlib.import_module("distributed").get_worker()
        host = worker.plugins.get(name)
        return worker.address, host and host.work(*pickle.loads(message))

    def leave(dask_worker: Any) -> None:
        if host := dask_worker.plugins.pop(name, None):
            host.teardown()

    return Calls(equip, work, leave)
