"""Users' text files: find them however their paths were written, and read them."""

import os
import re
import stat
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from netlists import limits
from netlists.errors import NetlistError, did_you_mean

_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(?:::)?env\((\w+)\)|([A-Za-z_]\w*))")
_LONGEST_END = 8  # parts of a path


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise NetlistError("this is a folder", place=str(path), remedy="name a file in it")
        if not stat.S_ISREG(status.st_mode):
            raise NetlistError("this is a device or a pipe", place=str(path), remedy="name an ordinary file")
        if status.st_size > limits.FILE_BYTES:
            raise NetlistError(
                f"the file has {status.st_size / 2**20:.0f} MB, and the limit is {limits.FILE_BYTES // 2**20} MB",
                place=str(path),
                remedy="check that it is the right file, or split it",
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise NetlistError("no such file", place=str(path), remedy=nearest_file(path) or "; check the path") from None
    except OSError as error:
        raise NetlistError(
            f"cannot read it ({error.strerror})", place=str(path), remedy="check the path and its permissions"
        ) from None
    except NetlistError:
        raise
    except ValueError:
        raise NetlistError("not a possible file name", place=repr(str(path)), remedy="check the path") from None


def expand_path(text: str, folder: Path) -> Path:
    """Expand a path as a user writes it.

    A variable that holds a relative path, as in `PDK_ROOT=pdks`, is relative to the working folder if it is there.

    Args:
        text: The path, perhaps with `~`, `$VAR` or `${VAR}`.
        folder: What a relative path starts from.

    Returns:
        The path, whether or not a file is there.

    >>> expand_path("models/n.lib", Path("/pdk")).as_posix()
    '/pdk/models/n.lib'
    """

    def value(match: re.Match[str]) -> str:
        name = match[1] or match[2] or match[3]
        found = os.environ.get(name)
        if not found:
            raise NetlistError(
                f'"{text}" needs the environment variable {name}, which is not set', remedy=f"export {name}=..."
            )
        if match.start() == 0 and exists(Path(found)):
            return str(Path(found).absolute())
        return found

    if "\0" in text:
        raise NetlistError(f"{text!r} is not a possible file name", remedy="check the path")
    return folder / os.path.expanduser(_VARIABLE.sub(value, text))  # noqa: PTH111 (Path's raises on ~nobody)


def find_file(written: str, folders: Sequence[Path]) -> Path | None:
    """The file that a path names in the first folder that has it, also if it was written on Windows or macOS."""
    spellings = dict.fromkeys([written, written.replace("\\", "/")])
    paths = [expand_path(text, folder) for folder in folders for text in spellings]
    return next(filter(exists, paths), None) or next(filter(None, map(_in_any_case, paths)), None)


def find_copy(written: str, folders: Sequence[Path]) -> Path | None:
    """For an absolute path of another machine, the file in one of the folders that has the longest end of that path."""
    path = PureWindowsPath(written)  # which takes either slash
    if not (path.drive or path.root or written.startswith("~")):
        return None
    ends = ("/".join(path.parts[start:]) for start in range(max(1, len(path.parts) - _LONGEST_END), len(path.parts)))
    return next(filter(None, (find_file(end, folders) for end in ends)), None)


def exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path's raises on a name that is too long)


def _in_any_case(path: Path) -> Path | None:
    """The one file that Windows or macOS would open for `path`."""
    found = Path(path.anchor)
    for part in path.parts[1 if path.anchor else 0 :]:
        if not exists(found / part):
            alike = [name for name in names_in(found) if name.lower() == part.lower()]
            if len(alike) != 1:
                return None
            part = alike[0]
        found /= part
    return found


def nearest_file(path: Path) -> str:
    return did_you_mean(path.name, names_in(path.parent))


def names_in(folder: Path) -> list[str]:
    """What a folder holds; nothing, if it cannot be read."""
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except (OSError, ValueError):
        return []
