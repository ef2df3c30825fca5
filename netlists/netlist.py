"""A user's netlist, from which each corner's deck is made."""

import gc
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from netlists.assembly import doubts, faults
from netlists.assembly.build import Built, build
from netlists.assembly.changes import Changes
from netlists.deck.deck import Deck
from netlists.deck.sample_deck import Deviations
from netlists.dialects.definitions import settled
from netlists.errors import NetlistError, did_you_mean, excerpt, listing
from netlists.outline import Outline, outline
from netlists.structure.cache import pruned_corner
from netlists.structure.instances import as_written
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope, nest
from netlists.structure.sections import Idle, idle_section
from netlists.structure.targets import Variables, find_target, find_targets, spelt_out
from netlists.structure.tolerances import Draw, deviations
from netlists.text.dots import SIMULATIONS
from netlists.text.includes import Includes, Lib
from netlists.text.sources import Source
from netlists.writeback.schematic import SUFFIXES, export_of, wiring_beside
from netlists.writeback.template import Template, make_template


def read(path: str | os.PathLike[str]) -> "Netlist":
    """Read a netlist file. The files that it includes are read when first needed.

    Args:
        path: The file, in any encoding and with any line ends. For a schematic, its netlist is read.

    Returns:
        The netlist, from which decks are made.

    Raises:
        NetlistError: The file cannot be read, or is no netlist.

    Example:
        `read("amplifier.cir").deck(lib="ss", temp=125)`
    """
    if Path(path).suffix.lower() not in SUFFIXES:
        return Netlist(Source.load(Path(path), titled=True))
    export = export_of(Path(path))
    netlist = Netlist(export.source)
    netlist.warnings += export.warnings
    netlist._includes.digests |= export.digests
    netlist._wiring = export.wiring
    return netlist


def parse(text: str, name: str = "netlist", folder: str | os.PathLike[str] | None = None) -> "Netlist":
    """Take a netlist from a string.

    Args:
        text: The netlist, with its title line.
        name: What messages call it.
        folder: Where its includes are looked for; by default the working folder.

    Returns:
        The netlist, from which decks are made.

    >>> parse("title\\nr1 a 0 1k\\n").deck().nodes
    ('0', 'a')
    """
    return Netlist(Source.of_text(text, name, Path(folder or ".")))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Python's collector would go over all cards again and again, and make reading slower than linear."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Circuit(NamedTuple):
    """What the netlist comes to with one choice of library sections."""

    pruned: Pruned
    top: Scope


