"""Look up the nodes and devices that a measure names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from netlists import did_you_mean
from netlists.text.elements import TERMINALS
from sizing.errors import ProblemError

if TYPE_CHECKING:
    from netlists import Deck

GROUND = "0"
_ROUNDS = r"\b(?:floor|ceil|n?int) *\([^)\n]{0,80}"
"""The start of a call that rounds, up to any place before its first closing bracket."""


class Names:
    """The names in one deck. Letter case is ignored."""

    def __init__(self, deck: Deck, netlist: str) -> None:
        self._deck = deck
        self._netlist = netlist

    def node(self, name: str) -> str:
        """Return ngspice's name of a node; a subcircuit's port is the node outside."""
        lower = name.lower()
        found = self._deck.ports.get(lower, lower)
        if found not in self._deck.nodes:
            raise self.unknown("node", name, [*self._deck.nodes, *self._deck.ports])
        return found

    def device(self, name: str) -> str:
        """Return ngspice's name of a device."""
        if name.lower() not in self._deck.devices:
            raise self.unknown("device", name, self._deck.devices)
        return self._deck.devices[name.lower()]

    def terminals(self, name: str) -> list[str]:
        """Return the names of the terminals of a top-level transistor or subcircuit, in their order."""
        lower = name.lower()
        ports = [port for path, _, port in (each.partition(".") for each in self._deck.ports) if path == lower]
        if not (lower.startswith("x") and ports):
            self.device(name)
        found = [port for port in ports if port and "." not in port] or list(TERMINALS.get(lower[0], ""))
        if "." in name or not found:
            raise ProblemError(
                f'"{name}" is no transistor or subcircuit of the top level', remedy="put a 0 V source in series"
            )
        return found

    @property
    def voltage_sources(self) -> Mapping[str, tuple[str, str]]:
        """The two nodes of each, all by ngspice's names."""
        return self._deck.body.voltage_sources

    def is_only_parameter(self, name: str) -> bool:
        """Whether a name in lower case is a `.param`'s, and no device's."""
        return name in self._deck.parameter_names and name not in self._deck.devices

    def decodes_parameter(self, name: str) -> bool:
        """Whether the circuit rounds a `.param` or compares it, as it would a code or a count."""
        word = rf"(?<![\w.]){re.escape(name)}(?![\w.])"
        return bool(re.search(rf"{_ROUNDS}{word}|{word}\)* *(?:[<>%]|[=!]=)", self._deck.body.text))

    def decodes_source(self, name: str) -> bool:
        """Whether the circuit rounds a source's voltage, as an ideal converter does that makes bits of it."""
        nodes = {*self.voltage_sources.get(self._deck.devices.get(name, ""), ())} - {GROUND}
        nodes |= {port.rpartition(".")[2] for port, node in self._deck.ports.items() if node in nodes}
        voltage = rf"\bv\( *(?:{'|'.join(map(re.escape, nodes))}) *[,)]"
        return bool(nodes and re.search(_ROUNDS + voltage, self._deck.body.text))

    def devices(self, patterns: Iterable[str], only_transistors: bool = False) -> dict[str, str]:
        """Return ngspice's name of each device that matches, by the user's name; no device comes twice."""
        found: dict[str, str] = {}
        for pattern in patterns:
            if "*" in pattern or "?" in pattern:
                matches = self._matches(pattern, only_transistors)
            else:
                matches = {pattern.lower(): self.device(pattern)}
                if only_transistors and not self._is_transistor(self.device(pattern)):
                    raise ProblemError(f'"{pattern}" is no MOS transistor', remedy="read its values with op()")
            for name, instance in matches.items():
                found.setdefault(instance, name)
        return {name: instance for instance, name in found.items()}

    def with_contents(self, name: str) -> str:
        """Return the pattern of all devices inside a subcircuit's instance; any other name as it is."""
        prefix = f"{name.lower()}."
        return f"{prefix}*" if any(each.startswith(prefix) for each in self._deck.devices) else name

    def unknown(self, what: str, name: str, valid: Iterable[str]) -> ProblemError:
        """Return the error for a name that the deck lacks."""
        names = sorted(valid)
        inner = next((each for each in names if each.endswith(f".{name.lower()}")), None)
        listed = f"; it has {', '.join(names[:12])}{', ...' * (len(names) > 12)}" if names else "; it has none"
        advice = f'; did you mean "{inner}"?' if inner else did_you_mean(name.lower(), names) or listed
        return ProblemError(f'no {what} "{name}" in {self._netlist}', remedy=advice)

    def _matches(self, pattern: str, only_transistors: bool) -> dict[str, str]:
        # Brackets are part of a bus's name here, so fnmatch is not for us; atomic groups keep matching linear.
        first, *rest = (re.escape(piece).replace(r"\?", ".") for piece in pattern.lower().split("*"))
        middle = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
        wanted = re.compile(first + middle + (f".*{rest[-1]}" if rest else ""))
        devices = self._deck.devices.items()
        pool = {name: each for name, each in devices if not only_transistors or self._is_transistor(each)}
        matches = {
            name: pool[name] for name in sorted(pool, key=lambda name: name.count(".")) if wanted.fullmatch(name)
        }
        if not matches:
            raise self.unknown("MOS transistor matches" if only_transistors else "device matches", pattern, pool)
        return matches

    def _is_transistor(self, instance: str) -> bool:
        return self._deck.kind_of(instance) == "m"
