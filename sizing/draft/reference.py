"""What plain ngspice prints for each result of a bench, worked out from a trial's outputs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sizing.draft.entries import Entry
from sizing.draft.script.circuit import axis_of
from sizing.draft.script.operations import compute
from sizing.draft.script.terms import NotFollowed, Reading, Run, Term, readings
from sizing.draft.trial import Asked, Trial
from sizing.measures.wave import Missing

_ROOT = re.compile(r"(pole|zero)\(\d+\)")


def asked_for(reading: Reading, analysis: str) -> Asked:
    """Return a measure that makes a trial keep what a reading needs."""
    root = _ROOT.fullmatch(reading.text)
    return Asked(f"abs({f'{root[1]}s()' if root else reading.text})", (analysis,))


class Reference:
    """The outputs of a trial, by the readings of a bench.

    Args:
        trial: Its first corner has been simulated.
        analyses: The entry of each run.
    """

    def __init__(self, trial: Trial, analyses: Mapping[Run, Entry]) -> None:
        self._trial, self._analyses = trial, analyses
        self._faults: dict[Reading, str] = {}
        self._roots: dict[str, Mapping[str, Any] | Missing] = {}
        self.outputs: dict[Reading, Any] = {}
        self.renamed: dict[Reading, str] = {}
        """Our name of each pole and zero, which we count by their size and ngspice as it finds them."""

    def load(self, term: Term) -> None:
        """Put all that a term reads among the `outputs`, with the axes. Raise `NotFollowed` if one is not there."""
        for reading in readings(term):
            for each in (reading, *([axis_of(reading.run)] if reading.is_swept else [])):
                if each not in self.outputs and each not in self._faults:
                    try:
                        self.outputs[each] = self._read(each)
                    except Missing as error:
                        self._faults[each] = str(error)
                if each in self._faults:
                    raise NotFollowed(self._faults[each])

    def computed(self, term: Term) -> Any:
        """Return the number or the array that ngspice has for a term, or raise `NotFollowed`."""
        self.load(term)
        return compute(term, self.outputs)

    def printed(self, term: Term) -> complex:
        """Return the number that ngspice has for a term, or raise `NotFollowed`."""
        value = self.computed(term)
        if np.ndim(value):
            raise NotFollowed("it is a whole sweep")
        return complex(value)

    def _read(self, reading: Reading) -> Any:
        name = self._analyses[reading.run].name
        if root := _ROOT.fullmatch(reading.text):
            return self._root(reading, name, kind=root[1])
        if reading == axis_of(reading.run):
            return self._trial.axis(name)
        return self._trial.read(name, reading.text)

    def _root(self, reading: Reading, analysis: str, kind: str) -> complex:
        if analysis not in self._roots:
            try:
                self._roots[analysis] = self._trial.ngspices_roots(analysis)
            except Missing as error:
                self._roots[analysis] = error
        found = self._roots[analysis]
        if isinstance(found, Missing):
            raise found
        if reading.text not in found:
            raise Missing(f"ngspice finds no {reading.text}")
        value = complex(found[reading.text][0])
        with suppress(Missing):
            ours = np.atleast_1d(self._trial.read(analysis, f"{kind}s()"))
            self.renamed[reading] = f"{kind}({np.abs(ours - value).argmin() + 1 if len(ours) else 1})"
        return value
