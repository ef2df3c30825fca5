"""The tables of a record, and the migrations from each earlier format. docs/run-format.md describes them."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

import numpy as np

FORMAT = 2
FLOATS = np.dtype("<f8")

_SIMULATIONS = """CREATE TABLE simulations (
    series TEXT NOT NULL, stage INTEGER NOT NULL, sample INTEGER NOT NULL,
    design INTEGER NOT NULL, corner INTEGER NOT NULL, measures BLOB NOT NULL, reasons TEXT, lost TEXT, skipped TEXT,
    PRIMARY KEY (series, stage, sample, design, corner)
) WITHOUT ROWID"""
_SAMPLES = """CREATE TABLE samples (
    series TEXT NOT NULL, id INTEGER NOT NULL, seed INTEGER NOT NULL, draws BLOB NOT NULL,
    PRIMARY KEY (series, id)
) WITHOUT ROWID"""
SCHEMA = f"""
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE bodies (id INTEGER PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE decks (id INTEGER PRIMARY KEY, body INTEGER NOT NULL, deck TEXT NOT NULL);
CREATE TABLE designs (id INTEGER PRIMARY KEY, parameters BLOB NOT NULL);
{_SIMULATIONS};
{_SAMPLES};
"""


def migrate(db: sqlite3.Connection, version: int) -> None:
    """Bring a record from an earlier format to today's, all or nothing."""
    with db:
        db.execute("BEGIN")
        for step in (_from_format_1,)[version - 1 :]:
            step(db)
        db.execute(f"PRAGMA user_version = {FORMAT}")


def _from_format_1(db: sqlite3.Connection) -> None:
    """Format 1 confirmed no design, kept samples apart, and kept of a lost simulation only the message."""
    meta = dict(db.execute("SELECT key, value FROM meta").fetchall())
    study = json.loads(meta.get("yield", "null"))
    query = "SELECT id, seed, draws, measures, reason FROM samples ORDER BY id"
    samples = db.execute(query).fetchall() if study else []
    db.execute("DROP TABLE IF EXISTS samples")
    db.execute("ALTER TABLE simulations RENAME TO old")
    db.execute(_SIMULATIONS)
    db.execute(_SAMPLES)
    db.execute(
        """INSERT INTO simulations SELECT '', 0, 0, design, corner, measures, reasons, CASE
            WHEN reasons LIKE '%"the simulation passed the time-out%' THEN 'timeout'
            WHEN reasons LIKE '%"ngspice crashed%' THEN 'crash'
        END, NULL FROM old"""
    )
    db.execute("DROP TABLE old")
    db.execute("REPLACE INTO meta VALUES ('predates_confirmation', 'true')")
    if study:
        sizes = np.array(study["design"], FLOATS).tobytes()
        (design,) = db.execute("SELECT id FROM designs WHERE parameters = ?", (sizes,)).fetchone()
        db.executemany("INSERT INTO samples VALUES ('yield', ?, ?, ?)", [sample[:3] for sample in samples])
        rows = _sample_rows(samples, study, json.loads(meta["problem"]), json.loads(meta["layout"])["devices"])
        db.executemany(f"INSERT INTO simulations VALUES ('yield', 0, ?, {int(design)}, ?, ?, ?, NULL, NULL)", rows)


def _sample_rows(
    samples: list[Any], study: dict[str, Any], problem: dict[str, Any], devices: dict[str, list[str]]
) -> Iterator[tuple[int, int, bytes, str | None]]:
    """A sample held one value for each corner and spec, the worst. It now stands in each of that spec's cells."""
    corners, specs = study["corners"], study["specs"]
    places = [list(problem["corners"]).index(corner) for corner in corners]
    columns = [
        specs.index(spec) if spec in specs else -1
        for spec in problem["specs"]
        for _ in range(2 * max(1, len(devices[spec])))
    ]
    for number, _, _, measures, reason in samples:
        worst = np.frombuffer(measures, FLOATS).reshape(len(corners), len(specs))
        for corner, place, values in zip(corners, places, worst, strict=True):
            starts = {spec: f"{spec} in {corner}: " for spec in specs} if reason else {}
            reasons = {spec: reason.removeprefix(start) for spec, start in starts.items() if reason.startswith(start)}
            cells = np.append(values, np.nan)[columns].astype(FLOATS)
            yield number, place, cells.tobytes(), json.dumps(reasons) if reasons else None
