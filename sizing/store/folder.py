"""A run's folder: claim it, and write the best design's files into it."""

from __future__ import annotations

import errno
import fcntl
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from corners.job import is_plain
from sizing.errors import RunError, suggested
from sizing.store.database import FILE
from sizing.store.decks import Winner

_OURS = (FILE, "result.json", "sized.cir", "decks", "report.html", "plots", "evaluations.csv")


@contextmanager
def unused_folder(parent: Path, name: str) -> Iterator[Path]:
    """Make `parent/name` or, if that exists, `parent/name-2` and so on. What stays empty is removed again."""
    made = not parent.exists()
    with writing(parent):
        parent.mkdir(parents=True, exist_ok=True)
        for count in itertools.count(1):
            folder = parent / (name if count == 1 else f"{name}-{count}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            if made:
                parent.rmdir()


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold a folder for a new run. If it is still empty in the end, it is removed."""
    with writing(folder):
        made = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RunError(f"{folder}: is in use by another command; choose another folder") from None
        except OSError:  # some network disks cannot lock a folder; the record has a lock of its own
            pass
        if taken := next((name for name in _OURS if os.path.lexists(folder / name)), None):
            resume = f", or go on with that run: {suggested('resume', folder)}" if taken == FILE else ""
            raise RunError(
                f"{folder}: holds a {taken} already, which is never overwritten; choose another folder{resume}"
            )
        yield
    finally:
        os.close(descriptor)
        if made:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turn a failure to write into a plain message."""
    try:
        yield
    except OSError as error:
        remedy = "choose a folder that you can write to"
        if error.errno in (errno.EEXIST, errno.ENOTDIR, errno.EISDIR):
            remedy = "move what stands in its way, or choose another folder"
        elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "make room on the disk, or choose another folder"
        raise RunError(f"{place}: cannot be written ({error.strerror or error}); {remedy}") from None


def write_file(path: Path, data: bytes) -> None:
    """Replace a file whole or not at all."""
    draft = path.with_name(f".{path.name}.new")
    with writing(path):
        try:
            draft.unlink(missing_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def file_names(names: Iterable[str]) -> list[str]:
    """Return names that are safe on any disk, and distinct in any letter case."""
    taken: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w.+-]", "_", re.sub(r"^-(?=\d)", "minus", name)).lstrip(".-")
        stem = stem.encode()[:200].decode(errors="ignore") or "_"
        options = (stem if count == 1 else f"{stem}-{count}" for count in itertools.count(1))
        chosen = next(option for option in options if option.lower() not in taken)
        taken[chosen.lower()] = chosen
    return list(taken.values())


def write_design(winner: Winner, folder: Path, result: dict[str, Any]) -> None:
    """Write `sized.cir`, `decks/` and, last, `result.json`."""
    run, values = winner.run, winner.values
    for name, template in run.decks.templates.items():
        write_file(folder / name, template.render(values, folder))
    if run.problem.netlist is not None:
        _write_decks(winner, folder / "decks")
    write_file(folder / "result.json", (json.dumps(result, indent=2, allow_nan=False) + "\n").encode())


def _write_decks(winner: Winner, folder: Path) -> None:
    decks = winner.decks()
    names = file_names(f"{corner}_{analysis or 'op'}" for corner, analysis in decks)
    texts = {name: found for name, found in zip(names, decks.values(), strict=True) if found}
    written = [deck for _, deck in texts.values()]
    lines = [f"set {setting}\n" for deck in written for setting in deck.settings]
    lines += [f"osdi '{path}'\n" for deck in written for path in deck.osdi if is_plain(path)]
    with writing(folder):
        if folder.is_symlink():
            folder.unlink()
        folder.mkdir(exist_ok=True)
        for name in names:  # any other file there is the user's
            (folder / f"{name}.cir").unlink(missing_ok=True)
        for name, (text, _) in texts.items():
            (folder / f"{name}.cir").write_text(text, encoding="utf-8")
    heading = "* The settings of these decks. This file also keeps ngspice from reading the one in your home folder.\n"
    write_file(folder / ".spiceinit", "".join(dict.fromkeys([heading, *lines])).encode())
