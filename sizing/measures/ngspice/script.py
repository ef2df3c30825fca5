"""The `let` commands that compute measures in ngspice, and the pieces from which each measure's form is built.

A form takes the `Script` and a `Term` for each argument, writes the commands that it needs, and returns a `Term`.
It keeps to what ngspice 39 has. Nothing that a user wrote enters a command, but for numbers and checked names.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

_SAFE_VECTOR = re.compile(r"[\w.+/#:\-]+(?:\[\w+\]|\([\w.,]+\))?|@[\w.]+\[\w+\]", re.ASCII)
_FAR = 1e300
"""Stands in for the values that a search for the least one must pass over."""


class NoForm(Exception):
    """ngspice cannot compute a measure. The one argument says why, in our words alone."""


@dataclass(frozen=True)
class Term:
    """A vector or a number in ngspice. In a string, it stands for its name."""

    name: str
    x: Term | None = None
    """The sweep, for a signal."""
    log: bool = False
    is_complex: bool = False
    value: float | None = None
    """For a number that is known beforehand."""

    def __str__(self) -> str:
        return self.name

    @staticmethod
    def of(value: float) -> Term:
        if not math.isfinite(value):
            raise NoForm("a number in it is not finite")
        return Term(repr(float(value)) if value >= 0 else f"({float(value)!r})", value=value)

    @property
    def known(self) -> float:
        """Its value, where the commands depend on it."""
        if self.value is None:
            raise NoForm("a count in it is itself computed")
        return self.value


class Crossings(NamedTuple):
    """Vectors with an entry for each step of a sweep, from one point to the next."""

    found: Term
    """1 where the signal passes the level, else 0."""
    fraction: Term
    """How far along the step it does."""


Form = Callable[..., Term]


class Script:
    """A growing list of commands. An expression that was computed before is not computed again.

    Args:
        prefix: Starts each name that it makes; no node's name may start so.
        device_values: Those that the circuit's devices have, such as "@m1[vth]", at the operating point; None if
            that is not known.

    >>> script = Script("sz", device_values={})
    >>> half = script.let(f"{script.vector('out')} / 2")
    >>> script.lines
    ['let sz1 = "out"', 'let sz2 = sz1 / 2']
    """

    def __init__(self, prefix: str, device_values: Mapping[str, float] | None) -> None:
        self.lines: list[str] = []
        self.axis: Term | None = None
        """The analysis's sweep, if it has one."""
        self._prefix, self._device_values = prefix, device_values
        self._known: dict[object, Term] = {}
        self._count = 0
        self._cut: tuple[Term, Term] | None = None

    # Commands

    def let(self, expression: str, like: Term | None = None) -> Term:
        """Compute a real number or, `like` a signal, real values along its sweep."""
        term = self.once(expression, lambda: self.variable(expression))
        return replace(term, x=like.x, log=like.log) if like else term

    def variable(self, expression: str) -> Term:
        """Make a vector that `assign` may change."""
        term = self.fresh()
        self.assign(term, expression)
        return term

    def fresh(self) -> Term:
        """Return a name that is not yet in use."""
        self._count += 1
        return Term(f"{self._prefix}{self._count}")

    def assign(self, target: Term | str, expression: str) -> None:
        self.lines.append(f"let {target} = {expression}")

    def once(self, key: object, make: Callable[[], Term]) -> Term:
        """Return what `make` returned when it was first called for this key."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    @contextmanager
    def loop(self, condition: str) -> Iterator[None]:
        """Repeat the commands written inside, which may be `assign` alone."""
        self.lines.append(f"while {condition}")
        yield
        self.lines.append("end")

    # What the simulation gives

    def vector(self, name: str) -> Term:
        """Read a vector of the analysis, or a device's value."""
        if not _SAFE_VECTOR.fullmatch(name):
            raise NoForm("a name in it has characters that ngspice's commands would act on")
        return self.let(name if name.startswith("@") else f'"{name}"')

    def sweep_along(self, scale: str, *, log: bool, stop: float | None = None) -> None:
        """Take the vector `scale` for the axis. With a `stop`, what lies beyond it is cut off from every signal."""
        swept = self.let(f"real({self.vector(scale)})")
        # ngspice cannot index a sweep of one point, so that point is doubled.
        axis = self.let(f"{swept} * unitvec(length({swept}) + (length({swept}) eq 1))")
        if stop is not None:
            last = self.first_where(self.let(f"{axis} ge {Term.of(stop * (1 - 1e-9))}"))
            before = f"{axis}[{last} - 1]"
            self._cut = last, self.let(f"ln({Term.of(stop)} / {before}) / ln({axis}[{last}] / {before})")
            axis = self.variable(f"{axis}[0, {last}]")
            self.assign(f"{axis}[{last}]", str(Term.of(stop)))
        self.axis = replace(axis, log=log)

    def signal(self, name: str) -> Term:
        """Read a vector, as a signal if there is a sweep."""
        found = self.vector(name)
        if self.axis is None:
            return found
        whole = self.once(("signal", name), lambda: self._along_axis(found))
        return replace(whole, x=self.axis, log=self.axis.log)

    def _along_axis(self, y: Term) -> Term:
        if self._cut is None:
            return self.let(f"{y} * unitvec(length({self.axis}))")
        last, fraction = self._cut
        part, before = self.variable(f"{y}[0, {last}]"), f"({y}[{last} - 1] + 1e-150)"
        self.assign(f"{part}[{last}]", f"{before} * (({y}[{last}] + 1e-150) / {before}) ^ {fraction}")
        return part

    def device_value(self, instance: str, *names: str) -> tuple[str, float] | None:
        """Return the first of some values that a device has, by its name, and what it is at the operating point."""
        if self._device_values is None:
            raise NoForm("the run was interrupted before its devices were looked at")
        values = ((name, self._device_values.get(f"@{instance}[{name}]")) for name in names)
        return next(((name, value) for name, value in values if value is not None), None)

    # Pieces of forms

    def last(self, y: Term | None) -> Term:
        return self.let(f"{y}[length({y}) - 1]")

    def starts(self, y: Term | None) -> Term:
        """The value at the start of each step."""
        return self.let(f"{y}[0, length({y}) - 2]")

    def ends(self, y: Term | None) -> Term:
        """The value at the end of each step."""
        return self.let(f"{y}[1, length({y}) - 1]")

    def changes(self, y: Term | None) -> Term:
        """The change over each step."""
        return self.let(f"{self.ends(y)} - {self.starts(y)}")

    def places(self, y: Term) -> Term:
        """0, 1, 2 and so on, for each entry of a vector."""
        return self.let(f"vector(length({y}))")

    def first_where(self, condition: Term) -> Term:
        """The index of the first 1 in a vector of 0 and 1; its length if there is none."""
        return self.let(f"vecmin({self.places(condition)} * {condition} + length({condition}) * (1 - {condition}))")

    def last_where(self, condition: Term) -> Term:
        """The index of the last 1 in a vector of 0 and 1; -1 if there is none."""
        return self.let(f"vecmax(({self.places(condition)} + 1) * {condition}) - 1")

    def pick(self, y: Term, index: Term) -> Term:
        """An entry of a vector of any length; 0 if there is no such entry."""
        return self.let(total(f"{y} * ({self.places(y)} eq {index})", length_of=y))

    def least(self, values: Term | str, where: Term) -> Term:
        """The least of the values at which a condition holds; a huge number if it holds nowhere."""
        return self.let(f"vecmin(({values}) * {where} + {_FAR} * (1 - {where}))")

    def decibels(self, y: Term) -> Term:
        return self.let(f"db(mag({y}) + 1e-300)", like=y)

    def degrees(self, y: Term, near: Term | float = -90) -> Term:
        """The phase, unwrapped, starting within 180 degrees of `near`."""
        turning = self.let(f"cph({y}) * {180 / math.pi!r}" if y.x else f"ph({y}) * {180 / math.pi!r}")
        first = f"{turning}[0]" if y.x else turning
        return self.let(f"{turning} + 360 * floor((180 + ({near}) - {first}) / 360)", like=y)

    def crossings(self, y: Term, level: Term | float, direction: int = 0) -> Crossings:
        """Where a signal rises (1), falls (-1) or passes (0) through a level."""
        above = self.let(f"{y} {'gt' if direction < 0 else 'ge'} {level}")
        found = self.let(f"{self.changes(above)} {['ne', 'gt', 'lt'][direction]} 0")
        fraction = self.let(f"{found} * " + quotient(f"{level} - {self.starts(y)}", self.changes(y)))
        return Crossings(found, fraction)

    def y_within(self, y: Term | None, fraction: Term) -> Term:
        """The value that lies a fraction of the way along each step."""
        return self.let(f"{self.starts(y)} + {self.changes(y)} * {fraction}")

    def x_within(self, y: Term, fraction: Term) -> Term:
        """The same for a signal's sweep, in which a frequency goes by its logarithm."""
        if not y.log:
            return self.y_within(y.x, fraction)
        logarithm = self.let(f"ln({y.x})")
        return self.let(f"exp({self.y_within(logarithm, fraction)})")


def total(values: str, *, length_of: Term) -> str:
    """Return the expression for a sum."""
    return f"mean({values}) * length({length_of})"


def quotient(above: Term | str, below: Term | str) -> str:
    """Return the expression for a division that gives 0 where the divisor is 0, at which ngspice would stop."""
    return f"(({above}) * (({below}) ne 0) / (({below}) + (({below}) eq 0)))"


def choice(condition: Term | str, then: Term | str | float, otherwise: Term | str | float) -> str:
    """Return the expression for one of two values. Both are computed."""
    return f"(({condition}) * ({then}) + (1 - ({condition})) * ({otherwise}))"
