"""The one owner of all that grows in a run."""

from __future__ import annotations

import logging
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from optimizers.task import Array
from sizing.run.confirmation import Confirmation, Stage
from sizing.run.history import Simulations
from sizing.run.run import Run
from sizing.store.record import Record

LOG = logging.getLogger("sizeamp")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back during a change that takes a moment, and must be whole."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


class Recorder:
    """Makes each change to a run, first in its record if it has one, so that the two never differ."""

    def __init__(self, run: Run, record: Record | None = None) -> None:
        self.run = run
        self.record = record

    def add(self, simulations: Simulations, fresh: Array | None = None) -> None:
        """Keep simulations, and the new designs among them."""
        history = self.run.history
        fresh = history.designs[:0] if fresh is None else fresh
        if self.record:
            self.record.add(history.evaluations, fresh, simulations, stage=self.run.stage.number)
        history.add(fresh, simulations)

    def confirm(self, confirmation: Confirmation) -> None:
        """Keep what finer analyses said of a design that they bore out."""
        log = self.run.log
        if self.record:
            self.record.confirm([*log.confirmations, confirmation], log.stages, first=None)
        log.confirmations.append(confirmation)

    def begin_stage(self, stage: Stage, first: Simulations, refuted: Confirmation | None = None) -> None:
        """Begin a stage with the simulations of its designs, and keep the failed confirmation that led to it."""
        log, history = self.run.log, self.run.history
        confirmations = [*log.confirmations, *filter(None, [refuted])]
        with uninterrupted():
            if self.record:
                self.record.confirm(confirmations, [*log.stages, stage], first)
            log.confirmations = confirmations
            log.stages.append(stage)
            history.begin_stage()
            history.add(history.designs[:0], first)

    def drop(self, series: str) -> None:
        """Forget a series, and the finding of the same name."""
        if self.record:
            self.record.drop(series)
        self.run.history.drop(series)
        self.run.log.findings.pop(series, None)

    def learn(self, values: Array) -> None:
        """Take the norms that are still unknown from some designs' values."""
        if self.run.scorer.learn(values) and self.record:
            self.record.set(norms=self.run.scorer.learnt)

    def find(self, key: str, finding: dict[str, Any]) -> None:
        """Keep a finding on the best design, as plain data."""
        if self.record:
            self.record.set(**{key: finding})
        self.run.log.findings[key] = finding

    def warn(self, messages: Iterable[str]) -> None:
        """Log warnings. They reach the record with the next `mark`."""
        for message in messages:
            LOG.warning("%s%s", "" if LOG.hasHandlers() else "sizeamp: warning: ", message)
            if message not in self.run.log.warnings:
                self.run.log.warnings.append(message)

    def warn_of_best(self, messages: list[str]) -> None:
        """Log warnings about the best design, in place of those about an earlier one."""
        log = self.run.log
        earlier = log.findings.get("examined", {}).get("warnings", [])
        if messages != earlier:
            log.warnings[:] = [message for message in log.warnings if message not in earlier]
            self.find("examined", {"warnings": messages})
        self.warn(messages)

    def mark(self, stopped: str | None, seconds: float) -> None:
        """Say why the run has ended, or with None that it goes on, and how long it has taken so far."""
        self.run.log.stopped, self.run.log.seconds = stopped, seconds
        self.run.log.predates_confirmation = False
        if self.record:
            self.record.update(self.run)

    def catch_up(self, record: Record) -> bool:
        """Take over what other commands have since added to the record; False if its search has gone on, too."""
        stored, history = record.read(), self.run.history
        same_designs = stored.history.designs.tobytes() == history.designs.tobytes()
        if not same_designs or stored.history.simulations != history.simulations or stored.stage != self.run.stage:
            return False
        for name in stored.history.series_names:
            history.drop(name)
            history.add(history.designs[:0], stored.history.series(name))
        self.run.log.findings |= stored.log.findings
        return True
