"""Name the step at hand on standard error whenever the command has been silent for a while.

It beats on a timer's signal and not in a thread, because a process with threads cannot fork its workers.
"""

from __future__ import annotations

import os
import shutil
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sizing import activity

ERASE = "\r\x1b[K"
_BEAT_SECONDS, _SILENT_SECONDS, _PLAIN_SECONDS = 0.25, 1.75, 5.0
"""How often it looks, the silence after which it speaks, and the pause between its lines where there is no terminal."""

_due = 0.0
_is_shown = False


@contextmanager
def beating(live: bool) -> Iterator[None]:
    """Beat while the block lasts. If `live`, each line takes the place of the last, as a terminal allows."""
    began = time.monotonic()

    def beat(*_: object) -> None:
        global _due, _is_shown
        now, step = time.monotonic(), activity.current()
        if step is None or now < _due:
            return
        line = f"{step}, {now - began:.0f} s"
        if live:
            _write(ERASE + line[: shutil.get_terminal_size().columns - 1])
        else:
            _write(line + "\n")
        _due, _is_shown = now + (0.0 if live else _PLAIN_SECONDS), live

    make_way()
    signal.signal(signal.SIGALRM, beat)
    signal.siginterrupt(signal.SIGALRM, False)
    signal.setitimer(signal.ITIMER_REAL, _BEAT_SECONDS, _BEAT_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        make_way()


def make_way() -> None:
    """Wipe its line, and keep quiet for a while: something else is to be shown."""
    global _due, _is_shown
    _due = time.monotonic() + _SILENT_SECONDS
    if _is_shown:
        _is_shown = False
        _write(ERASE)


def _write(text: str) -> None:
    """Go past Python's buffer, in the middle of whose use the signal may have come."""
    with suppress(OSError):
        os.write(2, text.encode(errors="backslashreplace"))
