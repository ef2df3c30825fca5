"""`sizeamp optimizers`: each optimizer, its options and its source."""

from __future__ import annotations

import dataclasses
import inspect
import shutil
import textwrap
from collections.abc import Iterator

import click

from sizing.cli import terminal
from sizing.errors import ProblemError

_WIDEST = 110


@click.command("optimizers")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the optimizers, or one, with options and source.

    Each option is shown with its default, as --option takes it.

    \b
    Example:
      sizeamp optimizers de3
      sizeamp run amp/opamp.toml --optimizer de3 --option population=20
    """
    from optimizers import OptionError, registry

    added = registry.plugins()
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    blocks = []
    for each in [*registry.BUILT_IN, *added] if name is None else [name]:
        try:
            method = registry.load(each)
        except OptionError as error:
            if name is not None:
                raise ProblemError(str(error)) from None
            terminal.say(f"warning: {error}", "yellow")
            continue
        entry = added.get(each.lower())
        origin = f"the package {entry.dist.name} {entry.dist.version}" if entry and entry.dist else "sizeamp"
        blocks.append("\n".join(_describe(each.lower(), method, origin, width)))
    click.echo("\n\n".join(blocks))


def _describe(name: str, method: object, origin: str, width: int) -> Iterator[str]:
    from optimizers.options import options_of
    from sizing import defaults

    def wrapped(first: str, text: str) -> list[str]:
        room = max(width, len(first) + 30)
        return textwrap.wrap(text, room, initial_indent=first, subsequent_indent=" " * len(first)) or [first]

    kind = method if isinstance(method, type) else type(method)
    lines = inspect.cleandoc(kind.__doc__ or "").splitlines()
    source = next((line for line in lines if line.startswith("Source: ")), f"Source: {origin}")
    yield f"{name} (the default)" if name == defaults.OPTIMIZER else name
    if lines:
        yield from wrapped("  ", lines[0])
    yield from wrapped("  ", source if origin == "sizeamp" or origin in source else f"{source}; in {origin}")
    options = options_of(kind)
    settings = [f"{option.name}={_text(getattr(method, option.name, option.default))}" for option in options]
    for option, setting in zip(options, settings, strict=True):
        about = f"{option.help} ({option.takes.removesuffix(' or none')})" if option.help else option.takes
        yield from wrapped(f"    {setting:{max(map(len, settings))}}  ", about)


def _text(default: object) -> str:
    if default is dataclasses.MISSING:
        return "?"
    return str(default).lower() if default is None or isinstance(default, bool) else str(default)
