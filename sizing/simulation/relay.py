"""The base of pools that stand before another, and change how it simulates."""

from __future__ import annotations

from corners.job import Job, Pool


class Relay:
    """Passes on to `pool` all but `simulate`, which a subclass gives."""

    pool: Pool

    def usual_seconds(self, job: Job) -> float:
        return self.pool.usual_seconds(job)

    def version(self) -> str:
        return self.pool.version()

    def close(self) -> None:
        self.pool.close()
