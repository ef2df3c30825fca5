"""`run.sqlite`: a run on disk. docs/run-format.md describes it."""

from __future__ import annotations

import dataclasses
import json
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netlists import Deck, Template
from optimizers.task import Array
from sizing.errors import RunError
from sizing.problem import plain_data
from sizing.run import yield_verdict
from sizing.run.confirmation import Confirmation, Stage
from sizing.run.cost import Scorer
from sizing.run.history import History, Simulations
from sizing.run.run import Log, Run, Settings, Setup
from sizing.simulation.condition import NOMINAL, Conditions, Indices, Samples
from sizing.simulation.decks import Decks
from sizing.simulation.plan import Layout
from sizing.store.database import FILE, Database
from sizing.store.formats import FLOATS

_LARGEST_DECK = 2**30
_FINDINGS = (yield_verdict.FINDING, "examined", "sensitivity", "relax", "curve", "tradeoff", "yield")


class Record(Database):
    """An open record: a run, read and written in its parts."""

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

    def set(self, **values: object) -> None:
        """Store values in `meta`, as JSON."""
        with self.transaction():
            self._set(values)

    def get(self, key: str) -> Any:
        """Return a value of `meta`, or None."""
        with self.reading() as db:
            row = db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
            return row and json.loads(row[0])

    def add(self, first: int, designs: Array, simulations: Simulations, stage: int = 0) -> None:
        """Store new designs, numbered from `first`, and simulations with their samples."""
        with self.transaction() as db:
            db.executemany("INSERT INTO designs VALUES (?, ?)", enumerate(_blobs(designs), first))
            self._insert(simulations, stage)

    def confirm(self, confirmations: list[Confirmation], stages: list[Stage], first: Simulations | None) -> None:
        """Store all confirmations and stages so far and, if the last stage is new, its `first` simulations."""
        as_json = {
            "confirmations": list(map(dataclasses.asdict, confirmations)),
            "stages": list(map(dataclasses.asdict, stages[1:])),
        }
        with self.transaction():
            self._set(as_json)
            if first is not None:
                self._insert(first, stages[-1].number)

    def drop(self, series: str) -> None:
        """Delete a series other than the nominal one, and the finding of the same name."""
        with self.transaction() as db:
            db.execute("DELETE FROM meta WHERE key = ?", (series,))
            db.execute("DELETE FROM samples WHERE series = ?", (series,))
            db.execute("DELETE FROM simulations WHERE series = ?", (series,))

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
            stages = [Stage(), *map(Stage.from_json, self.get("stages") or ())]
            return Run(
                setup=Setup(problem, decks, layout),
                settings=Settings(**self.get("settings")),
                versions=self.get("versions"),
                folder=self.path.parent,
                history=self._read_history(len(problem.parameters), len(problem.corners), layout.size, len(stages)),
                scorer=Scorer(problem, layout, self.get("norms")),
                log=Log(
                    warnings=self.get("warnings"),
                    stopped=self.get("stopped"),
                    seconds=self.get("seconds"),
                    findings={key: found for key in _FINDINGS if (found := self.get(key))},
                    stages=stages,
                    confirmations=[Confirmation(**each) for each in self.get("confirmations") or ()],
                    predates_confirmation=bool(self.get("predates_confirmation")),
                ),
            )

    def update(self, run: Run) -> None:
        """Store all that changes in a search but its history."""
        self.set(
            settings=dataclasses.asdict(run.settings),
            norms=run.scorer.learnt,
            warnings=run.warnings,
            stopped=run.stopped,
            seconds=run.seconds,
            predates_confirmation=run.log.predates_confirmation,
        )

    def _set(self, values: Mapping[str, object]) -> None:
        self._db.executemany("REPLACE INTO meta VALUES (?, ?)", [(key, json.dumps(x)) for key, x in values.items()])

    def _insert(self, simulations: Simulations, stage: int) -> None:
        conditions, indices = simulations.conditions, range(len(simulations.design))
        rows = zip(
            conditions.sample_numbers.tolist(),
            simulations.design.tolist(),
            conditions.corners.tolist(),
            _blobs(simulations.values),
            (found and json.dumps(found) for found in map(simulations.reasons.get, indices)),
            map(simulations.lost.get, indices),
            (found and json.dumps(found) for found in map(simulations.skipped.get, indices)),
            strict=True,
        )
        self._db.executemany(
            "REPLACE INTO simulations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            ((conditions.series, stage, *row) for row in rows),
        )
        if samples := conditions.samples:
            drawn = zip(samples.numbers.tolist(), samples.seeds.tolist(), _blobs(samples.draws), strict=True)
            self._db.executemany(
                "INSERT OR IGNORE INTO samples VALUES (?, ?, ?, ?)", ((conditions.series, *row) for row in drawn)
            )

    def _read_history(self, parameters: int, corners: int, rows: int, stages: int) -> History:
        history = History(parameters, corners, rows)
        blobs = [blob for (blob,) in self._db.execute("SELECT parameters FROM designs ORDER BY id")]
        designs = _table(blobs).reshape(len(blobs), parameters)
        nominal = self._read_series(NOMINAL, rows, stages=range(1))
        history.add(designs, nominal)
        if not history.simulated[0].all() or history.begun.sum() != len(nominal.design):
            raise ValueError("its simulations are not those of its designs")
        for stage in range(1, stages):
            history.begin_stage()
            history.add(designs[:0], self._read_series(NOMINAL, rows, stages=range(stage, stage + 1)))
        for (name,) in self._db.execute("SELECT DISTINCT series FROM simulations WHERE series > ''").fetchall():
            history.add(designs[:0], self._read_series(name, rows, stages=range(stages)))
        return history

    def _read_series(self, name: str, rows: int, stages: range) -> Simulations:
        stored = self._db.execute(
            "SELECT sample, design, corner, measures, reasons, lost, skipped FROM simulations "
            "WHERE series = ? AND stage >= ? AND stage < ? ORDER BY stage, sample, design, corner",
            (name, stages.start, stages.stop),
        ).fetchall()
        sample, design, corner, measures, reasons, lost, skipped = zip(*stored, strict=True)
        return Simulations(
            design=np.array(design),
            conditions=Conditions(np.array(corner), name, self._read_samples(name, np.array(sample))),
            values=_table(measures).reshape(len(stored), rows, 2),
            reasons={index: dict(json.loads(text)) for index, text in enumerate(reasons) if text},
            lost={index: kind for index, kind in enumerate(lost) if kind},
            skipped={
                index: tuple(range(rows)[x] for x in json.loads(text)) for index, text in enumerate(skipped) if text
            },
        )

    def _read_samples(self, series: str, wanted: Indices) -> Samples | None:
        stored = self._db.execute("SELECT id, seed, draws FROM samples WHERE series = ? ORDER BY id", (series,))
        if not (rows := stored.fetchall()):
            return None
        numbers, seeds, draws = zip(*rows, strict=True)
        table = _table(draws).reshape(len(rows), len(draws[0]) // FLOATS.itemsize)
        return Samples(np.array(numbers), np.array(seeds, dtype=np.int64), table).at(np.searchsorted(numbers, wanted))

    def _begin(self, run: Run) -> None:
        self.set(
            problem=plain_data.to_json(run.problem),
            decks=self.add_decks(run.decks),
            layout={"devices": run.layout.devices, "units": run.layout.units},
            versions=run.versions,
        )
        self.update(run)
        self.add(0, run.history.designs[:1], run.history.nominal(0))
        for name in run.history.series_names:
            self.add(0, run.history.designs[:0], run.history.series(name))


def _table(blobs: Sequence[bytes]) -> Array:
    return np.frombuffer(b"".join(blobs), FLOATS)


def _blobs(array: Array) -> list[bytes]:
    return [row.tobytes() for row in array.astype(FLOATS, copy=False)]
