"""Have the user's own xschem write a schematic's netlist, which runs Tcl, and so needs their consent."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from netlists import limits
from netlists.errors import NetlistError, excerpt
from netlists.text.decoding import characters
from netlists.text.files import read_bytes
from netlists.writeback.xschem.search_path import given_folders, start_up_file

_MISSING = re.compile(r"(?m)^\*[ \t]*+(\S*+)[ \t]*+-[ \t]++(\S++)[ \t]++IS MISSING")
_WITH_NET_FAULTS = 10  # xschem's exit code where a net is open or shorted; it writes the netlist all the same
_BY_HAND = "or write the netlist with xschem's Netlist button, and name that file"
_START_UP = """
if {[catch {
    if {$env(SIZEAMP_RC) ne {}} {source $env(SIZEAMP_RC)}
} sizeamp_fault]} {
    set sizeamp_file [open $env(SIZEAMP_OUT)/fault w]; puts $sizeamp_file $sizeamp_fault; close $sizeamp_file
}
if {![info exists XSCHEM_LIBRARY_PATH] || $XSCHEM_LIBRARY_PATH eq {}} {
    # xschem 2 takes its default only later, and only if the path is still empty.
    set XSCHEM_LIBRARY_PATH ~/.xschem/xschem_library:$XSCHEM_SHAREDIR/xschem_library
}
append XSCHEM_LIBRARY_PATH :$env(SIZEAMP_FOLDERS)
set sizeamp_file [open $env(SIZEAMP_OUT)/folders w]; puts $sizeamp_file $XSCHEM_LIBRARY_PATH; close $sizeamp_file
set netlist_dir $env(SIZEAMP_OUT)
set local_netlist_dir 0
set flat_netlist 0
set netlist_show 0
set xschem_listen_port {}
set bespice_listen_port {}
"""
"""Paths come through the environment, so that none is read as Tcl."""


class _Consent(NamedTuple):
    is_given: bool
    how: str


_WITHHELD = _Consent(is_given=False, how="pass run_xschem=True, which stands for that in Python")
_CONSENT = ContextVar("consent", default=_WITHHELD)


@contextmanager
def consent(is_given: bool, how: str = "") -> Iterator[None]:
    """Let xschem be run within, if `is_given` here or further out. `how` tells the user how to give it."""
    outer = _CONSENT.get()
    token = _CONSENT.set(_Consent(is_given or outer.is_given, how or outer.how))
    try:
        yield
    finally:
        _CONSENT.reset(token)


class Netlisted(NamedTuple):
    text: str
    folders: list[Path]  # in which xschem looked for symbols
    is_version_2: bool
    warnings: list[str]


def netlisted(schematic: Path) -> Netlisted:
    """Run xschem in the schematic's folder, with the user's start-up file. Nothing is written there.

    Raises:
        NetlistError: There is no consent or no xschem, it fails, or it misses a symbol.
    """
    place, folder = str(schematic), schematic.absolute().parent
    if not _CONSENT.get().is_given:
        cause = "netlisting runs the Tcl in this schematic, its symbols and your xschemrc, so it needs --run-xschem"
        raise NetlistError(cause, place=place, remedy=f"if you trust them, {_CONSENT.get().how}")
    if not (program := shutil.which("xschem")):
        raise NetlistError("xschem is not on the PATH", place=place, remedy=f"install it, {_BY_HAND}")
    own = start_up_file(schematic)
    with tempfile.TemporaryDirectory(prefix="sizeamp-") as scratch:
        out = Path(scratch)
        (out / "rc").write_text(_START_UP)
        folders = ":".join(map(str, [*given_folders(), folder]))
        variables = {"SIZEAMP_RC": str(own or ""), "SIZEAMP_OUT": scratch, "SIZEAMP_FOLDERS": folders}
        given, is_version_2 = schematic.absolute(), _is_version_2(program, out)
        if is_version_2:  # it saves what it netlists, and passes the file's name on unquoted
            given = shutil.copyfile(schematic, out / re.sub(r"[^\w.-]", "_", schematic.stem + ".sch"))
        command = [program, "--rcfile", str(out / "rc"), "-x", "-q", "-r", "-s", "-n", str(given)]
        working = Path.cwd() if own == Path.cwd() / "xschemrc" else folder
        code = _run(command, working, os.environ | variables | {"PWD": str(working)}, log=out / "log")
        said = excerpt(_text(out / "log")[-400:], most=400)
        if fault := _text(out / "fault"):
            raise NetlistError(f"xschem cannot run it: {excerpt(fault, 200)}", place=str(own), remedy="mend that file")
        text = next(map(_text, out.glob("*.spice")), "")
        if code not in (0, _WITH_NET_FAULTS) or not text.strip():
            how = f"did not end within {limits.XSCHEM_SECONDS} s" if code is None else "wrote no netlist"
            remedy = f"open it in xschem to see why, {_BY_HAND}"
            raise NetlistError(f"xschem {how} ({said or 'it said nothing'})", place=place, remedy=remedy)
        names = filter(None, _text(out / "folders").strip().split(":"))
        searched = [working / os.path.expanduser(name) for name in names]  # noqa: PTH111 (Path's raises on ~nobody)
    if missing := _MISSING.search(text):
        cause = f'xschem does not find the symbol "{missing[2]}" of {missing[1] or "an instance"}'
        raise NetlistError(cause, place=place, remedy="name its library's folder in XSCHEM_LIBRARY_PATH")
    warnings = [f"{place}: xschem finds open or shorted nets: {said}"] if code else []
    return Netlisted(text, folders=searched, is_version_2=is_version_2, warnings=warnings)


def _is_version_2(program: str, scratch: Path) -> bool:
    _run([program, "-i", "-x", "-q", "-r", "-v"], scratch, dict(os.environ), log=scratch / "version")
    return "XSCHEM V2." in _text(scratch / "version")


def _run(command: list[str], folder: Path, environment: dict[str, str], log: Path) -> int | None:
    """Return the exit code, or None after the time limit. What xschem has started ends with it."""
    with log.open("wb") as file:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file, process_group=0
        )
    try:
        return process.wait(limits.XSCHEM_SECONDS)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _text(path: Path) -> str:
    return characters(read_bytes(path), str(path))[0] if path.is_file() else ""
