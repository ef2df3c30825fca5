"""Sensitivities and samples in a run's record. Each is stored with its design, and shown for no other."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sizing.run.run import Run
from sizing.signoff.sampler import Samples
from sizing.signoff.sensitivities import Sensitivity, from_dict
from sizing.signoff.yields import Study, Yield, summed_up
from sizing.store.record import FILE, Record

_FLOATS = np.dtype("<f8")
_SCHEMA = """CREATE TABLE IF NOT EXISTS samples (
    id INTEGER PRIMARY KEY, seed INTEGER NOT NULL, draws BLOB NOT NULL, measures BLOB NOT NULL, reason TEXT
)"""


class Findings(NamedTuple):
    """What is known of a run's best design."""

    sensitivity: Sensitivity | None
    yield_: Yield | None
    stale: list[str]
    """The commands that were last run on an earlier design."""


def findings(run: Run) -> Findings:
    """Return what is held in memory or, failing that, in the run's folder."""
    if run.signoff is None and run.folder and (run.folder / FILE).is_file():
        with Record.open(run.folder) as record:
            held = _read(run, record)
    else:
        held = run.signoff or {}
    best = run.parameters(run.history.designs[run.best(run.scores())]) if held else {}
    current = {key: found for key, found in held.items() if found.parameters == best}
    return Findings(current.get("sensitivity"), current.get("yield"), [key for key in held if key not in current])


def attach(run: Run, record: Record | None) -> None:
    """Read a record's findings into its run. While it is open for writing, `findings` cannot open it again."""
    run.signoff = _read(run, record) if record else run.signoff or {}


def hold(run: Run, record: Record | None, key: str, found: Sensitivity | Yield) -> None:
    """Give the run a finding, beside the other that it may have."""
    if record and isinstance(found, Sensitivity):
        record.set(sensitivity=found.as_dict())
    run.signoff = (_read(run, record, but=key) if record else run.signoff or {}) | {key: found}


def samples_like(record: Record | None, study: Study) -> Samples | None:
    """Return the stored samples, if they are the first that this study would draw."""
    before = record and _study(record)
    if record and before and study.digest and (before.digest, before.seed) == (study.digest, study.seed):
        return _samples(record, study, -1)
    return None


def begin_samples(record: Record | None, study: Study, first: Samples | None) -> None:
    """Store a study. Its `first` samples replace all others; without any, it goes on from those that are there."""
    if record is None:
        return
    if first is not None:
        with record.transaction() as db:
            db.execute(_SCHEMA)
            db.execute("DELETE FROM meta WHERE key = 'yield'")
            db.execute("DELETE FROM samples")
        add_samples(record, 0, first)
    record.set(**{"yield": study._asdict()})


def add_samples(record: Record | None, first: int, samples: Samples) -> None:
    """Store samples, numbered from `first`."""
    if record is not None:
        columns = samples.seeds.tolist(), samples.draws.astype(_FLOATS), samples.values.astype(_FLOATS)
        rows = (
            (first + at, seed, draws.tobytes(), values.tobytes(), samples.reasons.get(at))
            for at, (seed, draws, values) in enumerate(zip(*columns, strict=True))
        )
        with record.transaction() as db:
            db.executemany("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", rows)


def _read(run: Run, record: Record, but: str = "") -> dict[str, Any]:
    held: dict[str, Any] = {}
    with record.reading():
        if but != "sensitivity" and (data := record.get("sensitivity")):
            held["sensitivity"] = from_dict(run, data)
        if but != "yield" and (study := _study(record)):
            held["yield"] = summed_up(run, study, _samples(record, study, study.samples))
    return held


def _study(record: Record) -> Study | None:
    with record.reading():
        data = record.get("yield")
        return Study(**data) if data else None


def _samples(record: Record, study: Study, most: int) -> Samples:
    with record.reading() as db:
        rows = db.execute("SELECT seed, draws, measures, reason FROM samples ORDER BY id LIMIT ?", (most,)).fetchall()
        seeds, draws, values, reasons = zip(*rows, strict=True)
        return Samples(
            np.array(seeds, dtype=np.int64),
            np.frombuffer(b"".join(draws), _FLOATS).reshape(len(rows), len(study.tolerances)),
            np.frombuffer(b"".join(values), _FLOATS).reshape(len(rows), len(study.corners), len(study.specs)),
            {at: str(reason) for at, reason in enumerate(reasons) if reason},
        )
