"""The `sizeamp` command. Each subcommand is a module of `commands`, imported when it is asked for."""

from __future__ import annotations

import gc
import importlib
import io
import os
import signal
import sys
from contextlib import nullcontext
from typing import Any

import click

import sizing
from corners import launch
from sizing.cli.exit_codes import BAD_INPUT, INTERRUPTED, NO_NGSPICE
from sizing.errors import SimulatorError, SizeampError

_YOUNG_OBJECTS = 50_000
"""How many objects are made between two garbage collections. With Python's 700, a start takes a tenth longer."""
_OWN_PROCESS = object()
"""Tells the commands that they may use the process's timer, as they may not when a program calls them."""
_COMMANDS = {
    "example": "example",
    "init": "init",
    "check": "check",
    "run": "run",
    "resume": "resume",
    "apply": "apply",
    "report": "report",
    "relax": "relax",
    "tradeoff": "tradeoff",
    "pick": "pick",
    "sensitivity": "sensitivity",
    "yield": "yield_",
    "optimizers": "optimizers",
    "bench": "bench",
}


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            import difflib

            near = difflib.get_close_matches(cmd_name.lower(), _COMMANDS, n=1)
            advice = f'did you mean "{near[0]}"?' if near else f"the commands are {', '.join(_COMMANDS)}"
            return None if ctx.resilient_parsing else ctx.fail(f'no command "{cmd_name}"; {advice}')
        command: click.Command = importlib.import_module(f"sizing.cli.commands.{_COMMANDS[cmd_name]}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        from sizing.cli import heartbeat, terminal

        terminal.show_warnings()
        try:
            with heartbeat.beating(live=terminal.is_terminal(sys.stderr)) if ctx.obj is _OWN_PROCESS else nullcontext():
                return super().invoke(ctx)
        except SizeampError as error:
            terminal.say(f"error: {error}", colour="red")
            ctx.exit(NO_NGSPICE if isinstance(error, SimulatorError) else BAD_INPUT)
        except BrokenPipeError:
            raise  # the reader has seen enough; click ends quietly
        except OSError as error:
            place = error.filename or "the output or a scratch file"
            terminal.say(
                f"error: {place}: {error.strerror or error}; check its permissions, and the disk", colour="red"
            )
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            terminal.say("interrupted")
            ctx.exit(INTERRUPTED)


def _show_version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if not asked:
        return
    from corners.library import NgspiceUnavailable
    from corners.local import LocalPool

    pool = LocalPool(workers=1)
    try:
        found = f"ngspice {pool.version()}"
    except NgspiceUnavailable as error:
        found = f"no ngspice: {error}"
    finally:
        pool.close()
    click.echo(f"sizeamp {sizing.__version__}, {found}")
    ctx.exit()


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Name this version and that of ngspice.",
)
def sizeamp() -> None:
    """Size an analog circuit in ngspice, so that it meets every spec in every corner.

    \b
    Example:
      sizeamp example opamp amp
      sizeamp run amp/opamp.toml

    Exit codes: 0 every spec met, 1 not met, 2 bad input, 3 ngspice missing or unusable, 130 interrupted.
    """


def main() -> None:
    """Set the process up, run the command that `sys.argv` names, and exit with its code."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # before numpy starts threads that would only be held back
    os.environ.pop("MPLBACKEND", None)  # a notebook passes on one that may not be installed here
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # closed, as by >&-; a worker's socket must not get its number
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):  # a job scheduler's SIGTERM also gets the best design written
        signal.signal(number, signal.default_int_handler)
    launch.allow_forks()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        sizeamp(prog_name="sizeamp", obj=_OWN_PROCESS)
    finally:
        gc.freeze()  # spares the exit a last look at every object