class Netlist:
    """Made by `read` or `parse`. Work that corners have in common is done once."""

    def __init__(self, source: Source) -> None:
        faults.check_kind_of_file(source)
        self.name = source.name
        self.text = source.text
        self.warnings: list[str] = list(doubts.title_warnings(source))
        """Each names its place. More may come as decks are built."""
        self.unrun: set[str] = set()
        """Those of the warnings that are of commands which would change the circuit, such as `alter`."""
        self._includes = Includes(source)
        self._wiring: dict[str, str] | None = None  # of its schematic
        self._circuits: dict[frozenset[tuple[str, str]], Circuit] = {}
        self._built: dict[object, Built] = {}

    @_without_collection()
    def deck(
        self,
        lib: Lib = None,
        temp: float | None = None,
        params: Mapping[str, float] | None = None,
        variables: Variables | None = None,
        changes: Changes | None = None,
    ) -> Deck:
        """Make the deck of one corner.

        Args:
            lib: The section for the netlist's `.lib` line, or a table from sections written to sections wanted.
            temp: The temperature in °C; by default the netlist's own.
            params: The corner's values of top-level parameters.
            variables: What each design gives a value for, with the literal values that each sets
                ("x1.xm1.w", "r1"), or with none for a top-level parameter.
            changes: The values that one analysis gives to devices and sources. They win over the variables.

        Returns:
            A deck that needs none of the user's netlists or libraries.

        >>> parse("title\\nr1 a 0 1k\\n").deck(temp=85, variables={"load": ["r1"]}).start
        {'load': 1000.0}
        """
        sections = self._includes.sections_for(lib)
        circuit = self._circuit(sections)
        fixed = {name.lower(): float(value) for name, value in (params or {}).items()}
        sets = self._checked(circuit, variables or {}, fixed)
        if temp is not None and not (math.isfinite(temp) and temp > -273.15):
            raise NetlistError(
                f"{temp} °C is no possible temperature", place=self.name, remedy="give one above -273.15"
            )
        key = id(circuit), tuple(sets.items()), frozenset(fixed), temp is None, changes or Changes()
        if key not in self._built:
            built = build(
                self._includes,
                circuit.pruned,
                circuit.top,
                variables=sets,
                fixed=sorted(fixed),
                own_temp=temp is not None,
                changes=changes or Changes(),
            )
            self._built[key] = built
            self._warn(built.warnings)
            self.unrun.update(built.unrun)
        built = self._built[key]
        return Deck(built.body, temp=None if temp is None else float(temp), fixed=fixed, start=built.start(fixed))

    def sections(self, lib: Lib = None) -> dict[str, str]:
        """Say which section each `.lib` line that a corner can switch has in a corner.

        Args:
            lib: The corner's sections, as for `deck`.

        Returns:
            A table from the section written to the one that `lib` puts there.

        Example:
            With the line `.lib models.lib tt`, `sections("ss")` is `{"tt": "ss"}`.
        """
        wanted = self._includes.sections_for(lib)
        written = [link.section for link in self._includes.libraries if link.section]
        return {name: name for name in (*written, *self._includes.corner_files())} | wanted

    def statistical_sections(self, lib: Lib, statistical: Lib) -> dict[str, str]:
        """Say which section each `.lib` line has in a corner once the library's statistics are on.

        Args:
            lib: The corner's own sections, as for `deck`.
            statistical: One section, or a table from the corner's sections, or those written, to statistical ones.

        Returns:
            A table like that of `sections`, which can be given to `deck` as its `lib`.

        Example:
            With the line `.lib models.lib tt`, `statistical_sections("ss", {"ss": "ss_mm"})` is `{"tt": "ss_mm"}`.
        """
        plain = self.sections(lib)
        if isinstance(statistical, Mapping):
            table = {old.lower(): new.lower() for old, new in statistical.items()}
            return {written: table.get(own) or table.get(written, own) for written, own in plain.items()}
        already_written = {name: name for name in plain if statistical and name == statistical.lower()}
        return plain | already_written | self._includes.sections_for(statistical)

    def idle_section(self, lib: Lib, *, given: Collection[str] = ()) -> Idle | None:
        """Say why a corner's sections do not change the circuit, if they do not.

        Args:
            lib: The corner's sections, as for `deck`.
            given: The top-level parameters, in lower case, that the corner or the design sets on purpose.

        Example:
            With `.param vth=0.4` after the line `.lib models.lib tt`, `idle_section("ss").cause` names that `.param`.
        """
        written, switched = self._circuit({}), self._circuit(self._includes.sections_for(lib))
        if switched is written:
            return None
        before, after = nest(written.pruned.cards), nest(switched.pruned.cards)
        return idle_section(before, after, libraries=switched.pruned.library_files, given=given)

    def has_section(self, name: str) -> bool:
        """Return whether a library on one of the netlist's `.lib` lines has the section `name`, such as "ss"."""
        in_library = any(name.lower() in link.source.sections for link in self._includes.libraries)
        return in_library or any(name.lower() in names for names in self._includes.corner_files().values())

    def parameter_names(self, lib: Lib = None) -> frozenset[str]:
        """Return every top-level parameter, in lower case, with the sections of `lib` in place.

        >>> sorted(parse("title\\n.param R=1k c=1n\\nr1 a 0 {r}\\n").parameter_names())
        ['c', 'r']
        """
        return self._circuit(self._includes.sections_for(lib)).pruned.parameters

    def deviations(self, draws: Mapping[str, Draw], given: Iterable[str] = (), lib: Lib = None) -> Deviations:
        """Work out how the parameters that have a tolerance follow from a sample's draws.

        Args:
            draws: The draw of each such top-level parameter, by its name in lower case.
            given: The parameters that the design or the corner sets.
            lib: The sections, as for `deck`.

        Returns:
            The formulas for a `SampleDeck`, whose deck must have those parameters among its variables.

        Raises:
            NothingToVary: Only ngspice can work out the nominal value of one of them.

        >>> from netlists.deck.sample_deck import SampleDeck
        >>> netlist = parse("title\\n.param r=1k\\nr1 a 0 {r}\\n")
        >>> varied = netlist.deviations({"r": Draw("r_factor", relative=True)})
        >>> SampleDeck.of(netlist.deck(variables={"r": ()}), varied).parameter("r", {"r_factor": 1.5})
        1500.0
        """
        return deviations(self._circuit(self._includes.sections_for(lib)).top, given, draws)

    def defines(self, name: str) -> bool:
        """Return whether `name` is a top-level parameter, of the netlist or of a file that it includes.

        >>> parse("title\\n.param r=1k\\nr1 a 0 {r}\\n").defines("R")
        True
        """
        return name.lower() in self.parameter_names()

    def has_target(self, target: str) -> bool:
        """Return whether a variable could set `target`, a device or one of its values, such as "x1.m1.w".

        >>> netlist = parse("title\\nr1 a 0 1k\\n")
        >>> netlist.has_target("r1"), netlist.has_target("r2")
        (True, False)
        """
        top = as_written(self._circuit({}).top)
        try:
            for name in spelt_out(top, target, self.name):
                find_target(top, name, self.name)
        except NetlistError:
            return False
        return True

    def outline(self, *, kinds: Collection[str] = SIMULATIONS) -> Outline:
        """Return what a first problem file can be drafted from: values, libraries, analyses and measurements.

        Args:
            kinds: The analyses to list, such as "ac"; by default, all that ngspice has.

        >>> parse("title\\n.param r=1k\\nr1 a 0 {r}\\n").outline().settings
        [Setting(name='r', value=1000.0, role='resistance', devices=('r1',))]
        """
        self.deck()
        circuit = self._circuit({})
        return outline(self._includes, circuit.pruned, circuit.top, kinds=kinds)

    def fingerprint(self) -> dict[str, str]:
        """The SHA-256 of each file read so far, by its absolute path."""
        self._includes.start_up  # noqa: B018 (reads the .spiceinit, if no deck has yet)
        return dict(self._includes.digests)

    def template(self, variables: Variables) -> Template:
        """Make room for a design's values in the netlist as the user wrote it.

        Args:
            variables: As for `deck`.

        Returns:
            The template from which `sized.cir` is written.

        >>> parse("title\\nR1 a 0 1k ; load\\n").template({"load": ["r1"]}).render({"load": 2200})
        b'title\\nR1 a 0 2.2k ; load\\n'
        """
        circuit = self._circuit({})
        sets = self._checked(circuit, variables, fixed=())
        targets = find_targets(as_written(circuit.top), sets, self.name, circuit.pruned.library_files)
        template = make_template(self._includes, circuit.top, targets, parameters=set(sets) & circuit.pruned.parameters)
        if self._wiring is None:
            self._wiring = wiring_beside(self._includes.top.path) if self._includes.top.path else {}
        return replace(template, wiring=self._wiring)

    @_without_collection()
    def _circuit(self, sections: Mapping[str, str]) -> Circuit:
        key = frozenset((old, new) for old, new in sections.items() if old != new)
        if key not in self._circuits:
            written = pruned_corner(self._includes, dict(key))
            top = nest(written.cards + written.spare)
            pruned, warnings = settled(written, top)
            if pruned is not written:
                top = nest(pruned.cards + pruned.spare)
            self._warn(warnings)
            faults.check_cards(top, pruned, self.name)
            self._warn(doubts.card_warnings(top, pruned, self.name))
            self._circuits[key] = Circuit(pruned, top)
        return self._circuits[key]

    def _checked(self, circuit: Circuit, variables: Variables, fixed: Iterable[str]) -> dict[str, tuple[str, ...]]:
        top = as_written(circuit.top)
        sets = {
            name.lower(): tuple(each for target in targets for each in spelt_out(top, target, self.name))
            for name, targets in variables.items()
        }
        for name in (*fixed, *(name for name, targets in sets.items() if not targets)):
            if name not in circuit.pruned.parameters:
                raise NetlistError(
                    f'no top-level .param "{excerpt(name)}"', place=self.name, remedy=self._remedy(circuit, name)
                )
        return sets

    def _remedy(self, circuit: Circuit, name: str) -> str:
        own = [
            key for key, found in circuit.top.parameters.items() if found.card.file not in circuit.pruned.library_files
        ]
        if name in circuit.top.elements:
            return f'; to size that device, add sets = ["{name}"]'
        if hint := did_you_mean(name, own):
            return hint
        inner = next((scope for scope in circuit.top.inwards() if name in scope.parameters), None)
        if inner and inner.parameters[name].card.file not in circuit.pruned.library_files:
            return f'; it is local to the subcircuit "{inner.name}", so name an instance, as in sets = ["x1.{name}"]'
        return did_you_mean(name, circuit.pruned.parameters) or f"; it has {listing(own) or 'none'}"

    def _warn(self, warnings: Iterable[str]) -> None:
        self.warnings[:] = dict.fromkeys([*self.warnings, *warnings])
