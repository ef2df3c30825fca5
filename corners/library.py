"""Find ngspice's shared library."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

OVERRIDE = "NGSPICE_LIBRARY_PATH"
_USUAL_PREFIXES = ("/opt/homebrew", "/usr/local", "/opt/local", "/home/linuxbrew/.linuxbrew")


class NgspiceUnavailable(Exception):
    """ngspice is missing, or cannot do what the deck needs."""


def install_advice() -> str:
    """Return the end of a message: how to install ngspice on this system, as "install it with: ..."."""
    if sys.platform == "darwin":
        return "install it with: brew install ngspice libngspice"
    return "install it with: sudo apt-get install ngspice libngspice0 (Fedora: dnf install ngspice libngspice)"


def find_library() -> str:
    """Find libngspice: the one that `NGSPICE_LIBRARY_PATH` names, or else the first that loads.

    Returns:
        A name or path for `ctypes.CDLL`, such as "libngspice.so.0".

    Raises:
        NgspiceUnavailable: None loads. The message says how to install it.
    """
    if chosen := os.environ.get(OVERRIDE):
        try:
            ctypes.CDLL(chosen).ngSpice_Init  # noqa: B018
        except (OSError, AttributeError) as error:
            raise NgspiceUnavailable(
                f"{OVERRIDE} names no usable ngspice library ({error}); correct or unset it, or {install_advice()}"
            ) from None
        return chosen
    for candidate in _candidates():
        try:
            ctypes.CDLL(candidate)
        except OSError:
            continue
        return candidate
    raise NgspiceUnavailable(f"ngspice's shared library was not found; {install_advice()}, or set {OVERRIDE} to it")


def _candidates() -> Iterator[str]:
    """Yield the library of this environment or of the `ngspice` on the path, then the system's, then Homebrew's."""
    names = ["libngspice.0.dylib", "libngspice.dylib"] if sys.platform == "darwin" else ["libngspice.so.0"]
    prefixes = [sys.prefix, os.environ.get("CONDA_PREFIX")]
    if program := shutil.which("ngspice"):
        prefixes.append(str(Path(program).resolve().parent.parent))
    yield from _under(prefixes, names)
    yield from names
    yield from _under([os.environ.get("HOMEBREW_PREFIX"), *_USUAL_PREFIXES], names)


def _under(prefixes: list[str | None], names: list[str]) -> Iterator[str]:
    for prefix in filter(None, prefixes):
        for name in names:
            path = Path(prefix, "lib", name)
            if path.exists():
                yield str(path)
