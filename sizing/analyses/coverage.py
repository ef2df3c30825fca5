"""Make ngspice cover the sweep that a command asks for. Each kind says how, in `Command.covering`."""

from __future__ import annotations

from functools import lru_cache

from corners.checks.axis import Sweep
from netlists import NetlistError
from sizing.analyses.analysis import parse_command
from sizing.errors import ProblemError


@lru_cache(maxsize=256)
def sweep_of(text: str) -> Sweep | None:
    """Return what to send in place of a command, and the axis that must come back.

    Args:
        text: A command as ngspice spells it, with every number in place.

    Returns:
        None if it has no sweep.

    Raises:
        NetlistError: The numbers make no sweep, as may happen to those that a design decides.

    >>> sweep_of("ac lin 2 1 1k").command
    'ac lin 3 1 1k'
    """
    try:
        asked = parse_command(text)
    except ProblemError as error:
        raise NetlistError(f'"{text}" cannot be run: {error}') from None
    covering = asked.covering()
    if covering is None:
        return None
    before, _, after = text.rpartition(" ".join(asked.words))
    command = before + " ".join(covering.words) + after
    return Sweep(command, stop=covering.stop, slack=covering.slack, rises=covering.rises, points=covering.points)
