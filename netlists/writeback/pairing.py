"""Set a schematic beside a netlist: pair each value of the one with that of the other, and note what has no partner."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from netlists import limits
from netlists.errors import excerpt
from netlists.structure.instances import constant
from netlists.structure.scopes import Scope, nest
from netlists.text.cards import Card, Field, assignments, parameter_fields, positional
from netlists.text.elements import Element
from netlists.text.sources import Source
from netlists.writeback.sheets import EMPTY, PINS, SCRIPTED, Piece, Sheet, Statement

_VECTOR = re.compile(r"(.*)\[(\d{1,9})(:|\.\.)(\d{1,9})\]")
_MAIN_KEYS = ("dc", "gain")
_UNREAD_KEYS = ("tol", "pwr", "mfg", "pn", "type", "irms", "ipk")  # LTspice's catalogue
_SETTINGS = (".model", ".func", ".temp", ".option", ".ic", ".nodeset")
_Line = tuple[Statement, Card]


@dataclass(frozen=True)
class Pair:
    """One value of a device, or one parameter."""

    name: str  # as "M1.W", "R1" or ".param r"
    key: str  # as the netlist spells it; empty for a value that has none
    listed: str  # in the netlist; empty if that lacks it
    drawn: str | None  # in the schematic; empty if that lacks it, and None if it does not tell
    statement: Statement
    pieces: Sequence[Piece] = ()  # that make up `drawn`

    @property
    def where(self) -> str:
        homes = [(piece.attribute, piece.start) for piece in self.pieces if piece.attribute]
        if len(homes) != 1 or homes[0][0].as_added:
            return self.statement.where
        return homes[0][0].document.where(homes[0][0].bounds[homes[0][1]])


def is_same(one: str, other: str, within: float = 1e-11) -> bool:
    """Whether two texts of SPICE are the same number, or are written alike.

    >>> is_same("4k7", "'2 * 2350'"), is_same("{a + b}", "'A+B'"), is_same("1m", "1meg")
    (True, True, False)
    """
    if _bare(one) == _bare(other):
        return True
    first, second = constant(one), constant(other)
    return first is not None and second is not None and math.isclose(first, second, rel_tol=within)


def _bare(text: str) -> str:
    return re.sub(r"""[\s{}'"]""", "", text.lower()).replace("µ", "u").replace("μ", "u")


class Pairing:
    """The schematic is the netlist's top level, or else the subcircuit that has its name."""

    def __init__(self, sheet: Sheet, netlist: str) -> None:
        self.pairs: list[Pair] = []
        self.new: list[tuple[str, str]] = []
        """What the schematic alone has: the place and the name of each."""
        self.gone: list[tuple[str, str]] = []
        """The devices that the netlist alone has: the file that should have each, and its name."""
        self._netlist = netlist
        self._visited: set[tuple[Sheet, Scope]] = set()
        self.top = nest(Source(name="", folder=Path(), text=netlist, digest="", titled=True).cards)
        stem = sheet.document.path.stem.lower()
        # xschem marks the top level's lines, and a bench may have more.
        own = re.search(rf"(?ims)^\*\*\.subckt {re.escape(stem)}\s.*?^\*\*\.ends", netlist)
        self._own = range(*own.span()) if own else range(len(netlist))
        is_inner = not own and stem in self.top.subcircuits and not self._has_top_devices(sheet, stem)
        self._sheet(sheet, self.top.subcircuits[stem][0] if is_inner else self.top)

    def _has_top_devices(self, sheet: Sheet, stem: str) -> bool:
        """A bench may have the name of the subcircuit that it tests."""
        heads = {card.head for statement in sheet.statements for card in statement.cards}
        return len(heads & self.top.elements.keys()) > len(heads & self.top.subcircuits[stem][0].elements.keys())

    def _sheet(self, sheet: Sheet, scope: Scope) -> None:
        if (sheet, scope) in self._visited:
            return
        self._visited.add((sheet, scope))
        lines: dict[Scope, list[_Line]] = {scope: []}
        opened = [scope]
        for statement in sheet.statements:
            for card in statement.cards:
                if card.head == ".subckt":
                    opened.append(next(iter(opened[-1].subcircuits_named(card.name)), None) or Scope(card))
                if card.head != ".ends":
                    lines.setdefault(opened[-1], []).append((statement, card))
                elif len(opened) > 1:
                    opened.pop()
        for inner, own in lines.items():
            self._dot_lines([line for line in own if not line[1].is_device], inner)
            self._devices([line for line in own if line[1].is_device], inner, sheet)

    def _dot_lines(self, lines: list[_Line], scope: Scope) -> None:
        listed: dict[str, list[Field]] = {}
        for card in [*filter(None, [scope.opening]), *scope.cards]:
            for field in _definitions(card):
                listed.setdefault(field.key, []).append(field)
        settings = {_bare(card.text) for card in scope.cards if card.head in _SETTINGS}
        counts: dict[str, int] = {}
        for statement, card in lines:
            if card.head in _SETTINGS and _bare(card.text) not in settings and not re.search(r"[$\[]", card.raw):
                self.new.append((statement.where, f'"{excerpt(card.text)}"'))
            if card.head in (".include", ".lib") and not self._includes(card):
                self.new.append((statement.where, f'"{excerpt(card.text, 200)}"'))
            for field in _definitions(card):
                name, others = f".param {field.key}{_within(scope)}", listed.get(field.key, [])
                counts[field.key] = counts.get(field.key, 0) + 1
                # Of several definitions, each goes with the one that is written alike, or else with that in its turn.
                alike = [other for other in others if _bare(other.text) == _bare(field.text)]
                if other := next(iter(alike or others[counts[field.key] - 1 :] or others), None):
                    self._pair(name, key=field.key, listed=other.text, line=(statement, card), field=field)
                else:
                    self.new.append((statement.where, name))

    def _includes(self, card: Card) -> bool:
        """Whether the netlist names the file and the section of this line, in whichever folder."""
        words = re.split(r"[/\\]", " ".join(card.masked.split()[1:]))[-1].replace('"', " ").replace("'", " ").split()
        if re.search(rf"[$\[{{]|{SCRIPTED}", "".join(words)) or not card.raw.isascii():
            return True  # only the tool can tell
        return bool(re.search(r"""["'\s]++""".join(map(re.escape, words)) + r"(?!\w)", self._netlist, re.IGNORECASE))

    def _devices(self, lines: list[_Line], scope: Scope, sheet: Sheet) -> None:
        listed: dict[str, list[Card]] = {}
        for card in scope.cards:
            if card.is_device:
                listed.setdefault(card.head.replace("§", ""), []).append(card)
        named = [(name, line) for line in lines for name in _names(line[1])]
        taken = {name for name, (statement, _) in named if name in listed and statement.is_listed}
        lettered: dict[str, list[str]] = {}
        for head in sorted(listed.keys() - taken):
            lettered.setdefault(head[1:], []).append(head)
        counts: dict[str, int] = {}
        for name, (statement, card) in named:
            others = lettered.get(name, []) if statement.may_gain_letter else []
            head = name if name in listed else f"x{name}" if f"x{name}" in others else "".join(others[:1])
            if head:
                counts[head] = counts.get(head, 0) + 1  # the branches of an .if may each have one
                self._device((statement, card), listed[head][min(counts[head], len(listed[head])) - 1], scope)
            elif statement.is_listed:
                self.new.append((statement.where, card.raw.split()[0]))
        for head, (card, *_) in listed.items():
            if head not in counts and (scope.parent or card.start in self._own):
                self.gone.append((str(sheet.document.path), card.raw.split()[0]))

    def _device(self, line: _Line, card: Card, scope: Scope) -> None:
        statement, own = line
        name = card.raw.split()[0]
        element = Element.of(card, card.masked, scope.sees_model)
        drawn = {field.key: field for field in assignments(own.masked)}
        words, listed = _words(own), _words(card)
        main = element.main_value()
        if element.kind in "rclvi" and PINS in own.masked:
            listed = listed[2:]
            if len(words) > len(listed) and element.nodes[1:] == (words[0].text.lower(),):
                words = words[1:]  # a symbol with one pin, whose other node is an attribute
        if main and not main.key and not words and not statement.is_whole:
            key = next((key for key in (element.kind, *_MAIN_KEYS) if key in drawn), "")
            self._pair(name + _within(scope), key="", listed=main.text, line=line, field=drawn.pop(key, None))
        elif main and len(words) == 1 and "ac" in drawn and not statement.is_whole:  # KiCad's, with dc as its Value
            self._pair(name + _within(scope), key="", listed=main.text, line=line, field=words[0])
        elif main or statement.is_whole or element.kind in "vi":
            self._words(name + _within(scope), line, words, listed, is_counted=element.kind in "rclvi")
        if statement.model and element.model and statement.model.lower() not in element.model_name:
            self.pairs.append(Pair(f"the model of {name}", "", element.model.text, statement.model, statement))
        for key, field in element.assigned.items():
            spelt = card.masked[: field.start].rstrip()[:-1].rstrip()[-len(key) :]
            self._pair(f"{name}.{spelt}{_within(scope)}", spelt, field.text, line, field=drawn.pop(key, None))
        for key, text in _own_model(element, scope).items():
            if key in drawn:
                self._pair(f"{name}.{key}", key, listed=text, line=line, field=drawn.pop(key))
        for key, field in drawn.items():
            is_in_waveform = any(is_same(field.text, word.text) for word in listed)
            is_read = key not in _UNREAD_KEYS and field.text != EMPTY and constant(field.text) != 0
            is_lacking = statement.is_whole or statement.lists_every_key
            if is_read and (is_lacking or (element.kind in "vi" and not words and not is_in_waveform)):
                self._pair(f"{name}.{key}{_within(scope)}", key, listed="", line=line, field=field)
        for inner in scope.subcircuits_named(element.model_name)[:1] if statement.inner else ():
            assert statement.inner
            self._sheet(statement.inner, inner)

    def _words(self, name: str, line: _Line, drawn: list[Field], listed: list[Field], *, is_counted: bool) -> None:
        """Pair the values that have no key, from the last, since the number of nodes before them is not known."""
        statement = line[0]
        if any(SCRIPTED in word.text for word in drawn):
            self.pairs += [Pair(name, "", word.text, SCRIPTED, statement) for word in listed]
        elif len(drawn) > len(listed) or (is_counted and len(drawn) < len(listed) and (drawn or statement.is_whole)):
            texts = (" ".join(word.text for word in words) for words in (listed, drawn))
            self.pairs.append(Pair(name, "", next(texts), next(texts), statement))
        else:
            for word, other in zip(reversed(drawn), reversed(listed), strict=False):
                self._pair(name, key="", listed=other.text, line=line, field=word)

    def _pair(self, name: str, key: str, listed: str, line: _Line, field: Field | None) -> None:
        statement, card = line
        if field is None:
            self.pairs.append(Pair(name, key, listed, "" if statement.is_whole else None, statement))
            return
        pieces = [each for each in statement.between(card.start + field.start, card.start + field.end) if each.text]
        is_scripted = re.search(rf"{SCRIPTED}|{PINS}|\$|\[expr\b", field.text)
        drawn = SCRIPTED if is_scripted else "" if field.text == EMPTY else field.text
        self.pairs.append(Pair(name, key, listed, drawn, statement, pieces))


def _within(scope: Scope) -> str:
    return f" in {scope.name}" if scope.opening else ""


def _own_model(element: Element, scope: Scope) -> dict[str, str]:
    """Return the values of the `.model` that KiCad makes for one part, and names after it."""
    is_own = element.model_name.startswith("__") or "." in element.model_name
    cards = scope.models.get(element.model_name, []) if is_own else []
    return {field.key: field.text for card in cards for field in assignments(card.masked)}


def _definitions(card: Card) -> list[Field]:
    if card.head == ".subckt":
        return assignments(card.masked, whole=True)
    return parameter_fields(card.masked) if card.head == ".param" else []


def _words(card: Card) -> list[Field]:
    """Return the fields without a key that follow the name and any stand-in for nodes. "DC" may be left out."""
    words = positional(card.masked)[1:]
    pins = max((index + 1 for index, word in enumerate(words) if PINS in word.text), default=0)
    nodes = [] if pins else words[:2]
    return nodes + [word for word in words[pins or 2 :] if word.text.lower() != "dc"]


def _names(card: Card) -> Iterator[str]:
    """Yield the devices that a line stands for: `m5[1:0]` is `m5[1]` and `m5[0]`."""
    head = card.head.replace("§", "")
    if not (vector := _VECTOR.fullmatch(head)):
        yield head
        return
    first, last = sorted(map(int, (vector[2], vector[4])))
    if last - first > limits.DEVICES:
        raise card.error(f"{excerpt(head)} is more than {limits.DEVICES:,} devices", remedy="use a multiplier")
    yield from (
        f"{vector[1]}[{index}]" if vector[3] == ":" else f"{vector[1]}{index}" for index in range(first, last + 1)
    )
