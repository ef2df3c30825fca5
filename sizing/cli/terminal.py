"""What commands print: results on standard output; progress, warnings and errors on standard error."""

from __future__ import annotations

import json
import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from sizing.cli.exit_codes import INTERRUPTED, NOT_MET
from sizing.errors import Interrupted, suggested

if TYPE_CHECKING:
    from sizing.api.result import Result
    from sizing.search.loop import Progress

_ERASE = "\r\x1b[K"
_LIVE_SECONDS, _PLAIN_SECONDS = 0.1, 5.0


def coloured(stream: TextIO) -> bool:
    """Whether a stream gets colour."""
    return _is_terminal(stream) and not os.environ.get("NO_COLOR")


def echo(text: object, *, err: bool = False, nl: bool = True) -> None:
    """Print. A reader that has gone, as `head` does, neither ends a search nor changes the exit code."""
    stream = sys.stderr if err else sys.stdout
    try:
        click.echo(text, err=err, nl=nl, color=_is_terminal(stream))
    except BrokenPipeError:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(message: str, colour: str | None = None) -> None:
    """Print a message on standard error, in place of any progress line."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", message)  # it may quote a user's file
    styled = click.style(text, fg=colour) if colour and coloured(sys.stderr) else text
    echo(_ERASE * _is_terminal(sys.stderr) + styled, err=True)


def show_warnings() -> None:
    """Print what sizeamp logs."""
    logger = logging.getLogger("sizeamp")
    logger.handlers, logger.propagate = [_Warnings()], False


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a line: live on a terminal, and now and then elsewhere."""
    live, shown = _is_terminal(sys.stderr), -float("inf")

    def show(line: str) -> None:
        nonlocal shown
        if time.monotonic() - shown >= (_LIVE_SECONDS if live else _PLAIN_SECONDS):
            shown = time.monotonic()
            echo(_ERASE + line[: shutil.get_terminal_size().columns - 1] if live else line, err=True, nl=not live)

    try:
        yield show
    finally:
        if live:
            echo(_ERASE, err=True, nl=False)


def show_search(search: Callable[[Callable[[Progress], None]], Result], as_json: bool) -> None:
    """Run a search under a progress line, print its result, and exit."""
    try:
        with progress_line() as show:
            result = search(lambda progress: show(_progress_text(progress)))
    except Interrupted as interrupted:
        show_result(interrupted.result, as_json)
        say(f"interrupted; go on with: {suggested('resume', interrupted.result.folder)}")
        sys.exit(INTERRUPTED)
    show_result(result, as_json)
    if result.stopped == "budget" and not result.met:
        say(f"to search on: {suggested('resume', result.folder, '--budget', 2 * result.evaluations)}")
    sys.exit(0 if result.met else NOT_MET)


def show_result(result: Result, as_json: bool) -> None:
    """Print a result as a table or as JSON."""
    from sizing.run import summary

    if as_json:
        echo(json.dumps(result.as_dict(), indent=2))
        return
    width = shutil.get_terminal_size().columns if _is_terminal(sys.stdout) else summary.WIDTH
    red = coloured(sys.stdout)
    for line in summary.as_lines(result._run, result._best, width):
        cells = (click.style(cell.text, fg="red", bold=True) if cell.failed and red else cell.text for cell in line)
        echo("".join(cells).rstrip())
    if result.folder:
        names = [name for name in ("sized.cir", "result.json", "report.html") if (result.folder / name).exists()]
        echo(f"Written to {result.folder}: {', '.join(names)}")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}", "yellow")


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def _progress_text(now: Progress) -> str:
    goal = "" if now.goal is None else f", goal at {now.goal:.6g}"
    return (
        f"{now.evaluations:,} of {now.budget:,} evaluations, best cost {now.cost:.4g}, "
        f"{now.specs_met} of {now.specs} specs met{goal}, {now.seconds:.1f} s"
    )
