"""Spell what follows the name on a `.meas` line as ngspice reads it, and say where it cannot.

ngspice reads `at=1m/2` as 1m and `when v(a)-v(b)=1` as 0, without complaint. So a line must pass as plain to be used.
"""

import re
from collections.abc import Collection, Iterator

from netlists.deck.expressions import IDENTIFIER
from netlists.errors import excerpt
from netlists.numerals import PROBE, read_number

_OF_SIGNAL = r"find|when|trig|targ|max_at|min_at|max|min|avg|rms|pp|integ(?:ral)?|deriv(?:ative)?"
_OF_VALUE = r"at|from|to|td|val|rise|fall|cross|goal|weight|minval"
_KEYWORD = re.compile(rf" (?:({_OF_SIGNAL})(?= (?!=))|({_OF_VALUE})(?: ?=|(?= )))")
_BRACKETED = re.compile(r"\{[^{}]*+\}|'[^']*+'|\([^()]*+\)")
_PART = re.compile(r"\b(mag|db|re|im) ?\( ?v ?(\([^()]*\)) ?\)")
_PARTS = {"mag": "vm", "db": "vdb", "re": "vr", "im": "vi"}
_REAL = re.compile(r"\b(?:mag|abs|db|ph|phase|re|im|v(?:db|[mpri])) ?\(")
_PLAIN_SIGNAL = re.compile(
    r"v(?:db|[mpri])?\([^(),]++\)|i\((?:[vlehb][^(),]*+|[^(),.]*+\.[^(),]++)\)|par ?\( ?['{].*['}] ?\)|@\S+|[\w.#]++"
)


def for_ngspice(text: str, *, by_magnitude: bool) -> str:
    """With `by_magnitude`, a complex signal counts by its magnitude, as in LTspice."""
    if formula := re.fullmatch(r" param\b[ =]*+(.+)", text):
        return f" param='{_unwrapped(formula[1])}'"

    def signal(written: str) -> str:
        if by_magnitude and PROBE.search(written) and not _REAL.search(written):
            written = f"mag({written})"
        return _PART.sub(lambda match: _PARTS[match[1]] + match[2], written)

    pieces = []
    clauses = list(_clauses(text))
    for index, (word, operand) in enumerate(clauses):
        left, equals, right = (part.strip() for part in operand.partition("="))
        if re.fullmatch(_OF_VALUE, word):
            pieces.append(f"{word}={_value(operand)}")
        elif word in ("when", "trig", "targ") and equals:
            level = signal(right) if PROBE.search(right) else _value(right)
            pieces.append(f"{word} {signal(left)}{'' if word == 'when' else ' val'}={level}")
        else:
            pieces.append(f"{word} {signal(operand)}".strip())
        if word in ("trig", "targ") and operand and not _has_edge(clauses[index + 1 :]):
            pieces[-1] += " cross=1"
    return " " + " ".join(pieces)


def fault_of(text: str, parameters: Collection[str]) -> str:
    """Of what `for_ngspice` gives. One unknown name in a value would make ngspice refuse the whole deck."""
    for word, operand in () if text.startswith(" param=") else _clauses(text):
        signal, _, value = operand.partition("=") if word == "when" else (operand, "", "")
        if re.fullmatch(_OF_VALUE, word):
            signal, value = "", operand
        for each in (signal, value if word == "when" and PROBE.search(value) else ""):
            if word and each and not _PLAIN_SIGNAL.fullmatch(each):
                return f'ngspice measures the voltage of one node or the current of a source, not "{excerpt(each)}"'
        if word != "when" and PROBE.search(value):
            return f'ngspice takes a number after "{word}", not "{excerpt(value)}"'
        bare = PROBE.sub("0", value)
        for match in IDENTIFIER.finditer(bare):
            if match[0] not in parameters and match[0] != "last" and not bare.startswith("(", match.end()):
                return f'"{match[0]}" is no .param, and ngspice takes nothing else in that place'
    return ""


def _clauses(text: str) -> Iterator[tuple[str, str]]:
    """Each keyword with the text up to the next; what comes before the first has the keyword ""."""
    masked = _BRACKETED.sub(lambda match: "_" * len(match[0]), text)
    word, start = "", 0
    for match in _KEYWORD.finditer(masked):
        operand = text[start : match.start()].strip()
        if operand or word in ("", "trig", "targ"):  # otherwise it is a name that is spelt like a keyword
            if word or operand:
                yield word, operand
            word, start = match[1] or match[2], match.end()
    yield word, text[start:].strip()


def _has_edge(following: list[tuple[str, str]]) -> bool:
    words = [word for word, _ in following]
    return bool({"rise", "fall", "cross"} & set(words[: words.index("targ")] if "targ" in words else words))


def _value(text: str) -> str:
    if text == "last" or read_number(text) is not None or PROBE.search(text):
        return text
    return "{" + _unwrapped(text).replace(" ", "") + "}"


def _unwrapped(expression: str) -> str:
    inside = expression[1:-1] if re.fullmatch(r"\{[^{}]*\}|'[^']*'", expression) else expression
    return inside.translate(str.maketrans("{}", "()", "'"))
