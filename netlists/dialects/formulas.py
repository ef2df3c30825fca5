"""Write out the foreign functions and operators in a line's formulas."""

import re
from collections.abc import Iterator

from netlists import limits
from netlists.deck.expressions import IDENTIFIER
from netlists.dialects.names import RESERVED, parameter_name
from netlists.dialects.rule import Context, Line, term
from netlists.errors import excerpt
from netlists.numerals import PROBE
from netlists.text.cards import Card, assignments, spliced
from netlists.text.functions import CONSTANTS, FOREIGN, Function, real_power

_NOISE = "use a V source with ngspice's trnoise() or trrandom(), and read its node"
_DELAY = "put the signal through a matched line: T1 in 0 out 0 Z0=1k TD=DELAY, with 1k from out to ground"
_INTEGRAL = "use idt(x, START) on a B source's own line"
LACKING = {
    **dict.fromkeys(("rand", "random", "white", "smooth"), _NOISE),
    **dict.fromkeys(("delay", "absdelay"), _DELAY),
    **dict.fromkeys(("idt", "sdt"), _INTEGRAL),
    "idtmod": "write idt(x, START) - MODULUS*floor(idt(x, START)/MODULUS)",
}
"""LTspice's functions that cannot be written out, and what to write."""

SIGN = (
    rf"(?<![\w.])(?:(?:{'|'.join([*FOREIGN, *LACKING])}) ?\(|(?:{'|'.join(CONSTANTS)})(?![\w.]))"
    r"|[&|~^!]|\*\*|[*/] ?-|\bi[bcdegsx] ?\(|\{[^{}]*+\{"
)
"""What a formula that needs writing out has in it."""

_SIGN = re.compile(SIGN)
_TOKEN = re.compile(
    r"\b(?:v|i[bcdegsx]?) ?\([^()]*+\)|@[^\s\[]++\[\w++\]|[0-9.]++(?:e[-+]?[0-9]++)?+\w*+|[^\W\d][\w.]*+"
    r"|\*\*|[<>=!]=|<>|&&|\|\||\S"
)
_TERMINAL_CURRENT = re.compile(r"(i[bcdegsx]) ?\(.*")
_BRACKET = re.compile(r"[{}']")
_FUNCTION_BODY = re.compile(r"\.\w+ [^\s(=]++ ?\([^()]*+\) ?=? ?(.+)")
_VARYING = re.compile(r"\b(?:time|temper|temp|hertz)\b|\b[vi] ?\(")
_INTEGRATOR = re.compile(r"(?<![\w.])[is]dt ?\(")
_FORMULA_KEYS = {"value", "vol", "cur", "r", "c", "l", "q"}
_BRACKETS = str.maketrans("{}", "()", "'")
_WEAKEST = {"?", ":", "&&", "||", "&", "|"}


def written_out(line: Line) -> list[str]:
    """With each formula in ngspice's own terms. A formula that ngspice reads rightly stays as it is."""
    text = line.text
    spans = ((start, end, text[start:end]) for start, end in formula_spans(line.card))
    edits = [(start, end, _Formula(line, part).rewritten()) for start, end, part in spans if _SIGN.search(part)]
    return [spliced(text, edits)]


def with_free_names(line: Line) -> list[str]:
    """With another name for each parameter that ngspice 46 takes for a function, wherever no node can stand."""
    text, head = line.text, line.card.head
    spans = [(0, len(text))] if head in (".param", ".func", ".if", ".elseif") else [*_enclosed(text, 0, len(text))]
    for field in assignments(text):
        has_own_keys = head == ".subckt" or head[0] == "x"
        spans.append((text.rindex(field.key, 0, field.start) if has_own_keys else field.start, field.end))
    in_formula = bytearray(len(text))
    for start, end in spans:
        in_formula[start:end] = b"\1" * (end - start)
    names = IDENTIFIER.finditer(PROBE.sub(lambda probe: " " * len(probe[0]), text))
    reserved = (name for name in names if name[0] in RESERVED and name[0] in line.context.parameters)
    return [spliced(text, [(*name.span(), parameter_name(name[0])) for name in reserved if in_formula[name.start()]])]


def formula_spans(card: Card) -> Iterator[tuple[int, int]]:
    """Where a card's formulas lie in its text."""
    text, position = card.text, 0
    if card.head in (".param", ".func") and (body := _FUNCTION_BODY.fullmatch(text)):
        yield body.span(1)
        return
    every_value = card.head in (".param", ".subckt") or card.head[0] in "bxm"
    for field in assignments(text, whole=True) if every_value or card.head[0] in "rcleg" else ():
        if every_value or field.key in _FORMULA_KEYS:
            yield from _enclosed(text, position, field.start)
            yield field.start, field.end
            position = field.end
    yield from _enclosed(text, position, len(text))


