"""Spell a line's values and names as ngspice reads them rightly."""

import re

from netlists.deck.expressions import IDENTIFIER
from netlists.dialects.names import OPERATOR, device_name, parameter_name, plain_names
from netlists.dialects.rule import Line
from netlists.numerals import respell
from netlists.text.cards import Field, assignments, positional, spliced
from netlists.text.elements import Element

_WRAPPED = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|\S*""")
_BARE_ATTO = re.compile(r"= ?[{']?([-+]?[0-9.]++)a(?![\w.])")
_KEYWORDS = {"dc", "ac", "sin", "sine", "pulse", "pwl", "exp", "sffm", "am", "r", "td", "value", "table", "poly", "off"}
_FIRST_VALUE = {**dict.fromkeys("rclvieg", 0), "f": 1, "h": 1, "k": 2}


def respelled(line: Line) -> str:
    """With `4k7`, `1µ` and `2A` as plain numbers, and names as a deck has them."""
    card, text = line.card, line.text
    if card.is_device:
        text = _device(line)
        if "[" in card.head:
            text = device_name(card.head) + text[len(card.head) :]
    elif card.head == ".model":
        names, equals, values = text.partition("=")
        text = names + equals + respell(values)
    elif card.head in (".subckt", ".param"):
        text = spliced(text, [(field.start, field.end, braced(field.text)) for field in assignments(text, whole=True)])
    elif card.head not in (".global", ".ends"):
        text = respell(text)
    return plain_names(text)


def one_by_one(line: Line) -> list[str]:
    """A `.param` line for each of its parameters, also from LTspice's `.param NAME VALUE`."""
    definitions = line.card.definitions
    if not definitions or any(found.arguments is not None for found in definitions.values()):
        return [line.text]
    return [f".param {name}={found.text}" for name, found in definitions.items()]


def with_plain_subcircuit(line: Line) -> list[str]:
    """ngspice loses a subcircuit with parameters if its name holds an operator, as `lm358-n` does."""
    fields = positional(line.text)
    name = fields[-1] if line.card.is_device or len(fields) < 2 else fields[1]
    if not name.text.startswith(line.context.names_with_operators):  # a copy's name starts with its original's
        return [line.text]
    plain = OPERATOR.sub(lambda sign: f"__{ord(sign[0])}_", name.text)
    return [spliced(line.text, [(name.start, name.end, plain)])]


def braced(text: str) -> str:
    """A value, in braces if it has gaps: of `a = 1 + 2 b = 3`, ngspice would take a to be 1."""
    text = respell(text)
    return text if _WRAPPED.fullmatch(text) else "{" + text.translate(str.maketrans("{}", "()", "'")) + "}"


def with_doubt_of_atto(line: Line) -> list[str]:
    """`2A` is a current and `2aF` a capacitance, but `2a` may be either."""
    if found := _BARE_ATTO.search(line.card.masked):
        line.warn(
            f'"{found[1]}a" is read as {found[1]}, as by ngspice 39, but from 40 on "a" is atto; '
            f"write {found[1]}A or {found[1]}e-18"
        )
    return [line.text]


def _device(line: Line) -> str:
    element = line.element
    values = _coefficients(element) if element.values and element.values[0].text == "poly" else element.values
    first = _FIRST_VALUE.get(element.kind, len(values))
    edits = [
        (field.start, field.end, _value(line, field.text) if index >= first else respell(field.text))
        for index, field in enumerate(values)
    ]
    spell = braced if element.kind in "xm" else respell
    edits += [(field.start, field.end, spell(field.text)) for field in element.assigned.values()]
    return spliced(line.text, edits)


def _coefficients(source: Element) -> tuple[Field, ...]:
    """The numbers of a POLY source, which follow its dimension and its controlling nodes or sources."""
    dimension = source.values[1].text if len(source.values) > 1 else ""
    if not re.fullmatch("[0-9]{1,4}", dimension):
        return ()
    return source.values[2 + int(dimension) * (2 if source.kind in "eg" else 1) :]


def _value(line: Line, text: str) -> str:
    """With braces around a parameter's bare name, which ngspice finds only in some netlists."""
    if text[0].isalpha() and text not in _KEYWORDS and line.context.parameters.issuperset(IDENTIFIER.findall(text)):
        is_call = f"{text}(" in line.text
        return text if is_call else f"{{{parameter_name(respell(text))}}}"
    return respell(text)
