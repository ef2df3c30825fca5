"""Find ngspice's shared library."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

OVERRIDE = "NGSPICE_LIBRARY_PATH"


class NgspiceUnavailable(Exception):
    """ngspice is missing, or cannot do what the deck needs."""


def install_advice() -> str:
    """Say how to install ngspice on this system."""
    if sys.platform == "darwin":
        return "install it with: brew install ngspice libngspice"
    return "install it with: sudo apt-get install ngspice libngspice0 (Fedora: dnf install ngspice libngspice)"


def find_library() -> str:
    """Return the first name under which libngspice loads."""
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
    names = ["libngspice.0.dylib", "libngspice.dylib"] if sys.platform == "darwin" else ["libngspice.so.0"]
    prefixes = [sys.prefix, os.environ.get("CONDA_PREFIX")]
    if program := shutil.which("ngspice"):
        prefixes.append(str(Path(program).resolve().parent.parent))
    yield from _under(prefixes, names)
    yield from names
    yield from _under([os.environ.get("HOMEBREW_PREFIX"), "/opt/homebrew", "/usr/local", "/opt/local"], names)
    yield from _under(["/home/linuxbrew/.linuxbrew"], names)


def _under(prefixes: list[str | None], names: list[str]) -> Iterator[str]:
    paths = (Path(prefix, "lib", name) for prefix in prefixes if prefix for name in names)
    return (str(path) for path in paths if path.exists())