def _enclosed(text: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """The outermost pairs of braces and of quotation marks."""
    depth, quoted = 0, False
    for mark in _BRACKET.finditer(text, start, end):
        if depth == 0 and not quoted:
            start = mark.start()
        if mark[0] != "'":
            depth = max(0, depth + (1 if mark[0] == "{" else -1))
        elif depth == 0:
            quoted = not quoted
        if depth == 0 and not quoted and mark.start() > start:
            yield start, mark.end()


def _is_operand(item: str) -> bool:
    return item[0].isalnum() or item[0] in "(._@"


class _Formula:
    """Rewrites one formula from the inside out. An *item* is an operator, or an operand that is already rewritten."""

    def __init__(self, line: Line, text: str) -> None:
        self.line, self.context, self.text = line, line.context, text
        card = line.card
        if card.head == ".func" or (card.head == ".param" and _FUNCTION_BODY.fullmatch(card.text)):
            self.places = {"parameter", "source"}  # it may be called from either
        elif card.head[0] == "b" or _VARYING.search(text) or (card.head[0] in "eg" and "=" in card.text):
            self.places = {"source"}
        else:
            self.places = {"parameter"}
        definitions = card.definitions.values() if card.head in (".param", ".func") else ()
        self.arguments = {name for found in definitions for name in found.arguments or ()}

    def rewritten(self) -> str:
        plain = self.text.translate(_BRACKETS)
        levels: list[list[str]] = [[]]
        for token in _TOKEN.findall(plain):
            if token == "(":
                levels.append([])
            elif token != ")":
                levels[-1].append(token)
            elif len(levels) == 1:
                return self.text  # ngspice will say what is wrong with it
            else:
                arguments = self._arguments(levels.pop())
                name = levels[-1].pop() if levels[-1] and IDENTIFIER.fullmatch(levels[-1][-1]) else ""
                levels[-1].append(self._call(name, arguments))
        if len(levels) > 1:
            return self.text
        result = ",".join(self._arguments(levels[0]))
        is_nested = "source" not in self.places and re.search(r"\{[^{}]*+\{", self.text)
        return self.text if result.replace(" ", "") == plain.replace(" ", "") and not is_nested else f"{{{result}}}"

    def _call(self, name: str, arguments: list[str]) -> str:
        function = None if name in self.context.functions else FOREIGN.get(name)
        if name in LACKING and name not in self.context.functions:
            raise self.line.card.error(f"{name}() is LTspice's, and ngspice has none here", remedy=LACKING[name])
        if name in ("table", "tbl") and function and len(arguments) not in function.counts:
            raise self.line.card.error(f"{name}() has half a point", remedy="write table(x, x1, y1, x2, y2, ...)")
        if not function or len(arguments) not in function.counts or self._is_native(function):
            if name == "pwr" and function and self.places == {"source"} and "ps" not in self.context.mode:
                self.context.signed_powers.append(self.line.card)
            return f"{name}({','.join(arguments)})"
        self.context.foreign_files.add(self.line.card.file)
        if function.is_random:
            self.line.warn(f"LTspice's {name}() has its nominal value; for a spread, give a tolerance in [monte_carlo]")
        if name in ("table", "tbl"):
            self._limit(len(arguments[0]) * len(arguments))
        result = function.written_out(arguments)
        self._limit(len(result))
        return result

    def _limit(self, characters: int) -> None:
        if characters > limits.FORMULA_CHARACTERS:
            raise self.line.card.error(
                f"written out for ngspice, a formula is past the limit of {limits.FORMULA_CHARACTERS:,} characters",
                remedy="give its inner parts lines of their own",
            )

    def _is_native(self, function: Function) -> bool:
        if function.mode and function.mode in self.context.mode:
            return True
        if function.differs:
            return not self.line.by_ltspice and not self.places.isdisjoint(function.native)
        return self.places.issubset(function.native)

    def _arguments(self, items: list[str]) -> list[str]:
        """The items between two brackets, as one text for each that commas part."""
        arguments: list[list[str]] = [[]]
        for item in items:
            if item == ",":
                arguments.append([])
            else:
                arguments[-1].append(self._name(item))
        return [self._logic(self._unary(self._powers(each))) for each in arguments]

    def _name(self, item: str) -> str:
        if item in self.arguments:
            return item
        if (current := _TERMINAL_CURRENT.fullmatch(item)) and current[1] not in self.context.functions:
            raise self.line.card.error(
                f"the terminal's current {excerpt(item)} is LTspice's, and ngspice has none in a formula",
                remedy="put a source of 0 V in series, and read i() of that",
            )
        if item in CONSTANTS and item not in self.context.parameters:
            if "temper" in CONSTANTS[item] and self.line.card.head[0] in "vi":
                raise self.line.card.error(
                    f"{item} follows the temperature in LTspice and PSpice, and a V or I source of ngspice cannot",
                    remedy="write it as a B source",
                )
            return CONSTANTS[item]
        return item

    def _powers(self, items: list[str]) -> list[str]:
        """LTspice keeps the sign of a negative number's odd power."""
        if not self.line.by_ltspice or "lt" in self.context.mode:
            return items
        if "^" in items:
            raise self.line.card.error(
                "^ is an exclusive or to LTspice, and a power to ngspice",
                remedy="write a**b for a power, or (a>0.5)!=(b>0.5)",
            )
        done: list[str] = []
        for item in items:
            signs = 1 if done[-2:] in (["**", "-"], ["**", "+"]) else 0
            if _is_operand(item) and len(done) > signs + 1 and done[-1 - signs] == "**":
                base, exponent = done[-2 - signs], "".join(done[len(done) - signs :]) + item
                done[-2 - signs :] = [f"({real_power([term(base), term(exponent)])})"]
                self._limit(len(done[-1]))
            else:
                done.append(item)
        return done

    def _unary(self, items: list[str]) -> list[str]:
        """`~x` and LTspice's `!x` go by 0.5, and ngspice cannot read `a*-b` in a parameter."""
        done: list[str] = []
        for index, item in enumerate(items):
            done.append(item)
            while _is_operand(done[-1]) and len(done) > 1:
                if done[-2] == "~" or (done[-2] == "!" and self.line.by_ltspice):
                    done[-2:] = [FOREIGN["inv"].written_out(done[-1:])]
                elif done[-3:-1] in (["*", "-"], ["/", "-"]) and items[index + 1 : index + 2] not in (["**"], ["^"]):
                    if self.places == {"source"} or done[-1][0].isdigit():
                        break
                    done[-2:] = [f"(-{done[-1]})"]
                else:
                    break
        return done

    def _logic(self, items: list[str]) -> str:
        """`&` and `|` count a side as true above 0.5."""
        parts, operators = [""], [""]
        for index, item in enumerate(items):
            if item in _WEAKEST:
                parts.append("")
                operators.append(item)
            else:
                parts[-1] += f" {item}" if index and _is_operand(item) and _is_operand(items[index - 1]) else item
        texts = []
        for before, part, after in zip(operators, parts, [*operators[1:], ""], strict=True):
            is_side = not {before, after}.isdisjoint(("&", "|"))
            texts += [before * 2 if before in ("&", "|") else before, f"(({part})>0.5)" if is_side else part]
        return "".join(texts)


def with_integrators(line: Line) -> list[str]:
    """Each `idt(x, start)` as the voltage of 1 F that the current x charges.

    A large inductor holds that voltage at 0 in the operating point. Once time runs, its current is given back.
    """
    text, name, added = line.text, line.card.head, []
    if line.context.functions & {"idt", "sdt"}:
        return [text]
    for number, call in reversed(list(enumerate(_INTEGRATOR.finditer(text), start=1))):  # the inner ones first
        arguments, end = _arguments_from(text, call.end())
        if len(arguments) not in (1, 2):
            raise line.card.error(
                "ngspice has nothing for LTspice's idt() with a reset",
                remedy="charge 1 F from a B source, and put a switch across it",
            )
        if len(arguments) == 1:
            line.warn("idt() is 0 in the operating point, where LTspice may solve for it; to say so, write idt(x, 0)")
        node = f"{name}_idt{number}"
        added += [
            f"b_{node} 0 {node} i={term(arguments[0])}+ternary_fcn(v({node}_time)>0,i(v_{node}_held),0)",
            f"c_{node} {node} 0 1",
            f"l_{node} {node} {node}_held 1e15",
            f"v_{node}_held {node}_held 0 0",
            f"v_{node}_time {node}_time 0 dc 0 pwl(0 0 1e9 1e18)",  # in a DC sweep, `time` is the swept value
        ]
        start = "".join(f"+{term(value)}" for value in arguments[1:])
        text = f"{text[: call.start()]}(v({node}){start}){text[end:]}"
    return [text, *added]


def _arguments_from(text: str, start: int) -> tuple[list[str], int]:
    """The arguments of the call whose bracket opens before `start`, and the end of the call. None, if it has no end."""
    arguments, depth = [], 0
    for mark in re.compile("[(),]").finditer(text, start):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth < 0 or (depth == 0 and mark[0] == ","):
            arguments.append(text[start : mark.start()])
            start = mark.end()
        if depth < 0:
            return arguments, start
    return [], start


def with_name(text: str, name: str, by: str) -> str:
    """Return a formula with `by` in place of the variable `name`.

    >>> with_name("x*v(x)+x1", "x", by="v(a,b)")
    'v(a,b)*v(x)+x1'
    """
    parts = PROBE.split(text)
    parts[::2] = (IDENTIFIER.sub(lambda word: by if word[0] == name else word[0], part) for part in parts[::2])
    return "".join(parts)


def power_warnings(context: Context) -> Iterator[str]:
    """Once for each file that is written in another dialect, and uses a function which means something else there."""
    firsts = {card.file: card for card in reversed(context.signed_powers) if card.file in context.foreign_files}
    for card in firsts.values():
        yield (
            f"{card.where}: in a source, ngspice's pwr(x, y) has the sign of x, and PSpice's and LTspice's has none; "
            "write abs(x)**y or pwrs(x, y)"
        )
