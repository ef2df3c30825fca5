"""Names that ngspice would mistake, and how a deck spells them."""

import re

from netlists.text.cards import Card
from netlists.text.elements import spelled

RESERVED = ("var", "vec")
"""Functions to ngspice 46, and free for parameters before."""

OPERATOR = re.compile(r"[-+*/]")
_GLOBAL_NODE = re.compile(r"(?<![\w$])\$g_")
_VECTOR_INSTANCE = re.compile(r"(?<![\w\]])x\w*+(?:\[\w++\])++(?=\.)")


def global_nodes(cards: list[Card]) -> list[str]:
    """To LTspice a node named `$G_...` is global; to ngspice that starts a comment."""
    found = (name for card in cards if "$g_" in card.text for name in re.findall(r"\$g_([^\s,()=]+)", card.text))
    return [f"g__{name}" for name in dict.fromkeys(found)]


def device_name(name: str) -> str:
    """Without the brackets of a vector of instances, `xm1[3]`, which ngspice would mistake in `@xm1[3][gm]`."""
    return spelled(name if name[0] in "vlehk" else name.replace("[", "_").replace("]", "_"))  # other lines name those


def parameter_name(name: str) -> str:
    """Return a parameter's name in the deck.

    >>> parameter_name("var"), parameter_name("r")
    ('var__', 'r')
    """
    return f"{name}__" if name in RESERVED else name


def plain_names(text: str) -> str:
    """With nodes spelt as in a deck."""
    if text.isascii() and "$" not in text and "]." not in text:
        return text
    text = _VECTOR_INSTANCE.sub(lambda match: device_name(match[0]), text)
    parts = _GLOBAL_NODE.sub("g__", text).split('"')
    return '"'.join(part if index % 2 else spelled(part) for index, part in enumerate(parts))
