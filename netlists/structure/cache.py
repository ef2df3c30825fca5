"""Keep pruned corners between runs.

An entry is plain JSON behind its own checksum. It is used only if every include still leads to the same file and
every file still has the same content. Any trouble with the cache only costs the time to prune again.
"""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from netlists.structure.prune import Pruned, prune
from netlists.text.cards import Card
from netlists.text.includes import Flat, Includes, written_path

_WORTH_STORING = 200_000  # characters in the included files
_MOST_BYTES = 256 * 2**20


def pruned_corner(includes: Includes, sections: Mapping[str, str]) -> Pruned:
    """From the cache, or else pruned now."""
    path = _entry_path(includes, sections)
    if path and (found := _load(path, includes)):
        return found
    flat = includes.flatten(sections)
    pruned = prune(flat, includes.top.name)
    included = {link.source for link in flat.links}
    if path and sum(len(source.text) for source in included) >= _WORTH_STORING:
        with contextlib.suppress(OSError):
            _store(path, _entry(includes, flat, pruned))
            _trim(path.parent)
    return pruned


def _entry_path(includes: Includes, sections: Mapping[str, str]) -> Path | None:
    home = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not home.is_absolute():
        home = Path(os.path.expanduser("~/.cache"))  # noqa: PTH111 (Path's raises where there is no home)
    top = includes.top
    key = json.dumps([_code_digest(), top.name, str(top.folder), top.digest, sorted(sections.items())])
    return home / "sizeamp" / f"{_digest(key.encode())}.pruned" if home.is_absolute() else None


@cache
def _code_digest() -> str:
    """Another version of this package may prune another way."""
    return _digest(b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _entry(includes: Includes, flat: Flat, pruned: Pruned) -> dict[str, Any]:
    def rows(cards: list[Card]) -> list[tuple[str, int, int, str, str]]:
        libraries = pruned.library_files - {card.file for card in flat.left_out}
        return [(c.file, c.line, c.start, c.text if c.file in libraries else c.raw, c.head) for c in cards]

    leads = [(link.card, str(link.source.path)) for link in flat.links]
    leads += [(card, "") for card in flat.left_out]
    return {
        "links": sorted({(written_path(card)[0], str(includes.folder_of(card)), path) for card, path in leads}),
        "files": {str(link.source.path): link.source.digest for link in flat.links},
        "cards": [rows(cards) for cards in (pruned.cards, pruned.spare, pruned.left_out)],
        "names": list(map(sorted, (pruned.library_files, pruned.parameters, pruned.subcircuits, pruned.models))),
    }


def _load(path: Path, includes: Includes) -> Pruned | None:
    try:
        checksum, _, data = path.read_bytes().partition(b"\n")
        if checksum != _digest(data).encode():
            return None
        entry = json.loads(data)
        if any(str(includes.find(written, Path(folder)) or "") != found for written, folder, found in entry["links"]):
            return None
        if any(includes.digest(Path(file)) != digest for file, digest in entry["files"].items()):
            return None
        cards, spare, left_out = ([Card(*row) for row in rows] for rows in entry["cards"])
        libraries, parameters, subcircuits, models = map(frozenset, entry["names"])
    except (OSError, ValueError, TypeError, KeyError):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return Pruned(cards, spare, libraries, parameters, subcircuits, models, left_out)


def _store(path: Path, entry: dict[str, Any]) -> None:
    """Whole or not at all, however many processes write at once."""
    data = json.dumps(entry).encode()
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds parts of the user's PDK
    handle, name = tempfile.mkstemp(dir=path.parent, suffix=".pruned")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(_digest(data).encode() + b"\n" + data)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def _trim(folder: Path) -> None:
    """Those that were used longest ago go first."""
    entries = [(path.stat(), path) for path in folder.glob("*.pruned")]
    room = _MOST_BYTES
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        if (room := room - status.st_size) < 0:
            path.unlink(missing_ok=True)
