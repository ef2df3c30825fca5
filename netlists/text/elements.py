"""Tell a device's nodes from its model and its values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import dropwhile, takewhile

from netlists.numerals import read_number
from netlists.text.cards import Card, Field, assignments, positional

TRANSISTORS = "mqjzn"
TERMINALS = {"m": "dgsb", "q": "cbes", "j": "dgs", "z": "dgs"}
"""The letters by which ngspice's `.probe` calls a transistor's terminals."""
WAVEFORMS = ("sin", "sine", "pulse", "pwl", "exp", "sffm", "am", "trnoise", "trrandom")
_AFTER_WAVEFORM = {*WAVEFORMS, "ac", "dc", "load", "distof1", "distof2", "r", "td", "portnum", "z0"}
_NODES = {"k": 0, **dict.fromkeys("rclvibfhw", 2), **dict.fromkeys("egstoy", 4), "u": 3}
_NODES_BEFORE_MODEL = {"d": 2, "j": 3, "z": 3, "q": 3, "m": 3, "n": 1, "p": 2}  # at least
_MODEL_AFTER_NODES = {**dict.fromkeys("soyu", 0), "w": 1}
_BEHAVIOURAL = {"value", "vol", "cur", "table", "poly", "laplace", "freq"}
_FLAGS = {"off", "on", "thermal", "tnodeout"}
_SOURCE_FIELD = re.compile(r"\+?\{[^{}]*+\}|'[^']*+'|[^\s,()=]++(?: ?=)?")
_XSPICE_PORT = re.compile(r"%[a-z]+|[\[\]~]|\bnull\b")


@dataclass(frozen=True)
class Element:
    """A device's card, cut into fields. Their places are those in the text that was cut."""

    card: Card
    nodes: tuple[str, ...]
    model: Field | None  # or the subcircuit
    values: tuple[Field, ...]  # positional, after the nodes and the model
    assigned: dict[str, Field]

    @property
    def kind(self) -> str:
        return self.card.head[0]

    @property
    def model_name(self) -> str:
        return self.model.text.lower() if self.model else ""

    @classmethod
    def of(cls, card: Card, text: str, is_model: Callable[[str], bool]) -> "Element":
        kind, fields = card.head[0], positional(text)[1:]
        words = [field.text.lower() for field in fields]
        count, model = _layout(kind, words, is_model)
        nodes = _XSPICE_PORT.sub(" ", " ".join(words[:count])).split() if kind == "a" else words[:count]
        values = tuple(field for index, field in enumerate(fields) if index >= count and index != model)
        assigned = {field.key: field for field in assignments(text)}
        return cls(card, tuple(nodes), None if model is None else fields[model], values, assigned)

    def main_value(self) -> Field | None:
        """A resistance, a source's DC value, a gain: what the device's bare name stands for as a target."""
        key = {"v": "dc", "i": "dc"}.get(self.kind, self.kind)
        if self.kind in "rclvi" and key in self.assigned:
            return self.assigned[key]
        words = [field.text.lower() for field in self.values]
        index = {"f": 1, "h": 1, "k": max(2, len(words) - 1)}.get(self.kind, 0)
        if self.kind in "vi" and words:
            index = words.index("dc") + 1 if "dc" in words else 0
            if not index and words[0] in ("ac", *WAVEFORMS):
                return None
        if self.kind not in "rclviefghk" or index >= len(words) or words[0] in _BEHAVIOURAL:
            return None
        return self.values[index]

    def source_fields(self) -> list[Field]:
        """All that follows a source's nodes, also after `dc=0`. A key keeps its "=", and its value comes next."""
        words = list(_SOURCE_FIELD.finditer(self.card.text))[3:]
        return [Field("", word[0].replace(" =", "="), *word.span()) for word in words]

    def waveform(self, kind: str) -> list[Field]:
        """The numbers of a source's waveform of this `kind`, such as "pulse". None, if it has no such waveform."""
        fields = self.source_fields() if kind in self.card.text else []
        after = list(dropwhile(lambda field: field.text != kind, fields))[1:]
        return list(takewhile(lambda field: field.text not in _AFTER_WAVEFORM and field.text[-1] != "=", after))


def _layout(kind: str, words: list[str], is_model: Callable[[str], bool]) -> tuple[int, int | None]:
    """How many of `words` are nodes, and which one is the model."""
    if kind in "xa":
        return (len(words) - 1, len(words) - 1) if words else (0, None)
    if kind in _NODES_BEFORE_MODEL:
        places = range(len(words) - 1, _NODES_BEFORE_MODEL[kind] - 1, -1)
        model = next((place for place in places if is_model(words[place])), None)
        if model is None:
            model = next((place for place in places if _could_be_model(words[place])), None)
        return (len(words), None) if model is None else (model, model)
    count = _NODES.get(kind, 0)
    if kind in "eg" and len(words) > 2 and words[2] in _BEHAVIOURAL:
        count = 2
    elif kind in "eg" and words[2:3] in (["vcvs"], ["vccs"]):
        count = 5
    if kind in _MODEL_AFTER_NODES and count + _MODEL_AFTER_NODES[kind] < len(words):
        return count, count + _MODEL_AFTER_NODES[kind]
    if kind in "rcl":
        return count, next((place for place in range(2, len(words))[:2] if is_model(words[place])), None)
    return count, None


def _could_be_model(word: str) -> bool:
    """1N4148 and 2N2222 are models, though LTspice would read them as numbers elsewhere."""
    is_number = read_number(word) is not None and not re.fullmatch(r"\d[a-z]+\d+", word)
    return not is_number and word not in _FLAGS and word[0] not in "{'"


def spelled(name: str) -> str:
    """As ngspice spells a name: it takes a micro sign for u, and each other byte beyond ASCII for an underscore."""
    if name.isascii():
        return name
    return re.sub(rb"[\x80-\xff]", b"_", name.replace("µ", "u").encode(errors="replace")).decode()
