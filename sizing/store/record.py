"""`run.sqlite`: a run on disk. docs/run-format.md describes it."""

from __future__ import annotations

import dataclasses
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from netlists import Deck, NetlistError, Template
from optimizers.task import Array
from sizing.errors import RunError, suggested
from sizing.problem import plain_data
from sizing.run.cost import Scorer
from sizing.run.history import History, Simulations
from sizing.run.run import Run, Settings
from sizing.simulation.decks import Decks
from sizing.simulation.plan import Layout

FORMAT = 1
FILE = "run.sqlite"

_APPLICATION = 0x535A414D  # "SZAM"
_FLOATS = np.dtype("<f8")
_LARGEST_DECK = 2**30
_SCHEMA = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE bodies (id INTEGER PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE decks (id INTEGER PRIMARY KEY, body INTEGER NOT NULL, deck TEXT NOT NULL);
CREATE TABLE designs (id INTEGER PRIMARY KEY, parameters BLOB NOT NULL);
CREATE TABLE simulations (
    design INTEGER NOT NULL, corner INTEGER NOT NULL, measures BLOB NOT NULL, reasons TEXT,
    PRIMARY KEY (design, corner)
) WITHOUT ROWID;
"""
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError, zlib.error, NetlistError)


class Record:
    """An open record. One that is open for writing is locked against every other command."""

    def __init__(self, path: Path, write: bool, create: bool = False) -> None:
        self.path = path
        self._write = write
        mode = "rwc" if create else "rw" if write else "ro"
        with self._explained():
            self._db = sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True, timeout=0.5)
        try:
            with self._explained():
                self._db.execute("PRAGMA trusted_schema = OFF")
                if write:
                    self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
                if not create:
                    self._check_format()
                if write and not create:
                    # With the exclusive lock, a write-ahead log needs no shared memory, so network disks do too.
                    self._db.execute("PRAGMA journal_mode = WAL")
                    self._db.executescript("PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; COMMIT")
        except BaseException:
            self._db.close()
            raise

    @staticmethod
    def open(run: Path, write: bool = False) -> Record:
        """Open the record of a run, given its folder or a file in it."""
        try:
            path = (run.parent if run.is_file() and run.name in (FILE, "result.json") else run) / FILE
            if run.is_file() and run.suffix == ".sqlite":
                path = run
            if not path.is_file():
                cause = f"has no {FILE}" if run.is_dir() else "is no folder" if run.exists() else "does not exist"
                raise RunError(f"{run}: {cause}; name the folder of a run, or start one with: sizeamp run PROBLEM")
        except OSError as error:
            raise RunError(f"{run}: cannot be read ({error.strerror}); check the path and its permissions") from None
        return Record(path, write)

    @staticmethod
    def create(folder: Path, run: Run) -> Record:
        """Write a run that has just begun. The file appears whole or not at all."""
        draft = folder / f".{FILE}.new"
        draft.unlink(missing_ok=True)
        try:
            with Record(draft, write=True, create=True) as record:
                record._begin(run)
            draft.replace(folder / FILE)
        finally:
            draft.unlink(missing_ok=True)
        return Record(folder / FILE, write=True)

    def __enter__(self) -> Record:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(sqlite3.Error):  # on a full disk the log stays, and the next command reads it
            if self._write:
                self._db.rollback()
                self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, with errors in plain words."""
        with self._explained(), self._db:
            yield self._db

    def set(self, **values: object) -> None:
        """Store values in `meta`, as JSON."""
        with self.transaction() as db:
            db.executemany("REPLACE INTO meta VALUES (?, ?)", [(key, json.dumps(x)) for key, x in values.items()])

    def get(self, key: str) -> Any:
        """Return a value of `meta`, or None."""
        with self.reading() as db:
            row = db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
            return row and json.loads(row[0])

    def add(self, first: int, designs: Array, simulations: Simulations) -> None:
        """Store new designs, numbered from `first`, and simulations."""
        reasons = (simulations.reasons.get(index) for index in range(len(simulations.design)))
        columns = simulations.design.tolist(), simulations.corner.tolist(), _blobs(simulations.values)
        rows = zip(*columns, (found and json.dumps(found) for found in reasons), strict=True)
        with self.transaction() as db:
            db.executemany("INSERT INTO designs VALUES (?, ?)", enumerate(_blobs(designs), first))
            db.executemany("INSERT INTO simulations VALUES (?, ?, ?, ?)", rows)

    def add_decks(self, decks: Decks) -> dict[str, Any]:
        """Store each distinct deck, and each body that decks share, once. Return the JSON that `read_decks` takes."""
        ids: dict[int, int | None] = {}
        bodies: dict[int, int | None] = {}
        with self.transaction() as db:
            for key, deck in {id(x): x for each in decks.by_corner.values() for x in each.values()}.items():
                data = deck.to_json()
                body = data.pop("body")
                if id(deck.body) not in bodies:
                    packed = zlib.compress(json.dumps(body).encode(), 1)
                    bodies[id(deck.body)] = db.execute("INSERT INTO bodies (body) VALUES (?)", (packed,)).lastrowid
                row = bodies[id(deck.body)], json.dumps(data)
                ids[key] = db.execute("INSERT INTO decks (body, deck) VALUES (?, ?)", row).lastrowid
        return {
            "ids": {name: {key: ids[id(deck)] for key, deck in each.items()} for name, each in decks.by_corner.items()},
            "templates": {name: template.to_json() for name, template in decks.templates.items()},
            "start": decks.start,
            "files": decks.files,
        }

    def read_decks(self, data: Mapping[str, Any]) -> Decks:
        """The inverse of `add_decks`."""
        with self.reading() as db:
            found: dict[int, Deck] = {}
            bodies: dict[int, object] = {}
            for number in {number for each in data["ids"].values() for number in each.values()}:
                body, deck = db.execute("SELECT body, deck FROM decks WHERE id = ?", (number,)).fetchone()
                if body not in bodies:
                    (packed,) = db.execute("SELECT body FROM bodies WHERE id = ?", (body,)).fetchone()
                    bodies[body] = json.loads(zlib.decompressobj().decompress(packed, _LARGEST_DECK))
                found[number] = Deck.from_json(json.loads(deck) | {"body": bodies[body]})
            by_corner = {name: {key: found[at] for key, at in each.items()} for name, each in data["ids"].items()}
            templates = {Path(name).name: Template.from_json(each) for name, each in data["templates"].items()}
            if not all(name.startswith("sized") and name.endswith(".cir") for name in templates):
                raise ValueError("a sized netlist has another name")
            return Decks(by_corner, templates, dict(data["start"]), dict(data["files"]))

    def read(self) -> Run:
        """Return the whole run."""
        with self.reading():
            problem = plain_data.from_json(self.get("problem"))
            stored = self.get("layout")
            layout = Layout({spec: tuple(stored["devices"][spec]) for spec in problem.specs}, stored["units"])
            decks = self.read_decks(self.get("decks"))
            if problem.netlist is not None and list(decks.by_corner) != list(problem.corners):
                raise ValueError("its decks are not those of its corners")
            history = History(len(problem.parameters), len(problem.corners), layout.size)
            self._read_history(history, len(problem.parameters), layout.size)
            settings, scorer = Settings(**self.get("settings")), Scorer(problem, layout, self.get("norms"))
            state = {key: self.get(key) for key in ("versions", "warnings", "stopped", "seconds")}
            return Run(problem, decks, layout, settings, history, scorer, **state, folder=self.path.parent)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Report data of the wrong shape as damage."""
        try:
            with self._explained():
                yield self._db
        except _DAMAGE as error:
            raise self._damaged(f"{type(error).__name__}: {error}") from None

    def _read_history(self, history: History, parameters: int, rows: int) -> None:
        blobs = [blob for (blob,) in self._db.execute("SELECT parameters FROM designs ORDER BY id")]
        designs = np.frombuffer(b"".join(blobs), _FLOATS).reshape(len(blobs), parameters)
        stored = self._db.execute("SELECT design, corner, measures, reasons FROM simulations").fetchall()
        design, corner, measures, reasons = zip(*stored, strict=True)
        values = np.frombuffer(b"".join(measures), _FLOATS).reshape(len(stored), rows, 2)
        told = {index: dict(json.loads(text)) for index, text in enumerate(reasons) if text}
        history.add(designs, Simulations(np.array(design), np.array(corner), values, told))
        if not history.simulated[0].all() or history.simulated.sum() != len(stored):
            raise ValueError("its simulations are not those of its designs")

    def _begin(self, run: Run) -> None:
        with self._explained():
            self._db.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {FORMAT}; {_SCHEMA}"
            )
        self.set(
            problem=plain_data.to_json(run.problem),
            decks=self.add_decks(run.decks),
            layout={"devices": run.layout.devices, "units": run.layout.units},
            versions=run.versions,
        )
        self.update(run)
        corners = np.arange(len(run.problem.corners))
        reasons = {corner: found for corner in corners.tolist() if (found := run.history.reasons(0, corner))}
        self.add(0, run.history.designs[:1], Simulations(0 * corners, corners, run.history.values([0])[0], reasons))

    def update(self, run: Run) -> None:
        """Store all that changes in a run but its history."""
        settings = dataclasses.asdict(run.settings)
        self.set(
            settings=settings, norms=run.scorer.learnt, warnings=run.warnings, stopped=run.stopped, seconds=run.seconds
        )

    def _check_format(self) -> None:
        application, version = (
            self._db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if application != _APPLICATION or version < 1:
            raise self._damaged("it is no record of a run")
        if version > FORMAT:
            raise RunError(
                f"{self.path}: was written by a newer sizeamp, in format {version}, and this one reads up to "
                f"format {FORMAT}; upgrade sizeamp"
            )

    def _damaged(self, cause: str) -> RunError:
        return RunError(f"{self.path}: is damaged ({cause[:200]}); restore it from a copy, or run the problem again")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            folder = self.path.parent
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                raise RunError(f"{folder}: is in use by another command; wait for it to end, or stop it") from None
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise RunError(
                    f"{self.path}: cannot be written ({error}); the disk may be full. "
                    f"What was recorded is kept: make room, then go on with: {suggested('resume', folder)}"
                ) from None
            if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
                raise RunError(f"{self.path}: cannot be opened ({error}); copy the run to a folder of yours") from None
            raise self._damaged(str(error)) from None


def _blobs(array: Array) -> list[bytes]:
    return [row.tobytes() for row in array.astype(_FLOATS, copy=False)]
