"""A sizing problem, checked as far as it can be without its netlist."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from sizing import fields
from sizing.analyses.analysis import Analysis
from sizing.arguments import checks_types
from sizing.errors import ProblemError, located
from sizing.fields import T, Value
from sizing.measures.parse import definition_order, spread_of
from sizing.problem import problem_file
from sizing.problem.corner import MAX_CORNERS, Corner
from sizing.problem.monte_carlo import MonteCarlo
from sizing.problem.parameter import Parameter
from sizing.problem.spec import Spec, expression

MAX_PARAMETERS = 1000
MAX_SPECS = 2000
MAX_ANALYSES = 200
DEFAULT_CORNER = "nominal"

_IDENTIFIER = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True, init=False)
class Problem:
    """A netlist, the sizes that may change, the corners and the specs. Each mapping is a table of the problem file.

    It is frozen; `dataclasses.replace` makes a changed copy.

    Args:
        netlist: A path, the netlist's text, or a PySpice `Circuit`. With none, the problem is analytic: its measures
            are formulas of the parameters, and nothing is simulated.
        parameters: The sizes that may change, by the names of their `.param`s.
        corners: The conditions in which the specs must hold, by name. The default is one, "nominal".
        analyses: The simulations that the specs read, by name.
        define: Expressions that measures may use by name.
        specs: What the circuit must do, by name. There must be at least one.
        monte_carlo: What varies in a yield analysis.
        path: The problem file, to name in messages.

    Raises:
        ProblemError: The parts do not fit together, as when a spec names an unknown analysis.

    >>> problem = Problem(
    ...     "divider.cir",
    ...     parameters={"r1": Parameter(min="1k", max="100k")},
    ...     analyses={"op": Analysis("op")},
    ...     specs={"level": Spec("v(out)", analysis="op", min="0.49V", max="0.51V")},
    ... )
    >>> problem.netlist.name, list(problem.corners)
    ('divider.cir', ['nominal'])
    """

    netlist: Path | str | None
    parameters: Mapping[str, Parameter]
    corners: Mapping[str, Corner]
    analyses: Mapping[str, Analysis]
    define: Mapping[str, str]
    specs: Mapping[str, Spec]
    monte_carlo: MonteCarlo | None
    path: Path | None = field(compare=False)
    """The problem file, as the user named it."""

    def __init__(
        self,
        netlist: object = None,
        *,
        parameters: Mapping[str, Parameter] | None = None,
        corners: Mapping[str, Corner] | None = None,
        analyses: Mapping[str, Analysis] | None = None,
        define: Mapping[str, Value] | None = None,
        specs: Mapping[str, Spec] | None = None,
        monte_carlo: MonteCarlo | None = None,
        path: Path | None = None,
    ) -> None:
        with located(str(path or "")):
            fields.assign(
                self,
                netlist=fields.optional("circuit.netlist", fields.netlist_source, netlist),
                parameters=_table("parameters", given=parameters, kind=Parameter, most=MAX_PARAMETERS),
                corners=_table("corners", given=corners, kind=Corner, most=MAX_CORNERS) or {DEFAULT_CORNER: Corner()},
                analyses=_table("analyses", given=analyses, kind=Analysis, most=MAX_ANALYSES),
                define=fields.read("define", fields.table_of(expression), define),
                monte_carlo=fields.optional("monte_carlo", fields.part(MonteCarlo), monte_carlo),
                path=path,
            )
            given = _table("specs", given=specs, kind=Spec, most=MAX_SPECS)
            fields.assign(self, specs={name: _linked(self, name, spec) for name, spec in given.items()})
            _check_specs(self)
            _check_names(self)
            if self.netlist is None:
                _check_analytic(self)

    @property
    def asks_for_yield(self) -> bool:
        """Whether `monte_carlo` has a target, or any spec a sigma."""
        return bool(self.monte_carlo and self.monte_carlo.target) or any(spec.sigma for spec in self.specs.values())

    @staticmethod
    @checks_types
    def load(path: str | os.PathLike[str]) -> Problem:
        """Read a problem file. Its netlist is not read until the problem is checked or sized.

        Args:
            path: The TOML file. Paths inside it are relative to its folder.

        Returns:
            The problem.

        Raises:
            ProblemError: The file is unreadable or at fault. The message names the place and the remedy.

        >>> import netlists
        >>> problem = Problem.load(Path(netlists.__file__).parent / "circuits/opamp/opamp.toml")
        >>> problem.specs["gain"].min
        72.0
        """
        return problem_file.load(Path(path), make=Problem)


def _table(key: str, given: object, kind: type[T], most: int) -> dict[str, T]:
    return fields.read(key, fields.table_of(fields.part(kind), most=most), given)


def _linked(problem: Problem, name: str, spec: Spec) -> Spec:
    """Return the spec with the names of its analysis and corners spelt as in their own tables."""
    with located(f"specs.{name}.analysis"):
        analysis = spec.analysis and fields.known(spec.analysis, problem.analyses, what="analysis")
    with located(f"specs.{name}.corners"):
        corners = spec.corners
        if corners:
            corners = tuple(fields.known(corner, problem.corners, what="corner") for corner in corners)
    same = (analysis, corners) == (spec.analysis, spec.corners)
    return spec if same else replace(spec, analysis=analysis, corners=corners)


def _check_specs(problem: Problem) -> None:
    if not problem.specs:
        raise ProblemError("there are no specs", remedy="add a [specs.NAME] table with a measure and a limit")
    for name, spec in problem.specs.items():
        if spread_of(spec.measure) and len(set(spec.corners or problem.corners)) < 2:
            raise ProblemError(
                "spread() compares corners, and this spec has only one",
                place=f"specs.{name}.measure",
                remedy="add corners or, for the range along a sweep, use peak_to_peak()",
            )
    goals = [name for name, spec in problem.specs.items() if spec.goal]
    if len(goals) > 1:
        raise ProblemError(
            f'"{goals[0]}" is the goal already',
            place=f"specs.{goals[1]}.goal",
            remedy="give one of them a limit instead",
        )


def _check_names(problem: Problem) -> None:
    sized = {name.lower() for name in problem.parameters}
    for name in problem.define:
        if not _IDENTIFIER.fullmatch(name):
            raise ProblemError(
                "a measure could not use this name", place=f"define.{name}", remedy="use letters, digits and _"
            )
        if name.lower() in sized:
            raise ProblemError("a parameter has this name too", place=f"define.{name}", remedy="rename one of them")
    definition_order(problem.define)
    setters: dict[str, Corner | Analysis] = {f"corners.{name}": each for name, each in problem.corners.items()}
    setters |= {f"analyses.{name}": each for name, each in problem.analyses.items()}
    for place, setter in setters.items():
        for name in setter.params:
            if name.lower() in sized:
                raise ProblemError(
                    "the search sets this parameter",
                    place=f"{place}.params.{name}",
                    remedy="vary a .param of its own here, and multiply the two in the netlist",
                )


def _check_analytic(problem: Problem) -> None:
    places = [f"analyses.{name}" for name in problem.analyses]
    places += [f"corners.{name}.lib" for name, corner in problem.corners.items() if corner.lib]
    places += [f"corners.{name}.temp" for name, corner in problem.corners.items() if corner.temp is not None]
    places += [f"parameters.{name}.sets" for name, parameter in problem.parameters.items() if parameter.sets]
    if places:
        raise ProblemError("needs a netlist", place=places[0], remedy='add [circuit] with netlist = "FILE"')
