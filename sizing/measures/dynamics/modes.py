"""The growing modes of a whole circuit, from the responses of all its nodes to one wide sweep.

Each pole of a circuit shows at the nodes that take part in it. Fitting every node would cost far more than the
simulation. So the phase points out the places where a pole in the right half-plane may lie, and only those are fitted.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sizing.measures.dynamics.rational import fit
from sizing.measures.dynamics.response import LARGEST_TURN, excess_phase, growing
from sizing.measures.wave import Array, Wave, decibels, degrees

Name = TypeVar("Name", bound=Hashable)

_LEAST_LEAD = 30.0
"""Degrees within a decade. A real pole in the right half-plane gives 110, if no zero lies near it."""
_SIGNALS_PER_DECADE = 2
"""Of the signals that are not watched, so many are fitted in each decade."""
_FITTED, _TRUSTED = 20.0, 5.0
"""A fit reaches this factor to either side of a place, and its poles count within that one."""
_MOST_PAIRS = 10
"""A fit that needs more terms is of resonances denser than the points, as a line's are, and its poles are chance."""
_SAME = 0.02
"""Poles that differ by this share of their size are one."""


class Mode(NamedTuple, Generic[Name]):
    """A pole in the right half-plane."""

    pole: complex
    """In hertz; of a pair, the upper one."""
    signals: tuple[Name, ...]
    """Those in which it was found."""

    @property
    def oscillates(self) -> bool:
        return self.pole.imag > _SAME * self.pole.real


def growing_modes(frequencies: Array, responses: Mapping[Name, Array], watched: Collection[Name]) -> list[Mode[Name]]:
    """Find the poles in the right half-plane that some responses of one circuit have.

    Args:
        frequencies: Rising by a constant factor, at 20 or more a decade.
        responses: Complex values at those.
        watched: The responses for which it must be known whether they show a mode.

    >>> s = 1j * np.logspace(0, 6, 121)
    >>> (mode,) = growing_modes(s.imag, {"sound": 1 / (s + 50), "unstable": 1 / (s**2 - 60 * s + 2500)}, watched=())
    >>> round(mode.pole.real), round(mode.pole.imag), mode.signals
    (30, 40, ('unstable',))
    """
    usable = {name: y for name, y in responses.items() if np.isfinite(y).all() and y.all()}
    modes: list[Mode[Name]] = []
    for name, place in _suspects(frequencies, usable, watched) if usable else ():
        near = (frequencies > place / _FITTED) & (frequencies < place * _FITTED)
        found = fit(Wave(frequencies[near], usable[name][near], log=True))
        is_sure = found is not None and found.witness is not None and len(found.support) <= 2 * _MOST_PAIRS
        for pole in growing(found.poles()).tolist() if found and is_sure else ():
            if place / _TRUSTED < abs(pole) < place * _TRUSTED:
                _enter(modes, complex(pole.real, abs(pole.imag)), name)
    return modes


def _suspects(
    frequencies: Array, responses: Mapping[Name, Array], watched: Collection[Name]
) -> list[tuple[Name, float]]:
    """Return where a response gains a lead, or has a peak so sharp that the sense of its turn is lost."""
    names, y = list(responses), np.array(list(responses.values()))
    decade = round(1 / np.log10(frequencies[1] / frequencies[0]))
    excess = excess_phase(Wave(frequencies, y))
    padded = np.pad(excess, ((0, 0), (decade // 2, decade // 2)), mode="edge")
    doubt = padded[:, -len(frequencies) :] - padded[:, : len(frequencies)]
    level = decibels(y)
    is_peak = level[:, 1:-2] + level[:, 2:-1] > level[:, :-3] + level[:, 3:]
    turns = np.abs(np.diff(degrees(y)))[:, 1:-1]
    doubt[:, 1:-2] = np.maximum(doubt[:, 1:-2], turns * (is_peak & (turns > LARGEST_TURN)))
    found = []
    for first in range(0, len(frequencies), decade):
        part = doubt[:, first : first + decade]
        ranked = [row for row in np.argsort(-part.max(axis=1), kind="stable") if part[row].max() > _LEAST_LEAD]
        rows = [row for rank, row in enumerate(ranked) if rank < _SIGNALS_PER_DECADE or names[row] in watched]
        found += [(names[row], float(frequencies[first + part[row].argmax()])) for row in rows]
    return found


def _enter(modes: list[Mode[Name]], pole: complex, signal: Name) -> None:
    for index, mode in enumerate(modes):
        if abs(mode.pole - pole) < _SAME * abs(pole):
            modes[index] = Mode(mode.pole, tuple(dict.fromkeys((*mode.signals, signal))))
            return
    modes.append(Mode(pole, (signal,)))
