"""Build the decks that a `[monte_carlo]` table asks for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from netlists import Deck, Netlist, did_you_mean
from netlists.deck.sample_deck import Deviations
from netlists.structure.tolerances import Draw, NothingToVary
from sizing import fields
from sizing.errors import ProblemError, located
from sizing.problem.monte_carlo import MonteCarlo, Tolerance
from sizing.problem.problem import Problem
from sizing.simulation.decks import NO_ANALYSIS, Decks, needs_of, netlist_of, read_netlist, temperature_of, variables_of


@dataclass(frozen=True)
class SampleDecks:
    """For the corners in which samples are simulated. An analytic problem has none."""

    decks: Decks = field(default_factory=Decks)
    deviations: Mapping[str, Mapping[str, Deviations]] = field(default_factory=dict)
    """By corner, then by analysis."""


def corners_of(problem: Problem, table: MonteCarlo) -> list[str]:
    """Return the corners in which samples are simulated, in the problem's order."""
    with located("monte_carlo.corners"):
        chosen = {fields.known(name, problem.corners, "corner") for name in table.corners or problem.corners}
    return [name for name in problem.corners if name in chosen]


def outside_design(problem: Problem, table: MonteCarlo) -> dict[str, Tolerance]:
    """Return the tolerances of all that is no parameter of the design, by name in lower case."""
    sized = {name.lower() for name in problem.parameters}
    return {name.lower(): each for name, each in table.tolerances.items() if name.lower() not in sized}


def draw_name(name: str) -> str:
    """Name the value that carries a sample's draw for a `.param`: a factor, or an amount to add."""
    return f"sizeamp_draw_{name.encode().hex()}"


def needs_own_decks(problem: Problem, table: MonteCarlo) -> bool:
    """Whether samples cannot be simulated on the decks of the search."""
    return problem.netlist is not None and bool(table.lib or table.params or outside_design(problem, table))


def prepare(problem: Problem) -> SampleDecks | None:
    """Check a problem's `[monte_carlo]` table, and return its decks if they are not those of the search."""
    if problem.monte_carlo is None:
        return None
    check_table(problem, problem.monte_carlo)
    return build(problem, problem.monte_carlo) if needs_own_decks(problem, problem.monte_carlo) else None


def check_table(problem: Problem, table: MonteCarlo) -> None:
    """Check all that needs no netlist."""
    with located(str(problem.path or "")):
        corners = corners_of(problem, table)
        if not any(set(corners) & set(spec.corners or corners) for spec in problem.specs.values()):
            raise ProblemError("monte_carlo.corners: no spec applies in these corners; name others")
        sized = {name.lower() for name in problem.parameters}
        for name in table.params:
            if name.lower() in sized:
                raise ProblemError(
                    f"monte_carlo.params.{name}: the search sets this parameter; "
                    "to vary it, give it an entry in [monte_carlo.tolerances]"
                )
        if problem.netlist is not None:
            return
        if table.lib:
            raise ProblemError('monte_carlo.lib: needs a netlist; add [circuit] with netlist = "FILE"')
        shared = set.intersection(*({name.lower() for name in problem.corners[each].params} for each in corners))
        valid = sorted(sized | shared | {name.lower() for name in problem.define})
        for place, name in _named(table):
            if name.lower() not in valid:
                advice = did_you_mean(name.lower(), valid) or "; add it to [define]"
                raise ProblemError(f'{place}: "{name}" is no parameter, definition or value of every corner{advice}')


