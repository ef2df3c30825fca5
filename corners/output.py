"""The output of one analysis, read on demand from the simulator."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

if TYPE_CHECKING:
    from corners.checks.axis import Vectors
    from corners.checks.supplies import Stray
    from corners.job import Analysis
    from corners.ngspice import Ngspice

_NUMERIC_NODE = re.compile(r"^v\((.*)\)$")
_MEAS_RESULT = re.compile(rb"stdout\s+(\S+?)\s*=\s*([-+]?\d[\d.]*(?:e[-+]?\d+)?)(?:\s|$)")


class Output:
    """Valid only while the analysis's `read` function runs."""

    def __init__(self, ngspice: Ngspice, analysis: Analysis, *, said: list[bytes], values: Mapping[str, float]) -> None:
        self.kind = analysis.kind
        self.values = values
        self.vector: Vectors = ngspice.vector
        """A vector by ngspice's name, or None."""
        self.number = ngspice.number
        """The first value of a real vector, or None."""
        self.names = ngspice.vector_names
        self.stray: Stray | None = None
        """The points of a sweep that lie outside the supplies, if any do."""
        self.aid: tuple[str, ...] = ()
        """The lines without which ngspice finds a false operating point."""
        self._scales = analysis.scales
        self._said = said

    def read_through(self, vectors: Vectors) -> None:
        """From now on take the vectors, the swept one included, from `vectors`."""
        if vectors is not self.vector:
            self.vector = vectors
            vars(self).pop("x", None)

    @cached_property
    def scale_name(self) -> str | None:
        """The name of the swept vector, if there is a sweep."""
        if len(self._scales) == 1:
            return self._scales[0]
        return next((name for name in self._scales if self.vector(name) is not None), None)

    @cached_property
    def x(self) -> NDArray[Any] | None:
        """The swept values, if there is a sweep."""
        scale = self.vector(self.scale_name) if self.scale_name else None
        return None if scale is None else scale.real

    @cached_property
    def meas(self) -> dict[str, float]:
        """The `.meas` lines that succeeded, from what this analysis printed: a vector could be an earlier one's."""
        found = (_MEAS_RESULT.match(line) for line in self._said)
        return {match[1].decode(errors="replace").lower(): float(match[2]) for match in found if match}

    def snapshot(self, live: Iterable[str] = ()) -> Snapshot:
        """Copy every vector, and some present values of devices (`@m1[gm]`), to be read later or elsewhere."""
        found = ((name, self.vector(name)) for name in (*self.names(), *live))
        vectors = {_NUMERIC_NODE.sub(r"\1", name.lower()): vector for name, vector in found if vector is not None}
        return Snapshot(
            kind=self.kind,
            values=dict(self.values),
            x=self.x,
            meas=self.meas,
            vectors=vectors,
            scale_name=self.scale_name,
        )


@dataclass(frozen=True)
class Snapshot:
    """A copy of an `Output`."""

    kind: str
    values: Mapping[str, float]
    x: NDArray[Any] | None
    meas: dict[str, float]
    vectors: dict[str, NDArray[Any]]
    scale_name: str | None = None

    def vector(self, name: str) -> NDArray[Any] | None:
        return self.vectors.get(name)

    def snapshot(self, live: Iterable[str] = ()) -> Snapshot:
        """Return itself, as it holds all that there is."""
        return self

    def number(self, name: str) -> float | None:
        return float(self.vectors[name][0]) if name in self.vectors else None
