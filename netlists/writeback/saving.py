"""Write a revised schematic's files: all of them or none, and never into a library."""

import os
import re
import stat
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from netlists.errors import NetlistError
from netlists.text.files import exists, read_bytes
from netlists.writeback.revision import Revision

_LIBRARY = re.compile(
    r"(?i)/(?:libs\.(?:tech|ref)|share/(?:doc/)?(?:xschem|kicad|pdk)|\.volare|\.ciel|ltspice[^/]*/lib|kicad\.app)/"
)
_LIBRARY_VARIABLES = re.compile(r"PDK_ROOT|PDK_?PATH|XSCHEM_SHAREDIR|KICAD\d*_(?:SYMBOL|TEMPLATE)_DIR")


def library_of(path: Path) -> str | None:
    """Return the folder of the PDK or the tool in which a file lies, wherever links lead; None for any other file."""
    real = Path(os.path.realpath(path))
    roots = (value for name, value in os.environ.items() if value and _LIBRARY_VARIABLES.fullmatch(name))
    if root := next((root for root in roots if real.is_relative_to(os.path.realpath(root))), None):
        return root
    known = _LIBRARY.search(real.as_posix())
    return real.as_posix()[: known.end() - 1] if known else None


def check_own(paths: Iterable[Path]) -> None:
    """Refuse files that lie in a library."""
    for path in paths:
        if library := library_of(path):
            cause = f"lies in the library {library}, which is never changed"
            raise NetlistError(cause, place=str(path), remedy="keep the schematic and its symbol in your own project")


def in_place(revision: Revision) -> dict[Path, bytes]:
    """Return what to write over the user's files, once sure that they may be written and are as they were read."""
    for path in revision.contents:
        if not os.access(path, os.W_OK) or not path.stat().st_mode & 0o222:
            raise NetlistError("is read-only", place=str(path), remedy="allow writing, or write a copy with -o")
        if read_bytes(path) != revision.documents[path].data:
            raise NetlistError("has just been saved by another program", place=str(path), remedy="try again")
    return revision.contents


def copied(revision: Revision, top: Path, folder: Path, companions: Iterable[Path]) -> dict[Path, bytes]:
    """Return what to write into `folder`: the schematic's own files and those `companions` that lie with them."""
    named = {Path(os.path.abspath(each.path)): real for real, each in revision.documents.items()}  # noqa: PTH100
    changed = [path for path, real in named.items() if real in revision.contents]
    root = Path(os.path.commonpath([path.parent for path in (Path(os.path.abspath(top)), *changed)]))  # noqa: PTH100
    contents = {path: revision.contents.get(real) or revision.documents[real].data for path, real in named.items()}
    for path in (Path(os.path.abspath(each)) for each in companions):  # noqa: PTH100 (links stay where they are)
        if path.is_relative_to(root) and path not in contents and path.is_file() and not library_of(path):
            contents[path] = read_bytes(path)
    own = {path: data for path, data in contents.items() if path.is_relative_to(root) and not library_of(path)}
    files = {folder / path.relative_to(root): data for path, data in own.items()}
    check_own(files)
    for path, data in files.items():
        if os.path.lexists(path) and (not path.is_file() or read_bytes(path) != data):
            remedy = "choose another folder, or change the schematic itself with --in-place"
            raise NetlistError("exists, and is never overwritten", place=str(path), remedy=remedy)
    return {path: data for path, data in files.items() if not exists(path)}


def write_all(files: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, then move all in. After any failure, all is put back as it was."""
    made: list[Path] = []
    drafts: dict[Path, Path] = {}
    backups: dict[Path, Path] = {}
    moved: list[Path] = []
    path = Path()
    try:
        for path, data in files.items():
            for folder in reversed([each for each in path.parents if not exists(each)]):
                folder.mkdir()
                made.append(folder)
            if exists(path):
                _write_beside(path, path.read_bytes(), backups)
            _write_beside(path, data, drafts)
        for path, draft in drafts.items():
            moved.append(path)
            draft.replace(path)
    except BaseException as error:
        for each in (each for each in moved if not exists(drafts[each])):
            if each in backups:
                backups.pop(each).replace(each)
            else:
                each.unlink()
        if not isinstance(error, OSError):
            raise
        cause = f"cannot be written ({error.strerror or error}), so no file is changed"
        raise NetlistError(cause, place=str(path), remedy="check the folder's permissions, and the disk") from None
    finally:
        for each in (*drafts.values(), *backups.values()):
            with suppress(OSError):  # it has been moved in, or was never made
                each.unlink()
        for folder in reversed(made):
            with suppress(OSError):  # it stays if it has its files
                folder.rmdir()


def _write_beside(path: Path, data: bytes, written: dict[Path, Path]) -> None:
    """Write a hidden file with the permissions and the owner of `path`, and enter it in `written`."""
    if not exists(path):
        written[path] = path.with_name(f".{path.name}.{os.getpid()}.new")
        written[path].write_bytes(data)
        return
    descriptor, name = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
    written[path], status = Path(name), path.stat()
    with os.fdopen(descriptor, "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(descriptor)
        with suppress(OSError):
            os.fchown(descriptor, status.st_uid, status.st_gid)
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
