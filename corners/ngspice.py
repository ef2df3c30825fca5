"""The binding to libngspice: the one module that imports PySpice."""

from __future__ import annotations

import logging
import re
import time
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from corners.library import find_library

_KEPT_LINES = 2000


class _Shared(NgSpiceShared):  # type: ignore[misc]
    """PySpice's loader with its judgement of messages taken out: it raises on harmless ones and misses real ones."""

    def __init__(self) -> None:
        self.lines: deque[bytes] = deque(maxlen=_KEPT_LINES)
        self.gave_up = False
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)
        type(self).LIBRARY_PATH = find_library().replace("{", "{{").replace("}", "}}")
        super().__init__()

    def _send_char(self, message: Any, _id: int, _data: Any) -> int:
        self.lines.append(ffi.string(message))
        return 0

    def _send_stat(self, *_: Any) -> int:
        return 0

    def _send_init_data(self, *_: Any) -> int:
        return 0

    def _exit(self, *_: Any) -> int:
        self.gave_up = True
        return 0


class Ngspice:
    """The process's one simulator. It reports what ngspice says and judges nothing."""

    def __init__(self) -> None:
        self._shared = _Shared()
        self._library = self._shared._ngspice_shared
        self.seconds = 0.0
        """Time spent inside ngspice so far."""
        found = re.search(r"ngspice-(\S+)", "\n".join(decoded(self.command("version -s"))))
        self.version = found[1] if found else "unknown"
        self.command("set num_threads=1")
        self.command("unset sqrnoise")

    @property
    def gave_up(self) -> bool:
        """Whether ngspice met an error after which no later result of this process can be trusted."""
        return self._shared.gave_up

    def command(self, text: str) -> list[bytes]:
        """Run a command and return its output lines, each starting with b"stdout " or b"stderr "."""
        return self._call(self._library.ngSpice_Command, text.encode())

    def load(self, deck: str) -> list[bytes]:
        """Load a deck and return the output lines."""
        lines = [ffi.new("char[]", line) for line in deck.encode().split(b"\n") if line]
        return self._call(self._library.ngSpice_Circ, ffi.new("char *[]", [*lines, ffi.NULL]))

    def plot(self) -> str:
        """Name the current result."""
        return str(ffi.string(self._library.ngSpice_CurPlot()).decode())

    def vector_names(self) -> list[str]:
        """List the vectors of the current result."""
        names = self._library.ngSpice_AllVecs(self._library.ngSpice_CurPlot())
        found: list[str] = []
        while names != ffi.NULL and names[len(found)] != ffi.NULL:
            found.append(ffi.string(names[len(found)]).decode(errors="replace"))
        return found

    def vector(self, name: str) -> NDArray[Any] | None:
        """Copy a vector of the current result, or a device's present value (`@m1[w]`)."""
        info = self._library.ngGet_Vec_Info(name.encode())
        if not info or not info.v_length:
            return None
        if info.v_compdata:
            return np.frombuffer(ffi.buffer(info.v_compdata, 16 * info.v_length)[:], np.complex128)
        return np.frombuffer(ffi.buffer(info.v_realdata, 8 * info.v_length)[:], np.float64)

    def number(self, name: str) -> float | None:
        """Like `vector`, for the first value of a real one."""
        info = self._library.ngGet_Vec_Info(name.encode())
        return info.v_realdata[0] if info and info.v_length and info.v_realdata else None

    def _call(self, function: Any, argument: Any) -> list[bytes]:
        self._shared.lines.clear()
        began = time.perf_counter()
        function(argument)
        self.seconds += time.perf_counter() - began
        return list(self._shared.lines)


def decoded(lines: list[bytes], stream: str = "") -> list[str]:
    """Return the text of output lines, of one stream ("stdout" or "stderr") or of both."""
    return [line[7:].decode(errors="replace").strip() for line in lines if line.startswith(stream.encode())]
