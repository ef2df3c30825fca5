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

from sizing.cli import heartbeat
from sizing.cli.exit_codes import INTERRUPTED, NOT_MET
from sizing.errors import Interrupted, suggested

if TYPE_CHECKING:
    from sizing.api.result import Result
    from sizing.explore.tradeoff import Tradeoff
    from sizing.search.progress import Progress

_LIVE_SECONDS, _PLAIN_SECONDS = 0.1, 5.0
_STAGES = {"spread": "finding the worst cases", "yield": "sizing for yield", "confirmation": "confirming the yield"}


def coloured(stream: TextIO) -> bool:
    """Return whether a `stream` gets colour: it must be a terminal, and NO_COLOR must not be set.

    >>> import io
    >>> coloured(io.StringIO())
    False
    """
    return is_terminal(stream) and not os.environ.get("NO_COLOR")


def echo(text: object, *, err: bool = False, nl: bool = True) -> None:
    """Print. A reader that has gone, as `head` does, neither ends a search nor changes the exit code.

    Args:
        text: What to print.
        err: Use standard error, not standard output.
        nl: End the line.

    >>> echo("Written to runs/opamp")
    Written to runs/opamp
    """
    stream = sys.stderr if err else sys.stdout
    heartbeat.make_way()
    try:
        click.echo(text, err=err, nl=nl, color=is_terminal(stream))
    except BrokenPipeError:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(message: str, colour: str | None = None) -> None:
    """Print a message on standard error, in place of any progress line.

    Args:
        message: Control characters in it become spaces.
        colour: One of click's, used where the stream gets colour.

    >>> from contextlib import redirect_stderr
    >>> with redirect_stderr(sys.stdout):
    ...     say("warning: r1 has no effect", colour="yellow")
    warning: r1 has no effect
    """
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", message)  # it may quote a user's file
    styled = click.style(text, fg=colour) if colour and coloured(sys.stderr) else text
    erase = heartbeat.ERASE if is_terminal(sys.stderr) else ""
    echo(erase + styled, err=True)


def show_warnings() -> None:
    """Print on standard error whatever sizeamp logs from now on, in place of the logger's other handlers."""
    logger = logging.getLogger("sizeamp")
    logger.handlers, logger.propagate = [_Warnings()], False


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a line on standard error: live on a terminal, and now and then elsewhere.

    >>> from contextlib import redirect_stderr
    >>> with redirect_stderr(sys.stdout), progress_line() as show:
    ...     show("1 of 200 samples")
    ...     show("too soon after the last")
    1 of 200 samples
    """
    live = is_terminal(sys.stderr)
    pause = _LIVE_SECONDS if live else _PLAIN_SECONDS
    shown_at = -float("inf")

    def show(line: str) -> None:
        nonlocal shown_at
        heartbeat.make_way()
        if time.monotonic() - shown_at < pause:
            return
        shown_at = time.monotonic()
        if live:
            room = shutil.get_terminal_size().columns - 1
            echo(heartbeat.ERASE + line[:room], err=True, nl=False)
        else:
            echo(line, err=True)

    try:
        yield show
    finally:
        if live:
            echo(heartbeat.ERASE, err=True, nl=False)


def show_search(search: Callable[..., Result], as_json: bool) -> None:
    """Run a search under a progress line, print its result, and exit with the code that says how it went.

    Args:
        search: Runs the search, given the keyword `callback` for its progress.
        as_json: Print JSON, not the table.

    >>> from functools import partial
    >>> import sizing
    >>> problem = sizing.Problem(specs={"sum": sizing.Spec("1 + 1", max=3)})
    >>> show_search(partial(sizing.size, problem), as_json=False)
    Traceback (most recent call last):
    SystemExit: 0
    """
    try:
        with progress_line() as show:
            result = search(callback=lambda progress: show(_progress_text(progress)))
    except Interrupted as interrupted:
        show_result(interrupted.result, as_json=as_json)
        say(f"interrupted; go on with: {suggested('resume', interrupted.result.folder)}")
        sys.exit(INTERRUPTED)
    show_result(result, as_json=as_json)
    if result.folder and not all(spec.met for spec in result.specs.values()):
        say(f"to see which spec must give way, and how far: {suggested('relax', result.folder)}")
    if result.stopped == "budget" and not result.met:
        say(f"to search on: {suggested('resume', result.folder, '--budget', 2 * result.evaluations)}")
    sys.exit(0 if result.met else NOT_MET)


def show_result(result: Result, as_json: bool) -> None:
    """Print a result on standard output.

    Args:
        result: Of a check or a search.
        as_json: Print JSON, not the table.

    >>> import sizing
    >>> problem = sizing.Problem(specs={"sum": sizing.Spec("1 + 1", max=3)})
    >>> show_result(sizing.check(problem), as_json=False)
    spec  limit  nominal  margin
    sum   ≤ 3          2      +1  ok
    <BLANKLINE>
    The spec is met.
    """
    from sizing.run import summary

    if as_json:
        echo(json.dumps(result.as_dict(), indent=2))
        return
    width = shutil.get_terminal_size().columns if is_terminal(sys.stdout) else summary.WIDTH
    red = coloured(sys.stdout)
    for line in summary.as_lines(result._run, result._best, width=width):
        cells = (click.style(cell.text, fg="red", bold=True) if cell.failed and red else cell.text for cell in line)
        echo("".join(cells).rstrip())
    if result.folder:
        names = [name for name in ("sized.cir", "result.json", "report.html") if (result.folder / name).exists()]
        echo(f"Written to {result.folder}: {', '.join(names)}")


@contextmanager
def study_progress(go_on: str) -> Iterator[Callable[[int, str], None]]:
    """Yield the callback of `relax` or `tradeoff`. After Ctrl-C, say how to `go_on`, and exit."""
    from sizing.run.words import count

    began = time.monotonic()
    try:
        with progress_line() as show:
            yield lambda done, doing: show(f"{count(done, 'evaluation')}, {time.monotonic() - began:.1f} s: {doing}")
    except KeyboardInterrupt:
        say(f"interrupted; all simulations are kept. Go on with: {go_on}")
        sys.exit(INTERRUPTED)


def show_curve(search: Callable[..., Tradeoff], folder: Path, as_json: bool) -> None:
    """Search for a curve under a progress line, print it, and exit with 1 if it has no point."""
    with study_progress(go_on=suggested("resume", folder)) as callback:
        found = search(callback=callback)
    if as_json:
        echo(json.dumps(found.as_dict(), indent=2))
    else:
        names = [name for name in ("tradeoff.json", "report.html") if (folder / name).exists()]
        echo(f"{found}\nWritten to {folder}: {', '.join(names)}")
    if not found.points:
        sys.exit(NOT_MET)
    say(f"to make a point a run: {suggested('pick', folder, 1)}")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}", colour="yellow")


def is_terminal(stream: TextIO) -> bool:
    """Return whether a `stream` can rewrite its last line."""
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def _progress_text(now: Progress) -> str:
    goal = "" if now.goal is None else f", goal at {now.goal:.6g}"
    if now.stage != "nominal":
        so_far = "" if now.yield_ is None else f", yield about {100 * now.yield_:.4g} %"
        counts = f"{now.evaluations:,} evaluations, {now.simulations:,} simulations"
        return f"{_STAGES[now.stage]}{so_far}{goal}, {counts}, {now.seconds:.1f} s"
    return (
        f"{now.evaluations:,} of {now.budget:,} evaluations, best cost {now.cost:.4g}, "
        f"{now.specs_met} of {now.specs} specs met{goal}, {now.seconds:.1f} s"
    )
