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
_STREAM_WIDTH = len("stdout ")


class _Shared(NgSpiceShared):  # type: ignore[misc]
    """PySpice's loader with its judgement of messages taken out: it raises on harmless ones and misses real ones."""

    def __init__(self) -> None:
        self.lines: deque[bytes] = deque(maxlen=_KEPT_LINES)
        self.gave_up = False
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)
        # PySpice passes the path through str.format.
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
    """The process's one simulator. It reports what ngspice says and judges nothing.

    Example:
        ngspice = Ngspice()
        ngspice.load("divider\\nv1 in 0 2\\nr1 in out 1k\\nr2 out 0 1k\\n.end")
        ngspice.command("op")
        ngspice.number("out")  # 1.0
    """

    def __init__(self) -> None:
        self._shared = _Shared()
        self._library = self._shared._ngspice_shared
        self.seconds = 0.0
        """Time spent inside ngspice so far."""
        banner = "\n".join(decoded(self.command("version -s")))
        found = re.search(r"ngspice-(\S+)", banner)
        self.version = found[1] if found else "unknown"
        self.command("set num_threads=1")
        self.command("set no_mem_check")  # ngspice 46 would ask the system for its free memory at every point
        self.command("unset sqrnoise")

    @property
    def gave_up(self) -> bool:
        """Whether ngspice met an error after which no later result of this process can be trusted."""
        return self._shared.gave_up

    def command(self, text: str) -> list[bytes]:
        """Run a command of ngspice's shell.

        Args:
            text: The command, such as "ac dec 10 1 1g". It must hold no unchecked text of the user's.

        Returns:
            Its output lines, each starting with b"stdout " or b"stderr ".
        """
        return self._call(self._library.ngSpice_Command, text.encode())

    def load(self, deck: str) -> list[bytes]:
        """Load a circuit.

        Args:
            deck: Its whole text, from the title to `.end`.

        Returns:
            The output lines, as `command` does. Only they tell whether the load failed.
        """
        lines = [ffi.new("char[]", line) for line in deck.encode().split(b"\n") if line]
        return self._call(self._library.ngSpice_Circ, ffi.new("char *[]", [*lines, ffi.NULL]))

    def plot(self) -> str:
        """Return ngspice's name of the current result, such as "tran2"."""
        return str(ffi.string(self._library.ngSpice_CurPlot()).decode())

    def vector_names(self) -> list[str]:
        """List the vectors of the current result."""
        names = self._library.ngSpice_AllVecs(self._library.ngSpice_CurPlot())
        found: list[str] = []
        while names != ffi.NULL and names[len(found)] != ffi.NULL:
            found.append(ffi.string(names[len(found)]).decode(errors="replace"))
        return found

    def vector(self, name: str) -> NDArray[Any] | None:
        """Read a vector.

        Args:
            name: A vector of the current result ("out"), or a device's present value ("@m1[w]").

        Returns:
            A copy of its real or complex values; None if there is no such vector, or it is empty.
        """
        info = self._library.ngGet_Vec_Info(name.encode())
        if not info or not info.v_length:
            return None
        if info.v_compdata:
            data = ffi.buffer(info.v_compdata, 16 * info.v_length)
            return np.frombuffer(data[:], dtype=np.complex128)
        data = ffi.buffer(info.v_realdata, 8 * info.v_length)
        return np.frombuffer(data[:], dtype=np.float64)

    def number(self, name: str) -> float | None:
        """Return the first value of the real vector `name`, or None where there is none. It copies no array."""
        info = self._library.ngGet_Vec_Info(name.encode())
        if not info or not info.v_length or not info.v_realdata:
            return None
        return float(info.v_realdata[0])

    def _call(self, function: Any, argument: Any) -> list[bytes]:
        self._shared.lines.clear()
        began = time.perf_counter()
        function(argument)
        self.seconds += time.perf_counter() - began
        return list(self._shared.lines)


def decoded(lines: list[bytes], stream: str = "") -> list[str]:
    """Turn ngspice's output into text.

    Args:
        lines: What `Ngspice.command` or `Ngspice.load` returned.
        stream: "stdout" or "stderr" to keep that stream alone; by default both.

    Returns:
        The lines, without the name of their stream.

    >>> decoded([b"stdout Circuit: amp", b"stderr Error: no such vector"], stream="stderr")
    ['Error: no such vector']
    """
    wanted = (line for line in lines if line.startswith(stream.encode()))
    return [line[_STREAM_WIDTH:].decode(errors="replace").strip() for line in wanted]
