"""The operations that terms are made of: what ngspice computes for each, and how terms are put together."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from sizing.draft.script import sampled
from sizing.draft.script.terms import (
    Applied,
    Listed,
    NotFollowed,
    Number,
    Parameter,
    Reading,
    Term,
    Unknown,
    is_complex,
    is_swept,
)
from sizing.measures.library.integrals import running_integral
from sizing.measures.wave import Wave

MAX_SIZE = 600
MAX_DEPTH = 50
CROSSINGS = {"cross": 0, "rising": 1, "falling": -1}
REDUCTIONS = ("max", "min", "pp", "max_at", "min_at", "avg", "rms", "integ")
OF_MEAS = ("at", *CROSSINGS, *REDUCTIONS)


class Operation(NamedTuple):
    compute: Callable[..., Any]
    """Takes numbers and arrays, and gives what ngspice would."""
    keeps_complex: bool = False
    reduces: bool = False
    """Whether it makes one number of a sweep."""
    digits: int = 0
    """How many digits of the result ngspice keeps, if not all."""


def _printed(function: Callable[..., float]) -> Operation:
    """A `meas` keeps the seven digits that it prints."""
    return Operation(function, reduces=True, digits=7)


def _sample(y: Any, index: float) -> Any:
    return y[int(index)] if index < 0 else y[min(int(index + 0.5), len(y) - 1)]


def _part(y: Any, first: float, last: float) -> Any:
    if not 0 <= first < last or first >= len(y) - 1:
        raise NotFollowed("its indices do not rise within the sweep")
    return y[int(first + 0.5) : int(last + 0.5) + 1]


_SAME_AS_NUMPY = ("sqrt", "exp", "log10", "sin", "cos", "tan", "tanh")
OPERATIONS = {
    "+": Operation(np.add, keeps_complex=True),
    "-": Operation(np.subtract, keeps_complex=True),
    "*": Operation(np.multiply, keeps_complex=True),
    "/": Operation(np.divide, keeps_complex=True),
    "**": Operation(np.power, keeps_complex=True),
    **{name: Operation(getattr(np, name), keeps_complex=True) for name in _SAME_AS_NUMPY},
    "ln": Operation(np.log, keeps_complex=True),
    "atan": Operation(lambda y: np.arctan(np.real(y))),
    "abs": Operation(np.abs),
    "real": Operation(np.real),
    "imag": Operation(np.imag),
    "db": Operation(lambda y: 20 * np.log10(np.abs(y) if np.iscomplexobj(y) else y)),
    "sign": Operation(lambda y: np.sign(np.real(y))),
    "floor": Operation(lambda y: np.floor(np.real(y))),
    "angle": Operation(lambda y: np.angle(y, deg=True)),
    "phase": Operation(lambda y: np.degrees(np.unwrap(np.angle(y)) if np.ndim(y) else np.angle(y))),
    "larger": Operation(np.maximum),
    "smaller": Operation(np.minimum),
    "six_digits": Operation(float, digits=6),
    "derivative": Operation(lambda x, y: np.gradient(y, x, edge_order=2), keeps_complex=True),
    "running_integral": Operation(lambda x, y: running_integral(Wave(x, y)).y),
    "even_steps": Operation(sampled.even_steps),
    "resampled": Operation(lambda even, x, y: np.interp(even, x, y)),
    "part": Operation(_part, keeps_complex=True),
    "sample": Operation(_sample, keeps_complex=True, reduces=True),
    "length": Operation(len, reduces=True),
    "highest": Operation(np.max, reduces=True),
    "lowest": Operation(np.min, reduces=True),
    "mean_of_points": Operation(lambda _, y: np.mean(y), keeps_complex=True, reduces=True),
    "harmonic": Operation(sampled.harmonic, reduces=True),
    "thd": Operation(sampled.distortion, reduces=True),
    "at": _printed(sampled.found_at),
    **{name: _printed(partial(sampled.crossing, direction)) for name, direction in CROSSINGS.items()},
    **{name: _printed(partial(sampled.reduced, name)) for name in REDUCTIONS},
}
"""Those along a sweep take its axis first. Phases are in degrees."""


def apply(operation: str, *arguments: Term) -> Term:
    """Return the term of an operation, with what is constant worked out.

    >>> apply("/", apply("*", Number(180), apply("*", Number(math.pi / 180), Parameter("a", 2))), Number(math.pi))
    Parameter(name='a', value=2)
    """
    for argument in arguments:
        if isinstance(argument, Unknown):
            return Unknown(argument.reason)
    if any(isinstance(argument, Listed) for argument in arguments):
        return _for_each_item(operation, arguments)
    if all(isinstance(argument, Number) for argument in arguments):
        try:
            return Number(float(compute(_applied(operation, arguments), {})))
        except NotFollowed as error:
            return Unknown(str(error))
    if operation == "real" and not is_complex(arguments[0]):
        return arguments[0]
    if operation in ("*", "/"):
        return _product(operation, *arguments)
    return _applied(operation, arguments)


def compute(term: Term, outputs: Mapping[Reading, Any], *, rounds: bool = True) -> Any:
    """Return the number or the array that ngspice has for a term, given all that it reads.

    Without `rounds`, it is what ngspice would have if `meas` and `$&` kept all digits.

    Raises:
        NotFollowed: ngspice has no value for it, or its value cannot be told.
    """
    if isinstance(term, Number | Parameter):
        return np.float64(term.value)
    if isinstance(term, Reading):
        if term not in outputs:
            raise NotFollowed("it takes a simulated value, which changes with the sizes")
        return outputs[term]
    if not isinstance(term, Applied):
        raise NotFollowed(term.reason if isinstance(term, Unknown) else "it takes a list where one number belongs")
    rule, arguments = OPERATIONS[term.operation], [compute(each, outputs, rounds=rounds) for each in term.arguments]
    try:
        with np.errstate(all="ignore"):
            value = rule.compute(*arguments)
    except (ValueError, IndexError):  # numpy's words for arrays that do not fit
        raise NotFollowed("it combines sweeps of different lengths, or of too few points") from None
    if not np.ndim(value) and not np.isfinite(value):
        raise NotFollowed("its value is not a finite number")
    return float(f"{value:.{rule.digits}g}") if rounds and rule.digits else value


def constant(term: Term) -> float:
    """Return the value of a term that reads no simulation, or raise `NotFollowed`."""
    return float(compute(term, {}))


def scaled(factor: float, term: Term) -> Term:
    return apply("*", Number(factor), term)


def total(terms: tuple[Term, ...]) -> Term:
    return reduce(partial(apply, "+"), terms)


def exceeds(left: Term, right: Term) -> Term:
    """Return 1 where `left` is above `right`, and 0 elsewhere."""
    if is_complex(left) or is_complex(right):
        return Unknown("it compares complex numbers; take their mag() or real()")
    return apply("larger", apply("sign", left if right == Number(0) else apply("-", left, right)), Number(0))


def negated(truth: Term) -> Term:
    """Return 1 for 0, and 0 for 1."""
    return apply("-", Number(1), truth)


def either(truth: Term, chosen: Term, otherwise: Term) -> Term:
    """Return `chosen` where `truth` is 1, and `otherwise` where it is 0."""
    if isinstance(truth, Number):
        return chosen if truth.value else otherwise
    if chosen == otherwise:
        return chosen
    if isinstance(chosen, Listed) and isinstance(otherwise, Listed) and len(chosen.items) == len(otherwise.items):
        return Listed(tuple(either(truth, *pair) for pair in zip(chosen.items, otherwise.items, strict=True)))
    if is_swept(chosen) != is_swept(otherwise) or isinstance(chosen, Listed) or isinstance(otherwise, Listed):
        return Unknown("its length depends on a simulated value")
    if isinstance(truth, Unknown):
        return Unknown(truth.reason)
    if truth in (exceeds(chosen, otherwise), negated(exceeds(otherwise, chosen))):  # a loop keeps its highest
        return apply("larger", chosen, otherwise)
    if truth in (exceeds(otherwise, chosen), negated(exceeds(chosen, otherwise))):
        return apply("smaller", chosen, otherwise)
    return apply("+", apply("*", truth, chosen), apply("*", negated(truth), otherwise))


def _applied(operation: str, arguments: tuple[Term, ...]) -> Term:
    rule = OPERATIONS[operation]
    inner = [argument for argument in arguments if isinstance(argument, Applied)]
    size = 1 + sum(each.size for each in inner)
    depth = 1 + max((each.depth for each in inner), default=0)
    if size > MAX_SIZE or depth > MAX_DEPTH:
        return Unknown("its formula is too long for a measure")
    return Applied(
        operation,
        arguments,
        is_swept=not rule.reduces and any(map(is_swept, arguments)),
        is_complex=rule.keeps_complex and any(map(is_complex, arguments)),
        size=size,
        depth=depth,
    )


def _for_each_item(operation: str, arguments: tuple[Term, ...]) -> Term:
    lengths = {len(argument.items) for argument in arguments if isinstance(argument, Listed)}
    if len(lengths) > 1 or OPERATIONS[operation].reduces or any(map(is_swept, arguments)):
        return Unknown("it takes a list of the block's own for a sweep")
    count = lengths.pop()
    columns = [each.items if isinstance(each, Listed) else (each,) * count for each in arguments]
    return Listed(tuple(apply(operation, *row) for row in zip(*columns, strict=True)))


def _product(operation: str, left: Term, right: Term) -> Term:
    """Gather the constant factors in front, so that `180 / pi * cph(h)` comes out as the phase in degrees."""
    (left_factor, left_rest), (right_factor, right_rest) = _factored(left), _factored(right)
    if operation == "/" and not right_factor:
        return Unknown("it divides by zero")
    factor = left_factor * right_factor if operation == "*" else left_factor / right_factor
    if not math.isfinite(factor):
        return Unknown("its value is not a finite number")
    if right_rest is None or (left_rest is None and operation == "*"):
        rest = left_rest or right_rest
    elif left_rest is None:
        return _applied("/", (Number(factor), right_rest))
    else:
        rest = _applied(operation, (left_rest, right_rest))
    assert rest is not None
    if isinstance(rest, Unknown) or math.isclose(factor, 1, rel_tol=1e-12):
        return rest
    return _applied("*", (Number(factor), rest))


def _factored(term: Term) -> tuple[float, Term | None]:
    if isinstance(term, Number):
        return term.value, None
    if isinstance(term, Applied) and term.operation == "*" and isinstance(term.arguments[0], Number):
        return term.arguments[0].value, term.arguments[1]
    return 1.0, term
