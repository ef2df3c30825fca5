"""The folders in which xschem looks for symbols, as far as they can be told without running Tcl."""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from netlists.errors import NetlistError
from netlists.text.decoding import characters
from netlists.text.files import exists, names_in, read_bytes

_COMMAND = re.compile(r"(?m)^[ \t]*+(set|append|source)[ \t]++(?:::)?(.*\S)")
_VARIABLE = re.compile(r"\$(?:::)?env\((\w++)\)|\$\{(?:::)?(\w++)\}|\$(?:::)?(\w++)")
_OWN_FOLDER = re.compile(r"\[file dirname (?:\[info script\]|\[file normalize \[info script\]\])\]")
_NORMALIZED = re.compile(r"\[file normalize ([^][]*+)\]")
_PATH = "XSCHEM_LIBRARY_PATH"
_MOST_FILES, _LONGEST_VALUE = 20, 100_000


def start_up_file(schematic: Path) -> Path | None:
    """Return the `xschemrc` of the schematic's folder, or else that of the working folder, or else the user's."""
    folders = (schematic.absolute().parent, Path.cwd(), _user_folder())
    return next(filter(os.path.isfile, (folder / "xschemrc" for folder in folders)), None)


def given_folders() -> list[Path]:
    """Return those of the environment variable."""
    return [Path(name).absolute() for name in os.environ.get(_PATH, "").split(":") if name]


def search_path(schematic: Path) -> list[Path]:
    """Return the folders that the start-up file and the environment name, then the PDKs' and xschem's own."""
    variables = {"USER_CONF_DIR": str(_user_folder()), "PDK_ROOT": os.environ.get("PDK_ROOT", "?")}
    shares = [Path(program).resolve().parent.parent / "share" for program in filter(None, [shutil.which("xschem")])]
    if shares:
        variables["XSCHEM_SHAREDIR"] = str(shares[0] / "xschem")
    if file := start_up_file(schematic):
        _follow(file, variables, read=[])
    folders = [Path(os.path.expanduser(name)) for name in variables.get(_PATH, "").split(":") if name]  # noqa: PTH111
    folders = [*(schematic.parent / folder for folder in folders), *given_folders(), schematic.parent, *_of_pdks()]
    folders.append(_user_folder() / "xschem_library")
    folders += [share / "xschem/xschem_library" / inner for share in shares for inner in ("devices", "")]
    return list(filter(exists, dict.fromkeys(folders)))


def _user_folder() -> Path:
    return Path(os.path.expanduser("~/.xschem"))  # noqa: PTH111 (Path's raises where there is no home)


def _of_pdks() -> Iterator[Path]:
    if root := os.environ.get("PDK_ROOT"):
        for name in (*filter(None, [os.environ.get("PDK")]), *names_in(Path(root))):
            yield Path(root, name, "libs.tech", "xschem")


def _follow(file: Path, variables: dict[str, str], read: list[Path]) -> None:
    """Take the `set`, `append` and `source` commands whose words are plain text, variables and the file's folder."""
    read.append(file)
    try:
        script = characters(read_bytes(file), str(file))[0]
    except NetlistError:
        return

    def value(match: re.Match[str]) -> str:
        return os.environ.get(match[1], "?") if match[1] else variables.get(match[2] or match[3], "?")

    for command, words in _COMMAND.findall(script):
        words = _OWN_FOLDER.sub(lambda _: str(file.parent), words.partition(";")[0]).replace("[pwd]", str(file.parent))
        words = _NORMALIZED.sub(r"\1", _VARIABLE.sub(value, words[:1000]))
        name, text = [*words.split(None, 1), "", ""][:2]
        if command == "source" and len(read) < _MOST_FILES:
            _follow(file.parent / words.strip('"{} '), variables, read)
        elif command != "source" and (name == _PATH or not re.search(r"[?\[]", text)):
            before = variables.get(name, "") if command == "append" else ""
            if name != "PDK_ROOT" or not os.environ.get(name):  # a PDK's own file guesses where that is unset
                variables[name] = (before + text.strip('"{} '))[:_LONGEST_VALUE]