def build(problem: Problem, table: MonteCarlo) -> SampleDecks:
    """Read the user's netlists as they are now."""
    analyses = (NO_ANALYSIS, *problem.analyses)
    with located(str(problem.path or "")):
        read = {
            source: read_netlist(source) for source in dict.fromkeys(netlist_of(problem, each) for each in analyses)
        }
        builders = {source: _Builder(problem, table, netlist) for source, netlist in read.items()}
        built = {
            corner: {each: builders[netlist_of(problem, each)].deck(corner, each) for each in analyses}
            for corner in corners_of(problem, table)
        }
        known = {name.lower() for name in problem.parameters}.union(*(each.used for each in builders.values()))
        for place, name in _named(table):
            if name.lower() not in known:
                main = next(iter(built.values()))[NO_ANALYSIS][0]
                advice = (
                    did_you_mean(name.lower(), [*known, *main.parameter_names]) or "; add one, and use it as {name}"
                )
                raise ProblemError(f'{place}: no top-level .param "{name}" in {read[problem.netlist].name}{advice}')
    decks = Decks(
        {corner: {name: deck for name, (deck, _) in each.items()} for corner, each in built.items()},
        files={path: digest for netlist in read.values() for path, digest in netlist.fingerprint().items()},
        warnings=tuple(dict.fromkeys(warning for each in builders.values() for warning in each.warnings())),
    )
    return SampleDecks(decks, {corner: {name: x for name, (_, x) in each.items()} for corner, each in built.items()})


def _named(table: MonteCarlo) -> Iterator[tuple[str, str]]:
    for key, names in (("params", table.params), ("tolerances", table.tolerances)):
        yield from ((f"monte_carlo.{key}.{name}", name) for name in names)


class _Builder:
    """The decks of one netlist, shared wherever they are the same."""

    def __init__(self, problem: Problem, table: MonteCarlo, netlist: Netlist) -> None:
        self._problem, self._table, self._netlist = problem, table, netlist
        self._sized = variables_of(problem, netlist)
        self._built: dict[object, tuple[Deck, Deviations]] = {}
        self._replaced: dict[str, dict[str, None]] = {}
        self.used: set[str] = set()
        for section in table.lib if isinstance(table.lib, Mapping) else ():
            if not netlist.has_section(section):
                raise ProblemError(
                    f'monte_carlo.lib.{section}: no library of {netlist.name} has a section "{section}"; '
                    'write lib = { SECTION = "STATISTICAL_SECTION" }, for the sections of the corners'
                )

    def deck(self, name: str, analysis: str) -> tuple[Deck, Deviations]:
        corner, table, netlist = self._problem.corners[name], self._table, self._netlist
        with located("monte_carlo.lib" if table.lib else f"corners.{name}"):
            plain = netlist.sections(corner.lib)
            sections = netlist.statistical_sections(corner.lib, statistical=table.lib)
            defined = netlist.parameter_names(sections)
        for line, section in sections.items():
            if section != plain[line]:
                self._replaced.setdefault(section, {})[plain[line]] = None
        own = self._problem.analyses[analysis].params if analysis else {}
        given = {
            key.lower(): float(value) for each in (corner.params, own, table.params) for key, value in each.items()
        }
        params = {key: value for key, value in given.items() if key in defined}
        varied = {key: each for key, each in outside_design(self._problem, table).items() if key in defined}
        self.used |= {*params, *varied}
        temp = temperature_of(self._problem, name, analysis)
        variables = self._sized | {each: () for each in varied if each not in params}
        with located("monte_carlo"):
            needs = needs_of(self._problem, analysis, netlist.deck(sections, temp, params, variables))
        key = (tuple(sections.items()), temp, needs, *sorted(params.items()))
        if key not in self._built:
            swept = dict.fromkeys(needs.swept - params.keys(), ())
            with located("monte_carlo"):
                deck = netlist.deck(sections, temp, params, {**swept, **variables}, changes=needs.changes)
            self._built[key] = deck, self._deviations(sections, given=[*self._sized, *params, *swept], varied=varied)
        return self._built[key]

    def _deviations(self, sections: Mapping[str, str], given: list[str], varied: Mapping[str, Tolerance]) -> Deviations:
        draws = {name: Draw(draw_name(name), relative=each.relative) for name, each in varied.items()}
        try:
            return self._netlist.deviations(draws, given=given, lib=sections)
        except NothingToVary as error:
            with located(f"monte_carlo.tolerances.{error.parameter}"):
                raise

    def warnings(self) -> Iterator[str]:
        for section, others in self._replaced.items():
            if len(others) > 1:
                yield (
                    f'monte_carlo.lib puts "{section}" in place of each of {", ".join(others)}, so those corners '
                    "differ no more in process; give a section for each, as in "
                    f'lib = {{ {next(iter(others))} = "{section}", ... }}, or choose fewer with "corners"'
                )
